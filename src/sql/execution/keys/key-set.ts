import { Chunk } from "../../columns/chunk.js";
import { hashRows } from "../../columns/hashing.js";
import { isHeldAsNumbers, vectorOf } from "../../columns/values.js";
import { compact, type NumberView, nullsOf, numbersOf, type View, valuesIn, whole } from "../../columns/view.js";
import { type DataType, isFloating } from "../../types/data-type.js";
import { loopFor, type Reads } from "../loops.js";
import { rangeOf } from "./key-loops.js";

/** One bit for each whole number from `least`. */
export interface Bitmap {
  readonly least: number;
  readonly span: number;
  readonly words: Int32Array;
}

/** Bits travel as a column of words. */
export function chunkOfWords(words: Int32Array): Chunk {
  return Chunk.of({ length: words.length, columns: [numbersOf(words)] });
}

export function wordsIn({ views }: Chunk): Int32Array {
  return (views[0].vector as NumberView["vector"]).values as Int32Array;
}

export function isWhole(type: DataType): boolean {
  return isHeldAsNumbers(type) && !isFloating(type);
}

/** Keys that are too large for a double become nulls, since no bitmap holds them. */
export function safeKeys(given: View, type: DataType, count: number): NumberView {
  const view = compact(given, type, count);
  if (view.vector.kind === "numbers") return view as NumberView;
  const keys = valuesIn(view, type, count).map((key) => (typeof key === "bigint" ? null : key));
  return whole(vectorOf(keys, type)) as NumberView;
}

type BitLoop = (views: readonly NumberView[], count: number, bitmap: Bitmap, out?: Int32Array) => number;

function setBits(reads: Reads): string {
  return `function (views, count, { least, words }) {
    ${reads.setUp}
    for (let i = 0; i < count; i++) {
      ${reads.locate}
      const bit = (${reads.value(0)} - least) | 0;
      if (!${reads.isNull(0)}) words[bit >> 5] |= 1 << bit;
    }
  }`;
}

/** After each store, V8 looks again where every array is. So four rows are tested before any is listed. */
function testBits(reads: Reads): string {
  const test = (step: number): string => `let passes${step} = 0; {
    const i = first + ${step};
    ${reads.locate}
    const offset = ${reads.value(0)} - least;
    if (!${reads.isNull(0)} && offset >= 0 && offset < span) passes${step} = (words[offset >> 5] >>> offset) & 1;
  }`;
  const list = (step: number): string => `out[n] = first + ${step}; n += passes${step};`;
  const four = [0, 1, 2, 3];
  return `function (views, count, bitmap, out) {
    ${reads.setUp}
    const least = +bitmap.least, span = +bitmap.span, words = bitmap.words;
    let n = 0;
    // The odd rows go first, so that optimized code has seen both loops.
    let first = 0;
    for (const odd = ((count - 1) & 3) + 1; first < odd && first < count; first++) { ${test(0)} ${list(0)} }
    for (; first < count; first += 4) {
      ${four.map(test).join("\n")}
      if ((passes0 | passes1 | passes2 | passes3) !== 0) { ${four.map(list).join(" ")} }
    }
    return n;
  }`;
}

/** Undefined if the keys are not whole numbers, or are spread too thinly. */
export function bitmapOf(given: View, type: DataType, count: number): Bitmap | undefined {
  const view = isWhole(type) ? (compact(given, type, count) as NumberView) : undefined;
  if (view?.vector.kind !== "numbers") return undefined;
  const [least, greatest] = rangeOf(view, count);
  if (least > greatest) return { least: 0, span: 0, words: new Int32Array(0) };
  const span = greatest - least + 1;
  if (span > Math.min(2 ** 30, Math.max(128 * count, Math.min(1 << 23, count << 14)))) return undefined;
  const bitmap = { least, span, words: new Int32Array(Math.ceil(span / 32)) };
  loopFor<BitLoop>("set bits", [view], setBits)([view], count, bitmap);
  return bitmap;
}

/** Lists the rows whose keys are in the bitmap, and gives their count. */
export function selectInBitmap(bitmap: Bitmap, view: NumberView, count: number, out: Int32Array): number {
  return loopFor<BitLoop>("test bits", [view], testBits)([view], count, bitmap, out);
}

const bloomSeed = 101;

function bloomBits(hash: number): number {
  const other = Math.imul(hash, 0x9e3779b1);
  return (1 << (other >>> 27)) | (1 << (other >>> 22)) | (1 << (other >>> 17));
}

/** A Bloom filter for so many keys, with all of a key's bits in one word. About one stranger in 100 passes. */
export function emptyBloom(keys: number): Int32Array {
  return new Int32Array(2 ** Math.ceil(Math.log2(keys / 2 + 2)));
}

export function addToBloom(words: Int32Array, view: View, type: DataType, count: number): void {
  const hashes = hashRows([view], [type], count, bloomSeed);
  for (let i = 0; i < count; i++) words[hashes[i] & (words.length - 1)] |= bloomBits(hashes[i]);
}

export function selectInBloom(words: Int32Array, view: View, type: DataType, count: number, out: Int32Array): number {
  const hashes = hashRows([view], [type], count, bloomSeed);
  const nulls = nullsOf(view, count);
  let selected = 0;
  for (let i = 0; i < count; i++) {
    const bits = bloomBits(hashes[i]);
    out[selected] = i;
    if ((words[hashes[i] & (words.length - 1)] & bits) === bits && !nulls?.[i]) selected++;
  }
  return selected;
}
