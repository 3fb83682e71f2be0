import { callSite } from "../../base/closures/index.js";
import { StatCounter } from "../../base/statistics/stat-counter.js";
import type { PartitionAction } from "../../base/task/partition.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { countInBuckets, statsOfRecords, sumRecords } from "../operators/consume.js";
import { act, runAll } from "./internals.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions } from "./types.js";

export function mergeStats(parts: readonly StatCounter[]): StatCounter {
  return parts.reduce((all, part) => all.merge(part), new StatCounter());
}

function evenBounds({ min, max }: StatCounter, buckets: number, label: string): number[] {
  if (!Number.isFinite(min) || !Number.isFinite(max)) {
    throw new SpindleError(
      `${label} cannot choose buckets for an RDD that is empty or holds NaN or Infinity. Give it the bounds.`,
    );
  }
  return min === max ? [min, max] : [...indices(buckets).map((bucket) => min + (bucket * (max - min)) / buckets), max];
}

const statsOrCounts: PartitionAction<number, StatCounter | number[], number[] | undefined> = (
  records,
  _task,
  bounds,
) => (bounds ? countInBuckets(records, bounds) : statsOfRecords(records));

/** Actions for RDDs of numbers. */
export class NumericFunctions {
  /**
   * The sum; 0 for an empty RDD.
   *
   * @example
   * ```ts
   * await sc.range(1, 5).sum(); // => 10
   * ```
   */
  async sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await runAll(this, sumRecords, options)).reduce((a, b) => a + b, 0);
  }

  /**
   * Count, sum, mean, variance, minimum and maximum, in one pass.
   *
   * @example
   * ```ts
   * (await sc.range(1, 5).stats()).max; // => 4
   * ```
   */
  async stats(this: RDD<number>, options?: ActionOptions): Promise<StatCounter> {
    return mergeStats(await runAll(this, statsOfRecords, options));
  }

  /**
   * The mean; 0 for an empty RDD, as in Spark.
   *
   * @example
   * ```ts
   * await sc.range(1, 5).mean(); // => 2.5
   * ```
   */
  async mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).mean;
  }

  /**
   * The population variance.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 5]).variance(); // => 4
   * ```
   */
  async variance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).variance;
  }

  /**
   * Another name for `variance`.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 5]).popVariance(); // => 4
   * ```
   */
  async popVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).popVariance;
  }

  /**
   * The sample variance, which divides by one less than the count.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 5]).sampleVariance(); // => 8
   * ```
   */
  async sampleVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sampleVariance;
  }

  /**
   * The population standard deviation.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 5]).stdev(); // => 2
   * ```
   */
  async stdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).stdev;
  }

  /**
   * Another name for `stdev`.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 5]).popStdev(); // => 2
   * ```
   */
  async popStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).popStdev;
  }

  /**
   * The sample standard deviation, which divides by one less than the count.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 3, 5]).sampleStdev(); // => 2
   * ```
   */
  async sampleStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sampleStdev;
  }

  /**
   * Counts the numbers in each bucket. Given a number of buckets, it spaces them evenly from the minimum to the maximum
   * and returns `[bounds, counts]`; given rising bounds, it returns the counts. A bucket holds its lower bound, and the
   * last one its upper bound too.
   *
   * @example
   * ```ts
   * await sc.range(0, 11).histogram(2); // => [[0, 5, 10], [5, 6]]
   * await sc.range(0, 11).histogram([0, 1, 100]); // => [1, 10]
   * ```
   */
  histogram(
    this: RDD<number>,
    bucketCount: number,
    options?: ActionOptions,
  ): Promise<[bounds: number[], counts: number[]]>;
  histogram(this: RDD<number>, bounds: readonly number[], options?: ActionOptions): Promise<number[]>;
  async histogram(this: RDD<number>, buckets: number | readonly number[], options?: ActionOptions): Promise<unknown> {
    const { label } = callSite();
    const given = Array.isArray(buckets) ? ([...buckets] as number[]) : undefined;
    const isValid = given
      ? given.length >= 2 &&
        given.every(
          (bound, index) =>
            index === 0 || bound >= given[index - 1] || (index === given.length - 1 && Number.isNaN(bound)),
        )
      : Number.isInteger(buckets) && (buckets as number) >= 1;
    if (!isValid) {
      throw new SpindleError(
        `${label} needs a number of buckets, or two or more rising bounds, but got ${showValue(buckets)}.`,
      );
    }
    return act(this, statsOrCounts, options, async (action) => {
      const bounds = given ?? evenBounds(mergeStats((await action.run()) as StatCounter[]), buckets as number, label);
      const parts = (await action.run({ argument: bounds })) as number[][];
      const counts = indices(bounds.length - 1).map((bucket) => parts.reduce((sum, part) => sum + part[bucket], 0));
      return given ? counts : [bounds, counts];
    });
  }
}
