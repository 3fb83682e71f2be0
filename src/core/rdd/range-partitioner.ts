import { callSite } from "../../base/closures/index.js";
import type { PartitionAction } from "../../base/task/partition.js";
import { keysEqual } from "../../base/values/index.js";
import type { Preparation, RddNode } from "../../engine/lineage/node.js";
import { checkPartitionCount, Partitioner } from "../../engine/lineage/partitioner.js";
import { notReady, pendingWork } from "../../engine/lineage/pending-partitioner.js";
import { sampleKeys } from "../operators/sampling.js";
import { nodeOf } from "./internals.js";
import { comparatorOf } from "./ordering.js";
import type { Pairs } from "./pair-functions.js";
import type { Comparator, Ordering } from "./types.js";

const samplesPerPartition = 100;
const maxSamples = 1_000_000;

/** Keys that cut the sampled RDD into about equal parts. A key is used once, so there may be fewer than asked for. */
async function sampleBounds(
  source: RddNode,
  parts: number,
  compare: Comparator<unknown>,
  name: string,
  preparation: Preparation,
): Promise<unknown[]> {
  if (parts <= 1 || source.partitionCount === 0) return [];
  // Three times the share, since partitions differ in size.
  const size = Math.ceil((3 * Math.min(maxSamples, samplesPerPartition * parts)) / source.partitionCount);
  const sample: PartitionAction<readonly [unknown, unknown], { count: number; keys: unknown[] }> = (records, task) =>
    sampleKeys(records, size, task.partitionId, name);
  const samples = await preparation.run(source, sample, { name });
  const weighted = samples.flatMap(({ count, keys }) => keys.map((key) => ({ key, weight: count / keys.length })));
  weighted.sort((a, b) => compare(a.key, b.key));
  const ranges = Math.min(parts, weighted.length);
  const step = samples.reduce((sum, { count }) => sum + count, 0) / ranges;
  const bounds: unknown[] = [];
  let seen = 0;
  for (const { key, weight } of weighted) {
    seen += weight;
    const isDue = bounds.length < ranges - 1 && seen >= step * (bounds.length + 1);
    if (isDue && (bounds.length === 0 || compare(key, bounds.at(-1)) > 0)) bounds.push(key);
  }
  return bounds;
}

/**
 * Places keys in ranges of about equal size, in order. The first action that needs it samples `rdd` to find them;
 * with few distinct keys there may be fewer ranges than asked for.
 *
 * @example
 * ```ts
 * const pairs = sc.range(0, 4).keyBy((n) => n);
 * await pairs.partitionBy(new RangePartitioner(2, pairs)).keys().glom().collect(); // => [[0, 1], [2, 3]]
 * ```
 */
export class RangePartitioner<K = unknown> extends Partitioner {
  /** The largest key of each range but the last. */
  private bounds: unknown[] | undefined;
  private readonly compare: Comparator<unknown>;

  /** Without `partitions`, as many as `rdd` has. */
  constructor(
    partitions: number | undefined,
    rdd: Pairs<K, unknown>,
    private readonly ascending = true,
    options: { compare?: Ordering<K> } = {},
  ) {
    super();
    if (partitions !== undefined && partitions !== 0) checkPartitionCount(partitions);
    this.compare = comparatorOf(options.compare as Ordering<unknown> | undefined);
    const source = nodeOf(rdd);
    const site = callSite();
    pendingWork.set(this, {
      sources: [source],
      run: async (preparation) => {
        this.bounds = await sampleBounds(
          source,
          partitions ?? source.partitionCount,
          this.compare,
          site.label,
          preparation,
        );
      },
    });
  }

  get numPartitions(): number {
    if (!this.bounds) throw notReady();
    return this.bounds.length + 1;
  }

  getPartition(key: unknown): number {
    const { bounds, compare } = this;
    if (!bounds) throw notReady();
    let low = 0;
    let high = bounds.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compare(key, bounds[middle]) > 0) low = middle + 1;
      else high = middle;
    }
    return this.ascending ? low : bounds.length - low;
  }

  override equals(other: Partitioner): boolean {
    if (!(other instanceof RangePartitioner) || !this.bounds) return this === other;
    return this.ascending === other.ascending && this.compare === other.compare && keysEqual(this.bounds, other.bounds);
  }
}
