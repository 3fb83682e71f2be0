import { crc32, deflateRawSync, inflateRawSync } from "node:zlib";
import type { PairSink } from "../../base/task/batches.js";
import { SpindleError } from "../../base/util/errors.js";
import type { ClassTable } from "../../base/values/class-table.js";
import type { ByteWriter } from "../../base/values/codec/byte-io.js";
import { ColumnReader } from "../../base/values/codec/column-reader.js";
import { writeColumns } from "../../base/values/codec/column-writer.js";

// A frame holds some pairs as a column of keys and a column of values:
//
//   | u32 length of the body | u32 CRC-32 of the body | body: u8 deflated?, columns |
//
// A block, which is one partition of one map task, is either empty or frames and then an end mark, so that a block
// cut between two frames is noticed too:
//
//   | u32 0 | u32 length of the frames, modulo 2^32 |

export const headerBytes = 8;
export const mostPairsPerFrame = 4096;
const smallestDeflated = 256;

export class CorruptBlockError extends SpindleError {
  override name = "CorruptBlockError";
}

const crcOfByte = Int32Array.from({ length: 256 }, (_, byte) => ~crc32(Uint8Array.of(byte), 0xffffffff));

/** CRC-32, continued from `previous`. For a few bytes a loop is quicker than zlib's call. */
export function checksumOf(bytes: Uint8Array, start: number, end: number, previous = 0): number {
  if (end - start > 128) return crc32(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start), previous);
  let crc = ~previous;
  for (let at = start; at < end; at++) crc = crcOfByte[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

export function writeFrame(
  out: ByteWriter,
  columns: readonly (readonly unknown[])[],
  classes: ClassTable,
  compress: boolean,
): void {
  const start = out.claim(headerBytes + 1);
  const body = start + headerBytes;
  out.bytes[body] = 0;
  writeColumns(out, columns, classes);
  if (compress && out.length - body > smallestDeflated) {
    const deflated = deflateRawSync(out.bytes.subarray(body + 1, out.length), { level: 1 });
    if (deflated.length < 0.9 * (out.length - body)) {
      out.length = body;
      out.byte(1);
      out.raw(deflated);
    }
  }
  out.view.setUint32(start, out.length - body, true);
  out.view.setUint32(start + 4, checksumOf(out.bytes, body, out.length), true);
}

const mark = Buffer.alloc(headerBytes);

/** Valid until the next call. */
export function endMark(frameBytes: number): Uint8Array {
  mark.writeUInt32LE(frameBytes % 2 ** 32, 4);
  return mark;
}

/** Hands out exact lengths from chunks of any size. */
class ChunkCursor {
  private chunk: Uint8Array = new Uint8Array(0);
  private position = 0;

  constructor(private readonly chunks: Iterator<Uint8Array>) {}

  hasMore(): boolean {
    while (this.position === this.chunk.length) {
      const next = this.chunks.next();
      if (next.done) return false;
      this.chunk = next.value;
      this.position = 0;
    }
    return true;
  }

  /** Allocates only for bytes that have arrived, because `count` may be damaged. */
  take(count: number): Uint8Array {
    const parts: Uint8Array[] = [];
    for (let left = count; left > 0; ) {
      if (!this.hasMore()) throw new CorruptBlockError("it is cut short");
      const part = this.chunk.subarray(this.position, this.position + left);
      this.position += part.length;
      left -= part.length;
      parts.push(part);
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }
}

function uint32At(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

/** The columns of each frame, checked and inflated. Spilled frames have no end mark. */
export function* readFrames(chunks: Iterable<Uint8Array>, hasEndMark: boolean): Generator<Uint8Array> {
  const cursor = new ChunkCursor(chunks[Symbol.iterator]());
  let frameBytes = 0;
  while (cursor.hasMore()) {
    const header = cursor.take(headerBytes);
    const length = uint32At(header, 0);
    const checksum = uint32At(header, 4);
    if (length === 0) {
      if (hasEndMark && frameBytes > 0 && checksum === frameBytes % 2 ** 32 && !cursor.hasMore()) return;
      throw new CorruptBlockError("its length is not the one that was written");
    }
    const body = cursor.take(length);
    if (crc32(body) !== checksum) throw new CorruptBlockError("its checksum does not match");
    frameBytes += headerBytes + length;
    yield body[0] === 1 ? inflateRawSync(body.subarray(1)) : body.subarray(1);
  }
  if (hasEndMark && frameBytes > 0) throw new CorruptBlockError("it is cut short");
}

/** The columns of a block that is one sound, plain frame. Anything else is for `readFrames`. */
export function loneFrameOf(block: Uint8Array): Uint8Array | undefined {
  const end = block.length - headerBytes;
  if (end <= headerBytes || uint32At(block, 0) !== end - headerBytes || block[headerBytes] !== 0) return undefined;
  if (uint32At(block, end) !== 0 || uint32At(block, end + 4) !== end) return undefined;
  if (checksumOf(block, headerBytes, end) !== uint32At(block, 4)) return undefined;
  return new Uint8Array(block.buffer, block.byteOffset + headerBytes + 1, end - headerBytes - 1);
}

/** A sink that decodes frames in its own way. */
export interface FrameSink extends PairSink {
  /** Returns the number of pairs. */
  addFrame(frame: Uint8Array): number;
}

/** Returns the number of pairs. */
export function pushFrame(frame: Uint8Array, sink: PairSink | FrameSink, classes: ClassTable): number {
  if ("addFrame" in sink) return sink.addFrame(frame);
  const reader = new ColumnReader(frame, classes);
  const keys = reader.next();
  const values = reader.next();
  for (let i = 0; i < keys.length; i++) sink.add(keys[i], values[i]);
  return keys.length;
}

export function pairsOf(frame: Uint8Array, classes: ClassTable): [unknown, unknown][] {
  const reader = new ColumnReader(frame, classes);
  const keys = reader.next();
  const values = reader.next();
  const pairs = new Array<[unknown, unknown]>(keys.length);
  for (let i = 0; i < keys.length; i++) pairs[i] = [keys[i], values[i]];
  return pairs;
}

/** For the frames of a store that numbers its pairs. */
export function numberedColumnsOf(frame: Uint8Array, classes: ClassTable): [unknown[], unknown[], number[]] {
  const reader = new ColumnReader(frame, classes);
  return [reader.next(), reader.next(), reader.next() as number[]];
}

/** A loop beats a native call, and the view that it needs, for the few bytes that the blocks of a wide shuffle have. */
export function copyBytes(from: Uint8Array, start: number, to: Uint8Array, at: number, length: number): void {
  if (length > 96) to.set(new Uint8Array(from.buffer, from.byteOffset + start, length), at);
  else for (let i = 0; i < length; i++) to[at + i] = from[start + i];
}
