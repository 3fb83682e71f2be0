import { callSite } from "../../base/closures/index.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import type { KeyOrder } from "../../engine/shuffle/index.js";
import { sortPairs } from "../operators/keyed.js";
import { withKeysTogether } from "./internals.js";
import { comparatorOf } from "./ordering.js";
import type { Pairs } from "./pair-functions.js";
import { RangePartitioner } from "./range-partitioner.js";
import type { RDD } from "./rdd.js";
import type { Ordering, Partitions, Value } from "./types.js";

export interface SortOptions<K> {
  /** By default numbers go numerically, strings by UTF-16 unit, dates by time, and arrays element by element. */
  compare?: Ordering<K>;
}

/** `ascending` and `numPartitions` as in Spark, either of which may be left out, then the options. */
export type SortArguments<K> =
  | [options?: SortOptions<K>]
  | [ascending: boolean, options?: SortOptions<K>]
  | [ascending: boolean | undefined, numPartitions: number | undefined, options?: SortOptions<K>];

function readSortArguments<K>(given: SortArguments<K>): { order: KeyOrder; numPartitions: number | undefined } {
  const rest: unknown[] = [...given];
  const last = rest.at(-1);
  const options = (typeof last === "object" && last !== null ? rest.pop() : {}) as SortOptions<unknown>;
  const [ascending = true, numPartitions] = rest;
  const isCount = numPartitions === undefined || typeof numPartitions === "number";
  if (
    typeof ascending !== "boolean" ||
    !isCount ||
    rest.slice(2).some((extra) => extra !== undefined) ||
    Object.keys(options).some((name) => name !== "compare")
  ) {
    throw new SpindleError(
      `${callSite().label} takes (ascending, numPartitions, { compare }), but was given ${showValue(given)}. To sort by a function of each record, use sortBy(keyOf, ascending, numPartitions).`,
    );
  }
  return {
    order: { ascending, compare: options.compare && comparatorOf(options.compare) },
    numPartitions: numPartitions as number | undefined,
  };
}

function sorted<K, V>(rdd: Pairs<K, V>, partitions: Partitions, keyOrder: KeyOrder): RDD<[K, V]> {
  return withKeysTogether([rdd], partitions, (input) => sortPairs(input, keyOrder), {
    mapSide: { keyOrder },
    hasFixedOrder: true,
  });
}

/** Methods that put records in order. Sorts are stable. */
export class OrderedFunctions<T> {
  /**
   * Sorts pairs by key, across partitions. The first action samples the keys in a job of its own.
   *
   * @example
   * ```ts
   * await sc.parallelize([[2, "b"], [10, "c"], [1, "a"]]).sortByKey(false).keys().collect(); // => [10, 2, 1]
   * ```
   */
  sortByKey<K, V>(this: Pairs<K, V>, ...how: SortArguments<NoInfer<K>>): RDD<[K, V]> {
    const { order, numPartitions } = readSortArguments(how);
    return sorted(this, new RangePartitioner(numPartitions, this, order.ascending, { compare: order.compare }), order);
  }

  /**
   * Sorts records by a key.
   *
   * @example
   * ```ts
   * await sc.parallelize(["ccc", "a", "bb"]).sortBy((word) => word.length).collect(); // => ["a", "bb", "ccc"]
   * ```
   */
  sortBy<K extends Value>(this: RDD<T>, keyOf: (record: T) => K, ...how: SortArguments<NoInfer<K>>): RDD<T> {
    return this.keyBy(keyOf)
      .sortByKey(...how)
      .values();
  }

  /**
   * Places pairs by key and sorts each partition, in one shuffle.
   *
   * @example
   * ```ts
   * const pairs = sc.parallelize([3, 2, 1, 0]).keyBy((n) => n);
   * await pairs.repartitionAndSortWithinPartitions(new HashPartitioner(2)).keys().glom().collect(); // => [[0, 2], [1, 3]]
   * ```
   */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitions: Partitions,
    options: SortOptions<NoInfer<K>> = {},
  ): RDD<[K, V]> {
    return sorted(this, partitions, readSortArguments([options]).order);
  }

  /**
   * The pairs whose key is from `lower` to `upper`, both included.
   *
   * @example
   * ```ts
   * await sc.range(0, 9).keyBy((n) => n).filterByRange(3, 5).keys().collect(); // => [3, 4, 5]
   * ```
   */
  filterByRange<K, V>(
    this: Pairs<K, V>,
    lower: NoInfer<K>,
    upper: NoInfer<K>,
    options: SortOptions<NoInfer<K>> = {},
  ): RDD<[K, V]> {
    const compare = comparatorOf(options.compare);
    return this.mapValues((value: V) => value as V & Value).filter(
      ([key]) => compare(key, lower) >= 0 && compare(key, upper) <= 0,
    );
  }
}
