import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import { ByteReader, ByteWriter, CorruptDataError, codecLibraries, type OutputFile } from "../../../core/internal.js";
import { notSupported } from "../../types/errors.js";
import { compress, decompress } from "../codecs/blocks.js";
import { type ListedFile, type Reading, readRange, type StoredFile } from "../files/stored-file.js";
import { writeVarint } from "../words.js";

// Avro's files: a header, then blocks of records that each end in the header's marker. avsc has only streams for
// them, which can neither start in the middle nor run without promises.

const magic = Buffer.from("Obj\x01", "latin1");
const markerBytes = 16;

export const avroCodecs = { null: "none", deflate: "deflate", snappy: "snappy", zstandard: "zstd" } as const;
export type AvroCodec = keyof typeof avroCodecs;

export interface Header {
  readonly properties: ReadonlyMap<string, string>;
  readonly marker: Buffer;
  readonly end: number;
}

function readLong(reader: ByteReader): number {
  let value = 0;
  for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
    if (scale > 2 ** 49) throw new CorruptDataError("a length is not valid");
    byte = reader.uint8();
    value += (byte & 127) * scale;
  }
  return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
}

function readSized(reader: ByteReader, most: number): Buffer {
  const length = readLong(reader);
  if (length < 0 || length > most) throw new CorruptDataError(`it claims a length of ${length} bytes`);
  return reader.bytes(length);
}

export function* readHeader({ length }: ListedFile): Reading<Header> {
  for (let size = 16 * 1024; ; size *= 16) {
    const bytes = yield [0, Math.min(size, length)];
    if (!bytes.subarray(0, 4).equals(magic)) throw new CorruptDataError("it does not start as Avro files do");
    const reader = new ByteReader([bytes.subarray(4)], 4);
    const properties = new Map<string, string>();
    try {
      for (let count = readLong(reader); count !== 0; count = readLong(reader)) {
        if (count < 0) readLong(reader);
        for (let left = Math.abs(count); left > 0; left--)
          properties.set(readSized(reader, length).toString(), readSized(reader, length).toString());
      }
      return { properties, marker: reader.bytes(markerBytes), end: reader.position };
    } catch (error) {
      if (size >= Math.min(length, 2 ** 26)) throw error;
    }
  }
}

function decodeBlock(stored: Buffer, codec: string, file: StoredFile): Buffer {
  if (codec === "bzip2")
    return codecLibraries().decompressBuffer(codec, stored, { path: file.path, maxRecordSize: file.largestBlock });
  if (!Object.hasOwn(avroCodecs, codec)) throw notSupported(`Avro's codec ${codec}, which ${file.path} has`);
  if (codec !== "snappy") return decompress(avroCodecs[codec as AvroCodec], stored, file.largestBlock);
  const block = decompress(codec, stored.subarray(0, -4), file.largestBlock);
  if (crc32(block) !== stored.readUInt32BE(stored.length - 4))
    throw new CorruptDataError("a block does not match its checksum");
  return block;
}

/** The blocks whose preceding marker starts in the range. */
export function* readBlocks(
  file: StoredFile,
  header: Header,
  start: number,
  end: number,
): Generator<{ count: number; bytes: Buffer }> {
  const from = Math.max(start, header.end - markerBytes);
  const step = (file.isRemote ? 8 : 1) * 512 * 1024;
  function* chunks(): Generator<Buffer> {
    for (let at = from; at < file.length; at += step) yield readRange(file, at, Math.min(file.length, at + step));
  }
  const reader = new ByteReader(chunks(), from);
  for (let found = -1; found < 0; ) {
    if (reader.position >= end || !reader.fill(markerBytes)) return;
    found = reader.buffer.indexOf(header.marker, reader.offset);
    reader.offset = found < 0 ? reader.buffer.length - markerBytes + 1 : found + markerBytes;
  }
  while (reader.position - markerBytes < end && reader.fill(1)) {
    const count = readLong(reader);
    const stored = readSized(reader, file.length - reader.position);
    if (count < 0 || !reader.bytes(markerBytes).equals(header.marker))
      throw new CorruptDataError("a block does not end in its marker");
    yield { count, bytes: decodeBlock(stored, header.properties.get("avro.codec") ?? "null", file) };
  }
}

export class ContainerWriter {
  private readonly marker = randomBytes(markerBytes);
  private readonly out = new ByteWriter();

  constructor(
    private readonly file: OutputFile,
    schema: unknown,
    private readonly codec: AvroCodec,
  ) {
    this.out.bytes(magic);
    writeVarint(this.out, 2 * 2);
    for (const text of ["avro.schema", JSON.stringify(schema), "avro.codec", codec]) this.putSized(Buffer.from(text));
    this.out.uint8(0);
    this.end();
  }

  writeBlock(count: number, block: Buffer): void {
    const checksum = Buffer.alloc(this.codec === "snappy" ? 4 : 0);
    if (checksum.length > 0) checksum.writeUInt32BE(crc32(block));
    writeVarint(this.out, 2 * count);
    this.putSized(Buffer.concat([compress(avroCodecs[this.codec], block), checksum]));
    this.end();
  }

  private putSized(bytes: Buffer): void {
    writeVarint(this.out, 2 * bytes.length);
    this.out.bytes(bytes);
  }

  private end(): void {
    this.out.bytes(this.marker);
    this.file.write(this.out.take());
  }
}
