import {
  type BoundedDouble,
  checkConfidence,
  estimateCount,
  estimateMean,
  estimateSum,
} from "../../base/statistics/estimates.js";
import { addToSketch, estimateDistinct, mergeSketches, registersFor } from "../../base/statistics/hyper-log-log.js";
import type { PartitionAction } from "../../base/task/partition.js";
import { ValueMap } from "../../base/values/index.js";
import { countRecords, statsOfRecords } from "../operators/consume.js";
import { countKeys } from "../operators/sampling.js";
import { act } from "./internals.js";
import { mergeStats } from "./numeric-functions.js";
import type { Pairs } from "./pair-functions.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions, Partitions, Value } from "./types.js";

const longestTimerMs = 2 ** 31 - 1;

/** The results of the partitions that finish within `timeoutMs`, and what share of all they are. */
export function runUntil<T, U>(
  rdd: RDD<T>,
  perPartition: PartitionAction<T, U>,
  timeoutMs: number,
  confidence: number,
): Promise<{ parts: U[]; share: number }> {
  checkConfidence(confidence);
  return act(rdd, perPartition, undefined, async (action) => {
    const finished = new Map<number, U>();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      action.run({ onResult: (position, result) => finished.set(position, result) }),
      new Promise((resolve) => {
        timer = setTimeout(resolve, Math.min(timeoutMs, longestTimerMs));
      }),
    ]).finally(() => clearTimeout(timer));
    return {
      parts: [...finished.values()],
      share: action.partitionCount === 0 ? 1 : finished.size / action.partitionCount,
    };
  });
}

/** Estimates. Those with a timeout resolve by then, from the partitions that have finished, and cancel the rest. */
export class Approximations<T> {
  /**
   * The number of records.
   *
   * @example
   * ```ts
   * await sc.range(0, 100).countApprox(60_000); // => { mean: 100, confidence: 1, low: 100, high: 100 }
   * ```
   */
  countApprox(timeoutMs: number, confidence?: number): Promise<BoundedDouble>;
  async countApprox(this: RDD<T>, timeoutMs: number, confidence = 0.95): Promise<BoundedDouble> {
    const { parts, share } = await runUntil(this, countRecords, timeoutMs, confidence);
    return estimateCount(
      parts.reduce((a, b) => a + b, 0),
      share,
      confidence,
    );
  }

  /**
   * How many pairs each key has.
   *
   * @example
   * ```ts
   * (await sc.parallelize([["a", 1], ["a", 5]]).countByKeyApprox(60_000)).get("a")?.mean; // => 2
   * ```
   */
  async countByKeyApprox<K, V>(
    this: Pairs<K, V>,
    timeoutMs: number,
    confidence = 0.95,
  ): Promise<Map<K, BoundedDouble>> {
    const { parts, share } = await runUntil(this, countKeys, timeoutMs, confidence);
    const totals = new ValueMap<K, number>();
    for (const part of parts)
      for (const [key, count] of part as Map<K, number>) totals.set(key, (totals.get(key) ?? 0) + count);
    return new ValueMap(
      Array.from(totals, ([key, count]): [K, BoundedDouble] => [key, estimateCount(count, share, confidence)]),
    );
  }

  /**
   * How often each record occurs.
   *
   * @example
   * ```ts
   * (await sc.parallelize(["a", "b", "a"]).countByValueApprox(60_000)).get("a")?.mean; // => 2
   * ```
   */
  countByValueApprox(timeoutMs: number, confidence?: number): Promise<Map<T, BoundedDouble>>;
  async countByValueApprox(this: RDD<T>, timeoutMs: number, confidence = 0.95): Promise<Map<T, BoundedDouble>> {
    return this.map((record): [T & Value, null] => [record as T & Value, null]).countByKeyApprox(timeoutMs, confidence);
  }

  /**
   * The sum.
   *
   * @example
   * ```ts
   * (await sc.range(1, 5).sumApprox(60_000)).mean; // => 10
   * ```
   */
  async sumApprox(this: RDD<number>, timeoutMs: number, confidence = 0.95): Promise<BoundedDouble> {
    const { parts, share } = await runUntil(this, statsOfRecords, timeoutMs, confidence);
    return estimateSum(mergeStats(parts), share, confidence);
  }

  /**
   * The mean.
   *
   * @example
   * ```ts
   * (await sc.range(1, 5).meanApprox(60_000)).mean; // => 2.5
   * ```
   */
  async meanApprox(this: RDD<number>, timeoutMs: number, confidence = 0.95): Promise<BoundedDouble> {
    const { parts, share } = await runUntil(this, statsOfRecords, timeoutMs, confidence);
    return estimateMean(mergeStats(parts), share, confidence);
  }

  /**
   * The number of distinct records, by HyperLogLog, without a shuffle. `relativeSD` is the typical relative error.
   *
   * @example
   * ```ts
   * await sc.range(0, 1000).map((n) => n % 10).countApproxDistinct(0.01); // => 10
   * ```
   */
  countApproxDistinct(relativeSD?: number, options?: ActionOptions): Promise<number>;
  async countApproxDistinct(this: RDD<T>, relativeSD = 0.05, options?: ActionOptions): Promise<number> {
    return estimateDistinct(
      await this.aggregate<Uint8Array>(new Uint8Array(registersFor(relativeSD)), addToSketch, mergeSketches, options),
    );
  }

  /**
   * The number of distinct values of each key, by HyperLogLog.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["a", 1], ["a", 2]]).countApproxDistinctByKey().collect(); // => [["a", 2]]
   * ```
   */
  countApproxDistinctByKey<K, V>(this: Pairs<K, V>, relativeSD = 0.05, partitions?: Partitions): RDD<[K, number]> {
    const registers = registersFor(relativeSD);
    const start = (value: V): Uint8Array => addToSketch(new Uint8Array(registers), value);
    return this.combineByKey(start, addToSketch, mergeSketches, partitions).mapValues(estimateDistinct);
  }
}
