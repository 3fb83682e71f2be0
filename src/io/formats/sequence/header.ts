import { SpindleError } from "../../../base/util/errors.js";
import { type ByteReader, ByteWriter } from "../bytes.js";
import { type CodecName, codecs } from "../codecs/names.js";
import { CorruptDataError, checkLength, corruptCode } from "../errors.js";
import type { InputSplit } from "../format.js";
import { readVInt, writeText } from "./fields.js";

export interface SequenceHeader {
  readonly keyClass: string;
  readonly valueClass: string;
  readonly codec: CodecName | undefined;
  readonly hasBlocks: boolean;
  readonly metadata: ReadonlyMap<string, string>;
  /** The escape, -1, and the file's 16-byte marker. */
  readonly syncEntry: Buffer;
}

export const syncEscape: Buffer = Buffer.from([0xff, 0xff, 0xff, 0xff]);
/** Hadoop's distance between sync entries, and so the smallest useful split. */
export const syncInterval = 102_400;

const version = 6;
const codecPackage = "org.apache.hadoop.io.compress.";
const maxMetadataEntries = 100_000;

export function readHeader(
  reader: ByteReader,
  split: Pick<InputSplit, "path" | "fileLength" | "maxRecordSize">,
): SequenceHeader {
  if (!reader.fill(4) || reader.bytes(3).toString("latin1") !== "SEQ") {
    const message = `${split.path} is not a SequenceFile: it does not start with "SEQ" and a version.`;
    throw Object.assign(new SpindleError(message), { code: corruptCode });
  }
  const found = reader.uint8();
  if (found !== version) {
    throw new SpindleError(
      `${split.path} is a SequenceFile of version ${found}, but Spindle reads version ${version}.`,
    );
  }
  const text = (): string =>
    reader.bytes(checkLength("A header field", readVInt(reader), split, split.fileLength - reader.position)).toString();
  const [keyClass, valueClass] = [text(), text()];
  const [isCompressed, hasBlocks] = [reader.uint8(), reader.uint8()];
  if (isCompressed > 1 || hasBlocks > isCompressed) throw new CorruptDataError("its compression flags are not valid");
  const codec = isCompressed ? codecOfClass(text(), split.path) : undefined;
  const count = reader.int32();
  if (count < 0 || count > maxMetadataEntries) throw new CorruptDataError(`it claims ${count} metadata entries`);
  const metadata = new Map(Array.from({ length: count }, () => [text(), text()]));
  const syncEntry = Buffer.concat([syncEscape, reader.bytes(16)]);
  return { keyClass, valueClass, codec, hasBlocks: hasBlocks === 1, metadata, syncEntry };
}

function codecOfClass(className: string, path: string): CodecName {
  if (className === `${codecPackage}DeflateCodec`) return "deflate";
  const names = Object.keys(codecs) as CodecName[];
  const codec = names.find((name) => className === codecPackage + codecs[name].className);
  if (codec) return codec;
  throw new SpindleError(`${path} is compressed with ${JSON.stringify(className)}. Spindle reads ${names.join(", ")}.`);
}

export function encodeHeader(header: SequenceHeader): Buffer {
  const output = new ByteWriter();
  output.bytes(Buffer.from([...Buffer.from("SEQ"), version]));
  writeText(output, header.keyClass);
  writeText(output, header.valueClass);
  output.uint8(header.codec ? 1 : 0);
  output.uint8(header.hasBlocks ? 1 : 0);
  if (header.codec) writeText(output, codecPackage + codecs[header.codec].className);
  output.int32(header.metadata.size);
  for (const text of [...header.metadata].sort(([a], [b]) => (a < b ? -1 : 1)).flat()) writeText(output, text);
  output.bytes(header.syncEntry.subarray(syncEscape.length));
  return output.take();
}
