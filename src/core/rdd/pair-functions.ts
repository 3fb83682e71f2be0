import { concatenate } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { keysEqual, showValue, ValueMap } from "../../base/values/index.js";
import { settled } from "../../engine/lineage/pending-partitioner.js";
import type { Aggregator } from "../../engine/shuffle/index.js";
import { collectRecords } from "../operators/consume.js";
import { combinePairs, groupPairs, mapStreamedGroups, ZeroAggregator } from "../operators/keyed.js";
import { batchesOf } from "../operators/partition-wise.js";
import { act, checkFunction, nodeOf, withKeysTogether, withStep } from "./internals.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions, IfShortList, Listed, PairsOf, Partitions, Tupled, Value } from "./types.js";

export type Pairs<K, V> = RDD<readonly [K, V]> & PairsOf<K, V>;

function combined<K, V, C>(
  rdd: Pairs<K, V>,
  aggregator: Aggregator<V, C>,
  partitions: Partitions | undefined,
  mapSideCombine = true,
): RDD<[K, C]> {
  checkFunction(aggregator.mergeValue);
  checkFunction(aggregator.mergeCombiners);
  const mapSide = mapSideCombine ? { combine: aggregator } : {};
  return withKeysTogether([rdd], partitions, (input) => combinePairs(input, aggregator, mapSideCombine), { mapSide });
}

/** Methods for RDDs of `[key, value]` pairs. Keys are compared by value. */
export class PairFunctions {
  /**
   * Merges each key's values with `fn`, which must be associative and commutative. Values are merged before the
   * shuffle too, which makes this much cheaper than `groupByKey`.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["a", 2]]).reduceByKey((a, b) => a + b).collect(); // => [["a", 3]]
   * ```
   */
  reduceByKey<K, V>(
    this: Pairs<K, V> & IfShortList<V>,
    fn: (a: Listed<V>, b: Listed<V>) => Listed<V>,
    partitions?: Partitions,
  ): RDD<[K, Listed<V>]>;
  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => Tupled<V>, partitions?: Partitions): RDD<[K, V]>;
  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => Tupled<V>, partitions?: Partitions): RDD<[K, V]> {
    return combined(this, { createCombiner: (value: V) => value, mergeValue: fn, mergeCombiners: fn }, partitions);
  }

  /**
   * Like `reduceByKey`, starting from `zero` for each key in each partition. Each gets its own copy of `zero`.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["a", 2]]).foldByKey(0, (a, b) => a + b).collect(); // => [["a", 3]]
   * ```
   */
  foldByKey<K, V>(
    this: Pairs<K, V> & IfShortList<V>,
    zero: NoInfer<Listed<V>>,
    fn: (a: Listed<V>, b: Listed<V>) => Listed<V>,
    partitions?: Partitions,
  ): RDD<[K, Listed<V>]>;
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: NoInfer<V>,
    fn: (a: V, b: V) => Tupled<V>,
    partitions?: Partitions,
  ): RDD<[K, V]>;
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: NoInfer<V>,
    fn: (a: V, b: V) => Tupled<V>,
    partitions?: Partitions,
  ): RDD<[K, V]> {
    return combined(this, new ZeroAggregator(zero, fn, fn), partitions);
  }

  /**
   * Folds each key's values into a result of another type: `seqOp` within a partition, `combOp` between them. Each
   * key gets its own copy of `zero`, so both may change and return their first argument.
   *
   * @example
   * ```ts
   * const pairs = sc.parallelize([["a", 1], ["a", 2], ["a", 3], ["a", 4]], 2);
   * await pairs.aggregateByKey(0, Math.max, (a, b) => a + b).collect(); // => [["a", 6]]
   * ```
   */
  aggregateByKey<K, V, _Unused extends never = never, E = V>(
    this: Pairs<K, V>,
    zero: readonly [],
    seqOp: (sum: E[], value: V) => E[],
    combOp: (a: E[], b: E[]) => E[],
    partitions?: Partitions,
  ): RDD<[K, E[]]>;
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: Tupled<U>,
    seqOp: (sum: U, value: V) => Tupled<U>,
    combOp: (a: U, b: U) => Tupled<U>,
    partitions?: Partitions,
  ): RDD<[K, U]>;
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: Tupled<U>,
    seqOp: (sum: U, value: V) => Tupled<U>,
    combOp: (a: U, b: U) => Tupled<U>,
    partitions?: Partitions,
  ): RDD<[K, U]> {
    return combined(this, new ZeroAggregator(zero, seqOp, combOp), partitions);
  }

  /**
   * The general aggregation: a key's first value in a partition goes to `createCombiner`, its others to `mergeValue`,
   * and the partitions' results to `mergeCombiners`.
   *
   * @example
   * ```ts
   * const sums = sc.parallelize([["a", 1], ["a", 3]]).combineByKey(
   *   (n) => ({ sum: n, count: 1 }),
   *   ({ sum, count }, n) => ({ sum: sum + n, count: count + 1 }),
   *   (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
   * );
   * await sums.mapValues(({ sum, count }) => sum / count).collect(); // => [["a", 2]]
   * ```
   */
  combineByKey<K, V, C extends Value>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: C, value: V) => NoInfer<C | Listed<C>>,
    mergeCombiners: ((a: C, b: C) => NoInfer<C | Listed<C>>) & IfShortList<C>,
    partitions?: Partitions,
    mapSideCombine?: boolean,
  ): RDD<[K, Listed<C>]>;
  combineByKey<K, V, C extends Value>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitions?: Partitions,
    mapSideCombine?: boolean,
  ): RDD<[K, C]>;
  combineByKey<K, V, C extends Value>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitions?: Partitions,
    mapSideCombine = true,
  ): RDD<[K, C]> {
    const aggregator = { createCombiner: checkFunction(createCombiner), mergeValue, mergeCombiners };
    return combined(this, aggregator, partitions, mapSideCombine);
  }

  /**
   * Each key with an array of its values. One key's values must fit in memory; see `mapGroups`.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["a", 2]]).groupByKey().collect(); // => [["a", [1, 2]]]
   * ```
   */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: Partitions): RDD<[K, V[]]> {
    return withKeysTogether([this], partitions, groupPairs);
  }

  /**
   * One result for each key. `values` streams, so a group may be larger than memory; it can be read once, during
   * the call.
   *
   * @example
   * ```ts
   * const sizes = sc.parallelize([["a", 5], ["a", 7]]).mapGroups((key, values) => {
   *   let size = 0;
   *   for (const _ of values) size++;
   *   return `${key}: ${size}`;
   * });
   * await sizes.collect(); // => ["a: 2"]
   * ```
   */
  mapGroups<K, V, U extends Value>(
    this: Pairs<K, V>,
    fn: (key: K, values: Iterable<V>) => U,
    partitions?: Partitions,
  ): RDD<U> {
    checkFunction(fn);
    return withKeysTogether([this], partitions, (input) => mapStreamedGroups(input, fn), { dropsPartitioner: true });
  }

  /**
   * Places the pairs by key. Later joins and aggregations with an equal partitioner need no shuffle.
   *
   * @example
   * ```ts
   * await sc.parallelize([[1, "a"], [2, "b"]]).partitionBy(new HashPartitioner(2)).glom().collect(); // => [[[2, "b"]], [[1, "a"]]]
   * ```
   */
  partitionBy<K, V>(this: Pairs<K, V>, partitions: Partitions): RDD<[K, V]> {
    return withKeysTogether([this], partitions, batchesOf, { hasFixedOrder: true });
  }

  /**
   * Applies `fn` to each value, and keeps the partitioner.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1]]).mapValues((n) => n + 1).collect(); // => [["a", 2]]
   * ```
   */
  mapValues<K, V, U extends Value>(this: Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return withStep(this, "mapValues", fn, { keepsPartitioner: true });
  }

  /**
   * Replaces each pair with one for each value that `fn` returns, and keeps the partitioner.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", "x y"]]).flatMapValues((text) => text.split(" ")).collect(); // => [["a", "x"], ["a", "y"]]
   * ```
   */
  flatMapValues<K, V, U extends Value>(this: Pairs<K, V>, fn: (value: V) => Iterable<U>): RDD<[K, U]> {
    return withStep(this, "flatMapValues", fn, { keepsPartitioner: true });
  }

  /**
   * The key of each pair.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2]]).keys().collect(); // => ["a", "b"]
   * ```
   */
  keys<K, V>(this: Pairs<K, V>): RDD<K> {
    return withStep(this, "keys", undefined);
  }

  /**
   * The value of each pair.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2]]).values().collect(); // => [1, 2]
   * ```
   */
  values<K, V>(this: Pairs<K, V>): RDD<V> {
    return withStep(this, "values", undefined);
  }

  /**
   * All pairs as a `Map` whose lookups go by value. Of a key's several values, the last is kept.
   *
   * @example
   * ```ts
   * (await sc.parallelize([[["a", 1], "found"]]).collectAsMap()).get(["a", 1]); // => "found"
   * ```
   */
  async collectAsMap<K, V>(this: Pairs<K, V>, options?: ActionOptions): Promise<Map<K, V>> {
    return new ValueMap(await this.mapValues((value: V) => value as Tupled<V>).collect(options));
  }

  /**
   * How many pairs each key has, as a `Map` whose lookups go by value.
   *
   * @example
   * ```ts
   * (await sc.parallelize([["a", "x"], ["a", "y"]]).countByKey()).get("a"); // => 2
   * ```
   */
  async countByKey<K, V>(this: Pairs<K, V>, options?: ActionOptions): Promise<Map<K, number>> {
    return this.mapValues(() => 1).reduceByKeyLocally((a, b) => a + b, options);
  }

  /**
   * `reduceByKey`, with the result brought to the driver as a `Map` whose lookups go by value.
   *
   * @example
   * ```ts
   * (await sc.parallelize([["a", 1], ["a", 2]]).reduceByKeyLocally((a, b) => a + b)).get("a"); // => 3
   * ```
   */
  async reduceByKeyLocally<K, V>(
    this: Pairs<K, V>,
    fn: (a: V, b: V) => Tupled<V>,
    options?: ActionOptions,
  ): Promise<Map<K, V>> {
    return new ValueMap(await this.reduceByKey(fn).collect(options));
  }

  /**
   * The values of one key. With a partitioner, only that key's partition is computed.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2], ["a", 3]]).lookup("a"); // => [1, 3]
   * ```
   */
  async lookup<K, V>(this: Pairs<K, V>, key: NoInfer<K>, options?: ActionOptions): Promise<V[]> {
    const { partitioner } = nodeOf(this);
    const checked = this.mapValues((value: V) => value as Tupled<V>);
    return act(checked.filter((pair) => keysEqual(pair[0], key)).values(), collectRecords, options, async (action) => {
      if (!partitioner || action.partitionCount === 0) return concatenate(await action.run());
      const partition = settled(partitioner).getPartition(key);
      if (!(Number.isInteger(partition) && partition >= 0 && partition < action.partitionCount)) {
        throw new SpindleError(
          `The partitioner gave ${showValue(partition)} for ${showValue(key)}, which is no partition.`,
        );
      }
      return (await action.run({ partitions: [partition] }))[0];
    });
  }
}
