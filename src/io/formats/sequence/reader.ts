import { batchSize } from "../../../base/task/batches.js";
import { ByteReader, int32At } from "../bytes.js";
import { codecLibraries } from "../codecs/load.js";
import type { CodecName } from "../codecs/names.js";
import { CorruptDataError, checkLength } from "../errors.js";
import type { InputSplit } from "../format.js";
import { throughAny } from "../text/terminators.js";
import { Field, readVInt } from "./fields.js";
import { readHeader, type SequenceHeader } from "./header.js";

/** Makes a record. The fields are reused afterwards. */
export type RecordDecoder<T> = (key: Field, value: Field) => T;

const batchBytes = 256 * 1024;
/** Enough for nearly every header, in one request. */
const headerBytes = 4096;

/** The records after each sync entry that starts in the split; the header counts as the first such entry. */
export function* readSequenceFile<T>(
  split: InputSplit,
  decoderFor: (header: SequenceHeader) => RecordDecoder<T>,
): Generator<T[]> {
  let reader = new ByteReader(split.start === 0 ? split.bytes(0) : headThenRest(split));
  try {
    const header = readHeader(reader, split);
    const decode = decoderFor(header);
    if (split.end <= reader.position) return;
    let isAfterSync = false;
    if (split.start > reader.position) {
      reader.close();
      reader = new ByteReader(split.bytes(split.start), split.start);
      isAfterSync = skipToSync(reader, header.syncEntry, split.end);
      if (!isAfterSync) return;
    }
    const records = new RecordReader(reader, split, header, decode);
    if (header.hasBlocks) yield* records.blocks(isAfterSync);
    else for (let batch = records.nextBatch(); batch.length > 0; batch = records.nextBatch()) yield batch;
  } finally {
    reader.close();
  }
}

function* headThenRest(split: InputSplit): Generator<Buffer> {
  yield* split.bytes(0, headerBytes);
  yield* split.bytes(headerBytes);
}

/** Moves past the first sync entry, unless none starts before `end`. */
function skipToSync(reader: ByteReader, syncEntry: Buffer, end: number): boolean {
  const search = throughAny(reader, [syncEntry], 1);
  for (;;) {
    const step = search.next();
    if (reader.position - syncEntry.length >= end) return false;
    if (step.done) return step.value !== undefined;
  }
}

class RecordReader<T> {
  private readonly key = new Field();
  private readonly value = new Field();
  private hasEnded = false;

  constructor(
    private readonly reader: ByteReader,
    private readonly split: InputSplit,
    private readonly header: SequenceHeader,
    private readonly decode: RecordDecoder<T>,
  ) {}

  /** Empty at the end of the split. */
  nextBatch(): T[] {
    const { reader, key, value, split } = this;
    const { codec } = this.header;
    const batch: T[] = [];
    if (!codec && !this.hasEnded) this.takeBuffered(batch);
    if (batch.length > 0) return batch;
    // Uncompressed records come this way only at a sync entry, at the end of a chunk, or with a fault to report.
    const count = codec ? batchSize : 1;
    for (let bytes = 0; batch.length < count && bytes < batchBytes && !this.hasEnded && reader.fill(1); ) {
      const length = reader.int32();
      if (length === -1) {
        this.hasEnded = !this.passSync();
        continue;
      }
      const keyLength = reader.int32();
      const start = reader.advance(checkLength("A record", length, split, split.fileLength - reader.position));
      if (keyLength < 0 || keyLength > length) {
        throw new CorruptDataError(
          `the record that ends at byte ${reader.position} claims a key of ${keyLength} bytes`,
        );
      }
      key.at(reader.buffer, start, start + keyLength);
      value.at(reader.buffer, start + keyLength, start + length);
      if (codec) value.at(codecLibraries().decompressBuffer(codec, value.bytes(length - keyLength), split));
      bytes += keyLength + value.end - value.offset;
      batch.push(this.decode(key, value));
    }
    return batch;
  }

  /** Adds the sound, uncompressed records that lie wholly in the reader's buffer. */
  private takeBuffered(batch: T[]): void {
    const { reader, key, value, decode } = this;
    const { buffer } = reader;
    const { maxRecordSize } = this.split;
    key.at(buffer);
    value.at(buffer);
    let at = reader.offset;
    while (batch.length < batchSize && at + 8 <= buffer.length) {
      const length = int32At(buffer, at);
      const keyLength = int32At(buffer, at + 4);
      if (keyLength < 0 || keyLength > length || length > buffer.length - at - 8 || length > maxRecordSize) break;
      key.offset = at + 8;
      key.end = value.offset = at + 8 + keyLength;
      value.end = at += 8 + length;
      batch.push(decode(key, value));
    }
    reader.offset = at;
  }

  *blocks(isAfterSync: boolean): Generator<T[]> {
    const { reader } = this;
    if (isAfterSync && reader.fill(1)) yield* this.block();
    while (reader.fill(1)) {
      if (reader.int32() !== -1) throw new CorruptDataError(`no sync marker is at byte ${reader.position - 4}`);
      if (!this.passSync()) return;
      if (reader.fill(1)) yield* this.block();
    }
  }

  /** Checks the marker after an escape. False when the entry belongs to a later split. */
  private passSync(): boolean {
    const start = this.reader.position - 4;
    if (!this.reader.bytes(16).equals(this.header.syncEntry.subarray(4))) {
      throw new CorruptDataError(`the sync marker at byte ${start} is not the file's`);
    }
    return start < this.split.end;
  }

  private *block(): Generator<T[]> {
    const { reader } = this;
    // A writer that is told to sync twice leaves an entry with no block after it.
    if (reader.fill(4) && reader.buffer.readInt32BE(reader.offset) === -1) return;
    let left = readVInt(reader);
    const parts = [this.blockPart(), this.blockPart(), this.blockPart(), this.blockPart()];
    while (left > 0) {
      const batch = this.blockBatch(parts, Math.min(left, batchSize));
      left -= batch.length;
      yield batch;
    }
    if (left < 0 || parts.some((part) => part.offset < part.end)) {
      throw new CorruptDataError(`the block that ends at byte ${reader.position} has the wrong number of records`);
    }
  }

  private blockBatch([keyLengths, keys, valueLengths, values]: Field[], count: number): T[] {
    const { key, value } = this;
    const batch: T[] = [];
    while (batch.length < count) {
      key.at(keys.buffer, keys.advance(readVInt(keyLengths)), keys.offset);
      value.at(values.buffer, values.advance(readVInt(valueLengths)), values.offset);
      batch.push(this.decode(key, value));
    }
    return batch;
  }

  private blockPart(): Field {
    const { reader, split } = this;
    const stored = reader.bytes(checkLength("A block", readVInt(reader), split, split.fileLength - reader.position));
    return new Field().at(codecLibraries().decompressBuffer(this.header.codec as CodecName, stored, split));
  }
}
