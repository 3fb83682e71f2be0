import { type ByteWriter, viewOf } from "../../../core/internal.js";
import type { BytesVector, DictionaryVector, NumberVector, Vector } from "../../columns/batch.js";
import { dayOfMicros, microsOfDay } from "../../types/calendar.js";
import type { Exact } from "../../types/value.js";
import { putBigEndian } from "../conversions.js";
import { BytesDictionary, WordDictionary } from "../dictionaries.js";
import { Extremes } from "../extremes.js";
import { asRanges, byteRanges, takeRows } from "../vectors.js";
import { bytesOfWords, type IntList, longWords, putRanges } from "../words.js";
import type { Physical } from "./constants.js";

/** Encodes the values of one column chunk, which come without nulls. */
export interface ValueEncoder {
  readonly extremes: Extremes;
  readonly dictionarySize: number;
  /** What the dictionary's page would take. */
  readonly dictionaryBytes: number;
  /** Returns what the values would take in the plain encoding. */
  putCodes(values: Vector, codes: IntList): number;
  putPlain(values: Vector, out: ByteWriter): void;
  /** The dictionary's entries with these codes, or all of them, in the plain encoding. */
  putEntries(out: ByteWriter, codes?: Int32Array): void;
  /** A least or greatest value, as statistics hold it. */
  bound(value: Exact | Buffer): Buffer;
}

class WordEncoder implements ValueEncoder {
  readonly extremes = new Extremes();
  private readonly dictionary = new WordDictionary();
  private readonly width: number;

  constructor(private readonly physical: Physical) {
    this.width = physical === "int64" || physical === "double" ? 2 : 1;
  }

  get dictionarySize(): number {
    return this.dictionary.size;
  }

  get dictionaryBytes(): number {
    return 4 * this.width * this.dictionary.size;
  }

  putCodes(values: Vector, codes: IntList): number {
    this.extremes.add(values);
    const words = this.wordsOf((values as NumberVector).values);
    const to = codes.advance(words.length / this.width);
    this.dictionary.encode(words, this.width, codes.values, to);
    return words.byteLength;
  }

  putPlain(values: Vector, out: ByteWriter): void {
    this.extremes.add(values);
    out.bytes(bytesOfWords(this.wordsOf((values as NumberVector).values)));
  }

  putEntries(out: ByteWriter, codes?: Int32Array): void {
    const { width } = this;
    const entries = this.dictionary.entries(width);
    const words = codes ? new Int32Array(codes.length * width) : entries;
    if (codes)
      for (let at = 0; at < words.length; at++) words[at] = entries[codes[at >> (width - 1)] * width + (at % width)];
    out.bytes(bytesOfWords(words));
  }

  bound(value: Exact | Buffer): Buffer {
    return bytesOfWords(this.wordsOf([value as Exact]));
  }

  private wordsOf(values: ArrayLike<Exact>): Int32Array {
    const plain = values as ArrayLike<number>;
    if (this.physical === "int64") return longWords(values);
    if (this.physical === "float") return new Int32Array(new Float32Array(plain).buffer);
    if (this.physical === "double") return new Int32Array(new Float64Array(plain).buffer);
    return values instanceof Int32Array ? values : new Int32Array(plain);
  }
}

function putInt96(micros: Exact, bytes: Buffer, at: number): void {
  const nanos = microsOfDay(micros) * 1000;
  bytes.writeUInt32LE(nanos % 2 ** 32, at);
  bytes.writeUInt32LE(Math.floor(nanos / 2 ** 32), at + 4);
  bytes.writeInt32LE(dayOfMicros(micros) + 2440588, at + 8);
}

class RangeEncoder implements ValueEncoder {
  private readonly seen = new Extremes();
  private readonly dictionary = new BytesDictionary();
  /** The codes here of the entries of the last dictionary that came in, or -1. */
  private translation: { from: BytesVector; codes: Int32Array } | undefined;

  /** `length` is 0 for strings and binary values, and otherwise the bytes that each number takes. */
  constructor(
    private readonly length: number,
    private readonly putNumber: typeof putBigEndian,
  ) {}

  get extremes(): Extremes {
    if (this.length === 0) this.seen.add(this.dictionary.entries());
    return this.seen;
  }

  get dictionarySize(): number {
    return this.dictionary.size;
  }

  get dictionaryBytes(): number {
    return this.dictionary.contentBytes + (this.length === 0 ? 4 * this.dictionary.size : 0);
  }

  putCodes(values: Vector, codes: IntList): number {
    if (values.kind === "dictionary" && values.dictionary.starts.length <= 8 * values.codes.length) {
      return this.translate(values, codes);
    }
    const ranges = this.rangesOf(values);
    const { starts, ends } = ranges;
    const to = codes.advance(starts.length);
    this.dictionary.encode(ranges, codes.values, to);
    let size = this.length === 0 ? 4 * starts.length : 0;
    for (let row = 0; row < starts.length; row++) size += ends[row] - starts[row];
    return size;
  }

  putPlain(values: Vector, out: ByteWriter): void {
    const ranges = this.rangesOf(values);
    if (this.length === 0) this.seen.add(ranges);
    putRanges(ranges, this.length === 0, out);
  }

  putEntries(out: ByteWriter, codes?: Int32Array): void {
    const entries = this.dictionary.entries();
    putRanges(codes ? (takeRows(entries, codes) as BytesVector) : entries, this.length === 0, out);
  }

  bound(value: Exact | Buffer): Buffer {
    if (typeof value === "object") return value;
    const bytes = Buffer.alloc(this.length);
    this.putNumber(value, bytes, 0, this.length);
    return bytes;
  }

  private translate({ codes: theirs, dictionary }: DictionaryVector, codes: IntList): number {
    const { bytes, starts, ends } = dictionary;
    if (this.translation?.from !== dictionary) {
      this.translation = { from: dictionary, codes: new Int32Array(starts.length).fill(-1) };
    }
    const known = this.translation.codes;
    const view = viewOf(bytes);
    const to = codes.advance(theirs.length);
    const { values } = codes;
    let size = 4 * theirs.length;
    for (let row = 0; row < theirs.length; row++) {
      const code = theirs[row];
      if (known[code] < 0) known[code] = this.dictionary.codeOf(bytes, view, starts[code], ends[code]);
      values[to + row] = known[code];
      size += ends[code] - starts[code];
    }
    return size;
  }

  private rangesOf(vector: Vector): BytesVector {
    const { length } = this;
    if (length === 0) return asRanges(vector);
    this.seen.add(vector);
    const values = (vector as NumberVector).values;
    const bytes = Buffer.allocUnsafe(values.length * length);
    const edges = new Int32Array(values.length + 1);
    for (let row = 0; row < values.length; row++) {
      this.putNumber(values[row], bytes, row * length, length);
      edges[row + 1] = (row + 1) * length;
    }
    return byteRanges(bytes, edges.subarray(0, -1), edges.subarray(1));
  }
}

/** Booleans are encoded as 32-bit integers, which their pages then pack. */
export function valueEncoderOf(physical: Physical, length: number): ValueEncoder {
  if (physical === "int96") return new RangeEncoder(12, putInt96);
  return physical === "bytes" || physical === "fixed"
    ? new RangeEncoder(length, putBigEndian)
    : new WordEncoder(physical);
}
