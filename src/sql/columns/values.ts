import type { DataType } from "../types/data-type.js";
import type { Value } from "../types/value.js";
import type { Batch, BytesVector, Nulls, Vector } from "./batch.js";

function bytesAt({ bytes, starts, ends }: BytesVector, type: DataType, row: number): Value {
  return type.kind === "string"
    ? bytes.toString("utf8", starts[row], ends[row])
    : bytes.subarray(starts[row], ends[row]);
}

export function valueAt(vector: Vector, type: DataType, row: number): Value {
  if (vector.kind === "values") return vector.values[row];
  if (vector.nulls?.[row]) return null;
  if (vector.kind === "numbers") return type.kind === "boolean" ? vector.values[row] !== 0 : vector.values[row];
  return vector.kind === "bytes" ? bytesAt(vector, type, row) : bytesAt(vector.dictionary, type, vector.codes[row]);
}

export function valuesOf(vector: Vector, type: DataType, length: number): readonly Value[] {
  if (vector.kind === "values") return vector.values;
  const values: Value[] = [];
  for (let row = 0; row < length; row++) values.push(valueAt(vector, type, row));
  return values;
}

const narrowKinds = new Set(["boolean", "tinyint", "smallint", "int", "date", "year-month"]);
const wideKinds = new Set(["float", "double", "bigint", "decimal", "timestamp", "timestamp_ntz", "day-time", "time"]);

/** The compact form of a type: 32-bit numbers, doubles, bytes, or none. */
export type Storage = "narrow" | "wide" | "bytes" | "values";

export function storageOf(type: DataType): Storage {
  if (narrowKinds.has(type.kind)) return "narrow";
  if (wideKinds.has(type.kind)) return "wide";
  return type.kind === "binary" || (type.kind === "string" && !type.collation) ? "bytes" : "values";
}

export function isHeldAsNumbers(type: DataType): boolean {
  return narrowKinds.has(type.kind) || wideKinds.has(type.kind);
}

export function vectorOf(values: readonly Value[], type: DataType): Vector {
  const isNarrow = narrowKinds.has(type.kind);
  if (!isNarrow && !wideKinds.has(type.kind)) return { kind: "values", values };
  const numbers = isNarrow ? new Int32Array(values.length) : new Float64Array(values.length);
  let nulls: Nulls = null;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value === "bigint") return { kind: "values", values };
    if (value !== null) numbers[row] = value as number;
    else {
      nulls ??= new Uint8Array(values.length);
      nulls[row] = 1;
    }
  }
  return { kind: "numbers", values: numbers, nulls };
}

export function batchOfRows(rows: readonly (readonly Value[])[], types: readonly DataType[]): Batch {
  const valuesAt = (place: number): Value[] => rows.map((row) => row[place]);
  return { length: rows.length, columns: types.map((type, place) => vectorOf(valuesAt(place), type)) };
}

export function rowsOfBatch({ length, columns }: Batch, types: readonly DataType[]): Value[][] {
  const rows: Value[][] = [];
  for (let row = 0; row < length; row++) rows.push(columns.map((vector, place) => valueAt(vector, types[place], row)));
  return rows;
}
