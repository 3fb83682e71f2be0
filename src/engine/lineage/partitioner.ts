import { SpindleError } from "../../base/util/errors.js";
import { hashKey, showValue } from "../../base/values/index.js";

/**
 * Says which partition each key belongs to. Subclass it for your own placement; `getPartition` runs on executors.
 *
 * @example
 * ```ts
 * class ByInitial extends Partitioner {
 *   readonly numPartitions = 2;
 *   getPartition(key: string) { return key < "n" ? 0 : 1; }
 * }
 * await sc.parallelize([["zoe", 1], ["al", 2]]).partitionBy(new ByInitial()).keys().glom().collect(); // => [["al"], ["zoe"]]
 * ```
 */
export abstract class Partitioner {
  abstract readonly numPartitions: number;

  /** A whole number from 0 to `numPartitions - 1`, the same for equal keys. */
  abstract getPartition(key: unknown): number;

  /**
   * RDDs with equal partitioners are joined and aggregated without a shuffle. By default a partitioner equals
   * only itself.
   *
   * @example
   * ```ts
   * new HashPartitioner(4).equals(new HashPartitioner(4)); // => true
   * ```
   */
  equals(other: Partitioner): boolean {
    return this === other;
  }
}

export function checkPartitionCount(count: unknown): number {
  if (Number.isInteger(count) && (count as number) > 0) return count as number;
  throw new SpindleError(`The number of partitions must be a whole number from 1, but is ${showValue(count)}.`);
}

/**
 * Places keys by their hash. Strings and 32-bit integers land where Spark puts them.
 *
 * @example
 * ```ts
 * new HashPartitioner(4).getPartition(7); // => 3
 * ```
 */
export class HashPartitioner extends Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    super();
    this.numPartitions = numPartitions === 0 ? 0 : checkPartitionCount(numPartitions);
  }

  getPartition(key: unknown): number {
    const remainder = hashKey(key) % this.numPartitions;
    return remainder < 0 ? remainder + this.numPartitions : remainder | 0;
  }

  override equals(other: Partitioner): boolean {
    return (
      other instanceof HashPartitioner &&
      other.numPartitions === this.numPartitions &&
      other.getPartition === this.getPartition
    );
  }
}

/** Whether the shuffle may hash keys itself instead of calling `getPartition`. */
export function isPlainHash(partitioner: Partitioner): boolean {
  return partitioner.getPartition === HashPartitioner.prototype.getPartition;
}
