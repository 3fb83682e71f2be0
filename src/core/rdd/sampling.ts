import { callSite } from "../../base/closures/index.js";
import { Random, randomSeed, splitPositions } from "../../base/statistics/random.js";
import type { PartitionAction } from "../../base/task/partition.js";
import { concatenate, entryOf, indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { encodeBatch, showValue, ValueMap } from "../../base/values/index.js";
import type { Layout } from "../../engine/lineage/node.js";
import { ancestorsFirst } from "../../engine/lineage/walk.js";
import { pickRecords } from "../operators/consume.js";
import {
  changedBetweenPasses,
  countKeys,
  fractionFor,
  sampleExactly,
  sampleRecords,
  splitByContent,
  splitInOrder,
} from "../operators/sampling.js";
import { act, checkCount, nodeOf, sessionOf, withCompute } from "./internals.js";
import type { Pairs } from "./pair-functions.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions, Value } from "./types.js";

/** The share to sample of each key: a `Map`, or an object when the keys are strings. */
export type Fractions<K> = ReadonlyMap<K, number> | Readonly<Record<string, number>>;

function checkFraction(withReplacement: boolean, fraction: number): void {
  if (typeof withReplacement === "boolean" && fraction >= 0 && fraction <= (withReplacement ? Number.MAX_VALUE : 1))
    return;
  throw new SpindleError(
    `${callSite().label} takes withReplacement, then a fraction from 0 (to 1, without replacement), ` +
      `but was given ${showValue(withReplacement)} and ${showValue(fraction)}.`,
  );
}

function readFractions(withReplacement: boolean, fractions: Fractions<unknown>): Map<unknown, number> {
  const byKey = new ValueMap<unknown, number>(fractions instanceof Map ? fractions : Object.entries(fractions));
  for (const fraction of byKey.values()) checkFraction(withReplacement, fraction);
  return byKey;
}

/** For each partition: each of its keys, how many pairs have that key there, and how many of them to take. */
function shareOut(
  counts: Map<unknown, number>[],
  fractions: Map<unknown, number>,
  withReplacement: boolean,
  random: Random,
): unknown[][] {
  const sizesByKey = new ValueMap<unknown, number[]>();
  for (const [partition, part] of counts.entries()) {
    for (const [key, count] of part) entryOf(sizesByKey, key, () => counts.map(() => 0))[partition] = count;
  }
  const quotas = counts.map((): unknown[] => []);
  for (const [key, sizes] of sizesByKey) {
    const total = sizes.reduce((a, b) => a + b);
    const positions = random.positions(Math.ceil(total * fractionFor(fractions, key)), total, withReplacement);
    for (const [partition, own] of splitPositions(positions, sizes).entries()) {
      if (sizes[partition] > 0) quotas[partition].push([key, { left: sizes[partition], wanted: own.length }]);
    }
  }
  return quotas;
}

const countOrPick: PartitionAction<unknown, number | unknown[], number[][] | undefined> = (records, task, positions) =>
  positions ? pickRecords(records, positions[task.partitionId]) : records.count();

/** Random samples. The same seed and the same partitions give the same sample. */
export class Sampling<T> {
  /**
   * Each record with probability `fraction`; with replacement, `fraction` times on average.
   *
   * @example
   * ```ts
   * const size = await sc.range(0, 10_000).sample(false, 0.1, 42).count();
   * size > 900 && size < 1100; // => true
   * ```
   */
  sample(withReplacement: boolean, fraction: number, seed: number = randomSeed()): RDD<T> {
    checkFraction(withReplacement, fraction);
    return withCompute(this, (input) => sampleRecords<T>(input, withReplacement, () => fraction, seed), {
      keepsPartitioner: true,
    });
  }

  /**
   * Exactly `count` random records, in random order; without replacement, at most all of them. It reads the RDD twice.
   *
   * @example
   * ```ts
   * (await sc.range(0, 100).takeSample(false, 5, 42)).length; // => 5
   * ```
   */
  async takeSample(
    this: RDD<T>,
    withReplacement: boolean,
    count: number,
    seed: number = randomSeed(),
    options?: ActionOptions,
  ): Promise<T[]> {
    checkCount(count);
    return act(this, countOrPick, options, async (action) => {
      const random = new Random(seed);
      const sizes = (await action.run()) as number[];
      const total = sizes.reduce((a, b) => a + b, 0);
      const wanted = withReplacement && total > 0 ? count : Math.min(count, total);
      const argument = splitPositions(random.positions(wanted, total, withReplacement), sizes);
      const partitions = indices(sizes.length).filter((partition) => argument[partition].length > 0);
      const picked = concatenate((await action.run({ partitions, argument })) as T[][]);
      if (picked.length < wanted) throw changedBetweenPasses(action.name);
      return random.shuffle(picked);
    });
  }

  /**
   * Splits the RDD at random, in proportion to `weights`. Every record is in exactly one part, also after a shuffle.
   *
   * @example
   * ```ts
   * const [train, test] = sc.range(0, 1000).randomSplit([0.8, 0.2], 42);
   * (await train.count()) + (await test.count()); // => 1000
   * ```
   */
  randomSplit(weights: readonly number[], seed: number = randomSeed()): RDD<T>[] {
    const total = weights.reduce((a, b) => a + b, 0);
    if (!(total > 0 && Number.isFinite(total)) || weights.some((weight) => weight < 0)) {
      throw new SpindleError(
        `randomSplit needs weights from 0 with a sum above 0, but was given ${showValue(weights)}.`,
      );
    }
    const lineage = ancestorsFirst(nodeOf(this), (node) => node.definition.dependencies.map(({ parent }) => parent));
    const split = lineage.some((node) => node.definition.orderMayVary) ? splitByContent : splitInOrder;
    let sum = 0;
    return weights.map((weight) => {
      const low = sum / total;
      sum += weight;
      const high = sum / total;
      return withCompute(this, (input) => split<T>(input, low, high, seed), { keepsPartitioner: true });
    });
  }

  /**
   * Like `sample`, with a fraction for each key. A key that has none is an error.
   *
   * @example
   * ```ts
   * await sc.parallelize([["a", 1], ["b", 2]]).sampleByKey(false, { a: 1, b: 0 }).collect(); // => [["a", 1]]
   * ```
   */
  sampleByKey<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: Fractions<NoInfer<K>>,
    seed: number = randomSeed(),
  ): RDD<[K, V]> {
    const byKey = readFractions(withReplacement, fractions);
    const fractionOf = ([key]: [K, V]): number => fractionFor(byKey, key);
    const pairs = this.mapValues((value: V) => value as V & Value);
    return withCompute(pairs, (input) => sampleRecords(input, withReplacement, fractionOf, seed), {
      keepsPartitioner: true,
    });
  }

  /**
   * Like `sampleByKey`, with exactly the fraction of each key's pairs, rounded up. It reads the RDD twice.
   *
   * @example
   * ```ts
   * await sc.range(0, 100).keyBy(() => "a").sampleByKeyExact(false, { a: 0.25 }).count(); // => 25
   * ```
   */
  sampleByKeyExact<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: Fractions<NoInfer<K>>,
    seed: number = randomSeed(),
  ): RDD<[K, V]> {
    const byKey = readFractions(withReplacement, fractions);
    const parent = nodeOf(this);
    const { classes } = sessionOf(this).driver;
    const name = callSite().label;
    return withCompute<unknown, Uint8Array>(this, (input) => sampleExactly(input, withReplacement, seed), {
      keepsPartitioner: true,
      async layout(preparation): Promise<Layout> {
        const counts = await preparation.run(parent, countKeys, { name });
        const quotas = shareOut(counts, byKey, withReplacement, new Random(seed, -1));
        return { count: counts.length, dataOf: (partition) => encodeBatch(quotas[partition], classes) };
      },
    }) as RDD<[K, V]>;
  }
}
