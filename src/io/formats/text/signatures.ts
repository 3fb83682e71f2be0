import { SpindleError } from "../../../base/util/errors.js";

export type Packing = "gzip" | "zstd" | "bzip2" | "zip" | "tar";

/** A tar archive is known only by the end of its first header. */
export const signatureBytes = 512;

/** Thrown before any record. The reader of a partition catches it, and reads what is inside. */
export class PackedFileError extends SpindleError {
  constructor(
    readonly packing: Packing,
    path: string,
  ) {
    super(`${path} holds ${packing} data, not text. Unpack it first.`);
  }
}

// Each is long or odd enough that no text starts with it.
const packings: readonly [Packing, start: string, offset?: number][] = [
  ["gzip", "\x1f\x8b\x08"],
  ["zstd", "\x28\xb5\x2f\xfd"],
  ["zstd", "\x50\x2a\x4d\x18"],
  ["bzip2", "1AY&SY", 4],
  ["zip", "PK\x03\x04"],
  ["tar", "ustar\x0000", 257],
  ["tar", "ustar  \x00", 257],
];

const recompress = "which Spindle does not read. Unpack it, or compress it with gzip or zstd";
const others: readonly [start: string, what: string][] = [
  ["\xfd7zXZ\x00", `xz data, ${recompress}`],
  ["\x5d\x00\x00\x80\x00", `lzma data, ${recompress}`],
  ["7z\xbc\xaf\x27\x1c", `a 7z archive, ${recompress}`],
  ["Rar!\x1a\x07", `a RAR archive, ${recompress}`],
  ["\x89LZO\x00", `lzop data, ${recompress}`],
  ["LZIP\x01", `lzip data, ${recompress}`],
  ["\x1f\x9d", `the output of compress (.Z), ${recompress}`],
  ["\x04\x22\x4d\x18", `an lz4 frame, ${recompress}`],
  ["\xff\x06\x00\x00sNaPpY", `a snappy frame, ${recompress}`],
  ["PK\x05\x06", "a zip archive with no files in it"],
  ["PK\x07\x08", "a part of a split zip archive. Unpack it first"],
  ["SEQ\x06", "a SequenceFile: read it with sequenceFile or objectFile"],
  ["\xd0\xcf\x11\xe0", "an Excel workbook or another office document. Save it as CSV"],
  ["PAR1\x15", "a Parquet file, which is not text"],
  ["Obj\x01", "an Avro file, which is not text"],
  ["SQLite format 3\x00", "an SQLite database, which is not text"],
];

/** The oldest tar format has no mark, but it has a mode and a checksum in octal, after a name padded with zeros. */
function isOldTar(text: string): boolean {
  if (text.length < signatureBytes || text[99] !== "\0" || !/^[0-7 ]{6,7}[ \0]/.test(text.slice(100, 108)))
    return false;
  const summed = Buffer.from(text.slice(0, 148) + " ".repeat(8) + text.slice(156, signatureBytes), "latin1");
  return summed.reduce((sum, byte) => sum + byte, 0) === Number.parseInt(text.slice(148, 156), 8);
}

/** An empty tar archive is all zeros, but so is the start of a log that was truncated under its writer. */
function isEmptyTar(text: string, path: string): boolean {
  return /\.(tar(\.\w+)?|tgz)$/i.test(path) && text === "\0".repeat(signatureBytes);
}

/** Throws unless a file that starts with `head` may be text. */
export function checkIsText(head: Buffer, path: string): void {
  const text = head.toString("latin1");
  const packing = packings.find(([, start, offset]) => text.startsWith(start, offset))?.[0];
  if (packing && (packing !== "bzip2" || text.startsWith("BZh"))) throw new PackedFileError(packing, path);
  if (isOldTar(text) || isEmptyTar(text, path)) throw new PackedFileError("tar", path);
  const other = others.find(([start]) => text.startsWith(start));
  if (other) throw new SpindleError(`${path} holds ${other[1]}.`);
}
