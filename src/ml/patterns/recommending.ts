import type { RDD } from "../../core/internal.js";
import { multiply } from "../training/block.js";

export interface Factor {
  readonly id: number;
  readonly features: readonly number[];
}

export type Scored = [id: number, rating: number];

interface Pile {
  readonly ids: Int32Array;
  readonly values: Float64Array;
}

export function* pileUp(factors: Iterable<Factor>, size: number): Generator<Pile> {
  let pile: Factor[] = [];
  const finish = (): Pile => ({
    ids: Int32Array.from(pile, ({ id }) => id),
    values: new Float64Array(pile.flatMap(({ features }) => features)),
  });
  for (const factor of factors) {
    if (pile.push(factor) < size) continue;
    yield finish();
    pile = [];
  }
  if (pile.length > 0) yield finish();
}

/** Equal ratings go by id, so that the answer does not depend on the partitions. */
export function bestOf(count: number, scored: Scored[]): Scored[] {
  return scored.sort((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, count);
}

export function* bestInPile(askers: Pile, offers: Pile, count: number): Generator<[number, Scored[]]> {
  const rows = offers.ids.length;
  const width = offers.values.length / rows;
  const block = { rows, width, values: offers.values, sparse: undefined };
  const scores = new Float64Array(4 * rows);
  for (let first = 0; first < askers.ids.length; first += 4) {
    const taken = Math.min(4, askers.ids.length - first);
    multiply(block, askers.values.subarray(first * width), taken, scores);
    for (let k = 0; k < taken; k++) {
      let best: Scored[] = [];
      let bar = -Infinity;
      for (let row = 0; row < rows; row++) {
        const rating = Math.fround(scores[k * rows + row]);
        if (rating < bar || best.push([offers.ids[row], rating]) < 2 * count) continue;
        best = bestOf(count, best);
        bar = best[count - 1][1];
      }
      yield [askers.ids[first + k], bestOf(count, best)];
    }
  }
}

/** For each of `askers`, the `count` of `offers` whose factors give the largest product. */
export function recommend(
  askers: RDD<Factor>,
  offers: RDD<Factor>,
  count: number,
  pileSize: number,
): RDD<[number, Scored[]]> {
  const piles = (factors: RDD<Factor>): RDD<Pile> => factors.mapPartitions((own) => pileUp(own, pileSize));
  return piles(askers)
    .cartesian(piles(offers))
    .flatMap(([own, other]) => bestInPile(own, other, count))
    .reduceByKey((a, b) => bestOf(count, a.concat(b)), askers.context.defaultParallelism);
}
