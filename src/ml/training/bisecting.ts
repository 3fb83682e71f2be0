import { Random } from "../../core/internal.js";
import { inner } from "../math/dense.js";
import { norm } from "../math/vectors.js";
import { addRow, type Block, squaredDistance } from "./block.js";
import type { Dataset } from "./dataset.js";

export interface Cluster {
  centre: Float64Array;
  size: number;
  cost: number;
  /** None, or two. */
  children: Cluster[];
}

interface Walk {
  readonly centres: readonly Float64Array[];
  readonly squaredLengths: readonly number[];
  /** The first of a cluster's two children, or 0. */
  readonly firstChild: readonly number[];
}

/** For each leaf, the sum of its rows, then their weight, their number and their cost. */
export function addToLeaves(block: Block, { centres, squaredLengths, firstChild }: Walk, sums: Float64Array): void {
  const { rows, width, weights } = block;
  for (let row = 0; row < rows; row++) {
    let cluster = 0;
    let cost = firstChild[0] === 0 ? squaredDistance(block, row, centres[0], 0, squaredLengths[0]) : 0;
    for (let left = firstChild[0]; left > 0; left = firstChild[cluster]) {
      const toLeft = squaredDistance(block, row, centres[left], 0, squaredLengths[left]);
      const toRight = squaredDistance(block, row, centres[left + 1], 0, squaredLengths[left + 1]);
      cluster = toLeft <= toRight ? left : left + 1;
      cost = Math.min(toLeft, toRight);
    }
    const at = cluster * (width + 3);
    addRow(block, row, weights[row], sums, at);
    sums[at + width] += weights[row];
    sums[at + width + 1]++;
    sums[at + width + 2] += weights[row] * cost;
  }
}

/** Measures `leaves`, and unless it is the last round moves them to their means. Gives whether any would move. */
async function refine(data: Dataset, root: Cluster, leaves: readonly Cluster[], isLast: boolean): Promise<boolean> {
  const { width } = data;
  const { unitLength } = data.columns;
  const all = [root];
  const firstChild: number[] = [];
  for (const { children } of all) firstChild.push(children.length > 0 ? all.push(...children) - 2 : 0);
  const centres = all.map(({ centre }) => centre);
  const walk = { centres, firstChild, squaredLengths: centres.map((centre) => inner(centre, centre)) };
  const sums = await data.sum(addToLeaves, walk, all.length * (width + 3));
  let moves = false;
  for (const leaf of leaves) {
    const own = sums.subarray(all.indexOf(leaf) * (width + 3));
    leaf.size = own[width + 1];
    leaf.cost = own[width + 2] / (unitLength ? 2 : 1);
    const divisor = unitLength ? norm(own.subarray(0, width)) : own[width];
    const mean = divisor > 0 ? own.subarray(0, width).map((value) => value / divisor) : leaf.centre;
    moves ||= mean.some((value, j) => value !== leaf.centre[j]);
    if (!isLast) leaf.centre = mean;
  }
  return moves;
}

/** Whether the cost is more than rounding, which is smaller for rows near zero. */
function varies({ centre, size, cost }: Cluster): boolean {
  return cost > Number.EPSILON * size * Math.min(1, inner(centre, centre));
}

export interface Bisecting {
  readonly k: number;
  readonly maxIter: number;
  readonly seed: number;
  readonly minDivisibleClusterSize: number;
}

/** Splits all clusters of one level together, the largest first if that would make too many. */
export async function fitBisecting(
  data: Dataset,
  how: Bisecting,
): Promise<{ root: Cluster; iterations: number; converged: boolean }> {
  const { k, maxIter, minDivisibleClusterSize: least } = how;
  const random = new Random(how.seed);
  const root: Cluster = { centre: data.moments.mean.slice(0, data.width), size: 0, cost: 0, children: [] };
  if (data.columns.unitLength) await refine(data, root, [root], false);
  await refine(data, root, [root], true);
  const smallest = Math.max(2, Math.ceil(least >= 1 ? least : least * root.size));
  let [open, count, iterations, converged] = [[root], 1, 0, true];
  for (;;) {
    open = open.filter((cluster) => cluster.size >= smallest && varies(cluster)).sort((a, b) => b.size - a.size);
    const divided = open.splice(0, k - count);
    if (divided.length === 0) return { root, iterations, converged };
    for (const cluster of divided) {
      const spread = 1e-3 * Math.sqrt(cluster.cost / cluster.size);
      const nudge = cluster.centre.map(() => spread * (random.next() - 0.5));
      const child = (side: number): Cluster => ({
        centre: cluster.centre.map((value, j) => value + side * nudge[j]),
        size: 0,
        cost: 0,
        children: [],
      });
      cluster.children = [child(-1), child(1)];
    }
    const halves = divided.flatMap(({ children }) => children);
    let moves = true;
    for (let round = 0; moves && round <= maxIter; round++) {
      moves = await refine(data, root, halves, round === maxIter);
      data.watch.onIteration?.(++iterations);
    }
    converged &&= !moves;
    for (const cluster of divided) {
      if (cluster.children.some(({ size }) => size === 0)) cluster.children = [];
      else count++;
      open.push(...cluster.children);
    }
  }
}
