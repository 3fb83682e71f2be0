import { callSite } from "../../base/closures/index.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen } from "../../base/util/eventually.js";
import { showValue } from "../../base/values/index.js";
import { countRecords, gatherRecords } from "../operators/consume.js";
import {
  type IndexRange,
  indexRecords,
  mapConcurrently,
  mapIterables,
  numberRecords,
} from "../operators/partition-wise.js";
import { type PipeOptions, pipeRecords } from "../operators/pipe.js";
import type { PartitionOutput } from "../operators/user-records.js";
import { checkFunction, nodeOf, withCompute, withStep } from "./internals.js";
import type { RDD } from "./rdd.js";
import type { NotAsync, PartitionRecords, Value } from "./types.js";

/** Makes the object that processes one task's partition, for `mapPartitionsWithEvaluator`. */
export interface PartitionEvaluatorFactory<T, U> {
  createEvaluator(): { eval(index: number, ...inputs: IterableIterator<T>[]): PartitionOutput<U> };
}

/** Transformations that work on each partition by itself. */
export class Transformations<T> {
  /**
   * Applies `fn` to each record.
   *
   * @example
   * ```ts
   * await sc.parallelize(["1", "2"]).map(parseInt).collect(); // => [1, 2]
   * ```
   */
  map<U extends Value>(fn: (record: T) => U): RDD<U> {
    return withStep(this, "map", fn);
  }

  /**
   * Replaces each record with those that `fn` returns, as an array or any other iterable.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a b", "c"]).flatMap((line) => line.split(" ")).collect(); // => ["a", "b", "c"]
   * ```
   */
  flatMap<U extends Value>(fn: (record: T) => Iterable<U>): RDD<U> {
    return withStep(this, "flatMap", fn);
  }

  /**
   * Keeps the records for which `predicate` returns something truthy.
   *
   * @example
   * ```ts
   * await sc.range(0, 5).filter((n) => n % 2 === 0).collect(); // => [0, 2, 4]
   * ```
   */
  filter<S extends T>(predicate: (record: T) => record is S): RDD<S>;
  filter<R, Awaited = never>(this: NotAsync<R, Awaited>, predicate: (record: T) => R | Promise<Awaited>): RDD<T>;
  filter(predicate: (record: T) => unknown): RDD<T> {
    return withStep(this, "filter", predicate, { keepsPartitioner: true });
  }

  /**
   * Pairs each record with a key.
   *
   * @example
   * ```ts
   * await sc.parallelize(["ab", "c"]).keyBy((word) => word.length).collect(); // => [[2, "ab"], [1, "c"]]
   * ```
   */
  keyBy<K extends Value>(keyOf: (record: T) => K): RDD<[K, T]> {
    return withStep(this, "keyBy", keyOf);
  }

  /**
   * Applies an asynchronous `fn` to each record and keeps the order. Each task has up to `concurrency` calls under
   * way, 8 by default.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2]).mapAsync(async (n) => n * 10, { concurrency: 4 }).collect(); // => [10, 20]
   * ```
   */
  mapAsync<U extends Value>(fn: (record: T) => PromiseLike<U> | U, options: { concurrency?: number } = {}): RDD<U> {
    const { concurrency = 8 } = options;
    checkFunction(fn);
    if (!Number.isInteger(concurrency) || concurrency < 1) {
      throw new SpindleError(
        `The concurrency of mapAsync must be a whole number from 1, but is ${showValue(concurrency)}.`,
      );
    }
    return withCompute(this, (input) => mapConcurrently<T, U>(input, fn, concurrency));
  }

  /**
   * Applies `fn` to each partition. It gets a lazy iterable that can be read once, and may return an iterable, an
   * async iterable or a promise of one. Pass `preservesPartitioning` only if `fn` leaves keys as they are.
   *
   * @example
   * ```ts
   * await sc.range(0, 4, 1, 2).mapPartitions((numbers) => [Math.max(...numbers)]).collect(); // => [1, 3]
   * ```
   */
  mapPartitions<U extends Value>(
    fn: (records: PartitionRecords<T>) => PartitionOutput<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    checkFunction(fn);
    return withCompute(this, (input) => mapIterables(input, 1, ([records]) => fn(records)), {
      keepsPartitioner: preservesPartitioning,
    });
  }

  /**
   * Like `mapPartitions`, with the partition's index first.
   *
   * @example
   * ```ts
   * await sc.range(0, 3, 1, 2).mapPartitionsWithIndex((index, all) => [[index, [...all]]]).collect(); // => [[0, [0]], [1, [1, 2]]]
   * ```
   */
  mapPartitionsWithIndex<U extends Value>(
    fn: (index: number, records: PartitionRecords<T>) => PartitionOutput<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    checkFunction(fn);
    return withCompute(this, (input) => mapIterables(input, 1, ([records]) => fn(input.index, records)), {
      keepsPartitioner: preservesPartitioning,
    });
  }

  /**
   * Like `mapPartitionsWithIndex`, with an object that `factory` makes in each task.
   *
   * @example
   * ```ts
   * const factory = { createEvaluator: () => ({ eval: (index: number) => [index] }) };
   * await sc.range(0, 4, 1, 2).mapPartitionsWithEvaluator(factory).collect(); // => [0, 1]
   * ```
   */
  mapPartitionsWithEvaluator<U extends Value>(factory: PartitionEvaluatorFactory<T, U>): RDD<U> {
    return this.mapPartitionsWithIndex((index, records) => factory.createEvaluator().eval(index, records));
  }

  /**
   * Turns each partition into one array.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3, 4, 5], 2).glom().collect(); // => [[1, 2], [3, 4, 5]]
   * ```
   */
  glom(): RDD<T[]> {
    return withCompute(this, (input) => andThen(andThen(input.read<T>(0), gatherRecords), (all) => [[all]]));
  }

  /**
   * Writes each partition to a command, a line for each record, and gives the lines that it prints. No shell is
   * involved: a string is cut at white space. A command that exits with an error fails the task.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b"]).pipe(["tr", "a-z", "A-Z"]).collect(); // => ["A", "B"]
   * ```
   */
  pipe(
    command: string | readonly string[],
    env: Readonly<Record<string, string>> = {},
    options: PipeOptions<T> = {},
  ): RDD<string> {
    const words = typeof command === "string" ? command.trim().split(/\s+/) : [...command];
    if (!words[0]) throw new SpindleError("pipe needs a command, but was given an empty one.");
    const parent = nodeOf(this);
    // Hadoop Streaming's scripts find the file that they are reading in these.
    const dataOf = (partition: number): Record<string, string> => {
      const file = parent.layout?.fileOf?.(partition);
      return file === undefined ? {} : { mapreduce_map_input_file: file, map_input_file: file };
    };
    return withCompute<string, Record<string, string>>(
      this,
      (input) => pipeRecords(input, words, { ...env, ...input.data }, options),
      { layout: () => ({ count: parent.partitionCount, dataOf }) },
    );
  }

  /**
   * Pairs each record with its position in the RDD. The first action counts the partitions' records in a job of its
   * own.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b", "c"], 2).zipWithIndex().collect(); // => [["a", 0], ["b", 1], ["c", 2]]
   * ```
   */
  zipWithIndex(): RDD<[T, number]> {
    const parent = nodeOf(this);
    const name = callSite().label;
    return withCompute<[T, number], IndexRange>(this, (input) => indexRecords(input), {
      async layout(preparation) {
        const count = parent.partitionCount;
        const starts = [0];
        const sizes =
          count > 1 ? await preparation.run(parent, countRecords, { name, partitions: indices(count - 1) }) : [];
        for (const size of sizes) starts.push(starts[starts.length - 1] + size);
        return { count, dataOf: (partition) => [starts[partition], starts[partition + 1]] };
      },
    });
  }

  /**
   * Pairs each record with a unique number, without an extra job: partition k of n gives k, k + n, k + 2n and so on.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b", "c"], 2).zipWithUniqueId().collect(); // => [["a", 0], ["b", 1], ["c", 3]]
   * ```
   */
  zipWithUniqueId(): RDD<[T, number]> {
    const parent = nodeOf(this);
    return withCompute<[T, number], number>(this, (input) => numberRecords(input, input.index, input.data), {
      layout: () => ({ count: parent.partitionCount, dataOf: () => parent.partitionCount }),
    });
  }
}
