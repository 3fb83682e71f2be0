import type { Batch } from "../../../columns/batch.js";
import { sizeOfChunk } from "../../../columns/builder.js";
import { countBits } from "../../../columns/bytes.js";
import { Chunk } from "../../../columns/chunk.js";
import { arrange } from "../../../columns/hashing.js";
import { asDictionary, type NumberView, nullsOf, type View } from "../../../columns/view.js";
import type { DataType } from "../../../types/data-type.js";
import { type Bitmap, bitmapOf, safeKeys, selectInBitmap } from "../../keys/key-set.js";
import { KeyTable } from "../../keys/key-table.js";
import { loopFor, type Reads } from "../../loops.js";

export interface JoinKey {
  readonly type: DataType;
  readonly probe: number;
  readonly build: number;
  /** For `<=>`. */
  readonly matchesNull: boolean;
}

/** Numbers the distinct keys of the build side. */
interface KeyIndex {
  readonly size: number;
  readonly bytes: number;
  /** Lists the rows whose keys it has, and the keys' numbers. Gives their count. */
  find(keys: readonly View[], count: number, rows: Int32Array, numbers: Int32Array): number;
}

type RankLoop = (
  views: readonly NumberView[],
  index: RankedBitmap,
  rows: Int32Array,
  count: number,
  out: Int32Array,
) => void;

/** For one key of whole numbers that lie close together. A key's number is the count of bits before its own. */
class RankedBitmap implements KeyIndex {
  readonly size: number;
  readonly ranks: Int32Array;
  readonly countBits = countBits;

  constructor(
    readonly bitmap: Bitmap,
    private readonly type: DataType,
  ) {
    const { words } = bitmap;
    const ranks = new Int32Array(words.length + 1);
    for (let word = 0; word < words.length; word++) ranks[word + 1] = ranks[word] + countBits(words[word]);
    this.ranks = ranks;
    this.size = ranks[words.length];
  }

  get bytes(): number {
    return 2 * this.ranks.byteLength;
  }

  find([given]: readonly View[], count: number, rows: Int32Array, numbers: Int32Array): number {
    const view = safeKeys(given, this.type, count);
    const found = selectInBitmap(this.bitmap, view, count, rows);
    const isFull = this.size === this.bitmap.span;
    const write = (reads: Reads): string => `function (views, { bitmap, ranks, countBits }, rows, count, out) {
      ${reads.setUp}
      const least = +bitmap.least, words = bitmap.words;
      for (let n = 0; n < count; n++) {
        const i = rows[n];
        ${reads.locate}
        const bit = (${reads.value(0)} - least) | 0;
        out[n] = ${isFull ? "bit" : "ranks[bit >> 5] + countBits(words[bit >> 5] & ~(-1 << bit))"};
      }
    }`;
    loopFor<RankLoop>(isFull ? "offsets" : "ranks", [view], write)([view], this, rows, found, numbers);
    return found;
  }
}

class HashedKeys implements KeyIndex {
  readonly table: KeyTable;

  constructor(private readonly keys: readonly JoinKey[]) {
    this.table = new KeyTable(keys.map(({ type }) => type));
  }

  get size(): number {
    return this.table.size;
  }

  get bytes(): number {
    return this.table.bytes;
  }

  find(views: readonly View[], count: number, rows: Int32Array, numbers: Int32Array): number {
    this.table.find(views, count, numbers);
    for (const [place, { matchesNull }] of this.keys.entries()) {
      const nulls = matchesNull ? null : nullsOf(views[place], count);
      if (nulls) for (let i = 0; i < count; i++) if (nulls[i]) numbers[i] = -1;
    }
    let found = 0;
    for (let i = 0; i < count; i++) {
      const number = numbers[i];
      rows[found] = i;
      numbers[found] = number;
      found += 1 + (number >> 31);
    }
    return found;
  }
}

/** The rows of a join's build side, found by key. It never changes, so a thread's tasks can share it. */
export class BuildTable {
  readonly chunk: Chunk;
  readonly index: KeyIndex;
  /** Where the rows of each key start in `rows`. */
  readonly starts: Int32Array;
  readonly rows: Int32Array;
  readonly bytes: number;

  constructor({ length, columns }: Batch, keys: readonly JoinKey[]) {
    const plain = Chunk.of({ length, columns });
    const views = plain.viewsAt(keys.map(({ build }) => build));
    const bitmap = keys.length === 1 && !keys[0].matchesNull ? bitmapOf(views[0], keys[0].type, length) : undefined;
    const numbers = new Int32Array(length);
    if (bitmap) {
      this.index = new RankedBitmap(bitmap, keys[0].type);
      const present = new Int32Array(length);
      const count = this.index.find(views, length, present, numbers);
      ({ starts: this.starts, rows: this.rows } = arrange(numbers, count, this.index.size));
      if (count < length) this.rows = this.rows.map((position) => present[position]);
    } else {
      const hashed = new HashedKeys(keys);
      if (length > 0) hashed.table.add(views, length, numbers);
      this.index = hashed;
      ({ starts: this.starts, rows: this.rows } = arrange(numbers, length, hashed.size));
    }
    this.chunk = Chunk.of({ length, columns: columns.map(asDictionary) });
    this.bytes = sizeOfChunk(plain) + this.index.bytes + this.starts.byteLength + this.rows.byteLength;
  }

  get hasUniqueKeys(): boolean {
    return this.rows.length === this.index.size;
  }
}
