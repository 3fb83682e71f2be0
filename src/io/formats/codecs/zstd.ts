import { Decompress } from "fzstd";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { asBuffer, type ByteReader } from "../bytes.js";
import { CorruptDataError, type LimitedFile, overLimit } from "../errors.js";
import { Xxhash64 } from "./xxhash64.js";

const frameMagic = 0xfd2fb528;
const skippableMagic = 0x184d2a50;
const maxBlockBytes = 128 * 1024;
/** The window that the standard asks every decoder to accept. */
const usualWindowBytes = 8 * 1024 * 1024;

/** fzstd decodes the blocks. Frames are read here, as it checks neither their checksums nor their sizes. */
export function* decodeZstd(reader: ByteReader, file: LimitedFile): Generator<Buffer> {
  while (reader.fill(1)) {
    const magic = reader.bytes(4).readUInt32LE();
    if (magic === frameMagic) yield* decodeFrame(reader, file);
    else if (magic >>> 4 === skippableMagic >>> 4) {
      const length = reader.bytes(4).readUInt32LE();
      const end = reader.position + length;
      for (const _ of reader.upTo(end));
      if (reader.position < end) throw new CorruptDataError("it ends inside a skippable zstd frame");
    } else throw new CorruptDataError(`no zstd frame starts at byte ${reader.position - 4}`);
  }
}

function littleEndian(bytes: Buffer): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

function readFrameHeader(reader: ByteReader, file: LimitedFile): { window: number; size?: number; hasSum: boolean } {
  const flags = reader.uint8();
  if (flags & 8) throw new CorruptDataError("a zstd frame header is not valid");
  const isOneSegment = (flags & 0x20) !== 0;
  const descriptor = isOneSegment ? 0 : reader.uint8();
  if (littleEndian(reader.bytes([0, 1, 2, 4][flags & 3])) !== 0) {
    throw new SpindleError(`${file.path} was compressed with a zstd dictionary. Compress it without one.`);
  }
  const sizeBytes = [isOneSegment ? 1 : 0, 2, 4, 8][flags >>> 6];
  const size = sizeBytes === 0 ? undefined : littleEndian(reader.bytes(sizeBytes)) + (sizeBytes === 2 ? 256 : 0);
  const declared = isOneSegment ? Infinity : 2 ** (10 + (descriptor >>> 3)) * (1 + (descriptor & 7) / 8);
  const window = Math.min(declared, size ?? Infinity);
  if (window > Math.max(file.maxRecordSize, usualWindowBytes)) {
    throw overLimit("A zstd window", file.path, file.maxRecordSize);
  }
  return { window, size, hasSum: (flags & 4) !== 0 };
}

function* decodeFrame(reader: ByteReader, file: LimitedFile): Generator<Buffer> {
  const { window, size, hasSum } = readFrameHeader(reader, file);
  const decoded: Buffer[] = [];
  const decoder = new Decompress((block) => decoded.push(asBuffer(block)));
  const hash = hasSum ? new Xxhash64() : undefined;
  let length = 0;
  for (let isFirst = true, isLast = false; !isLast; isFirst = false) {
    const header = reader.bytes(3);
    const fields = header.readUIntLE(0, 3);
    isLast = (fields & 1) === 1;
    if (fields >>> 3 > maxBlockBytes) throw new CorruptDataError("a zstd block is too long");
    const body = reader.bytes((fields & 6) === 2 ? 1 : fields >>> 3);
    const start = isFirst ? [plainFrameHeader(isLast ? Math.min(window, maxBlockBytes) : window)] : [];
    try {
      decoder.push(new Uint8Array(Buffer.concat([...start, header, body])), isLast);
    } catch (error) {
      throw new CorruptDataError(`zstd says "${messageOf(error)}"`);
    }
    for (const block of decoded.splice(0)) {
      hash?.update(block);
      length += block.length;
      yield block;
    }
  }
  if (size !== undefined && length !== size) throw new CorruptDataError("a zstd frame has the wrong length");
  if (hash && reader.bytes(4).readUInt32LE() !== Number(hash.digest() & 0xffffffffn)) {
    throw new CorruptDataError("a zstd checksum does not match");
  }
}

function plainFrameHeader(window: number): Buffer {
  const header = Buffer.alloc(6);
  header.writeUInt32LE(frameMagic);
  header[5] = Math.max(0, Math.ceil(Math.log2(window)) - 10) << 3;
  return header;
}
