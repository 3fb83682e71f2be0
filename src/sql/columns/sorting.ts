import { type DataType, isFloating } from "../types/data-type.js";
import { comparatorOf } from "../types/order.js";
import type { BytesVector, DictionaryVector, Vector } from "./batch.js";
import { compareBytes } from "./bytes.js";
import type { Chunk } from "./chunk.js";
import type { SortKey } from "./ordering.js";
import { compact, gather, nullsOf, pickInts, sequence, whole } from "./view.js";

// Each key becomes signed 32-bit words that sort as it does. Rows are sorted by the first word, then each run of
// equal words by the next, so later keys and the ends of strings are read only where they decide.

interface Level {
  /** Strings give a word for every three bytes. */
  readonly source: Int32Array | BytesVector;
  /** -1 to reverse the order, or 0. */
  readonly flip: number;
}

function doubleWords(values: Int32Array | Float64Array): Int32Array[] {
  const [high, low] = [new Int32Array(values.length), new Int32Array(values.length)];
  const bits = new DataView(new ArrayBuffer(8));
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) {
      high[row] = 0x7fffffff;
      continue;
    }
    bits.setFloat64(0, values[row] + 0);
    const sign = bits.getInt32(0) >> 31;
    high[row] = bits.getInt32(0) ^ (sign >>> 1);
    low[row] = bits.getInt32(4) ^ sign ^ 0x80000000;
  }
  return [high, low];
}

function exactWords(values: Float64Array): Int32Array[] {
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  for (let row = 0; row < values.length; row++) {
    if (values[row] < least) least = values[row];
    if (values[row] > greatest) greatest = values[row];
  }
  const low = new Int32Array(values.length);
  if (greatest - least < 2 ** 32) {
    for (let row = 0; row < values.length; row++) low[row] = values[row] - least - 2 ** 31;
    return [low];
  }
  const high = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    high[row] = Math.floor(values[row] / 2 ** 32);
    low[row] = values[row] ^ 0x80000000;
  }
  return [high, low];
}

function ranksOf(order: Int32Array, compare: (a: number, b: number) => number): Int32Array {
  const ranks = new Int32Array(order.length);
  for (let i = 1; i < order.length; i++) {
    ranks[order[i]] = ranks[order[i - 1]] + (compare(order[i - 1], order[i]) === 0 ? 0 : 1);
  }
  return ranks;
}

function dictionarySource({ codes, dictionary, nulls }: DictionaryVector): Level["source"] {
  const { bytes, starts, ends } = dictionary;
  if (2 * starts.length > codes.length) {
    const flat = gather({ vector: dictionary, rows: codes }, codes.length) as BytesVector;
    if (nulls) for (let row = 0; row < codes.length; row++) if (nulls[row]) flat.ends[row] = flat.starts[row];
    return flat;
  }
  const order = orderBy([{ source: dictionary, flip: 0 }], starts.length);
  const ranks = ranksOf(order, (a, b) => compareBytes(bytes, starts[a], ends[a], bytes, starts[b], ends[b]));
  const words = pickInts(ranks, codes, codes.length);
  if (nulls) for (let row = 0; row < codes.length; row++) if (nulls[row]) words[row] = 0;
  return words;
}

function sourcesOf(vector: Vector, type: DataType): Level["source"][] {
  if (vector.kind === "bytes") return [vector];
  if (vector.kind === "dictionary") return [dictionarySource(vector)];
  if (vector.kind === "numbers") {
    if (vector.values instanceof Int32Array) return [vector.values];
    return isFloating(type) ? doubleWords(vector.values) : exactWords(vector.values);
  }
  const { values } = vector;
  const compareValues = comparatorOf(type);
  const compare = (a: number, b: number): number => compareValues(values[a], values[b]);
  return [ranksOf(sequence(0, values.length).sort(compare), compare)];
}

function levelsOf({ views, length }: Chunk, { ordinal, type, ascending, nullsFirst }: SortKey): Level[] {
  const vector = gather(compact(views[ordinal], type, length), length);
  const nulls = nullsOf(whole(vector), length);
  const levels = sourcesOf(vector, type).map((source) => ({ source, flip: ascending ? 0 : -1 }));
  return nulls ? [{ source: new Int32Array(nulls), flip: nullsFirst ? -1 : 0 }, ...levels] : levels;
}

const fewRows = 24;
/** The low bits of a string's word count its bytes, up to this. */
const bytesInWord = 3;
const counts = new Int32Array(2048);

/** A stable sort of ranges of `order` by the `words` beside them. */
class WordSorter {
  readonly order: Int32Array;
  readonly words: Int32Array;
  private spareOrder: Int32Array | undefined;
  private spareWords: Int32Array | undefined;

  constructor(count: number) {
    this.order = sequence(0, count);
    this.words = new Int32Array(count);
  }

  loadWords(source: Int32Array, flip: number, from: number, to: number): void {
    const { order, words } = this;
    for (let i = from; i < to; i++) words[i] = source[order[i]] ^ flip;
  }

  loadStrings({ bytes, starts, ends }: BytesVector, flip: number, depth: number, from: number, to: number): void {
    const { order, words } = this;
    for (let i = from; i < to; i++) {
      const at = starts[order[i]] + depth;
      const left = ends[order[i]] - at;
      let word = 0;
      if (left >= bytesInWord) word = (bytes[at] << 18) | (bytes[at + 1] << 10) | (bytes[at + 2] << 2) | bytesInWord;
      else if (left > 0) word = (bytes[at] << 18) | (left > 1 ? bytes[at + 1] << 10 : 0) | left;
      words[i] = word ^ flip;
    }
  }

  sort(from: number, to: number): void {
    const { words } = this;
    if (to - from <= fewRows) {
      this.insert(from, to);
      return;
    }
    let least = words[from];
    let greatest = least;
    let isSorted = true;
    for (let i = from + 1; i < to; i++) {
      const word = words[i];
      if (word >= greatest) greatest = word;
      else {
        isSorted = false;
        if (word < least) least = word;
      }
    }
    if (!isSorted) this.distribute(from, to, least, 32 - Math.clz32(greatest - least));
  }

  private insert(from: number, to: number): void {
    const { order, words } = this;
    for (let i = from + 1; i < to; i++) {
      const word = words[i];
      const row = order[i];
      let at = i;
      for (; at > from && words[at - 1] > word; at--) {
        words[at] = words[at - 1];
        order[at] = order[at - 1];
      }
      words[at] = word;
      order[at] = row;
    }
  }

  private distribute(from: number, to: number, least: number, bits: number): void {
    this.spareOrder ??= new Int32Array(this.order.length);
    this.spareWords ??= new Int32Array(this.order.length);
    let { order, words, spareOrder, spareWords } = this;
    const passes = Math.ceil(bits / Math.min(11, 32 - Math.clz32(to - from)));
    const step = Math.ceil(bits / passes);
    const mask = (1 << step) - 1;
    for (let shift = 0; shift < bits; shift += step) {
      for (let digit = 0; digit <= mask; digit++) counts[digit] = 0;
      for (let i = from; i < to; i++) counts[((words[i] - least) >>> shift) & mask]++;
      for (let digit = 0, at = from; digit <= mask; digit++) {
        const count = counts[digit];
        counts[digit] = at;
        at += count;
      }
      for (let i = from; i < to; i++) {
        const at = counts[((words[i] - least) >>> shift) & mask]++;
        spareWords[at] = words[i];
        spareOrder[at] = order[i];
      }
      [order, spareOrder, words, spareWords] = [spareOrder, order, spareWords, words];
    }
    if (order === this.order) return;
    for (let i = from; i < to; i++) {
      spareOrder[i] = order[i];
      spareWords[i] = words[i];
    }
  }
}

function orderBy(levels: readonly Level[], count: number): Int32Array {
  const sorter = new WordSorter(count);
  const { words } = sorter;
  const pending = levels.length > 0 && count > 1 ? [0, count, 0, 0] : [];
  while (pending.length > 0) {
    const depth = pending.pop() as number;
    const level = pending.pop() as number;
    const to = pending.pop() as number;
    const from = pending.pop() as number;
    const { source, flip } = levels[level];
    const isString = !(source instanceof Int32Array);
    if (isString) sorter.loadStrings(source, flip, depth, from, to);
    else sorter.loadWords(source, flip, from, to);
    sorter.sort(from, to);
    const isLast = level === levels.length - 1;
    if (isLast && !isString) continue;
    for (let start = from, end = from; start < to; start = end) {
      while (end < to && words[end] === words[start]) end++;
      if (end - start === 1) continue;
      if (isString && ((words[start] ^ flip) & 3) === bytesInWord) pending.push(start, end, level, depth + bytesInWord);
      else if (!isLast) pending.push(start, end, level + 1, 0);
    }
  }
  return sorter.order;
}

/** The chunk's rows in the order of the keys. Equal rows keep their order. */
export function sortedRows(chunk: Chunk, keys: readonly SortKey[]): Int32Array {
  return orderBy(
    keys.flatMap((key) => levelsOf(chunk, key)),
    chunk.length,
  );
}
