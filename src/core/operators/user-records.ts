import { shipByName } from "../../base/closures/index.js";
import { type Batches, batchSize, LazyRecords } from "../../base/task/batches.js";
import { SpindleError } from "../../base/util/errors.js";
import type { Eventually } from "../../base/util/eventually.js";
import { showValue } from "../../base/values/index.js";

/** What `mapPartitions` and its kin may return: an iterable, an async iterable, or a promise of either. */
export type PartitionOutput<T> = Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

export function* slices<T>(records: readonly T[]): Generator<readonly T[]> {
  for (let start = 0; start < records.length; start += batchSize) yield records.slice(start, start + batchSize);
}

/** Batches start small and grow, so that `first()` does not wait for a thousand slow records. */
async function* growingBatches<T>(records: AsyncIterable<T>): AsyncGenerator<T[]> {
  let batch: T[] = [];
  let size = 1;
  for await (const record of records) {
    if (batch.push(record) < size) continue;
    yield batch;
    batch = [];
    size = Math.min(batchSize, size * 2);
  }
  if (batch.length > 0) yield batch;
}

/** Turns what user code returned for a partition into batches. */
export function toBatches<T>(output: PartitionOutput<T>, label: string): Eventually<Batches<T>> {
  if (Array.isArray(output)) return slices(output);
  if (typeof output === "object" && output !== null) {
    if (Symbol.iterator in output) return new LazyRecords(output);
    if (Symbol.asyncIterator in output) return growingBatches(output);
    if (isThenable(output)) return Promise.resolve(output).then((resolved) => toBatches(resolved, label));
  }
  throw new SpindleError(
    `The function of ${label} must return an array, an iterable or an async iterable, or a promise of one, ` +
      `but returned ${showValue(output)}.`,
  );
}

shipByName("user-records", { toBatches });
