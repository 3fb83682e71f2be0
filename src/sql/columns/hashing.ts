import { type DataType, isFloating } from "../types/data-type.js";
import { keyOf } from "../types/order.js";
import type { Exact } from "../types/value.js";
import { hashBytes, mix, wordsOf } from "./bytes.js";
import { briefInts } from "./recycling.js";
import { isHeldAsNumbers } from "./values.js";
import { bytesOfValues, compact, identity, type NumberView, stringsOf, type View, valuesIn, whole } from "./view.js";

// Hashes that depend on values alone, whatever form they are held in, so that they agree between tasks.

const nullHash = 0x5bd1e995;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

function hashExact(value: Exact): number {
  if (typeof value === "number") return (value | 0) ^ Math.imul((value / 2 ** 32) | 0, 0x85ebca6b);
  return mix(mix(0, Number(BigInt.asIntN(32, value >> 32n))), Number(BigInt.asIntN(32, value)));
}

function hashDouble(value: number): number {
  if (Number.isNaN(value)) return 1;
  double[0] = value + 0;
  return mix(mix(0, halves[0]), halves[1]);
}

function mixInts(hashes: Int32Array, values: Int32Array, rows: Int32Array): void {
  for (let i = 0; i < hashes.length; i++) hashes[i] = mix(hashes[i], values[rows[i]]);
}

function mixNumbers(hashes: Int32Array, { vector, rows: picked }: NumberView, type: DataType): void {
  const { values, nulls } = vector;
  const rows = picked ?? identity(hashes.length);
  const areDoubles = isFloating(type);
  if (values instanceof Int32Array && !nulls && !areDoubles) mixInts(hashes, values, rows);
  else {
    for (let i = 0; i < hashes.length; i++) {
      const value = values[rows[i]];
      hashes[i] = mix(hashes[i], nulls?.[rows[i]] ? nullHash : areDoubles ? hashDouble(value) : hashExact(value));
    }
  }
}

function mixStrings(hashes: Int32Array, view: View): void {
  const { entries, places, nulls } = stringsOf(view, hashes.length);
  const { starts, ends } = entries;
  const words = wordsOf(entries.bytes);
  const known = 2 * starts.length < hashes.length ? starts.map((start, at) => hashBytes(words, start, ends[at])) : null;
  for (let i = 0; i < hashes.length; i++) {
    const place = places[i];
    const hash = nulls?.[i] ? nullHash : known ? known[place] : hashBytes(words, starts[place], ends[place]);
    hashes[i] = mix(hashes[i], hash);
  }
}

/** For types with no compact form: strings that are equal when the values are. */
export function keyTexts(view: View, type: DataType, count: number): View {
  const key = keyOf(type);
  return whole(bytesOfValues(valuesIn(view, type, count).map((value) => (value === null ? null : `${key(value)}`))));
}

/** Each `seed` gives unrelated hashes, so that rows which one of them put together can be split by another. */
export function hashRows(views: readonly View[], types: readonly DataType[], count: number, seed = 0): Int32Array {
  const hashes = briefInts(count).fill(Math.imul(seed + 1, 0x846ca68b));
  for (const [place, type] of types.entries()) {
    const view = compact(views[place], type, count);
    if (view.vector.kind === "numbers") mixNumbers(hashes, view as NumberView, type);
    else if (view.vector.kind !== "values") mixStrings(hashes, view);
    else if (!isHeldAsNumbers(type)) mixStrings(hashes, keyTexts(view, type, count));
    else {
      const values = valuesIn(view, type, count) as readonly (Exact | null)[];
      for (const [i, value] of values.entries())
        hashes[i] = mix(hashes[i], value === null ? nullHash : hashExact(value));
    }
  }
  for (let i = 0; i < count; i++) hashes[i] = mix(hashes[i], seed);
  return hashes;
}

/** Turns hashes into numbers below `buckets`, in place. */
export function toBuckets(hashes: Int32Array, buckets: number): Int32Array {
  const scale = buckets / 2 ** 32;
  for (let i = 0; i < hashes.length; i++) hashes[i] = (hashes[i] >>> 0) * scale;
  return hashes;
}

export interface Arrangement {
  /** Where each group starts in `rows`, and then their count. */
  readonly starts: Int32Array;
  readonly rows: Int32Array;
}

/** Lists rows by group, each group in its rows' order. A row whose group is -1 is left out. */
export function arrange(groups: Int32Array, count: number, groupCount: number): Arrangement {
  const starts = new Int32Array(groupCount + 2);
  for (let row = 0; row < count; row++) if (groups[row] >= 0) starts[groups[row] + 2]++;
  for (let group = 2; group < starts.length; group++) starts[group] += starts[group - 1];
  const rows = new Int32Array(starts[groupCount + 1]);
  for (let row = 0; row < count; row++) if (groups[row] >= 0) rows[starts[groups[row] + 1]++] = row;
  return { starts, rows };
}
