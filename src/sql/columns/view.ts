import { isAscii } from "node:buffer";
import type { DataType } from "../types/data-type.js";
import type { Value } from "../types/value.js";
import type { BytesVector, DictionaryVector, Nulls, NumberVector, Vector } from "./batch.js";
import { briefInts } from "./recycling.js";
import { storageOf, valueAt, vectorOf } from "./values.js";

/** Rows of a vector, picked but not copied. `rows` is null for all of them in order, and may be longer than needed. */
export interface View<V extends Vector = Vector> {
  readonly vector: V;
  readonly rows: Int32Array | null;
}

export type NumberView = View<NumberVector>;

const sharedRows = 1 << 16;
const counting = new Int32Array(sharedRows).map((_, row) => row);
const noughts = new Int32Array(sharedRows);

export function sequence(from: number, count: number): Int32Array {
  const rows = new Int32Array(count);
  for (let i = 0; i < count; i++) rows[i] = from + i;
  return rows;
}

/** 0, 1, 2 and so on, at least `count` of them. Never to be changed. */
export function identity(count: number): Int32Array {
  return count <= sharedRows ? counting : sequence(0, count);
}

/** At least `count` zeros. Never to be changed. */
export function zeros(count: number): Int32Array {
  return count <= sharedRows ? noughts : new Int32Array(count);
}

export function whole<V extends Vector>(vector: V): View<V> {
  return { vector, rows: null };
}

export function numbersOf(values: Int32Array | Float64Array, nulls: Nulls = null): NumberVector {
  return { kind: "numbers", values, nulls };
}

export function pickInts(
  values: Int32Array,
  rows: Int32Array,
  count: number,
  picked: Int32Array = new Int32Array(count),
): Int32Array {
  for (let i = 0; i < count; i++) picked[i] = values[rows[i]];
  return picked;
}

export function pickDoubles(values: Float64Array, rows: Int32Array, count: number): Float64Array {
  const picked = new Float64Array(count);
  for (let i = 0; i < count; i++) picked[i] = values[rows[i]];
  return picked;
}

export function pickNulls(nulls: Nulls, rows: Int32Array | null, count: number): Nulls {
  if (!nulls || !rows) return nulls;
  const picked = new Uint8Array(count);
  let any = 0;
  for (let i = 0; i < count; i++) {
    picked[i] = nulls[rows[i]];
    any |= picked[i];
  }
  return any ? picked : null;
}

export function eitherNull(a: Nulls, b: Nulls): Nulls {
  return a && b ? a.map((isNull, row) => isNull | b[row]) : (a ?? b);
}

/** The view's rows as a vector of their own. The bytes of strings stay where they are. */
export function gather({ vector, rows }: View, count: number): Vector {
  if (!rows) return vector;
  if (vector.kind === "values") {
    const values = new Array<Value>(count);
    for (let i = 0; i < count; i++) values[i] = vector.values[rows[i]];
    return { kind: "values", values };
  }
  const nulls = pickNulls(vector.nulls, rows, count);
  if (vector.kind === "numbers") {
    const { values } = vector;
    const picked = values instanceof Int32Array ? pickInts(values, rows, count) : pickDoubles(values, rows, count);
    return numbersOf(picked, nulls);
  }
  if (vector.kind === "dictionary") {
    return { kind: "dictionary", codes: pickInts(vector.codes, rows, count), dictionary: vector.dictionary, nulls };
  }
  const [starts, ends] = [pickInts(vector.starts, rows, count), pickInts(vector.ends, rows, count)];
  return { kind: "bytes", bytes: vector.bytes, starts, ends, nulls };
}

export function nullsOf(view: View, count: number): Nulls {
  const { vector, rows } = view;
  if (vector.kind !== "values") return pickNulls(vector.nulls, rows, count);
  let nulls: Nulls = null;
  for (let i = 0; i < count; i++) {
    if (vector.values[rows ? rows[i] : i] !== null) continue;
    nulls ??= new Uint8Array(count);
    nulls[i] = 1;
  }
  return nulls;
}

/** Writes ASCII itself, since a call to the encoder costs as much as thirty characters. */
function writeText(text: string, bytes: Buffer, at: number): number {
  if (text.length > 32) return bytes.write(text, at);
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 127) return bytes.write(text, at);
    bytes[at + i] = code;
  }
  return text.length;
}

export function bytesOfValues(values: readonly Value[]): BytesVector {
  const count = values.length;
  let expected = 0;
  for (let row = 0; row < count; row++) expected += (values[row] as string | null)?.length ?? 0;
  let bytes = Buffer.allocUnsafe(expected + 64);
  const offsets = new Int32Array(count + 1);
  let nulls: Nulls = null;
  let at = 0;
  for (let row = 0; row < count; row++) {
    const value = values[row] as string | Uint8Array | null;
    if (value === null) {
      nulls ??= new Uint8Array(count);
      nulls[row] = 1;
    } else if (typeof value === "string") {
      if (at + 3 * value.length > bytes.length && at + Buffer.byteLength(value) > bytes.length) {
        bytes = Buffer.concat([bytes.subarray(0, at)], 2 * bytes.length + 3 * value.length);
      }
      at += writeText(value, bytes, at);
    } else {
      bytes.set(value, at);
      at += value.length;
    }
    offsets[row + 1] = at;
  }
  return { kind: "bytes", bytes, starts: offsets.subarray(0, count), ends: offsets.subarray(1), nulls };
}

/** The view as numbers or bytes if its type and its values allow, and otherwise as values. */
export function compact(view: View, type: DataType, count: number): View {
  const storage = storageOf(type);
  if (storage === "values") {
    return view.vector.kind === "values" ? view : whole({ kind: "values", values: valuesIn(view, type, count) });
  }
  if (view.vector.kind !== "values") return view;
  const values = valuesIn(view, type, count);
  return whole(storage === "bytes" ? bytesOfValues(values) : vectorOf(values, type));
}

/** Makes each row an entry, so that work on rows which are picked many times is done once. */
export function asDictionary(vector: Vector): Vector {
  if (vector.kind !== "bytes" || vector.starts.length === 0) return vector;
  const { length } = vector.starts;
  const dictionary: BytesVector = { ...vector, nulls: null };
  return { kind: "dictionary", codes: identity(length).subarray(0, length), dictionary, nulls: vector.nulls };
}

/** A vector of one row, to be viewed through `zeros`. */
export function constantOf(value: Value, type: DataType): Vector {
  return asDictionary(compact(whole({ kind: "values", values: [value] }), type, 1).vector);
}

/** Strings or binary values in any form: row i is entry `places[i]`. The entry of a null row may be anything. */
export interface Strings {
  readonly entries: BytesVector;
  readonly places: Int32Array;
  readonly nulls: Nulls;
}

export function stringsOf(view: View, count: number): Strings {
  const { vector, rows } = view;
  if (vector.kind === "values") {
    const entries = bytesOfValues((gather(view, count) as typeof vector).values);
    return { entries, places: identity(count), nulls: entries.nulls };
  }
  const nulls = pickNulls(vector.nulls, rows, count);
  if (vector.kind === "bytes") return { entries: vector, places: rows ?? identity(count), nulls };
  const { codes, dictionary } = vector as DictionaryVector;
  return { entries: dictionary, places: rows ? pickInts(codes, rows, count, briefInts(count)) : codes, nulls };
}

const decodedEntries = new WeakMap<BytesVector, (string | undefined)[]>();
const mostDecodedEntries = 1 << 17;

function textsOfDictionary({ entries, places, nulls }: Strings, count: number): Value[] {
  const { bytes, starts, ends } = entries;
  const known = decodedEntries.get(entries) ?? new Array(starts.length);
  decodedEntries.set(entries, known);
  const texts = new Array<Value>(count);
  for (let i = 0; i < count; i++) {
    const place = places[i];
    known[place] ??= bytes.toString("utf8", starts[place], ends[place]);
    texts[i] = nulls?.[i] ? null : known[place];
  }
  return texts;
}

/** Decodes once and slices, which is several times as fast. Undefined unless the rows are ASCII and close together. */
function slicedTexts({ entries, places, nulls }: Strings, count: number): Value[] | undefined {
  const { bytes, starts, ends } = entries;
  let first = bytes.length;
  let last = 0;
  for (let i = 0; i < count; i++) {
    if (nulls?.[i]) continue;
    first = Math.min(first, starts[places[i]]);
    last = Math.max(last, ends[places[i]]);
  }
  if (last - first > 256 * count || !isAscii(bytes.subarray(first, last))) return undefined;
  const text = bytes.toString("latin1", first, last);
  const texts = new Array<Value>(count);
  for (let i = 0; i < count; i++) {
    texts[i] = nulls?.[i] ? null : text.slice(starts[places[i]] - first, ends[places[i]] - first);
  }
  return texts;
}

/** With `areBrief`, each string may keep its neighbours' text alive, so they must not be held for long. */
export function valuesIn(view: View, type: DataType, count: number, areBrief = false): readonly Value[] {
  const { vector } = view;
  if (vector.kind === "values") return (gather(view, count) as typeof vector).values;
  if (type.kind === "string" && vector.kind === "dictionary" && vector.dictionary.ends.length <= mostDecodedEntries) {
    return textsOfDictionary(stringsOf(view, count), count);
  }
  const sliced = areBrief && type.kind === "string" && count > 8 && slicedTexts(stringsOf(view, count), count);
  if (sliced) return sliced;
  const rows = view.rows ?? identity(count);
  const values = new Array<Value>(count);
  if (vector.kind === "numbers" && !vector.nulls && type.kind !== "boolean") {
    for (let i = 0; i < count; i++) values[i] = vector.values[rows[i]];
  } else for (let i = 0; i < count; i++) values[i] = valueAt(vector, type, rows[i]);
  return values;
}
