import { HashPartitioner, type RDD, StorageLevel, showValue, ValueMap } from "../../core/internal.js";
import { columnError } from "../math/vectors.js";
import { noRows } from "./dataset.js";

/** Baskets that share their beginnings. Items are ranks, the commonest first. */
export class PrefixTree {
  /** Node 0 is the root. */
  private readonly items = [-1];
  private readonly parents = [-1];
  private readonly counts = [0];
  private readonly children = new Map<number, Map<number, number>>();

  add(basket: readonly number[], count: number): void {
    let node = 0;
    for (const item of basket) {
      let byParent = this.children.get(item);
      if (!byParent) {
        byParent = new Map();
        this.children.set(item, byParent);
      }
      let child = byParent.get(node);
      if (child === undefined) {
        child = this.items.push(item) - 1;
        this.parents.push(node);
        this.counts.push(0);
        byParent.set(node, child);
      }
      this.counts[child] += count;
      node = child;
    }
  }

  /** The frequent sets whose rarest item passes `isOwn`, each followed by `suffix`. */
  *mine(
    least: number,
    isOwn: (item: number) => boolean,
    suffix: readonly number[] = [],
  ): Generator<[number[], number]> {
    const { items, parents, counts } = this;
    for (const [item, byParent] of this.children) {
      if (!isOwn(item)) continue;
      let count = 0;
      const before = new Map<number, number>();
      for (const node of byParent.values()) {
        count += counts[node];
        for (let up = parents[node]; up > 0; up = parents[up])
          before.set(items[up], (before.get(items[up]) ?? 0) + counts[node]);
      }
      if (count < least) continue;
      const set = [...suffix, item];
      yield [set, count];
      const conditional = new PrefixTree();
      for (const node of byParent.values()) {
        const path: number[] = [];
        for (let up = parents[node]; up > 0; up = parents[up])
          if ((before.get(items[up]) as number) >= least) path.push(items[up]);
        conditional.add(path.reverse(), counts[node]);
      }
      yield* conditional.mine(least, () => true, set);
    }
  }
}

/** Items may be any values. Tasks reach this by name, since a `ValueMap`'s own code cannot be copied. */
export function tableOf<K, V>(pairs: Iterable<readonly [K, V]>): ValueMap<K, V> {
  return new ValueMap(pairs);
}

export interface FrequentSet {
  readonly items: unknown[];
  readonly freq: number;
}

/** Parallel FP-growth: each partition owns some items, and gets of every basket the part up to its last such item. */
export async function findFrequentSets(
  baskets: RDD<readonly unknown[]>,
  column: string,
  how: { minSupport: number; partitions: number | undefined; signal: AbortSignal | undefined },
): Promise<{ sets: FrequentSet[]; baskets: number }> {
  const { signal } = how;
  baskets.persist(StorageLevel.MEMORY_AND_DISK);
  try {
    const total = await baskets.count({ signal });
    if (total === 0) throw noRows(column);
    const least = Math.ceil(how.minSupport * total);
    const counted = baskets.flatMap((basket) => {
      const pairs = basket.map((item): [unknown, number] => [item, 1]);
      if (tableOf(pairs).size === basket.length) return pairs;
      throw columnError(
        column,
        `holds ${showValue(basket)}, in which an item is repeated`,
        "Apply array_distinct first.",
      );
    });
    const frequent = await counted
      .reduceByKey((a, b) => a + b)
      .filter(([, count]) => count >= least)
      .collect({ signal });
    const items = frequent.sort((a, b) => b[1] - a[1]).map(([item]) => item);
    const groups = how.partitions ?? (await baskets.getNumPartitions());
    const parts = baskets.mapPartitions(function* (rows) {
      const ranks = tableOf(items.map((item, rank): [unknown, number] => [item, rank]));
      for (const basket of rows) {
        const ranked = basket.flatMap((item) => ranks.get(item) ?? []).sort((a, b) => a - b);
        const ends = new Map(ranked.map((rank, at) => [rank % groups, at]));
        for (const [group, end] of ends) yield [group, ranked.slice(0, end + 1)] as [number, number[]];
      }
    });
    const found = parts.partitionBy(new HashPartitioner(groups)).mapPartitionsWithIndex((group, rows) => {
      const tree = new PrefixTree();
      for (const [, basket] of rows) tree.add(basket, 1);
      return tree.mine(least, (item) => item % groups === group);
    });
    const sets = (await found.collect({ signal })).map(([ranks, freq]) => ({
      items: ranks.map((rank) => items[rank]),
      freq,
    }));
    return { sets, baskets: total };
  } finally {
    baskets.unpersist();
  }
}
