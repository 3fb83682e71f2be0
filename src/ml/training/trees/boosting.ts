import { Random, type RDD, StorageLevel } from "../../../core/internal.js";
import type { Course, Watch } from "../passes.js";
import type { BinnedBlock } from "./binning.js";
import { type Bud, finishTree, type Growth, growTrees, predictionOf, routerOf } from "./growing.js";
import { type Router, RowSorter } from "./histograms.js";
import type { Tree } from "./tree.js";

export type BoostingLoss = "squared" | "absolute" | "logistic";

export interface Boosting {
  readonly lossType: BoostingLoss;
  readonly maxIter: number;
  readonly stepSize: number;
  readonly validationTol: number;
}

/** A tree, and what each of its nodes adds to a row's margin. */
interface Addend {
  readonly router: Router;
  readonly values: Float64Array;
}

/** A block's standing after some trees. */
interface Standing {
  readonly margins: Float64Array;
  /** What the next tree should predict. */
  readonly targets: Float64Array;
  readonly loss: number;
  readonly weight: number;
}

export function advance(
  block: BinnedBlock,
  before: Standing | undefined,
  trees: readonly Addend[],
  lossType: BoostingLoss,
): Standing {
  const { rows, labels, weights } = block;
  const margins = before?.margins.slice() ?? new Float64Array(rows);
  const sorter = new RowSorter(block);
  for (const { router, values } of trees) {
    for (let row = 0; row < rows; row++) sorter.order[row] = row;
    sorter.descend(router, 0, 0, rows, (leaf, start, end) => {
      for (let i = start; i < end; i++) margins[sorter.order[i]] += values[leaf];
    });
  }
  const targets = new Float64Array(rows);
  let [loss, weight] = [0, 0];
  for (let row = 0; row < rows; row++) {
    weight += weights[row];
    if (lossType === "logistic") {
      const sign = 2 * labels[row] - 1;
      const margin = 2 * sign * margins[row];
      targets[row] = (4 * sign) / (1 + Math.exp(margin));
      loss += 2 * weights[row] * (Math.max(0, -margin) + Math.log1p(Math.exp(-Math.abs(margin))));
    } else {
      const error = labels[row] - margins[row];
      targets[row] = lossType === "squared" ? 2 * error : error < 0 ? -1 : 1;
      loss += weights[row] * (lossType === "squared" ? error * error : Math.abs(error));
    }
  }
  return { margins, targets, loss, weight };
}

/** How often margins are worked out from the first tree on, so that their lineage stays short. */
const restartEvery = 50;

/** The margins of some rows, kept up to date on the executors. */
class Scoreboard {
  private standings: RDD<Standing> | undefined;

  constructor(
    private readonly blocks: RDD<BinnedBlock>,
    private readonly lossType: BoostingLoss,
  ) {}

  /** Gives the mean loss with the last of `all` added. */
  async update(all: readonly Addend[], signal: AbortSignal | undefined): Promise<number> {
    const { blocks, lossType, standings: before } = this;
    const restarts = !before || all.length % restartEvery === 0;
    const trees = all.slice(restarts ? 0 : -1);
    const after = restarts
      ? blocks.map((block) => advance(block, undefined, trees, lossType))
      : blocks.zip(before).map(([block, standing]) => advance(block, standing, trees, lossType));
    this.standings = after.persist(StorageLevel.MEMORY_AND_DISK);
    const totals = after.map(({ loss, weight }) => [loss, weight]);
    const [loss, weight] = await totals
      .fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]], { signal })
      .finally(() => before?.unpersist());
    return loss / weight;
  }

  /** The rows, with what the next tree should predict as their labels. */
  targets(): RDD<BinnedBlock> {
    const { blocks, standings, lossType } = this;
    if (standings) return blocks.zip(standings).map(([block, { targets }]) => ({ ...block, labels: targets }));
    return lossType === "logistic"
      ? blocks.map((block) => ({ ...block, labels: block.labels.map((label) => 2 * label - 1) }))
      : blocks;
  }

  close(): void {
    this.standings?.unpersist();
  }
}

function addendOf(buds: readonly Bud[], weight: number, bins: Int32Array): Addend {
  const router = routerOf(buds, ({ best }, at) => (best ? undefined : at), bins);
  return { router, values: Float64Array.from(buds, ({ stats }) => weight * predictionOf(stats, 0)) };
}

/** With `validation` rows, stops when they gain less than the tolerance, and keeps the trees up to their best. */
export async function boost(
  blocks: RDD<BinnedBlock>,
  validation: RDD<BinnedBlock> | undefined,
  growth: Growth,
  how: Boosting,
  { signal, onIteration }: Watch,
): Promise<{ trees: Tree[]; weights: number[] } & Course> {
  const training = new Scoreboard(blocks, how.lossType);
  const held = validation && new Scoreboard(validation, how.lossType);
  const random = new Random(growth.seed);
  const [trees, weights, addends, history]: [Tree[], number[], Addend[], number[]] = [[], [], [], []];
  let bestLoss = Infinity;
  try {
    while (trees.length < how.maxIter) {
      const [buds] = await growTrees(training.targets(), { ...growth, seed: random.next() }, { signal });
      const weight = trees.length === 0 ? 1 : how.stepSize;
      addends.push(addendOf(buds, weight, growth.binning.bins));
      if (held) {
        const loss = await held.update(addends, signal);
        if (bestLoss - loss < how.validationTol * Math.max(loss, 0.01)) break;
        bestLoss = loss;
      }
      trees.push(finishTree(buds, growth));
      weights.push(weight);
      history.push(await training.update(addends, signal));
      onIteration?.(trees.length, history.at(-1));
    }
  } finally {
    training.close();
    held?.close();
  }
  return { trees, weights, history, iterations: trees.length, converged: true };
}
