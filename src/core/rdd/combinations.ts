import { callSite } from "../../base/closures/index.js";
import type { Compute } from "../../base/task/partition.js";
import { SpindleError } from "../../base/util/errors.js";
import { oneToOne } from "../../engine/lineage/dependencies.js";
import type { RddNode } from "../../engine/lineage/node.js";
import { checkPartitionCount } from "../../engine/lineage/partitioner.js";
import { defaultPartitioner } from "../../engine/lineage/pending-partitioner.js";
import { combinePairs } from "../operators/keyed.js";
import { batchesOf, crossRecords, dealRecords, mapIterables, zipRecords } from "../operators/partition-wise.js";
import type { PartitionOutput } from "../operators/user-records.js";
import { type Group, groupPartitions } from "./coalescing.js";
import { checkFunction, define, nodeOf, nodesOf, partitionerFor, withCompute, withStep } from "./internals.js";
import type { RDD } from "./rdd.js";
import type { PartitionEvaluatorFactory } from "./transformations.js";
import type { PartitionRecords, Partitions, Value } from "./types.js";
import { unionOf } from "./union.js";

type Records<T> = PartitionRecords<T>;

function zipped<U>(rdds: readonly object[], compute: Compute<U>, keepsPartitioner: boolean): RDD<U> {
  const parents = nodesOf(rdds[0], rdds);
  const site = callSite();
  const layout = (): { count: number } => {
    const counts = parents.map((parent) => parent.partitionCount);
    if (counts.every((count) => count === counts[0])) return { count: counts[0] };
    throw new SpindleError(
      `${site.label} needs RDDs with equally many partitions, but they have ${counts.join(" and ")}.`,
    );
  };
  return define(rdds[0], {
    kind: "ZippedPartitionsRDD",
    dependencies: parents.map(oneToOne),
    partitioner: keepsPartitioner ? parents[0].partitioner : undefined,
    knownCount: parents[0].knownCount,
    layout,
    code: () => compute,
  });
}

function asKeys<T>(rdd: RDD<T>): RDD<[T, null]> {
  return rdd.map((record): [T, null] => [record, null]);
}

/** Transformations that combine RDDs, or move records between partitions. */
export class Combinations<T> {
  /**
   * The records of both, duplicates included.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2]).union(sc.parallelize([2, 3])).collect(); // => [1, 2, 2, 3]
   * ```
   */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    return define(this, unionOf(nodesOf(this, [this, other])));
  }

  /**
   * One of each record. Records are compared by value.
   *
   * @example
   * ```ts
   * await sc.parallelize([{ id: 1 }, { id: 1 }]).distinct().collect(); // => [{ id: 1 }]
   * ```
   */
  distinct(numPartitions?: number): RDD<T>;
  distinct(this: RDD<T>, numPartitions?: number): RDD<T> {
    const pairs = asKeys(this);
    const { partitioner, knownCount } = nodeOf(this);
    if (partitioner && (numPartitions === undefined || numPartitions === knownCount)) {
      // Equal pairs have equal keys, so they are in one partition already.
      const keepFirst = { createCombiner: () => null, mergeValue: () => null, mergeCombiners: () => null };
      const unique = withCompute(pairs, (input) => combinePairs(input, keepFirst, false), { orderMayVary: true });
      return withStep(unique, "keys", undefined, { partitioner });
    }
    return pairs.reduceByKey((kept) => kept, numPartitions ?? defaultPartitioner([nodeOf(pairs)], undefined)).keys();
  }

  /**
   * One of each record that is in both.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 2]).intersection(sc.parallelize([2, 3])).collect(); // => [2]
   * ```
   */
  intersection(this: RDD<T>, other: RDD<T>, partitions?: Partitions): RDD<T> {
    const sides = (rdd: RDD<T>, side: number): RDD<[T, number]> => rdd.map((record): [T, number] => [record, side]);
    return sides(this, 1)
      .union(sides(other, 2))
      .reduceByKey((a, b) => a | b, partitions ?? partitionerFor([asKeys(this), asKeys(other)], undefined))
      .filter(([, seenOn]) => seenOn === 3)
      .keys();
  }

  /**
   * The records that are not in `other`, duplicates included.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 1, 2]).subtract(sc.parallelize([2])).collect(); // => [1, 1]
   * ```
   */
  subtract(this: RDD<T>, other: RDD<T>, partitions?: Partitions): RDD<T> {
    return asKeys(this).subtractByKey(asKeys(other), partitions).keys();
  }

  /**
   * Every record of this RDD paired with every record of `other`.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2], 1).cartesian(sc.parallelize(["a"], 1)).collect(); // => [[1, "a"], [2, "a"]]
   * ```
   */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    const [left, right] = nodesOf(this, [this, other]);
    return define(this, {
      kind: "CartesianRDD",
      dependencies: [
        { kind: "narrow", parent: left, parentsOf: (partition) => [Math.floor(partition / right.partitionCount)] },
        { kind: "narrow", parent: right, parentsOf: (partition) => [partition % right.partitionCount] },
      ],
      knownCount: left.knownCount && right.knownCount && left.knownCount * right.knownCount,
      layout: () => ({ count: left.partitionCount * right.partitionCount }),
      code: () => crossRecords,
    });
  }

  /**
   * Pairs records by position. Both RDDs need the same number of partitions, and of records in each.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2], 2).zip(sc.parallelize(["a", "b"], 2)).collect(); // => [[1, "a"], [2, "b"]]
   * ```
   */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    const compute: Compute<[T, U]> = (input) => mapIterables(input, 2, ([a, b]) => zipRecords<T, U>(a, b, input.label));
    return zipped([this, other], compute, false);
  }

  /**
   * Applies `fn` to the matching partitions of two to four RDDs. `preservesPartitioning` may go before `fn`.
   *
   * @example
   * ```ts
   * const [a, b] = [sc.range(0, 4, 1, 2), sc.range(0, 6, 1, 2)];
   * await a.zipPartitions(b, (left, right) => [[...left].length + [...right].length]).collect(); // => [5, 5]
   * ```
   */
  zipPartitions<B, U extends Value>(b: RDD<B>, fn: (a: Records<T>, b: Records<B>) => PartitionOutput<U>): RDD<U>;
  zipPartitions<B, U extends Value>(
    b: RDD<B>,
    preservesPartitioning: boolean,
    fn: (a: Records<T>, b: Records<B>) => PartitionOutput<U>,
  ): RDD<U>;
  zipPartitions<B, C, U extends Value>(
    b: RDD<B>,
    c: RDD<C>,
    ...rest: WithFlag<(a: Records<T>, b: Records<B>, c: Records<C>) => PartitionOutput<U>>
  ): RDD<U>;
  zipPartitions<B, C, D, U extends Value>(
    b: RDD<B>,
    c: RDD<C>,
    d: RDD<D>,
    ...rest: WithFlag<(a: Records<T>, b: Records<B>, c: Records<C>, d: Records<D>) => PartitionOutput<U>>
  ): RDD<U>;
  zipPartitions<U>(...all: unknown[]): RDD<U> {
    const fn = checkFunction(all.pop()) as (...inputs: Records<unknown>[]) => PartitionOutput<U>;
    const preservesPartitioning = typeof all.at(-1) === "boolean" && (all.pop() as boolean);
    const edges = all.length + 1;
    const compute: Compute<U> = (input) => mapIterables(input, edges, (inputs) => fn(...inputs));
    return zipped([this, ...(all as object[])], compute, preservesPartitioning);
  }

  /**
   * Like `zipPartitions`, with an object that `factory` makes in each task.
   *
   * @example
   * ```ts
   * const factory = { createEvaluator: () => ({ eval: (_: number, a: Iterable<number>, b: Iterable<number>) => [...a, ...b] }) };
   * await sc.parallelize([1], 1).zipPartitionsWithEvaluator(sc.parallelize([2], 1), factory).collect(); // => [1, 2]
   * ```
   */
  zipPartitionsWithEvaluator<U extends Value>(other: RDD<T>, factory: PartitionEvaluatorFactory<T, U>): RDD<U> {
    const compute: Compute<U> = (input) =>
      mapIterables(input, 2, (inputs) => factory.createEvaluator().eval(input.index, ...inputs));
    return zipped([this, other], compute, false);
  }

  /**
   * Fewer partitions, by joining neighbours, or those on one host, in one task. With `shuffle` it is `repartition`, which can also make more.
   *
   * @example
   * ```ts
   * await sc.range(0, 4, 1, 4).coalesce(2).glom().collect(); // => [[0, 1], [2, 3]]
   * ```
   */
  coalesce(numPartitions: number, shuffle?: boolean): RDD<T>;
  coalesce(this: RDD<T>, numPartitions: number, shuffle = false): RDD<T> {
    if (shuffle) return this.repartition(numPartitions);
    checkPartitionCount(numPartitions);
    const parent: RddNode = nodeOf(this);
    let groups: Group[] = [];
    const parentsOf = (partition: number): readonly number[] => groups[partition].partitions;
    return define(this, {
      kind: "CoalescedRDD",
      dependencies: [{ kind: "narrow", parent, parentsOf }],
      knownCount: parent.knownCount && Math.min(numPartitions, parent.knownCount),
      layout() {
        groups = groupPartitions(parent, Math.min(numPartitions, parent.partitionCount));
        return { count: groups.length, hostsOf: (partition) => groups[partition].hosts };
      },
      code: () => batchesOf,
    });
  }

  /**
   * Deals the records evenly into `numPartitions` partitions, by a shuffle.
   *
   * @example
   * ```ts
   * await sc.range(0, 6, 1, 1).repartition(3).glom().map((part) => part.length).collect(); // => [2, 2, 2]
   * ```
   */
  repartition(numPartitions: number): RDD<T> {
    checkPartitionCount(numPartitions);
    const dealt = withCompute(this, (input) => dealRecords(input, numPartitions));
    return (dealt as RDD<[number, T]>).partitionBy(numPartitions).values();
  }

  /**
   * Groups records by a key. Each group is an array; `mapGroups` streams groups that are too large for that.
   *
   * @example
   * ```ts
   * await sc.range(0, 5).groupBy((n) => n % 2).sortByKey().collect(); // => [[0, [0, 2, 4]], [1, [1, 3]]]
   * ```
   */
  groupBy<K extends Value>(this: RDD<T>, keyOf: (record: T) => K, partitions?: Partitions): RDD<[K, T[]]> {
    return this.keyBy(keyOf).groupByKey(partitions);
  }
}

type WithFlag<F> = [fn: F] | [preservesPartitioning: boolean, fn: F];
