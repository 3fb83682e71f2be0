import type { BytesVector, NumberVector, Vector } from "../../columns/batch.js";
import { valuesOf } from "../../columns/values.js";
import { microsPerSecond } from "../../types/calendar.js";
import { type DataType, isFloating, isNested } from "../../types/data-type.js";
import { decimalText } from "../../types/decimal.js";
import { floorDiv, floorMod } from "../../types/exact.js";
import type { Exact, MapValue, Value } from "../../types/value.js";
import type { BlockCodec } from "../codecs/blocks.js";
import { BytesDictionary } from "../dictionaries.js";
import { Extremes } from "../extremes.js";
import { partsOf } from "../schemas.js";
import { asRanges, isBytes, lengthOf, takeRows, withoutNulls } from "../vectors.js";
import { IntList, longWords, putRanges, writeVarint } from "../words.js";
import { encodings, streams } from "./constants.js";
import { Double, putBigVarint, type WrittenMessage, zigzag } from "./protobuf.js";
import { BitList, OutputStream, putByteRuns, putIntegerRuns } from "./run-encoders.js";

const longestBound = 1024;
/** By this many values, a dictionary must have shown that it pays. */
const trialValues = 8192;

/** What a column holds, in a stripe or in the whole file. */
export class Summary {
  readonly extremes = new Extremes();
  present = 0;
  trues = 0;
  hasNulls = false;

  constructor(private readonly type: DataType) {}

  include({ extremes, present, trues, hasNulls }: Summary): void {
    this.extremes.include(extremes);
    this.present += present;
    this.trues += trues;
    this.hasNulls ||= hasNulls;
  }

  toMessage(): WrittenMessage {
    const { type } = this;
    const { min, max, hasNaN } = this.extremes;
    const counts = { 1: this.present, 10: Number(this.hasNulls) };
    if (type.kind === "boolean") return { ...counts, 5: { 1: this.trues } };
    if (min === undefined || max === undefined) return counts;
    if (typeof min === "object")
      return Math.max(min.length, (max as Buffer).length) > longestBound
        ? counts
        : { ...counts, 4: { 1: min, 2: max } };
    const ends = [min, max as Exact];
    if (type.kind === "decimal")
      return { ...counts, 6: { 1: decimalText(ends[0], type.scale), 2: decimalText(ends[1], type.scale) } };
    if (isFloating(type)) {
      return hasNaN ? counts : { ...counts, 3: { 1: new Double(min as number), 2: new Double(max as number) } };
    }
    return { ...counts, [type.kind === "date" ? 7 : 2]: { 1: zigzag(ends[0]), 2: zigzag(ends[1]) } };
  }
}

/** Encodes one column of a stripe, and those inside it. */
export class ColumnWriter {
  readonly summary: Summary;
  private readonly children: readonly ColumnWriter[];
  private readonly streams = new Map<number, OutputStream>();
  private readonly presence = new BitList();
  private readonly booleans = new BitList();
  private readonly codes = new IntList();
  private dictionary: BytesDictionary | undefined;

  constructor(
    private readonly type: DataType,
    private readonly codec: BlockCodec,
    /** See `epochIn`. */
    private readonly epoch: number,
  ) {
    this.summary = new Summary(type);
    this.children = partsOf(type).map((part) => new ColumnWriter(part, codec, epoch));
    this.dictionary = type.kind === "string" ? new BytesDictionary() : undefined;
  }

  get heldBytes(): number {
    let bytes =
      this.presence.heldBytes +
      this.booleans.heldBytes +
      this.codes.values.byteLength +
      (this.dictionary?.heldBytes ?? 0);
    for (const part of [...this.streams.values(), ...this.children]) bytes += part.heldBytes;
    return bytes;
  }

  /** Itself and those inside it, in the order of their numbers. */
  get all(): ColumnWriter[] {
    return [this, ...this.children.flatMap((child) => child.all)];
  }

  add(vector: Vector): void {
    const { present, nulls } = withoutNulls(vector, this.type);
    const count = lengthOf(present);
    this.presence.add(nulls, lengthOf(vector), 1);
    this.summary.present += count;
    this.summary.hasNulls ||= count < lengthOf(vector);
    if (isNested(this.type)) this.addNested(valuesOf(present, this.type, count));
    else if (isBytes(this.type)) this.addBytes(asRanges(present));
    else this.addNumbers(present as NumberVector);
    for (const stream of this.streams.values()) stream.settle();
  }

  /** Ends its streams. */
  finish(): { streams: ReadonlyMap<number, OutputStream>; encoding: WrittenMessage } {
    const { dictionary, codes, type } = this;
    if (this.summary.hasNulls) this.presence.writeTo(this.stream(streams.present).open);
    if (type.kind === "boolean") this.booleans.writeTo(this.stream(streams.data).open);
    if (dictionary) {
      this.summary.extremes.add(dictionary.entries());
      this.putBytes(dictionary.entries(), streams.dictionary);
      this.putIntegers(streams.data, codes.values.subarray(0, codes.length), false);
      return { streams: this.streams, encoding: { 1: encodings.dictionaryV2, 2: dictionary.size } };
    }
    // Readers expect each of a type's streams, even if it is empty.
    if (type.kind !== "struct") this.add({ kind: "values", values: [] });
    const hasRuns = !["struct", "boolean", "tinyint", "float", "double"].includes(type.kind);
    return { streams: this.streams, encoding: { 1: hasRuns ? encodings.directV2 : encodings.direct } };
  }

  private stream(kind: number): OutputStream {
    const stream = this.streams.get(kind) ?? new OutputStream(this.codec);
    this.streams.set(kind, stream);
    return stream;
  }

  private putIntegers(kind: number, values: ArrayLike<Exact>, isSigned: boolean): void {
    putIntegerRuns(this.stream(kind).open, longWords(values), isSigned);
  }

  private putBytes(ranges: BytesVector, kind: number): void {
    putRanges(ranges, false, this.stream(kind).open);
    this.putIntegers(
      streams.length,
      ranges.ends.map((end, row) => end - ranges.starts[row]),
      false,
    );
  }

  private addNested(values: readonly Value[]): void {
    const { kind } = this.type;
    for (const [at, child] of this.children.entries()) {
      if (kind === "struct") {
        child.add({ kind: "values", values: values.map((row) => (row as Value[])[at]) });
        continue;
      }
      const lists = values.map((value) =>
        kind === "array" ? (value as Value[]) : (value as MapValue)[at === 0 ? "keys" : "values"],
      );
      if (at === 0)
        this.putIntegers(
          streams.length,
          lists.map(({ length }) => length),
          false,
        );
      const items: Value[] = [];
      for (const list of lists) for (const item of list) items.push(item);
      if (items.length > 0) child.add({ kind: "values", values: items });
    }
  }

  private addBytes(ranges: BytesVector): void {
    const { dictionary, codes } = this;
    if (!dictionary) {
      if (this.type.kind === "string") this.summary.extremes.add(ranges);
      this.putBytes(ranges, streams.data);
      return;
    }
    const to = codes.advance(ranges.starts.length);
    dictionary.encode(ranges, codes.values, to);
    if (codes.length < trialValues || dictionary.size < codes.length / 2) return;
    this.dictionary = undefined;
    this.addBytes(takeRows(dictionary.entries(), codes.values.subarray(0, codes.length)) as BytesVector);
  }

  private addNumbers(vector: NumberVector): void {
    const { type, summary } = this;
    const { values } = vector;
    const data = this.stream(streams.data).open;
    if (type.kind !== "timestamp") summary.extremes.add(vector);
    if (type.kind === "boolean") {
      this.booleans.add(values, values.length, 0);
      for (const value of values) summary.trues += value;
    } else if (type.kind === "tinyint") putByteRuns(data, new Uint8Array(values));
    else if (isFloating(type))
      data.bytes(new Uint8Array((type.kind === "float" ? new Float32Array(values) : new Float64Array(values)).buffer));
    else if (type.kind === "timestamp") this.addTimestamps(values);
    else if (type.kind === "decimal") {
      for (const value of values) {
        if (typeof value === "number" && Math.abs(value) < 2 ** 52)
          writeVarint(data, value < 0 ? -2 * value - 1 : 2 * value);
        else putBigVarint(data, zigzag(value));
      }
      this.putIntegers(streams.secondary, new Int32Array(values.length).fill(type.scale), true);
    } else this.putIntegers(streams.data, values, true);
  }

  private addTimestamps(values: ArrayLike<Exact>): void {
    const seconds = new Float64Array(values.length);
    const fractions = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++) {
      let second = floorDiv(values[row], microsPerSecond) as number;
      let micros = floorMod(values[row], microsPerSecond);
      // Readers take a second from a time before 1970. For the last second before it, that would go unnoticed.
      if (second < 0 && micros >= 1000 && ++second === 0) micros -= microsPerSecond;
      let zeros = micros === 0 ? 0 : 2;
      for (; zeros > 0 && zeros < 7 && micros % 10 === 0; zeros++) micros /= 10;
      seconds[row] = second - this.epoch;
      fractions[row] = micros * 8 + zeros;
    }
    this.putIntegers(streams.data, seconds, true);
    this.putIntegers(streams.secondary, fractions, false);
  }
}
