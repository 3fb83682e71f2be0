import { callSite } from "../../base/closures/index.js";
import { concatenate, indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { collectRecords, countRecords, takeRecords, visitPartition, visitRecords } from "../operators/consume.js";
import { act, checkCount, checkFunction, runAll, startAction } from "./internals.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions, FutureAction, PartitionRecords, Value } from "./types.js";

/** Each further round of `take` reads at most this many times the partitions read so far. */
const takeGrowth = 4;

export function emptyRddError(label: string): SpindleError {
  return new SpindleError(`${label} needs at least one record, but the RDD is empty.`);
}

export function cancellable<R>(start: (options: ActionOptions) => Promise<R>): FutureAction<R> {
  const controller = new AbortController();
  return Object.assign(start({ signal: controller.signal }), { cancel: () => controller.abort() });
}

/** Actions that fetch or visit records. Each takes `{ signal }` last, to cancel it. */
export class Actions<T> {
  /**
   * All records, in order. They must fit in `spark.driver.maxResultSize`.
   *
   * @example
   * ```ts
   * await sc.range(0, 3).collect(); // => [0, 1, 2]
   * ```
   */
  collect(options?: ActionOptions): Promise<T[]>;
  async collect(this: RDD<T>, options?: ActionOptions): Promise<T[]> {
    return concatenate(await runAll(this, collectRecords, options));
  }

  /**
   * The number of records.
   *
   * @example
   * ```ts
   * await sc.range(0, 100).count(); // => 100
   * ```
   */
  count(options?: ActionOptions): Promise<number>;
  async count(this: RDD<T>, options?: ActionOptions): Promise<number> {
    return (await runAll(this, countRecords, options)).reduce((sum, count) => sum + count, 0);
  }

  /**
   * The first `count` records. It reads one partition, and more only if that is not enough.
   *
   * @example
   * ```ts
   * await sc.range(0, 1e12).take(3); // => [0, 1, 2]
   * ```
   */
  take(count: number, options?: ActionOptions): Promise<T[]>;
  async take(this: RDD<T>, count: number, options?: ActionOptions): Promise<T[]> {
    checkCount(count);
    return act(this, takeRecords<T>, options, async (action) => {
      let taken: T[] = [];
      for (let read = 0; taken.length < count && read < action.partitionCount; ) {
        const likely =
          taken.length === 0 ? Number.POSITIVE_INFINITY : (1.5 * (count - taken.length) * read) / taken.length;
        const more = Math.max(1, Math.min(Math.ceil(likely), read * takeGrowth, action.partitionCount - read));
        const partitions = indices(more).map((offset) => read + offset);
        taken = concatenate([taken, ...(await action.run({ partitions, argument: count - taken.length }))]);
        read += more;
      }
      return taken.slice(0, count);
    });
  }

  /**
   * The first record. An empty RDD is an error.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b"]).first(); // => "a"
   * ```
   */
  first(options?: ActionOptions): Promise<T>;
  async first(this: RDD<T>, options?: ActionOptions): Promise<T> {
    const site = callSite();
    const taken = await this.take(1, options);
    if (taken.length === 0) throw emptyRddError(site.label);
    return taken[0];
  }

  /**
   * Whether there are no records.
   *
   * @example
   * ```ts
   * await sc.range(0, 5).filter((n) => n > 9).isEmpty(); // => true
   * ```
   */
  isEmpty(options?: ActionOptions): Promise<boolean>;
  async isEmpty(this: RDD<T>, options?: ActionOptions): Promise<boolean> {
    return (await this.map(() => 0).take(1, options)).length === 0;
  }

  /**
   * How often each record occurs, as a `Map` whose lookups go by value.
   *
   * @example
   * ```ts
   * (await sc.parallelize(["a", "b", "a"]).countByValue()).get("a"); // => 2
   * ```
   */
  countByValue(options?: ActionOptions): Promise<Map<T, number>>;
  async countByValue(this: RDD<T>, options?: ActionOptions): Promise<Map<T, number>> {
    return this.map((record): [T & Value, number] => [record as T & Value, 1]).reduceByKeyLocally(
      (a, b) => a + b,
      options,
    );
  }

  /**
   * Calls `fn` with each record, on the executors. A promise that it returns is awaited before the next record.
   *
   * @example
   * ```ts
   * const total = sc.longAccumulator();
   * await sc.range(0, 4).foreach((n) => total.add(n));
   * total.value; // => 6
   * ```
   */
  async foreach(this: RDD<T>, fn: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    checkFunction(fn);
    await runAll(this, (records, task) => visitRecords(records, task, fn), options);
  }

  /**
   * Calls `fn` with each partition, on the executors, and awaits it. This is the place to open a connection.
   *
   * @example
   * ```ts
   * const batches = sc.longAccumulator();
   * await sc.range(0, 9, 1, 3).foreachPartition(async () => batches.add(1));
   * batches.value; // => 3
   * ```
   */
  async foreachPartition(
    this: RDD<T>,
    fn: (records: PartitionRecords<T>) => unknown,
    options?: ActionOptions,
  ): Promise<void> {
    checkFunction(fn);
    await runAll(this, (records) => visitPartition(records, fn), options);
  }

  /**
   * All records, fetched one partition at a time, so the driver needs memory only for the largest.
   *
   * @example
   * ```ts
   * let sum = 0;
   * for await (const n of sc.range(0, 4).toLocalIterator()) sum += n;
   * sum; // => 6
   * ```
   */
  toLocalIterator(options?: ActionOptions): AsyncIterableIterator<T>;
  toLocalIterator(this: RDD<T>, options?: ActionOptions): AsyncIterableIterator<T> {
    const action = startAction(this, collectRecords<T>, options);
    return (async function* () {
      try {
        await action.prepare();
        for (let partition = 0; partition < action.partitionCount; partition++) {
          yield* (await action.run({ partitions: [partition] }))[0];
        }
      } finally {
        action.close();
      }
    })();
  }

  /**
   * `collect`, with a `cancel` method on the promise.
   *
   * @example
   * ```ts
   * await sc.range(0, 2).collectAsync(); // => [0, 1]
   * ```
   */
  collectAsync(): FutureAction<T[]>;
  collectAsync(this: RDD<T>): FutureAction<T[]> {
    return cancellable((options) => this.collect(options));
  }

  /**
   * `count`, with a `cancel` method on the promise.
   *
   * @example
   * ```ts
   * const counting = sc.range(0, 1e15).map((n) => n + 1).countAsync();
   * counting.cancel();
   * await counting.catch((error) => error.name); // => "JobCancelledError"
   * ```
   */
  countAsync(): FutureAction<number>;
  countAsync(this: RDD<T>): FutureAction<number> {
    return cancellable((options) => this.count(options));
  }

  /**
   * `take`, with a `cancel` method on the promise.
   *
   * @example
   * ```ts
   * await sc.range(0, 9).takeAsync(2); // => [0, 1]
   * ```
   */
  takeAsync(count: number): FutureAction<T[]>;
  takeAsync(this: RDD<T>, count: number): FutureAction<T[]> {
    return cancellable((options) => this.take(count, options));
  }

  /**
   * `foreach`, with a `cancel` method on the promise.
   *
   * @example
   * ```ts
   * await sc.range(0, 2).foreachAsync(() => {}); // => undefined
   * ```
   */
  foreachAsync(this: RDD<T>, fn: (record: T) => unknown): FutureAction<void> {
    return cancellable((options) => this.foreach(fn, options));
  }

  /**
   * `foreachPartition`, with a `cancel` method on the promise.
   *
   * @example
   * ```ts
   * await sc.range(0, 2).foreachPartitionAsync(() => {}); // => undefined
   * ```
   */
  foreachPartitionAsync(this: RDD<T>, fn: (records: PartitionRecords<T>) => unknown): FutureAction<void> {
    return cancellable((options) => this.foreachPartition(fn, options));
  }
}
