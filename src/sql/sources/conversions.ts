import type { BytesVector, Vector } from "../columns/batch.js";
import { microsAt } from "../types/calendar.js";
import { type DataType, isIntegral, typeName } from "../types/data-type.js";
import { decimalFor, fits, rescale } from "../types/decimal.js";
import { SqlError } from "../types/errors.js";
import { bitsOf, fitsBits } from "../types/exact.js";
import { type Exact, exact } from "../types/value.js";
import { exactVector, isBytes, numbers, spread } from "./vectors.js";

/** Changes the type of a vector. */
export type Conversion = (vector: Vector) => Vector;

export function chain(first: Conversion | undefined, second: Conversion | undefined): Conversion | undefined {
  return first && second ? (vector) => second(first(vector)) : (first ?? second);
}

/** For vectors of whole numbers. */
export function eachExact(change: (value: Exact) => Exact): Conversion {
  return (vector) => {
    if (vector.kind === "values") {
      return { kind: "values", values: vector.values.map((value) => (value === null ? null : change(value as Exact))) };
    }
    const { values, nulls } = vector as Extract<Vector, { kind: "numbers" }>;
    const changed: Exact[] = [];
    for (let row = 0; row < values.length; row++) if (!nulls?.[row]) changed.push(change(values[row]));
    return nulls ? spread(exactVector(changed), nulls) : exactVector(changed);
  };
}

/** As `eachExact`, for a change that leaves values from `limit` up alone. */
export function eachBelow(limit: number, change: (value: Exact) => Exact): Conversion {
  const convert = eachExact(change);
  return (vector) => {
    if (vector.kind !== "numbers") return convert(vector);
    const { values } = vector;
    for (let row = 0; row < values.length; row++) if (values[row] < limit) return convert(vector);
    return vector;
  };
}

/** A two's complement number, most significant byte first. */
export function bigEndianAt(bytes: Buffer, start: number, end: number): Exact {
  if (start === end) return 0;
  let value = (bytes[start] << 24) >> 24;
  for (let at = start + 1; at < end; at++) value = value * 256 + bytes[at];
  if (Math.abs(value) < 2 ** 52) return value;
  return exact(BigInt.asIntN(8 * (end - start), BigInt(`0x${bytes.toString("hex", start, end)}`)));
}

export const fromBigEndian: Conversion = (vector) => {
  const { bytes, starts, ends } = vector as BytesVector;
  const values: Exact[] = [];
  for (let row = 0; row < starts.length; row++) values.push(bigEndianAt(bytes, starts[row], ends[row]));
  return exactVector(values);
};

export function putBigEndian(value: Exact, bytes: Buffer, start: number, length: number): void {
  if (typeof value === "bigint") {
    bytes.write(
      BigInt.asUintN(8 * length, value)
        .toString(16)
        .padStart(2 * length, "0"),
      start,
      "hex",
    );
    return;
  }
  for (let at = start + length - 1, rest = value; at >= start; at--, rest = Math.floor(rest / 256))
    bytes[at] = rest & 255;
}

/** The bytes that a decimal of this precision takes. */
export function decimalBytes(precision: number): number {
  return Math.ceil((precision * Math.log2(10) + 1) / 8);
}

/** A column of one file, for errors. */
export interface Place {
  readonly path: string;
  readonly column: string;
}

export function mismatch({ path, column }: Place, stored: string, wanted: DataType): SqlError {
  return new SqlError(
    "FAILED_READ_FILE.PARQUET_COLUMN_DATA_TYPE_MISMATCH",
    `The column ${column} of ${path} holds ${stored}, which cannot be read as ${typeName(wanted)}. ` +
      "Give a schema whose type suits every file, or read the files apart and cast.",
  );
}

const toDoubles: Conversion = (vector) =>
  vector.kind === "numbers" && vector.values instanceof Int32Array
    ? numbers(new Float64Array(vector.values), vector.nulls)
    : vector;

/** Reads a stored type that is not nested as another, if no value changes. Undefined when there is nothing to do. */
export function widening(stored: DataType, wanted: DataType, place: Place): Conversion | undefined {
  const checked = (isFitting: (value: Exact) => boolean): Conversion =>
    eachExact((value) => {
      if (isFitting(value)) return value;
      throw mismatch(place, `a value of ${typeName(stored)} that is too large`, wanted);
    });
  if (wanted.kind === "decimal" && (stored.kind === "decimal" || isIntegral(stored))) {
    const { precision, scale } = decimalFor(stored);
    if (wanted.scale < scale) throw mismatch(place, typeName(stored), wanted);
    const scaled = wanted.scale > scale ? eachExact((value) => rescale(value, scale, wanted.scale)) : undefined;
    const isWider = wanted.precision - wanted.scale >= precision - scale;
    return isWider
      ? scaled
      : chain(
          scaled,
          checked((value) => fits(value, wanted.precision)),
        );
  }
  if (stored.kind === wanted.kind || (isBytes(stored) && isBytes(wanted))) return undefined;
  if (isIntegral(stored) && isIntegral(wanted)) {
    const bits = bitsOf[wanted.kind];
    return bits > bitsOf[stored.kind] ? undefined : checked((value) => fitsBits(value, bits));
  }
  if (isIntegral(stored) && stored.kind !== "bigint" && wanted.kind === "double") return toDoubles;
  switch (`${stored.kind} ${wanted.kind}`) {
    case "date timestamp_ntz":
      return eachExact((days) => microsAt(days as number));
    case "float double":
    case "timestamp timestamp_ntz":
    case "timestamp_ntz timestamp":
    case "int date":
    case "date int":
    case "int year-month":
    case "bigint day-time":
      return undefined;
    default:
      throw mismatch(place, typeName(stored), wanted);
  }
}
