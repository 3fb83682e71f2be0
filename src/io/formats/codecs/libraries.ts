import { deflateSync, gunzipSync, gzipSync, inflateSync } from "node:zlib";
import { codeOf, messageOf } from "../../../base/util/errors.js";
import { ByteReader } from "../bytes.js";
import { CorruptDataError, checkLength, type LimitedFile, overLimit } from "../errors.js";
import { decodeBlocks, encodeBlocks } from "./block-framing.js";
import { bzip2Blocks } from "./bzip2.js";
import { type CodecName, type Compression, isZlib, type ZlibCodec } from "./names.js";
import { decodeZstd } from "./zstd.js";
import { encodeZstd } from "./zstd-encoder/frame.js";

export { tarEntries } from "./archives/tar.js";
export { zipEntries } from "./archives/zip.js";
export { bzip2Blocks, bzip2BlocksFrom, hasBzip2Mark } from "./bzip2.js";
export { gunzip } from "./inflate.js";
export { decodeLz4, encodeLz4 } from "./lz4.js";

export function* decompress(
  codec: Exclude<CodecName, ZlibCodec>,
  stored: Iterable<Buffer>,
  file: LimitedFile,
): Generator<Buffer> {
  const reader = new ByteReader(stored);
  try {
    if (codec === "zstd") yield* decodeZstd(reader, file);
    else if (codec === "bzip2") for (const block of bzip2Blocks(reader)) yield block.bytes;
    else yield* decodeBlocks(codec, reader, file);
  } finally {
    reader.close();
  }
}

/** Decompresses one complete stream, of no more than the file's limit. */
export function decompressBuffer(codec: CodecName, stored: Buffer, file: LimitedFile): Buffer {
  if (isZlib(codec)) return inflateBuffer(codec, stored, file);
  const chunks: Buffer[] = [];
  let length = 0;
  for (const chunk of decompress(codec, [stored], file)) {
    length = checkLength("A decompressed block", length + chunk.length, file);
    chunks.push(chunk);
  }
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, length);
}

function inflateBuffer(codec: ZlibCodec, stored: Buffer, file: LimitedFile): Buffer {
  if (stored.length === 0) return stored;
  const options = { maxOutputLength: file.maxRecordSize, chunkSize: zlibChunkSize(stored.length * 4) };
  try {
    return codec === "gzip" ? gunzipSync(stored, options) : inflateSync(stored, options);
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE")
      throw overLimit("A decompressed block", file.path, file.maxRecordSize);
    throw new CorruptDataError(`${codec} says "${messageOf(error)}"`);
  }
}

function zlibChunkSize(expectedBytes: number): number {
  return Math.min(expectedBytes + 256, 2 * 1024 * 1024);
}

/** One complete stream. Those of snappy, lz4 and zstd can also be joined into one. */
export function compressBuffer(codec: Compression, raw: Buffer): Buffer {
  if (codec === "zstd") return encodeZstd(raw);
  if (!isZlib(codec)) return encodeBlocks(codec, raw);
  return (codec === "gzip" ? gzipSync : deflateSync)(raw, { chunkSize: zlibChunkSize(raw.length) });
}
