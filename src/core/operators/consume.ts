import { isGeneratorObject } from "node:util/types";
import { shipByName } from "../../base/closures/index.js";
import { StatCounter } from "../../base/statistics/stat-counter.js";
import { eachBatch } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { type Records, StreamedResult } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { detach, showValue } from "../../base/values/index.js";
import { isThenable } from "./user-records.js";

// What actions do with a partition. They run on executors.

export function collectRecords<T>(records: Records<T>): StreamedResult<T[]> {
  return StreamedResult.of(records.batches());
}

export function countRecords(records: Records<unknown>): Eventually<number> {
  return records.count();
}

export function takeRecords<T>(records: Records<T>, _task: TaskEnvironment, count: number): Eventually<T[]> {
  return records.take(count);
}

export function gatherRecords<T>(records: Records<T>): Eventually<T[]> {
  return records.take(Number.POSITIVE_INFINITY);
}

/** Waits only for the calls that return a promise. */
export async function visitRecords<T>(
  records: Records<T>,
  task: TaskEnvironment,
  visit: (record: T) => unknown,
): Promise<void> {
  for await (const batch of records.batches()) {
    task.poll();
    for (const record of batch) {
      const outcome = visit(record);
      if (!isThenable(outcome)) continue;
      await outcome;
      task.poll();
    }
  }
}

export function withIterable<T, U>(
  records: Records<T>,
  fn: (records: IterableIterator<T>) => U | PromiseLike<U>,
): Eventually<U> {
  return andThen(records.iterable(), (iterable) => Promise.resolve(fn(iterable as IterableIterator<T>)));
}

export async function visitPartition<T>(
  records: Records<T>,
  visit: (records: IterableIterator<T>) => unknown,
): Promise<void> {
  const outcome = await withIterable(records, visit);
  // Left alone, a generator function would do nothing at all.
  if (isGeneratorObject(outcome)) for await (const _ of outcome);
}

/** The `count` smallest records, in order. */
export function smallestRecords<T>(
  records: Records<T>,
  count: number,
  compare: (a: T, b: T) => number,
): Eventually<T[]> {
  let full = false;
  // Sorting `undefined` would bypass the comparator, hence the boxes.
  const trim = (kept: [T][]): [T][] => kept.sort((a, b) => compare(a[0], b[0])).slice(0, count);
  const add = (kept: [T][], record: T): [T][] => {
    if (full && compare(record, kept[count - 1][0]) >= 0) return kept;
    if (kept.push([detach(record)]) < 2 * count + 64) return kept;
    full = true;
    return trim(kept);
  };
  return andThen(records.fold([], add), (kept) => trim(kept).map(([record]) => record));
}

export function checkNumber(record: unknown): number {
  if (typeof record === "number") return record;
  throw new SpindleError(`This action needs an RDD of numbers, but got the record ${showValue(record)}.`);
}

export function sumRecords(records: Records<number>): Eventually<number> {
  return records.fold(0, (sum, record) => sum + checkNumber(record));
}

export function statsOfRecords(records: Records<number>): Eventually<StatCounter> {
  return records.fold(new StatCounter(), (stats, record) => stats.merge(checkNumber(record)));
}

/** Each bucket holds its lower bound, and the last its upper bound too. */
export function countInBuckets(records: Records<number>, bounds: readonly number[]): Eventually<number[]> {
  const last = bounds.length - 1;
  return records.fold(new Array<number>(last).fill(0), (counts, record) => {
    // As in Java's order, a last bound of `NaN` is above every number, and equal to itself.
    if (Number.isNaN(checkNumber(record))) counts[last - 1] += Number(Number.isNaN(bounds[last]));
    if (!(record >= bounds[0]) || record > bounds[last]) return counts;
    let [low, high] = [0, last - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (bounds[middle] <= record) low = middle;
      else high = middle - 1;
    }
    counts[low]++;
    return counts;
  });
}

/** The records at the given rising positions, which may repeat. */
export function pickRecords<T>(records: Records<T>, positions: readonly number[]): Eventually<T[]> {
  const picked: T[] = [];
  let start = 0;
  const picking = eachBatch(records.batches(), (batch) => {
    while (positions[picked.length] < start + batch.length)
      picked.push(detach(batch[positions[picked.length] - start]));
    start += batch.length;
    return picked.length === positions.length;
  });
  return andThen(picking, () => picked);
}

shipByName("consume", {
  collectRecords,
  countRecords,
  takeRecords,
  gatherRecords,
  visitRecords,
  withIterable,
  visitPartition,
  smallestRecords,
  sumRecords,
  statsOfRecords,
  countInBuckets,
  pickRecords,
  andThen,
});
