import { compress as encodeSnappy } from "snappyjs";
import { SpindleError } from "../../../base/util/errors.js";
import { type ByteReader, ByteWriter } from "../bytes.js";
import { CorruptDataError, checkLength, type LimitedFile } from "../errors.js";
import { decodeLz4, encodeLz4 } from "./lz4.js";
import { decodeSnappy } from "./snappy.js";

export type BlockCodec = "snappy" | "lz4";

/** Even when it does not compress, a block of this size fits the 256 KiB buffer of Hadoop's readers. */
const rawBlockBytes = 128 * 1024;

/** The first four bytes of the codecs' own file formats, which Hadoop does not use. */
const foreignFramings = new Set([0x04224d18, 0x02214c18, 0xff060000 | 0, 0x82534e41 | 0]);

/** Hadoop's framing: a block is its raw length, then chunks that each have their compressed length. */
export function* decodeBlocks(codec: BlockCodec, reader: ByteReader, file: LimitedFile): Generator<Buffer> {
  const decode = codec === "snappy" ? decodeSnappy : decodeLz4;
  while (reader.fill(1)) {
    let rawLeft = reader.int32();
    if (reader.position === 4 && foreignFramings.has(rawLeft)) {
      throw new SpindleError(
        `${file.path} is in ${codec}'s own frame format, not in Hadoop's. Decompress it, or compress it with gzip.`,
      );
    }
    if (rawLeft < 0) throw new CorruptDataError(`a ${codec} block claims ${rawLeft} bytes`);
    while (rawLeft > 0) {
      const chunk = reader.bytes(checkLength("A compressed block", reader.int32(), file));
      const raw = decode(chunk, Math.min(rawLeft, Math.max(file.maxRecordSize, 2 * rawBlockBytes)));
      rawLeft -= raw.length;
      yield raw;
    }
  }
}

export function encodeBlocks(codec: BlockCodec, raw: Buffer): Buffer {
  const output = new ByteWriter();
  if (raw.length === 0) output.int32(0);
  for (let start = 0; start < raw.length; start += rawBlockBytes) {
    const block = raw.subarray(start, start + rawBlockBytes);
    const compressed = codec === "snappy" ? encodeSnappy(block) : encodeLz4(block);
    output.int32(block.length);
    output.int32(compressed.length);
    output.bytes(compressed);
  }
  return output.take();
}
