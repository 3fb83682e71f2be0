import { CorruptDataError } from "./errors.js";

export const noBytes: Buffer = Buffer.alloc(0);

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Big-endian, without the checks of `readInt32BE`. */
export function int32At(bytes: Buffer, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

/** The bytes of a stream from `start` to `end`. */
export function* sliceChunks(chunks: Iterable<Buffer>, start: number, end: number): Generator<Buffer> {
  let position = 0;
  for (const chunk of chunks) {
    if (position + chunk.length > start) yield chunk.subarray(Math.max(0, start - position), end - position);
    position += chunk.length;
    if (position >= end) return;
  }
}

/** A cursor over a stream of chunks. It allocates only for bytes that have arrived, whatever a length field says. */
export class ByteReader {
  buffer: Buffer = noBytes;
  /** The cursor's place in `buffer`. */
  offset = 0;
  private readonly chunks: Iterator<Buffer>;
  /** A chunk of which only the first `heldOffset` bytes were needed to complete `buffer`. */
  private held: Buffer | undefined;
  private heldOffset = 0;

  constructor(
    chunks: Iterable<Buffer>,
    private bufferPosition = 0,
  ) {
    this.chunks = chunks[Symbol.iterator]();
  }

  /** The cursor's place in the file. */
  get position(): number {
    return this.bufferPosition + this.offset;
  }

  get available(): number {
    return this.buffer.length - this.offset;
  }

  /** Makes `count` bytes available in `buffer`. False if the stream ends first; what is left is then available. */
  fill(count: number): boolean {
    return this.available >= count || this.refill(count);
  }

  private refill(count: number): boolean {
    let rest = this.buffer.subarray(this.offset);
    if (this.held && rest.length <= this.heldOffset) {
      rest = this.held.subarray(this.heldOffset - rest.length);
      this.held = undefined;
    }
    const parts = rest.length > 0 ? [rest] : [];
    let { length } = rest;
    while (length < count) {
      const start = this.held ? this.heldOffset : 0;
      const chunk = this.held ?? (this.chunks.next().value as Buffer | undefined);
      if (chunk === undefined) break;
      // Joining copies, so take no more than is needed.
      const end = length > 0 ? Math.min(chunk.length, start + count - length) : chunk.length;
      this.held = end < chunk.length ? chunk : undefined;
      this.heldOffset = end;
      parts.push(chunk.subarray(start, end));
      length += end - start;
    }
    this.bufferPosition += this.offset;
    this.buffer = parts.length === 1 ? parts[0] : Buffer.concat(parts, length);
    this.offset = 0;
    return length >= count;
  }

  /** Steps over `count` bytes, and returns where they start in `buffer`. */
  advance(count: number): number {
    if (!this.fill(count)) throw new CorruptDataError(`it ends early, at byte ${this.position + this.available}`);
    this.offset += count;
    return this.offset - count;
  }

  /** A view, not a copy. */
  bytes(count: number): Buffer {
    const start = this.advance(count);
    return this.buffer.subarray(start, start + count);
  }

  uint8(): number {
    const start = this.advance(1);
    return this.buffer[start];
  }

  int32(): number {
    const start = this.advance(4);
    return int32At(this.buffer, start);
  }

  /** Streams the bytes before `position`, or as many as there are. */
  *upTo(position: number): Generator<Buffer> {
    while (this.position < position && this.fill(1)) {
      yield this.bytes(Math.min(this.available, position - this.position));
    }
  }

  close(): void {
    this.chunks.return?.();
  }
}

/** A buffer that grows as it is written. */
export class ByteWriter {
  buffer: Buffer = Buffer.allocUnsafe(256);
  view: DataView = viewOf(this.buffer);
  length = 0;

  /** Makes room for `count` more bytes, without counting them as written. */
  reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.grow(count);
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafe(Math.max(this.length + count, this.buffer.length * 2));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
    this.view = viewOf(larger);
  }

  /** Counts `count` more bytes as written, and returns where they start. May replace `buffer`. */
  advance(count: number): number {
    this.reserve(count);
    this.length += count;
    return this.length - count;
  }

  uint8(value: number): void {
    const start = this.advance(1);
    this.buffer[start] = value;
  }

  int32(value: number): void {
    const start = this.advance(4);
    this.view.setInt32(start, value);
  }

  bytes(bytes: Uint8Array): void {
    const start = this.advance(bytes.length);
    this.buffer.set(bytes, start);
  }

  /** Empties the writer. The result is valid until the next write. */
  take(): Buffer {
    const written = this.buffer.subarray(0, this.length);
    this.length = 0;
    return written;
  }
}
