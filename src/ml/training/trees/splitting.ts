import type { Level } from "./histograms.js";
import { type Impurity, impurityOf, weightOf } from "./tree.js";

export interface SplitRules {
  readonly impurity: Impurity;
  readonly arities: readonly number[];
  /** With more than two classes, every subset of up to this many categories is tried. */
  readonly mostUnordered: number;
  readonly minInstances: number;
  readonly minWeight: number;
  readonly minInfoGain: number;
}

/** What a pass found out about an open node. Statistics end with the count of rows if rows have weights. */
export interface Verdict {
  readonly stats: number[];
  readonly best?: {
    readonly feature: number;
    readonly gain: number;
    readonly leftBins: number[];
    readonly left: number[];
  };
}

type Layout = Omit<Level, "routers">;

/** Categories in an order in which the best split is, for two classes or regression, between neighbours. */
function orderCategories(
  histogram: Float64Array,
  bins: number,
  { cell, classes }: Layout,
  impurity: Impurity,
): number[] {
  const keys = Array.from({ length: bins }, (_, bin) => {
    const stats = histogram.subarray(bin * cell);
    const weight = weightOf(impurity, stats, classes);
    if (weight === 0) return Number.MAX_VALUE;
    return classes > 2 ? impurityOf(impurity, stats, classes, weight) : stats[1] / weight;
  });
  return keys.map((_, bin) => bin).sort((a, b) => keys[a] - keys[b]);
}

/** `sums` starts with the node's histograms. Of equally good splits, the first wins. */
export function judgeNode(sums: Float64Array, slot: number, layout: Layout, rules: SplitRules): Verdict {
  const { chosen, perNode, classes, cell } = layout;
  const { impurity, arities } = rules;
  const featureAt = (k: number): number => (chosen ? chosen[slot * perNode + k] : k);
  const [all, left, right] = [new Float64Array(cell), new Float64Array(cell), new Float64Array(cell)];
  for (let i = 0; i < layout.bins[featureAt(0)] * cell; i++) all[i % cell] += sums[i];
  const weight = weightOf(impurity, all, classes);
  const before = impurityOf(impurity, all, classes, weight);
  const countsRows = cell > (classes || 3);
  const gainOfLeft = (): number => {
    for (let i = 0; i < cell; i++) right[i] = all[i] - left[i];
    const leftWeight = weightOf(impurity, left, classes);
    const rightWeight = weightOf(impurity, right, classes);
    const fewest = countsRows ? Math.min(left[cell - 1], right[cell - 1]) : Math.min(leftWeight, rightWeight);
    if (fewest < rules.minInstances || Math.min(leftWeight, rightWeight) < rules.minWeight) return -1;
    const gain =
      before -
      (leftWeight / weight) * impurityOf(impurity, left, classes, leftWeight) -
      (rightWeight / weight) * impurityOf(impurity, right, classes, rightWeight);
    return gain < rules.minInfoGain ? -1 : gain;
  };

  let best: Verdict["best"];
  let bestGain = 0;
  for (let k = 0, base = 0; k < perNode; base += layout.bins[featureAt(k++)] * cell) {
    const feature = featureAt(k);
    const bins = layout.bins[feature];
    const addBin = (bin: number): void => {
      for (let i = 0; i < cell; i++) left[i] += sums[base + bin * cell + i];
    };
    if (classes > 2 && arities[feature] > 0 && bins <= rules.mostUnordered) {
      for (let subset = 1; subset < 2 ** (bins - 1); subset++) {
        const leftBins = Array.from({ length: bins }, (_, bin) => bin).filter((bin) => (subset >> bin) & 1);
        left.fill(0);
        leftBins.forEach(addBin);
        const gain = gainOfLeft();
        if (gain > bestGain) [best, bestGain] = [{ feature, gain, leftBins, left: Array.from(left) }, gain];
      }
      continue;
    }
    const order = arities[feature] > 0 ? orderCategories(sums.subarray(base), bins, layout, impurity) : undefined;
    let taken = 0;
    left.fill(0);
    for (let i = 0; i < bins - 1; i++) {
      addBin(order ? order[i] : i);
      const gain = gainOfLeft();
      if (gain <= bestGain) continue;
      bestGain = gain;
      taken = i + 1;
    }
    if (taken === 0) continue;
    const leftBins: number[] = [];
    for (let i = 0; i < taken; i++) leftBins.push(order ? order[i] : i);
    left.fill(0);
    leftBins.forEach(addBin);
    best = { feature, gain: bestGain, leftBins, left: Array.from(left) };
  }
  return { stats: Array.from(all), best };
}
