import * as zlib from "node:zlib";
import { CorruptDataError, codecLibraries, messageOf } from "../../../core/internal.js";
import { decodeLzo } from "./lzo.js";
import { decodeSnappyElements, encodeSnappy, invalidSnappy, slack, snappyLength } from "./snappy.js";
import { snappyModule } from "./snappy-wasm.js";

export { slack };

// The codecs of pages and blocks inside files. All but snappy and zlib's need `loadCodecLibraries` first.

/** `lz4` and `lzo` are framed as Hadoop does it; `deflate` has no header. */
export type BlockCodec =
  "none" | "snappy" | "gzip" | "deflate" | "brotli" | "zstd" | "lz4" | "lz4_raw" | "lzo" | "lzo_raw";

function withZlib(codec: string, run: () => Buffer): Buffer {
  try {
    return run();
  } catch (error) {
    throw new CorruptDataError(`${codec} says "${messageOf(error)}"`);
  }
}

/** Undefined when the bytes are not framed so. */
function decodeFramed(input: Buffer, maxLength: number, decode: typeof decodeLzo): Buffer | undefined {
  const parts: Buffer[] = [];
  let room = maxLength;
  for (let at = 0, left = 0; at < input.length; ) {
    if (left === 0 && at + 4 <= input.length) {
      left = input.readUInt32BE(at);
      at += 4;
      if (left === 0) continue;
    }
    const end = at + 4 <= input.length ? at + 4 + input.readUInt32BE(at) : Infinity;
    if (end > input.length || left > room) return undefined;
    const part = decode(input.subarray(at + 4, end), left);
    parts.push(part);
    left -= part.length;
    room -= part.length;
    at = end;
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** Decodes a block that gives no more than `maxLength` bytes. The result may be `input` itself. */
export function decompress(codec: BlockCodec, input: Buffer, maxLength: number): Buffer {
  const limits = { maxOutputLength: Math.max(1, maxLength), chunkSize: Math.min(maxLength, input.length * 8) + 64 };
  switch (codec) {
    case "none":
      return input;
    case "snappy": {
      const length = snappyLength(input, 0);
      if (length > maxLength || length > input.length * 22) throw invalidSnappy();
      const output = Buffer.allocUnsafe(length + slack);
      decompressInto(codec, Buffer.concat([input], input.length + slack), 0, input.length, output, length);
      return output.subarray(0, length);
    }
    case "gzip":
      return withZlib(codec, () => zlib.gunzipSync(input, limits));
    case "deflate":
      return withZlib(codec, () => zlib.inflateRawSync(input, limits));
    case "brotli":
      return withZlib(codec, () => zlib.brotliDecompressSync(input, limits));
    case "zstd":
      return codecLibraries().decompressBuffer(codec, input, { path: "the file", maxRecordSize: maxLength });
    case "lz4_raw":
      return codecLibraries().decodeLz4(input, maxLength);
    case "lzo_raw":
      return decodeLzo(input, maxLength);
    default: {
      // Some writers have given this name to raw blocks.
      const decode = codec === "lz4" ? codecLibraries().decodeLz4 : decodeLzo;
      return decodeFramed(input, maxLength, decode) ?? decode(input, maxLength);
    }
  }
}

/** Decodes a block of a known length. Both buffers must go on for `slack` more bytes. */
export function decompressInto(
  codec: BlockCodec,
  input: Buffer,
  start: number,
  end: number,
  output: Buffer,
  length: number,
): void {
  if (length === 0) return;
  if (codec === "snappy") {
    if (snappyLength(input, start) !== length) throw invalidSnappy();
    let first = start + 1;
    while (input[first - 1] >= 128) first++;
    if (first > end) throw invalidSnappy();
    if (!snappyModule()?.decode(input, first, end, output, length))
      decodeSnappyElements(input, first, end, output, length);
    return;
  }
  const decoded = decompress(codec, input.subarray(start, end), length);
  if (decoded.length !== length) throw new CorruptDataError(`a block has ${decoded.length} bytes, not ${length}`);
  output.set(decoded);
}

/** The result may be `input` itself, and is valid until the next block is coded. */
export function compress(codec: BlockCodec, input: Buffer): Buffer {
  switch (codec) {
    case "none":
      return input;
    case "snappy":
      return snappyModule()?.encode(input) ?? encodeSnappy(input);
    case "gzip":
      return zlib.gzipSync(input);
    case "deflate":
      return zlib.deflateRawSync(input);
    case "brotli":
      return zlib.brotliCompressSync(input, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } });
    case "zstd":
    case "lz4":
      return codecLibraries().compressBuffer(codec, input);
    case "lz4_raw":
      return codecLibraries().encodeLz4(input);
    default:
      throw new Error(`There is no encoder for ${codec}.`);
  }
}
