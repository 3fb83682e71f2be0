import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { Partitioner } from "../../engine/lineage/partitioner.js";
import type { RDD } from "./rdd.js";

/** How an RDD depends on one of its parents. */
export interface Dependency {
  readonly rdd: RDD<unknown>;
  /** A "narrow" parent is computed in the same task; a "shuffle" parent in an earlier stage. */
  readonly kind: "narrow" | "shuffle";
}

/**
 * A parent of your own `RDD` subclass whose partitions are computed in the task that reads them.
 *
 * @example
 * ```ts
 * class Backwards extends NarrowDependency<number> {
 *   getParents(index: number) { return [2 - index]; }
 * }
 * class Reversed extends RDD<number> {
 *   constructor(readonly parent: RDD<number>) { super(parent.context, [new Backwards(parent)]); }
 *   getPartitions() { return this.parent.partitions; }
 *   compute({ index }: { index: number }) { return this.parent.iterator({ index: 2 - index }); }
 * }
 * await new Reversed(sc.range(0, 3, 1, 3)).collect(); // => [2, 1, 0]
 * ```
 */
export abstract class NarrowDependency<T = unknown> {
  readonly kind = "narrow";

  constructor(readonly rdd: RDD<T>) {}

  /** The parent's partitions that partition `index` may read. Called on the driver, once, after `getPartitions`. */
  abstract getParents(index: number): readonly number[];
}

/**
 * Each partition reads the parent's partition of the same index.
 *
 * @example
 * ```ts
 * new OneToOneDependency(sc.range(0, 10)).getParents(1); // => [1]
 * ```
 */
export class OneToOneDependency<T = unknown> extends NarrowDependency<T> {
  getParents(index: number): number[] {
    return [index];
  }
}

/**
 * The `length` partitions from `outStart` on read those of the parent from `inStart` on, one each, as in a union.
 *
 * @example
 * ```ts
 * const range = new RangeDependency(sc.range(0, 10, 1, 2), 0, 3, 2);
 * [2, 3, 4, 5].map((index) => range.getParents(index)); // => [[], [0], [1], []]
 * ```
 */
export class RangeDependency<T = unknown> extends NarrowDependency<T> {
  constructor(
    rdd: RDD<T>,
    private readonly inStart: number,
    private readonly outStart: number,
    private readonly length: number,
  ) {
    super(rdd);
    if ([inStart, outStart, length].every((value) => Number.isInteger(value) && value >= 0)) return;
    throw new SpindleError(
      `RangeDependency needs three whole numbers from 0, but was given ${showValue([inStart, outStart, length])}.`,
    );
  }

  getParents(index: number): number[] {
    const offset = index - this.outStart;
    return offset >= 0 && offset < this.length ? [this.inStart + offset] : [];
  }
}

/**
 * A parent whose pairs are first placed by a partitioner. The RDD has as many partitions as the partitioner, and
 * `parent.iterator(partition)` gives the pairs that were placed in the partition which is being computed.
 *
 * @example
 * ```ts
 * class PairCounts extends RDD<number> {
 *   constructor(readonly pairs: RDD<[number, string]>) {
 *     super(pairs.context, [new ShuffleDependency(pairs, new HashPartitioner(2))]);
 *   }
 *   getPartitions() { return [{ index: 0 }, { index: 1 }]; }
 *   async compute(partition: { index: number }) { return [[...(await this.pairs.iterator(partition))].length]; }
 * }
 * await new PairCounts(sc.parallelize([[1, "a"], [2, "b"], [3, "c"]])).collect(); // => [1, 2]
 * ```
 */
export class ShuffleDependency<K = unknown, V = unknown> {
  readonly kind = "shuffle";

  constructor(
    readonly rdd: RDD<readonly [K, V]>,
    readonly partitioner: Partitioner,
    ...unsupported: never[]
  ) {
    if (!(partitioner instanceof Partitioner)) {
      throw new SpindleError(`ShuffleDependency needs a Partitioner, but was given ${showValue(partitioner)}.`);
    }
    if (unsupported.length === 0) return;
    throw new SpindleError(
      "ShuffleDependency takes no serializer, keyOrdering or aggregator. " +
        "Depend one-to-one on the result of combineByKey or repartitionAndSortWithinPartitions instead.",
    );
  }
}

/** What a subclass of `RDD` may pass to `super`. */
export type OwnDependency = NarrowDependency | ShuffleDependency;
