import { SpindleError } from "../util/errors.js";
import type { Eventually } from "../util/eventually.js";
import { showValue } from "../values/show.js";

/** A partition's records, an array at a time. Consumers must not change the arrays. */
export type Batches<T> = Iterable<readonly T[]> | AsyncIterable<readonly T[]>;

/** Records per batch, where the producer is free to choose. */
export const batchSize = 1024;

export function isAsync<T>(source: Iterable<T> | AsyncIterable<T>): source is AsyncIterable<T> {
  return !(Symbol.iterator in source);
}

/** Receives pairs taken apart, so that a fused loop need not allocate them. */
export interface PairSink<K = unknown, V = unknown> {
  add(key: K, value: V): void;
}

export function nonPairError(record: unknown, label: string): SpindleError {
  return new SpindleError(`${label} needs [key, value] pairs, but got the record ${showValue(record)}.`);
}

/**
 * Records that user code produces one at a time. The next step takes each before another is produced, as in Spark,
 * so a generator that reuses one object, or never ends, behaves as its author expects.
 */
export class LazyRecords<T> implements Iterable<readonly T[]> {
  constructor(readonly records: Iterable<T>) {}

  *[Symbol.iterator](): Iterator<readonly T[]> {
    let batch: T[] = [];
    for (const record of this.records) {
      if (batch.push(record) < batchSize) continue;
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
  }
}

/** Calls `visit` with each batch until it returns true. Synchronous when `batches` is. */
export function eachBatch<B>(batches: Iterable<B> | AsyncIterable<B>, visit: (batch: B) => unknown): Eventually<void> {
  if (isAsync(batches)) {
    return (async (): Promise<void> => {
      for await (const batch of batches) if (visit(batch) === true) break;
    })();
  }
  for (const batch of batches) if (visit(batch) === true) break;
}

/** Replaces each batch with any number of others, lazily. Synchronous when `batches` is. */
export function expandBatches<T, U>(
  batches: Batches<T>,
  expand: (batch: readonly T[]) => Iterable<readonly U[]>,
): Batches<U> {
  if (isAsync(batches)) {
    return (async function* () {
      for await (const batch of batches) yield* expand(batch);
    })();
  }
  return (function* () {
    for (const batch of batches) yield* expand(batch);
  })();
}
