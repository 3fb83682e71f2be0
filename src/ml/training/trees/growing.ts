import { Random, type RDD } from "../../../core/internal.js";
import { argmax } from "../../math/vectors.js";
import { sumSlices, type Watch } from "../passes.js";
import type { BinnedBlock, Binning } from "./binning.js";
import { addHistograms, drawBarsFor, type Level, type Router } from "./histograms.js";
import { judgeNode, type SplitRules, type Verdict } from "./splitting.js";
import { type Impurity, impurityOf, type Tree, type TreeNode, weightOf } from "./tree.js";

// Trees grow a level at a time, all together. Each pass sums histograms where the rows are, and chooses each node's
// split on the executor that adds up its histograms.

export interface Growth {
  readonly binning: Binning;
  readonly impurity: Impurity;
  /** 0 for regression. */
  readonly classes: number;
  readonly hasWeights: boolean;
  readonly trees: number;
  readonly featuresPerNode: number;
  readonly subsamplingRate: number;
  readonly bootstrap: boolean;
  readonly maxDepth: number;
  readonly minInstances: number;
  readonly minWeight: number;
  readonly minInfoGain: number;
  readonly maxMemoryInMB: number;
  /** Merges sibling leaves that predict the same. */
  readonly prunes: boolean;
  readonly seed: number;
}

/** A node of a growing tree. */
export interface Bud {
  readonly depth: number;
  stats: readonly number[];
  best?: Verdict["best"];
  /** Its left child's place in the tree's list. */
  left?: number;
}

interface Open {
  readonly tree: number;
  readonly bud: Bud;
  readonly features: readonly number[] | undefined;
}

export function routerOf(
  buds: readonly Bud[],
  slotOf: (bud: Bud, at: number) => number | undefined,
  bins: Int32Array,
  seed = 0,
): Router {
  const [features, lefts, tables, slots] = [0, 1, 2, 3].map(() => new Int32Array(buds.length));
  const goesLeft: number[] = [];
  for (let at = buds.length - 1; at >= 0; at--) {
    const { best, left = 0 } = buds[at];
    features[at] = best ? best.feature : -1;
    lefts[at] = left;
    slots[at] = slotOf(buds[at], at) ?? (best && Math.max(slots[left], slots[left + 1]) > -2 ? -1 : -2);
    if (!best || slots[at] === -2) continue;
    tables[at] = goesLeft.length;
    for (let bin = 0; bin < bins[best.feature]; bin++) goesLeft.push(0);
    for (const bin of best.leftBins) goesLeft[tables[at] + bin] = 1;
  }
  return { features, lefts, tables, slots, goesLeft: new Uint8Array(goesLeft), seed };
}

export function predictionOf(stats: readonly number[], classes: number): number {
  if (classes > 0) return argmax(stats.slice(0, classes));
  return stats[0] === 0 ? 0 : stats[1] / stats[0];
}

export function finishTree(buds: readonly Bud[], { binning, impurity, classes, hasWeights, prunes }: Growth): Tree {
  const nodes: TreeNode[] = [];
  const add = ({ stats, best, left = 0 }: Bud): number => {
    const id = nodes.length;
    const weight = weightOf(impurity, stats, classes);
    const leaf: TreeNode = {
      id,
      prediction: predictionOf(stats, classes),
      impurity: impurityOf(impurity, stats, classes, weight),
      impurityStats: stats.slice(0, classes || 3),
      rawCount: Math.round(hasWeights ? stats[stats.length - 1] : weight),
      gain: -1,
      leftChild: -1,
      rightChild: -1,
      split: { featureIndex: -1, leftCategoriesOrThreshold: [], numCategories: -1 },
    };
    nodes.push(leaf);
    if (!best) return id;
    const [leftChild, rightChild] = [add(buds[left]), add(buds[left + 1])];
    if (prunes && nodes.length === id + 3 && nodes[leftChild].prediction === nodes[rightChild].prediction) {
      nodes.length = id + 1;
      return id;
    }
    const { feature, leftBins, gain } = best;
    const arity = binning.arities[feature];
    const rule = arity > 0 ? leftBins.toSorted((a, b) => a - b) : [binning.thresholds[feature][leftBins.length - 1]];
    const split = { featureIndex: feature, leftCategoriesOrThreshold: rule, numCategories: arity || -1 };
    nodes[id] = { ...leaf, gain, leftChild, rightChild, split };
    return id;
  };
  add(buds[0]);
  return nodes;
}

async function judge(
  blocks: RDD<BinnedBlock>,
  level: Level,
  rules: SplitRules,
  signal: AbortSignal | undefined,
): Promise<Verdict[]> {
  const { routers: _, ...layout } = level;
  const { starts } = level;
  const nodes = starts.length - 1;
  // Small levels are not worth spreading.
  const groups = Math.min(nodes, blocks.context.defaultParallelism, Math.ceil(starts[nodes] / 2 ** 14));
  const firsts = Array.from({ length: groups + 1 }, (_, group) => Math.floor((group * nodes) / groups));
  const cuts = firsts.map((slot) => starts[slot]);
  const verdicts = sumSlices(blocks, { kernel: addHistograms, args: level, size: starts[nodes] }, cuts).map(
    ([group, sums]) => {
      const own: Verdict[] = [];
      for (let slot = firsts[group]; slot < firsts[group + 1]; slot++) {
        own.push(judgeNode(sums.subarray(layout.starts[slot] - cuts[group]), slot, layout, rules));
      }
      return { group, own };
    },
  );
  const found = await verdicts.collect({ signal });
  verdicts.cleanShuffleDependencies();
  return found.sort((a, b) => a.group - b.group).flatMap(({ own }) => own);
}

export async function growTrees(blocks: RDD<BinnedBlock>, growth: Growth, watch: Watch): Promise<Bud[][]> {
  const { binning, impurity, classes, maxDepth, minInstances, minWeight, minInfoGain } = growth;
  const { bins, arities } = binning;
  const mostUnordered = Math.floor(Math.log2(Math.floor(binning.maxBins / 2) + 1) + 1);
  const rules: SplitRules = { impurity, arities, mostUnordered, minInstances, minWeight, minInfoGain };
  const cell = (classes || 3) + Number(growth.hasWeights);
  const random = new Random(growth.seed);
  const seeds = Array.from({ length: growth.trees }, () => random.below(2 ** 31));
  // Features that never vary would only use up a node's draw.
  const varying = [...bins.keys()].filter((feature) => bins[feature] > 1);
  const takesAll = growth.featuresPerNode >= bins.length || varying.length === 0;
  const perNode = takesAll ? bins.length : Math.min(growth.featuresPerNode, varying.length);
  const open = (tree: number, bud: Bud): Open => ({
    tree,
    bud,
    features: takesAll ? undefined : random.positions(perNode, varying.length, false).map((at) => varying[at]),
  });
  const allBins = bins.reduce((sum, count) => sum + count, 0);
  const sizeOf = ({ features }: Open): number =>
    cell * (features?.reduce((sum, feature) => sum + bins[feature], 0) ?? allBins);
  const mostNumbers = Math.min(growth.maxMemoryInMB, 64) * 2 ** 17;

  const trees = seeds.map((): Bud[] => [{ depth: 0, stats: [] }]);
  let waiting = trees.map(([root], tree) => open(tree, root));
  for (let pass = 1; waiting.length > 0; pass++) {
    const starts = [0];
    for (const node of waiting) {
      const end = starts[starts.length - 1] + sizeOf(node);
      if (end > mostNumbers && starts.length > 1) break;
      starts.push(end);
    }
    const taken = waiting.slice(0, starts.length - 1);
    waiting = waiting.slice(taken.length);
    const slots = new Map(taken.map(({ bud }, slot) => [bud, slot]));
    const level: Level = {
      routers: [...new Set(taken.map(({ tree }) => tree))].map((tree) =>
        routerOf(trees[tree], (bud) => slots.get(bud), bins, seeds[tree]),
      ),
      chosen: takesAll ? undefined : new Int32Array(taken.flatMap(({ features }) => features ?? [])),
      perNode,
      starts: new Int32Array(starts),
      bins,
      classes,
      cell,
      drawBars: drawBarsFor(growth.subsamplingRate, growth.bootstrap),
    };
    for (const [slot, { stats, best }] of (await judge(blocks, level, rules, watch.signal)).entries()) {
      const { tree, bud } = taken[slot];
      bud.stats = stats;
      if (!best || bud.depth === maxDepth) continue;
      bud.best = best;
      bud.left = trees[tree].length;
      for (const own of [best.left, stats.map((sum, i) => sum - best.left[i])]) {
        const child = { depth: bud.depth + 1, stats: own };
        trees[tree].push(child);
        const isPure = Math.abs(impurityOf(impurity, own, classes, weightOf(impurity, own, classes))) < Number.EPSILON;
        if (child.depth < maxDepth && !isPure) waiting.push(open(tree, child));
      }
    }
    watch.onIteration?.(pass);
  }
  return trees;
}
