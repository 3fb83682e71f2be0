import { CodeCache, compileCode } from "../../base/util/generated-code.js";

export type Merge = (combiner: unknown, value: unknown) => unknown;

/** What a merge gave, when it was no number. */
export interface Misfit {
  readonly index: number;
  readonly merged: unknown;
}

/**
 * Merges `values[i]` into `numbers[slots[i]]`, from `start` on. Returns the index at which it met `end` or the slot
 * `fresh`, which has no combiner yet.
 */
export type MergeLoop = (
  merge: Merge,
  numbers: Float64Array,
  slots: Int32Array,
  values: Float64Array,
  start: number,
  end: number,
  fresh: number,
) => number | Misfit;

const source = `return function mergeLoop(merge, numbers, slots, values, start, end, fresh) {
  for (let index = start; index < end; index++) {
    const slot = slots[index];
    if (slot === fresh) return index;
    const merged = merge(numbers[slot], values[index]);
    if (typeof merged !== "number") return { index, merged };
    numbers[slot] = merged;
  }
  return end;
};`;

const loops = new CodeCache<MergeLoop>(500);

/** Each function gets a loop of its own, in which V8 inlines it and so need not box its numbers. */
export function mergeLoopFor(merge: Merge): MergeLoop {
  return loops.get(String(merge), () => compileCode(source));
}
