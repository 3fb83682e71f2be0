import type { Chunk } from "../../columns/chunk.js";
import { briefCopy } from "../../columns/recycling.js";
import type { DataType } from "../../types/data-type.js";
import { selectionBuffer } from "../expressions/numeric-loop.js";
import {
  addToBloom,
  type Bitmap,
  chunkOfWords,
  emptyBloom,
  safeKeys,
  selectInBitmap,
  selectInBloom,
} from "../keys/key-set.js";
import { nothing, type Operator } from "./operator.js";

export interface KeyTest {
  readonly ordinal: number;
  readonly type: DataType;
  /** The input that holds the words of a bitmap or, without `range`, of a Bloom filter. */
  readonly input: number;
  readonly range?: { readonly least: number; readonly span: number };
  /** Otherwise the test is dropped if it turns out to keep nearly all. */
  readonly isStrict: boolean;
}

export interface KeyFilterStep {
  readonly kind: "keyFilter";
  readonly tests: readonly KeyTest[];
}

const rowsBeforeJudging = 32_768;

class MeasuredTest {
  /** Of the rows that it saw lately. */
  shareKept = 0;
  private readonly bitmap: Bitmap | undefined;
  private seen = 0;
  private kept = 0;
  private pausedRows = 0;

  constructor(
    private readonly test: KeyTest,
    private readonly words: Int32Array,
  ) {
    this.bitmap = test.range && { least: test.range.least, span: test.range.span, words };
  }

  filter(chunk: Chunk): Chunk {
    const { length, views } = chunk;
    const { ordinal, type, isStrict } = this.test;
    this.pausedRows -= length;
    if (this.pausedRows > 0 || length === 0) return chunk;
    const selected = selectionBuffer(length);
    const count = this.bitmap
      ? selectInBitmap(this.bitmap, safeKeys(views[ordinal], type, length), length, selected)
      : selectInBloom(this.words, views[ordinal], type, length, selected);
    this.seen += length;
    this.kept += count;
    this.shareKept = this.kept / this.seen;
    if (this.seen >= rowsBeforeJudging) {
      if (!isStrict && this.shareKept > 0.8) this.pausedRows = 32 * rowsBeforeJudging;
      this.seen = this.kept = 0;
    }
    return count === length ? chunk : chunk.take(briefCopy(selected, count));
  }
}

/** The tests that keep the fewest rows move to the front. */
export class KeyFiltering implements Operator {
  private readonly tests: MeasuredTest[];

  constructor({ tests }: KeyFilterStep, wordsOf: (input: number) => Int32Array) {
    this.tests = tests.map((test) => new MeasuredTest(test, wordsOf(test.input)));
  }

  push(given: Chunk): Iterable<Chunk> {
    const { tests } = this;
    let chunk = given;
    for (let place = 0; place < tests.length; place++) {
      const test = tests[place];
      chunk = test.filter(chunk);
      if (place === 0 || test.shareKept >= 0.7 * tests[place - 1].shareKept) continue;
      tests[place] = tests[place - 1];
      tests[place - 1] = test;
    }
    return [chunk];
  }
}

/** Gives the words of a Bloom filter, which is sized for so many `keys` in all tasks together. */
export function bloomBuilding(ordinal: number, type: DataType, keys: number): Operator {
  const words = emptyBloom(keys);
  return {
    push({ views, length }) {
      addToBloom(words, views[ordinal], type, length);
      return nothing;
    },
    finish: () => [chunkOfWords(words)],
  };
}
