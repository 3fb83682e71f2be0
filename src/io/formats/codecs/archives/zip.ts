import { crc32 } from "node:zlib";
import { SpindleError } from "../../../../base/util/errors.js";
import { ByteReader } from "../../bytes.js";
import { CorruptDataError, checkLength } from "../../errors.js";
import type { InputSplit } from "../../format.js";
import { inflateRaw } from "../inflate.js";
import type { ArchiveEntry } from "./entry.js";

// fflate's own reader goes by the local headers, so it checks no checksum and does not notice a missing end.

const endBytes = 22;
const inZip64 = 0xffffffff;

interface Listed {
  readonly name: string;
  readonly isEncrypted: boolean;
  readonly method: number;
  readonly checksum: number;
  readonly size: number;
  readonly storedSize: number;
  readonly offset: number;
}

function invalid(what: string): CorruptDataError {
  return new CorruptDataError(`the zip ${what} is missing or not valid`);
}

function bytesAt(archive: InputSplit, offset: number, length: number, signature = ""): Buffer {
  if (offset < 0 || offset + length > archive.fileLength) throw invalid("directory");
  const bytes = Buffer.concat([...archive.bytes(offset, length)]);
  if (bytes.toString("latin1", 0, signature.length) !== signature) throw invalid("header");
  return bytes;
}

function findDirectory(archive: InputSplit): { start: number; length: number } {
  const tailStart = Math.max(0, archive.fileLength - 0xffff - endBytes - 20);
  const tail = bytesAt(archive, tailStart, archive.fileLength - tailStart);
  const at = tail.length < endBytes ? -1 : tail.lastIndexOf("PK\x05\x06", tail.length - endBytes);
  if (at < 0) throw invalid("directory");
  if (at < 20 || tail.toString("latin1", at - 20, at - 16) !== "PK\x06\x07") {
    return { start: tail.readUInt32LE(at + 16), length: tail.readUInt32LE(at + 12) };
  }
  const end = bytesAt(archive, Number(tail.readBigUInt64LE(at - 12)), 56, "PK\x06\x06");
  return { start: Number(end.readBigUInt64LE(48)), length: Number(end.readBigUInt64LE(40)) };
}

/** The 64-bit numbers among an entry's extra fields. */
function largeNumbers(extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    const field = extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
    return Array.from({ length: field.length >> 3 }, (_, index) => Number(field.readBigUInt64LE(8 * index)));
  }
  return [];
}

function readDirectory(archive: InputSplit): Listed[] {
  const { start, length } = findDirectory(archive);
  // Every file that gets here starts with an entry.
  if (length === 0) throw invalid("directory");
  const reader = new ByteReader([bytesAt(archive, start, checkLength("The zip directory", length, archive))]);
  const listed: Listed[] = [];
  while (reader.fill(1)) {
    const fixed = reader.bytes(46);
    if (fixed.readUInt32LE() !== 0x02014b50) throw invalid("directory");
    const [name, extra] = [28, 30, 32].map((at) => reader.bytes(fixed.readUInt16LE(at)));
    const large = largeNumbers(extra);
    const [size, storedSize, offset] = [24, 20, 42]
      .map((at) => fixed.readUInt32LE(at))
      .map((value) => (value === inZip64 ? (large.shift() ?? value) : value));
    const isLink = fixed[5] === 3 && fixed.readUInt16LE(40) >> 12 === 0o12;
    if (isLink) continue;
    const [method, checksum] = [fixed.readUInt16LE(10), fixed.readUInt32LE(16)];
    listed.push({ name: String(name), isEncrypted: (fixed[8] & 1) === 1, method, checksum, size, storedSize, offset });
  }
  return listed;
}

function* contentOf(archive: InputSplit, entry: Listed): Generator<Buffer> {
  if (entry.isEncrypted || (entry.method !== 0 && entry.method !== 8)) {
    const how = entry.isEncrypted ? "is encrypted" : `uses the zip method ${entry.method}, not deflate`;
    throw new SpindleError(`${entry.name} in ${archive.path} ${how}. Unpack the archive first.`);
  }
  const header = bytesAt(archive, entry.offset, 30, "PK\x03\x04");
  const stored = archive.bytes(entry.offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28), entry.storedSize);
  let checksum = 0;
  let size = 0;
  for (const chunk of entry.method === 0 ? stored : inflateRaw(stored)) {
    checksum = crc32(chunk, checksum);
    size += chunk.length;
    if (size > entry.size) break;
    yield chunk;
  }
  if (size !== entry.size || checksum !== entry.checksum) {
    throw new CorruptDataError(`the checksum of ${entry.name} does not match`);
  }
}

export function* zipEntries(archive: InputSplit): Generator<ArchiveEntry> {
  const listed = readDirectory(archive);
  if (listed.some(({ name }) => name === "[Content_Types].xml" || name === "META-INF/manifest.xml")) {
    throw new SpindleError(`${archive.path} is an Excel workbook or another office document. Save it as CSV.`);
  }
  for (const entry of listed) yield { name: entry.name, content: () => contentOf(archive, entry) };
}
