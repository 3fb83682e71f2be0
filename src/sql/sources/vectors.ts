import type { BytesVector, DictionaryVector, Nulls, NumberVector, Vector } from "../columns/batch.js";
import { briefDoubles, briefInts } from "../columns/recycling.js";
import { valuesOf, vectorOf } from "../columns/values.js";
import type { DataType } from "../types/data-type.js";
import type { Value } from "../types/value.js";

// What readers and writers of files do with whole vectors.

export function numbers(values: Int32Array | Float64Array, nulls: Nulls = null): NumberVector {
  return { kind: "numbers", values, nulls };
}

export function byteRanges(bytes: Buffer, starts: Int32Array, ends: Int32Array, nulls: Nulls = null): BytesVector {
  return { kind: "bytes", bytes, starts, ends, nulls };
}

export function coded(codes: Int32Array, dictionary: BytesVector, nulls: Nulls = null): DictionaryVector {
  return { kind: "dictionary", codes, dictionary, nulls };
}

export function lengthOf(vector: Vector): number {
  if (vector.kind === "bytes") return vector.starts.length;
  return vector.kind === "dictionary" ? vector.codes.length : vector.values.length;
}

export function isBytes({ kind }: DataType): boolean {
  return kind === "string" || kind === "binary";
}

/** Strings or binary values, laid end to end. */
export function bytesOfValues(values: readonly Value[]): BytesVector {
  let room = 0;
  for (const value of values) {
    if (value !== null) room += typeof value === "string" ? Buffer.byteLength(value) : (value as Uint8Array).length;
  }
  const bytes = Buffer.allocUnsafe(room);
  const starts = new Int32Array(values.length);
  const ends = new Int32Array(values.length);
  let nulls: Nulls = null;
  let at = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    starts[row] = at;
    if (typeof value === "string") at += bytes.write(value, at);
    else if (value !== null) {
      bytes.set(value as Uint8Array, at);
      at += (value as Uint8Array).length;
    } else {
      nulls ??= new Uint8Array(values.length);
      nulls[row] = 1;
    }
    ends[row] = at;
  }
  return byteRanges(bytes, starts, ends, nulls);
}

export function constantVector(value: Value, type: DataType, length: number): Vector {
  const nulls = value === null ? new Uint8Array(length).fill(1) : null;
  if (isBytes(type)) return coded(new Int32Array(length), bytesOfValues([value ?? ""]), nulls);
  const one = vectorOf([value], type);
  if (one.kind !== "numbers") return { kind: "values", values: new Array<Value>(length).fill(value) };
  return numbers(sameKind(one.values, length).fill(one.values[0]), nulls);
}

function sameKind<A extends Int32Array | Float64Array>(array: A, length: number): A {
  return (array instanceof Int32Array ? new Int32Array(length) : new Float64Array(length)) as A;
}

function spreadArray<A extends Int32Array | Float64Array>(dense: A, nulls: Uint8Array): A {
  const all = (dense instanceof Int32Array ? briefInts(nulls.length) : briefDoubles(nulls.length)) as A;
  for (let row = 0, next = 0; row < nulls.length; row++) all[row] = nulls[row] === 0 ? dense[next++] : 0;
  return all;
}

/** Puts the values of `dense`, in order, in the rows that are not null. */
export function spread(dense: Vector, nulls: Uint8Array): Vector {
  switch (dense.kind) {
    case "numbers":
      return numbers(spreadArray(dense.values, nulls), nulls);
    case "bytes":
      return byteRanges(dense.bytes, spreadArray(dense.starts, nulls), spreadArray(dense.ends, nulls), nulls);
    case "dictionary":
      return coded(spreadArray(dense.codes, nulls), dense.dictionary, nulls);
    default: {
      let next = 0;
      return { kind: "values", values: Array.from(nulls, (isNull) => (isNull ? null : dense.values[next++])) };
    }
  }
}

export function slice(vector: Vector, start: number, end: number): Vector {
  if (vector.kind === "values") return { kind: "values", values: vector.values.slice(start, end) };
  const nulls = vector.nulls?.subarray(start, end) ?? null;
  if (vector.kind === "numbers") return numbers(vector.values.subarray(start, end), nulls);
  if (vector.kind === "dictionary") return coded(vector.codes.subarray(start, end), vector.dictionary, nulls);
  return byteRanges(vector.bytes, vector.starts.subarray(start, end), vector.ends.subarray(start, end), nulls);
}

function pick<A extends Int32Array | Float64Array>(array: A, rows: Int32Array): A {
  const picked = sameKind(array, rows.length);
  for (let index = 0; index < rows.length; index++) picked[index] = array[rows[index]];
  return picked;
}

/** The given rows. `keepsNulls` is false when none of them is null. */
export function takeRows(vector: Vector, rows: Int32Array, keepsNulls = true): Vector {
  if (vector.kind === "values") {
    const values: Value[] = [];
    for (const row of rows) values.push(vector.values[row]);
    return { kind: "values", values };
  }
  const nulls = keepsNulls && vector.nulls ? new Uint8Array(rows.length) : null;
  if (nulls && vector.nulls) for (let at = 0; at < rows.length; at++) nulls[at] = vector.nulls[rows[at]];
  if (vector.kind === "numbers") return numbers(pick(vector.values, rows), nulls);
  if (vector.kind === "dictionary") return coded(pick(vector.codes, rows), vector.dictionary, nulls);
  return byteRanges(vector.bytes, pick(vector.starts, rows), pick(vector.ends, rows), nulls);
}

/** Strings or binary values in any form, as ranges. */
export function asRanges(vector: Vector): BytesVector {
  if (vector.kind === "bytes") return vector;
  if (vector.kind !== "dictionary") return bytesOfValues(vector.values as readonly Value[]);
  const { codes, dictionary, nulls } = vector;
  const ranges = takeRows(dictionary, codes) as BytesVector;
  if (nulls) for (let row = 0; row < nulls.length; row++) if (nulls[row]) ranges.ends[row] = ranges.starts[row];
  return byteRanges(ranges.bytes, ranges.starts, ranges.ends, nulls);
}

export function copyBytes(from: Buffer, start: number, end: number, to: Buffer, at: number): void {
  if (end - start > 48) from.copy(to, at, start, end);
  else for (let index = start, place = at; index < end; ) to[place++] = from[index++];
}

function joinArrays<A extends Int32Array | Float64Array>(parts: readonly ArrayLike<number>[], whole: A): A {
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

function joinRanges(parts: readonly BytesVector[], length: number, nulls: Nulls): BytesVector {
  let room = 0;
  for (const { starts, ends } of parts) for (let row = 0; row < starts.length; row++) room += ends[row] - starts[row];
  const whole = byteRanges(Buffer.allocUnsafe(room), new Int32Array(length), new Int32Array(length), nulls);
  let at = 0;
  let next = 0;
  for (const { bytes, starts, ends } of parts) {
    for (let row = 0; row < starts.length; row++) {
      copyBytes(bytes, starts[row], ends[row], whole.bytes, at);
      whole.starts[next] = at;
      at += ends[row] - starts[row];
      whole.ends[next++] = at;
    }
  }
  return whole;
}

export function concatenate(parts: readonly Vector[], type: DataType): Vector {
  const [first] = parts;
  if (parts.length === 1) return first;
  if (parts.some(({ kind }) => kind === "values")) {
    return { kind: "values", values: parts.flatMap((part) => valuesOf(part, type, lengthOf(part))) };
  }
  let length = 0;
  for (const part of parts) length += lengthOf(part);
  let nulls: Nulls = null;
  let at = 0;
  for (const part of parts as NumberVector[]) {
    if (part.nulls) nulls ??= new Uint8Array(length);
    if (part.nulls) nulls?.set(part.nulls, at);
    at += lengthOf(part);
  }
  if (first.kind === "numbers") {
    const arrays = parts.map((part) => (part as NumberVector).values);
    const isNarrow = arrays.every((array) => array instanceof Int32Array);
    return numbers(joinArrays(arrays, isNarrow ? new Int32Array(length) : new Float64Array(length)), nulls);
  }
  const dictionary = first.kind === "dictionary" ? first.dictionary : undefined;
  if (dictionary && parts.every((part) => part.kind === "dictionary" && part.dictionary === dictionary)) {
    const codes = parts.map((part) => (part as DictionaryVector).codes);
    return coded(joinArrays(codes, new Int32Array(length)), dictionary, nulls);
  }
  return joinRanges(parts.map(asRanges), length, nulls);
}

/** Whole numbers of any size, with no nulls, in the narrowest form that holds them all. */
export function exactVector(values: readonly (number | bigint)[]): Vector {
  let isNarrow = true;
  for (const value of values) {
    if (typeof value === "bigint") return { kind: "values", values };
    isNarrow &&= (value | 0) === value;
  }
  return numbers(isNarrow ? new Int32Array(values as number[]) : new Float64Array(values as number[]));
}

/** The vector without its null rows, and which those were. */
export function withoutNulls(vector: Vector, type: DataType): { present: Vector; nulls: Nulls } {
  const full =
    vector.kind !== "values" ? vector : isBytes(type) ? bytesOfValues(vector.values) : vectorOf(vector.values, type);
  if (full.kind === "values") {
    if (!full.values.includes(null)) return { present: full, nulls: null };
    const nulls = Uint8Array.from(full.values, (value) => (value === null ? 1 : 0));
    return { present: { kind: "values", values: full.values.filter((value) => value !== null) }, nulls };
  }
  const { nulls } = full;
  if (!nulls) return { present: full, nulls };
  const rows = new Int32Array(nulls.length);
  let count = 0;
  for (let row = 0; row < nulls.length; row++) if (nulls[row] === 0) rows[count++] = row;
  return { present: takeRows(full, rows.subarray(0, count), false), nulls };
}
