import { Partitioner } from "../../engine/lineage/partitioner.js";
import { defaultPartitioner } from "../../engine/lineage/pending-partitioner.js";
import type { JoinKind } from "../../engine/shuffle/index.js";
import { coGroupPairs, joinPairs } from "../operators/keyed.js";
import { nodeOf, withKeysTogether } from "./internals.js";
import type { Pairs } from "./pair-functions.js";
import type { RDD } from "./rdd.js";
import type { Partitions, Value } from "./types.js";

function joined<R>(kind: JoinKind, left: object, right: object, partitions: Partitions | undefined): RDD<R> {
  return withKeysTogether([left, right], partitions, (input) => joinPairs(input, kind));
}

function coGrouped<R>(all: unknown[]): RDD<R> {
  const last = all.at(-1);
  const partitions =
    last === undefined || typeof last === "number" || last instanceof Partitioner ? all.pop() : undefined;
  const edges = all.length;
  return withKeysTogether(all as object[], partitions as Partitions | undefined, (input) => coGroupPairs(input, edges));
}

/** The forms of `cogroup`, for two to four RDDs. */
export interface CoGroup {
  <K, V, B>(this: Pairs<K, V>, b: Pairs<K, B>, partitions?: Partitions): RDD<[K, [V[], B[]]]>;
  <K, V, B, C>(this: Pairs<K, V>, b: Pairs<K, B>, c: Pairs<K, C>, partitions?: Partitions): RDD<[K, [V[], B[], C[]]]>;
  <K, V, B, C, D>(
    this: Pairs<K, V>,
    b: Pairs<K, B>,
    c: Pairs<K, C>,
    d: Pairs<K, D>,
    partitions?: Partitions,
  ): RDD<[K, [V[], B[], C[], D[]]]>;
}

/** Methods that bring the pairs of several RDDs together by key. A side that is already partitioned is not shuffled. */
export class Joins {
  /**
   * Each combination of this RDD's and `other`'s values for a key that both have.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2]]).join(sc.parallelize([["a", "x"]])).collect(); // => [["a", [1, "x"]]]
   * ```
   */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions): RDD<[K, [V, W]]> {
    return joined("inner", this, other, partitions);
  }

  /**
   * Like `join`, and keeps this RDD's pairs that have no match.
   *
   * @example
   * ```ts
   * await sc.parallelize([["b", 2]]).leftOuterJoin(sc.parallelize([["a", "x"]])).collect(); // => [["b", [2, undefined]]]
   * ```
   */
  leftOuterJoin<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions): RDD<[K, [V, W | undefined]]> {
    return joined("left", this, other, partitions);
  }

  /**
   * Like `join`, and keeps `other`'s pairs that have no match.
   *
   * @example
   * ```ts
   * await sc.parallelize([["b", 2]]).rightOuterJoin(sc.parallelize([["a", "x"]])).collect(); // => [["a", [undefined, "x"]]]
   * ```
   */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions,
  ): RDD<[K, [V | undefined, W]]> {
    return joined("right", this, other, partitions);
  }

  /**
   * Like `join`, and keeps the pairs of either side that have no match.
   *
   * @example
   * ```ts
   * const both = sc.parallelize([["b", 2]]).fullOuterJoin(sc.parallelize([["a", "x"]]));
   * await both.sortByKey().values().collect(); // => [[undefined, "x"], [2, undefined]]
   * ```
   */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return joined("full", this, other, partitions);
  }

  /**
   * Each key of two to four RDDs, with an array of values from each.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["a", 2]]).cogroup(sc.parallelize([["a", "x"]])).collect(); // => [["a", [[1, 2], ["x"]]]]
   * ```
   */
  declare cogroup: CoGroup;

  /**
   * Another name for `cogroup`.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1]]).groupWith(sc.emptyRDD<[string, string]>()).collect(); // => [["a", [[1], []]]]
   * ```
   */
  declare groupWith: CoGroup;

  /**
   * The pairs whose key is not in `other`.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2]]).subtractByKey(sc.parallelize([["a", "x"]])).collect(); // => [["b", 2]]
   * ```
   */
  subtractByKey<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions): RDD<[K, V]> {
    const partitioner = partitions ?? defaultPartitioner([nodeOf(this)], undefined);
    const excluded = other.mapValues(() => true).reduceByKey((kept) => kept, partitioner);
    return this.leftOuterJoin(excluded, partitioner)
      .filter((pair) => pair[1][1] === undefined)
      .mapValues((sides) => sides[0] as V & Value);
  }
}

Joins.prototype.cogroup = function cogroup<R>(this: object, ...rest: unknown[]): RDD<R> {
  return coGrouped([this, ...rest]);
};
Joins.prototype.groupWith = function groupWith<R>(this: object, ...rest: unknown[]): RDD<R> {
  return coGrouped([this, ...rest]);
};
