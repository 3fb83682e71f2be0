import { type ByteReader, CorruptDataError, viewOf } from "../../../core/internal.js";
import { type BytesVector, batchRows, type Vector } from "../../columns/batch.js";
import { valuesOf } from "../../columns/values.js";
import { microsPerSecond } from "../../types/calendar.js";
import { type DataType, type Field, isNested } from "../../types/data-type.js";
import { rescale } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { add, multiply } from "../../types/exact.js";
import { type Exact, exact, type Value } from "../../types/value.js";
import { utc, type Zone } from "../../types/zones.js";
import { firstGregorianDay, fromLegacyDays, fromLegacyMicros, microsOf1900 } from "../calendars.js";
import { type Conversion, chain, eachBelow, mismatch, widening } from "../conversions.js";
import { findNamed } from "../schemas.js";
import { byteRanges, coded, constantVector, exactVector, numbers, spread } from "../vectors.js";
import { bytesOfWords, longs } from "../words.js";
import { encodings, epochIn, machineZone, streams } from "./constants.js";
import { BitRuns, ByteRuns, IntegerRuns } from "./run-decoders.js";
import type { OrcType } from "./tail.js";
import { typeOf } from "./types.js";

/** Gives a column's next values. */
export type ColumnReader = (count: number) => Vector;

/** One stripe of one file. */
export interface StripeSource {
  readonly path: string;
  readonly dialect: Dialect;
  readonly isProleptic: boolean;
  readonly largestBlock: number;
  writerZone(): Zone;
  has(column: number, kind: number): boolean;
  /** Empty if the stripe has no such stream. Nothing is fetched before it is read. */
  stream(column: number, kind: number): ByteReader;
  encoding(column: number): { kind: number; dictionarySize: number };
}

/** Old Hive tables store `_col0`, `_col1` and so on in place of their columns' names. */
export function storedField(
  struct: OrcType,
  fields: readonly Field[],
  place: number,
  path: string,
  dialect: Dialect,
): OrcType | undefined {
  const named = findNamed(struct.children, fields[place].name, dialect, path);
  return (
    named ??
    (struct.id === 0 && struct.children.every(({ name }) => /^_col\d+$/.test(name))
      ? struct.children[place]
      : undefined)
  );
}

function integers(source: StripeSource, { id }: OrcType, kind: number, isSigned: boolean): IntegerRuns {
  return new IntegerRuns(source.stream(id, kind), isSigned, source.encoding(id).kind >= encodings.directV2);
}

function integerReader(runs: IntegerRuns): ColumnReader {
  return (count) => longs(viewOf(bytesOfWords(runs.read(count))), 0, count);
}

function exactsOf(vector: Vector): ArrayLike<Exact> {
  return (vector as { values: ArrayLike<Exact> }).values;
}

function readRanges(lengths: IntegerRuns, data: ByteReader, count: number, isPadded: boolean): BytesVector {
  const ends = lengths.readCounts(count);
  const starts = new Int32Array(count);
  let total = 0;
  for (let row = 0; row < count; row++) {
    starts[row] = total;
    total += ends[row];
    ends[row] = total;
  }
  if (total >= 2 ** 31) throw new CorruptDataError("its strings claim more than 2 GB");
  const bytes = data.bytes(total);
  if (isPadded)
    for (let row = 0; row < count; row++) while (ends[row] > starts[row] && bytes[ends[row] - 1] === 32) ends[row]--;
  return byteRanges(bytes, starts, ends);
}

function bytesReader(source: StripeSource, stored: OrcType): ColumnReader {
  const { id } = stored;
  const { kind, dictionarySize } = source.encoding(id);
  const lengths = integers(source, stored, streams.length, false);
  const isPadded = stored.kind === "char";
  if (kind === encodings.direct || kind === encodings.directV2) {
    const data = source.stream(id, streams.data);
    return (count) => readRanges(lengths, data, count, isPadded);
  }
  if (dictionarySize > source.largestBlock / 8)
    throw new CorruptDataError(`a dictionary claims ${dictionarySize} entries`);
  const entries = source.stream(id, streams.dictionary);
  const runs = integers(source, stored, streams.data, false);
  let dictionary: BytesVector | undefined;
  return (count) => {
    dictionary ??= readRanges(lengths, entries, dictionarySize, isPadded);
    const codes = runs.readCounts(count);
    for (let row = 0; row < count; row++) {
      if (codes[row] >= dictionarySize) throw new CorruptDataError("a column names an entry that its dictionary lacks");
    }
    return coded(codes, dictionary);
  };
}

/** A signed integer of any length, seven bits to a byte. */
function readUnbounded(data: ByteReader): Exact {
  data.fill(24);
  const { buffer, offset } = data;
  let end = offset;
  while (buffer[end] >= 128) end++;
  data.advance(end + 1 - offset);
  if (end - offset > 20) throw new CorruptDataError("a decimal has too many digits");
  if (end - offset < 7) {
    let value = 0;
    for (let at = end; at >= offset; at--) value = value * 128 + (buffer[at] & 127);
    return buffer[offset] & 1 ? -(value + 1) / 2 : value / 2;
  }
  let value = 0n;
  for (let at = end; at >= offset; at--) value = (value << 7n) | BigInt(buffer[at] & 127);
  return exact((value >> 1n) ^ -(value & 1n));
}

function decimalReader(source: StripeSource, stored: OrcType): ColumnReader {
  const data = source.stream(stored.id, streams.data);
  const scaleRuns = integers(source, stored, streams.secondary, true);
  return (count) => {
    const scales = scaleRuns.read(count);
    const values: Exact[] = [];
    for (let row = 0; row < count; row++) {
      if (Math.abs(scales[2 * row]) > 100) throw new CorruptDataError("a decimal's scale is not valid");
      values.push(rescale(readUnbounded(data), scales[2 * row], stored.scale));
    }
    return exactVector(values);
  };
}

function timestampReader(source: StripeSource, stored: OrcType, wanted: DataType): ColumnReader {
  const readSeconds = integerReader(integers(source, stored, streams.data, true));
  const readNanos = integerReader(integers(source, stored, streams.secondary, false));
  const writer = stored.kind === "instant" ? utc : source.writerZone();
  const reader = stored.kind === "instant" || wanted.kind === "timestamp_ntz" ? utc : machineZone();
  const epoch = epochIn(writer);
  const rebase = source.isProleptic ? undefined : fromLegacyMicros(writer);
  return (count) => {
    const [seconds, fractions] = [exactsOf(readSeconds(count)), exactsOf(readNanos(count))];
    const values: Exact[] = [];
    for (let row = 0; row < count; row++) {
      const packed = Number(fractions[row]);
      const zeros = packed & 7;
      const nanos = Math.floor(packed / 8) * (zeros === 0 ? 1 : 10 ** (zeros + 1));
      const second = Number(seconds[row]) + epoch;
      if (!(Math.abs(nanos) < 1e9 && Math.abs(second) < 9.3e12)) throw new CorruptDataError("a timestamp is not valid");
      // Writers round a time before 1970 towards zero, if it has a millisecond to round.
      let micros = add(
        multiply(second < 0 && nanos > 999_999 ? second - 1 : second, microsPerSecond),
        Math.floor(nanos / 1000),
      );
      if (rebase && micros < microsOf1900) micros = rebase(micros);
      values.push(reader.id === writer.id ? micros : reader.toInstant(writer.toLocal(micros)));
    }
    return exactVector(values);
  };
}

function flatReader(source: StripeSource, stored: OrcType, wanted: DataType): ColumnReader {
  const data = (): ByteReader => source.stream(stored.id, streams.data);
  switch (stored.kind) {
    case "boolean": {
      const bits = new BitRuns(data());
      return (count) => {
        const values = new Int32Array(count);
        bits.read(values, 0);
        return numbers(values);
      };
    }
    case "tinyint": {
      const bytes = new ByteRuns(data());
      return (count) => numbers(new Int32Array(count).map(() => (bytes.next() << 24) >> 24));
    }
    case "float":
    case "double": {
      const bytes = data();
      return (count) => {
        const values = stored.kind === "float" ? new Float32Array(count) : new Float64Array(count);
        new Uint8Array(values.buffer).set(bytes.bytes(values.byteLength));
        return numbers(values instanceof Float32Array ? new Float64Array(values) : values);
      };
    }
    case "smallint":
    case "int":
    case "date": {
      const read = integerReader(integers(source, stored, streams.data, true));
      return (count) => {
        const vector = read(count);
        if (!(exactsOf(vector) instanceof Int32Array))
          throw new CorruptDataError("an integer is too large for its type");
        return vector;
      };
    }
    case "bigint":
      return integerReader(integers(source, stored, streams.data, true));
    case "decimal":
      return decimalReader(source, stored);
    case "timestamp":
    case "instant":
      return timestampReader(source, stored, wanted);
    default:
      return bytesReader(source, stored);
  }
}

/** How a column's values, or their bounds, become those of `wanted`. */
export function conversionOf(
  stored: OrcType,
  wanted: DataType,
  path: string,
  isProleptic: boolean,
): Conversion | undefined {
  const rebase =
    stored.kind === "date" && !isProleptic
      ? eachBelow(firstGregorianDay, (days) => fromLegacyDays(days as number))
      : undefined;
  return chain(rebase, widening(typeOf(stored, path), wanted, { path, column: stored.name }));
}

function readValues(read: ColumnReader, type: DataType, count: number): Value[] {
  const values: Value[] = [];
  while (values.length < count) {
    const length = Math.min(batchRows, count - values.length);
    for (const value of valuesOf(read(length), type, length)) values.push(value);
  }
  return values;
}

function nestedReader(source: StripeSource, stored: OrcType, wanted: DataType): ColumnReader {
  if (wanted.kind === "struct") {
    const { fields } = wanted;
    const readers = fields.map(({ type }, at) =>
      columnReader(source, storedField(stored, fields, at, source.path, source.dialect), type),
    );
    return (count) => {
      const columns = readers.map((read, at) => readValues(read, fields[at].type, count));
      return {
        kind: "values",
        values: Array.from({ length: count }, (_, row) => columns.map((column) => column[row])),
      };
    };
  }
  const types = wanted.kind === "map" ? [wanted.key, wanted.value] : wanted.kind === "array" ? [wanted.element] : [];
  const readers = types.map((type, at) => columnReader(source, stored.children[at], type));
  const lengthRuns = integers(source, stored, streams.length, false);
  return (count) => {
    const lengths = lengthRuns.readCounts(count);
    const total = lengths.reduce((sum, length) => sum + length, 0);
    if (total > source.largestBlock / 4) throw new CorruptDataError(`its lists claim ${total} items`);
    const [items, values] = readers.map((read, at) => readValues(read, types[at], total));
    let end = 0;
    const lists = Array.from(lengths, (length): Value => {
      end += length;
      const own = items.slice(end - length, end);
      return values ? { keys: own, values: values.slice(end - length, end) } : own;
    });
    return { kind: "values", values: lists };
  };
}

export function columnReader(source: StripeSource, stored: OrcType | undefined, wanted: DataType): ColumnReader {
  if (!stored || wanted.kind === "void") return (count) => constantVector(null, wanted, count);
  if (isNested(wanted) && stored.kind !== wanted.kind)
    throw mismatch({ path: source.path, column: stored.name }, stored.kind, wanted);
  const convert = isNested(wanted) ? undefined : conversionOf(stored, wanted, source.path, source.isProleptic);
  const readStored = isNested(wanted) ? nestedReader(source, stored, wanted) : flatReader(source, stored, wanted);
  const read: ColumnReader = convert ? (count) => convert(readStored(count)) : readStored;
  if (!source.has(stored.id, streams.present)) return read;
  const present = new BitRuns(source.stream(stored.id, streams.present));
  return (count) => {
    const nulls = new Uint8Array(count);
    const set = present.read(nulls, 1);
    if (set === 0) return constantVector(null, wanted, count);
    return set === count ? read(count) : spread(read(set), nulls);
  };
}
