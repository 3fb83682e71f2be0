import { Random } from "../../core/internal.js";
import { addScaled, inner } from "../math/dense.js";
import { argmax, norm, total } from "../math/vectors.js";
import { addRow, type Block, multiply, rowOf, squaredDistance } from "./block.js";
import type { Dataset } from "./dataset.js";
import type { Course } from "./passes.js";

/** Centres, prepared so that the nearest is the one with the least `bias - 2 * row · shifted`. */
export interface Centres {
  readonly points: Float64Array;
  readonly squaredLengths: Float64Array;
  /** Less the mean of the centres, so that data far from zero keep their digits. */
  readonly shifted: Float64Array;
  readonly bias: Float64Array;
}

export function prepareCentres(list: readonly Float64Array[]): Centres {
  const width = list[0].length;
  const middle = list.reduce((sum, centre) => addScaled(sum, centre, 1 / list.length), new Float64Array(width));
  const [points, shifted] = [new Float64Array(list.length * width), new Float64Array(list.length * width)];
  const bias = Float64Array.from(list, (centre, k) => {
    const gap = addScaled(centre.slice(), middle, -1);
    points.set(centre, k * width);
    shifted.set(gap, k * width);
    return inner(gap, gap) + 2 * inner(gap, middle);
  });
  return { points, shifted, bias, squaredLengths: Float64Array.from(list, (centre) => inner(centre, centre)) };
}

function nearestCentres(block: Block, { shifted, bias }: Centres): Int32Array {
  const { rows, width } = block;
  const nearest = new Int32Array(rows);
  const least = new Float64Array(rows).fill(Infinity);
  const products = new Float64Array(4 * rows);
  for (let first = 0; first < bias.length; first += 4) {
    const count = Math.min(4, bias.length - first);
    multiply(block, shifted.subarray(first * width), count, products);
    for (let k = first; k < first + count; k++) {
      const own = bias[k];
      for (let row = 0, at = (k - first) * rows; row < rows; row++, at++) {
        const score = own - 2 * products[at];
        if (score >= least[row]) continue;
        least[row] = score;
        nearest[row] = k;
      }
    }
  }
  return nearest;
}

/** For each centre, the sum of its rows and their weight. Last comes the cost. */
export function addToCentres(block: Block, centres: Centres, sums: Float64Array): void {
  const { rows, width, weights } = block;
  const nearest = nearestCentres(block, centres);
  let cost = 0;
  for (let row = 0; row < rows; row++) {
    const k = nearest[row];
    addRow(block, row, weights[row], sums, k * (width + 1));
    sums[k * (width + 1) + width] += weights[row];
    cost += weights[row] * squaredDistance(block, row, centres.points, k * width, centres.squaredLengths[k]);
  }
  sums[sums.length - 1] += cost;
}

export function weighCentres(block: Block, centres: Centres, sums: Float64Array): void {
  const nearest = nearestCentres(block, centres);
  for (let row = 0; row < block.rows; row++) sums[nearest[row]] += block.weights[row];
}

interface Draw {
  readonly key: number;
  readonly point: Float64Array;
}

export function earliest(count: number, draws: Draw[]): Draw[] {
  return draws.sort((a, b) => a.key - b.key).slice(0, count);
}

/** A race in which each row's speed is its weight times its squared distance, so one pass draws without a total. */
export function drawRows(blocks: Iterable<Block>, count: number, seed: number, centres: Centres | undefined): Draw[] {
  let draws: Draw[] = [];
  let bar = Infinity;
  for (const block of blocks) {
    const random = new Random(seed, block.stream);
    const nearest = centres && nearestCentres(block, centres);
    for (let row = 0; row < block.rows; row++) {
      const k = nearest ? nearest[row] : 0;
      const speed =
        block.weights[row] *
        (centres ? squaredDistance(block, row, centres.points, k * block.width, centres.squaredLengths[k]) : 1);
      const chance = random.next();
      // The key is at least `chance / speed`, which rules out most rows without a logarithm.
      if (!(chance / speed < bar)) continue;
      if (draws.push({ key: -Math.log1p(-chance) / speed, point: rowOf(block, row) }) < 2 * count) continue;
      draws = earliest(count, draws);
      bar = draws[count - 1].key;
    }
  }
  return earliest(count, draws);
}

async function draw(
  data: Dataset,
  count: number,
  seed: number,
  from: readonly Float64Array[],
): Promise<Float64Array[]> {
  const centres = from.length > 0 ? prepareCentres(from) : undefined;
  const merge = (a: Draw[], b: Draw[]): Draw[] => earliest(count, a.concat(b));
  const draws = await data.blocks
    .mapPartitions((blocks) => [drawRows(blocks, count, seed, centres)])
    .fold([], merge, { signal: data.watch.signal });
  return draws.map(({ point }) => point);
}

function distinct(points: readonly Float64Array[]): Float64Array[] {
  return [...new Map(points.map((point) => [Buffer.from(point.buffer).toString("latin1"), point])).values()];
}

export function squaredGap(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

/** Greedy k-means++ on weighted candidates: of a few draws for each centre, the one that helps most is kept. */
function seedCentres(
  points: readonly Float64Array[],
  weights: Float64Array,
  k: number,
  random: Random,
): Float64Array[] {
  const centres: Float64Array[] = [];
  let costs: Float64Array | undefined;
  while (centres.length < k) {
    const chances = costs ?? weights;
    const trials = Array.from({ length: 2 + Math.floor(Math.log(k)) }, () => {
      let rest = random.next() * total(chances);
      let chosen = 0;
      for (; chosen < points.length - 1 && rest >= chances[chosen]; chosen++) rest -= chances[chosen];
      const after = weights.map((weight, i) =>
        Math.min(costs?.[i] ?? Infinity, weight * squaredGap(points[i], points[chosen])),
      );
      return { chosen, after };
    });
    const best = trials[argmax(trials.map(({ after }) => -total(after)))];
    centres.push(points[best.chosen]);
    costs = best.after;
  }
  return centres;
}

function movedCentres(
  centres: readonly Float64Array[],
  sums: Float64Array,
  unitLength: boolean | undefined,
): Float64Array[] {
  return centres.map((old, k) => {
    const at = k * (old.length + 1);
    const sum = sums.subarray(at, at + old.length);
    const divisor = unitLength ? norm(sum) : sums[at + old.length];
    return divisor > 0 ? sum.map((value) => value / divisor) : old;
  });
}

export interface Seeding {
  readonly k: number;
  readonly seed: number;
  /** The rounds of k-means||. With none, rows are drawn at random. */
  readonly steps: number;
}

/** Fewer than `k` if the data have fewer distinct rows. */
export async function firstCentres(data: Dataset, { k, seed, steps }: Seeding): Promise<Float64Array[]> {
  const random = new Random(seed);
  let points = distinct(await draw(data, steps === 0 ? k : 1, random.next(), []));
  for (let step = 0; step < steps || points.length < k; step++) {
    const known = points.length;
    points = distinct([...points, ...(await draw(data, steps === 0 ? k - known : 2 * k, random.next(), points))]);
    if (points.length === known) break;
  }
  if (points.length <= k) return points;
  const prepared = prepareCentres(points);
  const weights = await data.sum(weighCentres, prepared, points.length);
  const { width } = data;
  const block: Block = {
    rows: points.length,
    width,
    values: prepared.points,
    sparse: undefined,
    labels: weights,
    weights,
    offsets: undefined,
    stream: 0,
  };
  let centres = seedCentres(points, weights, k, random);
  for (let round = 0, cost = Infinity; round < 30; round++) {
    const sums = new Float64Array(k * (width + 1) + 1);
    addToCentres(block, prepareCentres(centres), sums);
    if (sums[sums.length - 1] >= cost) break;
    cost = sums[sums.length - 1];
    centres = movedCentres(centres, sums, data.columns.unitLength);
  }
  return centres;
}

/** For the cosine distance, the rows must have length 1, where it is half the squared distance. */
export async function fitKMeans(
  data: Dataset,
  how: Seeding & { maxIter: number; tol: number },
): Promise<{ centres: Float64Array[] } & Course> {
  const { unitLength } = data.columns;
  let centres = await firstCentres(data, how);
  const history: number[] = [];
  let converged = false;
  while (!converged && history.length < how.maxIter) {
    const before = centres;
    const sums = await data.sum(addToCentres, prepareCentres(before), before.length * (data.width + 1) + 1);
    centres = movedCentres(before, sums, unitLength);
    converged = centres.every(
      (centre, k) => squaredGap(centre, before[k]) <= (unitLength ? 2 * how.tol : how.tol ** 2),
    );
    history.push(sums[sums.length - 1] / (unitLength ? 2 : 1));
    data.watch.onIteration?.(history.length, history.at(-1));
  }
  return { centres, history, iterations: history.length, converged };
}
