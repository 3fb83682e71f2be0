import { PackedStrings } from "../../../base/values/codec/column-reader.js";
import { compareKeys } from "../../../base/values/order.js";
import type { KeyOrder } from "../types.js";
import { RadixSorter } from "./radix-sort.js";

/** Up to 4,096 keys or values. A row is named by its chunk's number, shifted, plus its place in the chunk. */
export type Chunk = readonly unknown[] | PackedStrings;
export const chunkBits = 12;
const placeMask = (1 << chunkBits) - 1;
const longestPackedKey = 1 << 14;

export function valueAt(chunks: readonly Chunk[], row: number): unknown {
  const chunk = chunks[row >>> chunkBits];
  return chunk instanceof PackedStrings ? chunk.at(row & placeMask) : chunk[row & placeMask];
}

export function comparatorOf({ compare, ascending }: KeyOrder): (a: unknown, b: unknown) => number {
  const forward = compare ?? compareKeys;
  return ascending ? forward : (a, b) => forward(b, a);
}

/** The rows in the order of their keys, and otherwise as they came. */
export function sortRows(keys: readonly Chunk[], order: KeyOrder): Uint32Array {
  const rows = new Uint32Array(keys.reduce((count, chunk) => count + chunk.length, 0));
  let next = 0;
  for (let chunk = 0; chunk < keys.length; chunk++) {
    for (let place = 0; place < keys[chunk].length; place++) rows[next++] = (chunk << chunkBits) | place;
  }
  if (rows.length < 2) return rows;
  const digits = order.compare ? undefined : digitsOf(keys);
  if (digits) {
    sortByDigits(rows, digits, order.ascending);
    return rows;
  }
  const compare = comparatorOf(order);
  const unpacked = keys.map((chunk) => (chunk instanceof PackedStrings ? chunk.unpack() : chunk));
  const byKey = (a: number, b: number): number =>
    compare(unpacked[a >>> chunkBits][a & placeMask], unpacked[b >>> chunkBits][b & placeMask]);
  rows.set(Array.from(rows).sort(byKey));
  return rows;
}

/**
 * Keys as sequences of unsigned 32-bit words that sort as the keys do. Writes word number `depth` of the rows from
 * `start` to `end`, and returns whether rows that tie on it could still differ.
 */
type Digits = (sorter: RadixSorter, start: number, end: number, depth: number) => boolean;

function sortByDigits(rows: Uint32Array, digits: Digits, ascending: boolean): void {
  const sorter = new RadixSorter(rows);
  const { words } = sorter;
  const ranges = [0, rows.length, 0];
  while (ranges.length > 0) {
    const depth = ranges.pop() as number;
    const end = ranges.pop() as number;
    const start = ranges.pop() as number;
    const hasMore = digits(sorter, start, end, depth);
    if (!ascending) for (let i = start; i < end; i++) words[i] = ~words[i];
    sorter.sort(start, end);
    if (hasMore) pushTies(words, start, end, depth + 1, ranges);
  }
}

function pushTies(words: Uint32Array, start: number, end: number, depth: number, ranges: number[]): void {
  for (let first = start, i = start + 1; i <= end; i++) {
    if (i < end && words[i] === words[first]) continue;
    if (i - first > 1) ranges.push(first, i, depth);
    first = i;
  }
}

function digitsOf(keys: readonly Chunk[]): Digits | undefined {
  const all = (test: (key: unknown) => boolean): boolean =>
    keys.every((chunk) => (chunk instanceof PackedStrings ? test("") : chunk.every(test)));
  if (all((key) => typeof key === "number")) return numberDigits(keys as readonly number[][]);
  if (all((key) => key instanceof Date)) return numberDigits((keys as Date[][]).map((chunk) => chunk.map(Number)));
  if (!all((key) => typeof key === "string" && key.length <= longestPackedKey)) return undefined;
  return stringDigits(
    keys.map((chunk) => (chunk instanceof PackedStrings ? chunk : PackedStrings.of(chunk as string[]))),
  );
}

function numberDigits(chunks: readonly number[][]): Digits {
  if (chunks.every((chunk) => chunk.every((key) => (key | 0) === key))) {
    return ({ rows, words }, start, end) => {
      for (let i = start; i < end; i++) words[i] = chunks[rows[i] >>> chunkBits][rows[i] & placeMask] ^ (1 << 31);
      return false;
    };
  }
  const bits = new DataView(new ArrayBuffer(8));
  return ({ rows, words }, start, end, depth) => {
    for (let i = start; i < end; i++) {
      // Adding 0 turns -0 into 0. A negative number sorts by its inverted bits, any other with its sign bit set.
      const key = chunks[rows[i] >>> chunkBits][rows[i] & placeMask] + 0;
      bits.setFloat64(0, key);
      const word = bits.getInt32(4 * depth);
      words[i] = Number.isNaN(key) ? -1 : key < 0 ? ~word : depth === 0 ? word | (1 << 31) : word;
    }
    return depth === 0;
  };
}

function stringDigits(chunks: readonly PackedStrings[]): Digits {
  const unitBits = chunks.some((chunk) => /[^\0-\xff]/.test(chunk.text)) ? 16 : 8;
  const unitsPerWord = 32 / unitBits;
  return ({ rows, words }, start, end, depth) => {
    let anyUnit = false;
    for (let i = start; i < end; i++) {
      const { text, starts } = chunks[rows[i] >>> chunkBits];
      const place = rows[i] & placeMask;
      const from = starts[place] + depth * unitsPerWord;
      const stop = starts[place + 1];
      let word = 0;
      for (let at = from; at < from + unitsPerWord; at++)
        word = (word << unitBits) | (at < stop ? text.charCodeAt(at) : 0);
      words[i] = word;
      if (from < stop) anyUnit = true;
    }
    if (anyUnit) return true;
    // All have ended, and differ at most in trailing zeros, which the padding hid.
    for (let i = start; i < end; i++) {
      const { starts } = chunks[rows[i] >>> chunkBits];
      words[i] = starts[(rows[i] & placeMask) + 1] - starts[rows[i] & placeMask];
    }
    return false;
  };
}
