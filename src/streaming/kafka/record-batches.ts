import { SpindleError } from "../../core/internal.js";

/** One of Kafka's record batches, with its records still encoded. */
export interface RecordBatch {
  readonly baseOffset: number;
  readonly nextOffset: number;
  readonly baseTime: number;
  /** Set when the broker stamped the batch. */
  readonly appendTime: number | undefined;
  readonly producerId: bigint;
  readonly isTransactional: boolean;
  readonly isControl: boolean;
  readonly codec: number;
  readonly count: number;
  readonly checksum: number;
  /** What the checksum covers. */
  readonly checked: Buffer;
  readonly records: Buffer;
}

/** Ranges of `bytes`. A missing key or value has an empty range, and 1 in `nulls`. */
export interface Ranges {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly nulls: Uint8Array;
}

/** Records by column, so that no object is made for each. */
export interface KafkaChunk {
  readonly length: number;
  readonly bytes: Buffer;
  readonly offsets: Float64Array;
  readonly times: Float64Array;
  readonly isAppendTime: Int32Array;
  readonly keys: Ranges;
  readonly values: Ranges;
}

const headerBytes = 61;

/** A reply may end in the middle of a batch. */
export function* recordBatches(bytes: Buffer): Generator<RecordBatch> {
  for (let at = 0; at + 17 <= bytes.length; ) {
    const end = at + 12 + bytes.readInt32BE(at + 8);
    if (end > bytes.length) return;
    if (bytes[at + 16] !== 2 || end < at + headerBytes)
      throw new SpindleError(
        "The topic holds messages in the format of Kafka before 0.11, which Spindle does not read.",
      );
    const baseOffset = Number(bytes.readBigInt64BE(at));
    const attributes = bytes.readInt16BE(at + 21);
    yield {
      baseOffset,
      nextOffset: baseOffset + bytes.readInt32BE(at + 23) + 1,
      baseTime: Number(bytes.readBigInt64BE(at + 27)),
      appendTime: attributes & 8 ? Number(bytes.readBigInt64BE(at + 35)) : undefined,
      producerId: bytes.readBigInt64BE(at + 43),
      isTransactional: (attributes & 16) !== 0,
      isControl: (attributes & 32) !== 0,
      codec: attributes & 7,
      count: bytes.readInt32BE(at + 57),
      checksum: bytes.readUInt32BE(at + 17),
      checked: bytes.subarray(at + 21, end),
      records: bytes.subarray(at + headerBytes, end),
    };
    at = end;
  }
}

class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at: number,
  ) {}

  /** Zigzag, in groups of seven bits. */
  number(): number {
    let byte = this.bytes[this.at++];
    if (byte < 128) return (byte >>> 1) ^ -(byte & 1);
    let value = byte & 127;
    for (let scale = 128; byte >= 128; scale *= 128) {
      byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  range(ranges: Ranges, row: number): void {
    const length = this.number();
    ranges.starts[row] = this.at;
    if (length < 0) ranges.nulls[row] = 1;
    else this.at += length;
    ranges.ends[row] = this.at;
  }

  slice(): Buffer | null {
    const length = this.number();
    if (length < 0) return null;
    this.at += length;
    return Buffer.from(this.bytes.subarray(this.at - length, this.at));
  }
}

function newRanges(rows: number): Ranges {
  return { starts: new Int32Array(rows), ends: new Int32Array(rows), nulls: new Uint8Array(rows) };
}

function cut({ starts, ends, nulls }: Ranges, rows: number): Ranges {
  return { starts: starts.subarray(0, rows), ends: ends.subarray(0, rows), nulls: nulls.subarray(0, rows) };
}

/** The records of decompressed batches whose offsets are from `from` to before `until`. */
export function decodeChunk(batches: readonly RecordBatch[], from: number, until: number): KafkaChunk {
  const most = batches.reduce((sum, { count }) => sum + count, 0);
  const cursor = new Cursor(Buffer.concat(batches.map(({ records }) => records)), 0);
  const [offsets, times, isAppendTime] = [new Float64Array(most), new Float64Array(most), new Int32Array(most)];
  const [keys, values] = [newRanges(most), newRanges(most)];
  let length = 0;
  for (const { count, baseOffset, baseTime, appendTime } of batches) {
    for (let left = count; left > 0; left--) {
      const end = cursor.number() + cursor.at++;
      const time = baseTime + cursor.number();
      const offset = baseOffset + cursor.number();
      if (offset >= from && offset < until) {
        offsets[length] = offset;
        times[length] = appendTime ?? time;
        isAppendTime[length] = appendTime === undefined ? 0 : 1;
        cursor.range(keys, length);
        cursor.range(values, length++);
      }
      cursor.at = end;
    }
  }
  return {
    length,
    bytes: cursor.bytes,
    offsets: offsets.subarray(0, length),
    times: times.subarray(0, length),
    isAppendTime: isAppendTime.subarray(0, length),
    keys: cut(keys, length),
    values: cut(values, length),
  };
}

export function headersAt({ bytes, values }: KafkaChunk, row: number): [key: string, value: Buffer | null][] {
  const cursor = new Cursor(bytes, values.ends[row]);
  return Array.from({ length: cursor.number() }, () => [String(cursor.slice()), cursor.slice()]);
}
