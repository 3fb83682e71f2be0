import { Random, type RDD } from "../../../core/internal.js";
import { columnError } from "../../math/vectors.js";
import { type Block, startOf } from "../block.js";
import type { Dataset } from "../dataset.js";

/** How features become small whole numbers. A categorical feature is its own bin. */
export interface Binning {
  /** A value's bin is the number of thresholds below it. */
  readonly thresholds: readonly Float64Array[];
  /** The number of categories, or 0 for a continuous feature. */
  readonly arities: readonly number[];
  readonly bins: Int32Array;
  readonly maxBins: number;
  readonly column: string;
}

export interface BinnedBlock {
  readonly rows: number;
  /** One feature after another. */
  readonly bins: Uint8Array | Uint16Array;
  readonly labels: Float64Array;
  readonly weights: Float64Array;
  readonly stream: number;
}

/** For each feature, sampled values that are not zero, each followed by its weight. Feature -1 has the total weight. */
export function sampleFeatures(blocks: Iterable<Block>, share: number, seed: number): Map<number, number[]> {
  const samples = new Map<number, number[]>();
  let weight = 0;
  for (const block of blocks) {
    const random = new Random(seed, block.stream);
    for (let row = 0; row < block.rows; row++) {
      if (random.next() >= share) continue;
      weight += block.weights[row];
      for (let start = startOf(block, row), i = start; i < startOf(block, row + 1); i++) {
        if (block.values[i] === 0) continue;
        const feature = block.sparse ? block.sparse.indices[i] : i - start;
        const list = samples.get(feature);
        if (list) list.push(block.values[i], block.weights[row]);
        else samples.set(feature, [block.values[i], block.weights[row]]);
      }
    }
  }
  return samples.set(-1, [weight]);
}

/** Midpoints between neighbouring values, chosen so that the bins weigh about the same. */
export function thresholdsOf(
  samples: Iterable<readonly number[]>,
  sampledWeight: number,
  maxBins: number,
): Float64Array {
  const weights = new Map<number, number>();
  let zeros = sampledWeight;
  for (const sample of samples) {
    for (let i = 0; i < sample.length; i += 2) {
      weights.set(sample[i], (weights.get(sample[i]) ?? 0) + sample[i + 1]);
      zeros -= sample[i + 1];
    }
  }
  if (zeros > 1e-9 * sampledWeight) weights.set(0, zeros);
  const values = new Float64Array(weights.keys()).sort();
  const stride = sampledWeight / maxBins;
  const thresholds: number[] = [];
  for (let i = 1, below = 0; i < values.length && thresholds.length < maxBins - 1; i++) {
    below += weights.get(values[i - 1]) as number;
    const target = stride * (thresholds.length + 1);
    const isClosest = Math.abs(below - target) < Math.abs(below + (weights.get(values[i]) as number) - target);
    if (values.length <= maxBins || isClosest) thresholds.push(values[i - 1] / 2 + values[i] / 2);
  }
  return new Float64Array(thresholds);
}

export async function findBinning(
  data: Dataset,
  arities: readonly number[],
  wantedBins: number,
  seed: number,
): Promise<Binning> {
  const { width, moments, watch } = data;
  const column = data.columns.features;
  const widest = arities.findIndex((arity) => arity > wantedBins);
  if (widest >= 0) {
    throw columnError(
      column,
      `has ${arities[widest]} categories in feature ${widest}, but maxBins is ${wantedBins}`,
      "Raise maxBins.",
    );
  }
  const maxBins = Math.min(wantedBins, moments.count);
  const share = Math.min(1, Math.max(maxBins * maxBins, 10_000) / moments.count);
  const samples = data.blocks.mapPartitions((blocks) => sampleFeatures(blocks, share, seed)).groupByKey();
  const [totals] = await samples.lookup(-1, { signal: watch.signal });
  const weight = [...totals].reduce((sum, [part]) => sum + part, 0);
  const found = await samples
    .filter(([feature]) => feature >= 0 && !arities[feature])
    .mapValues((own) => thresholdsOf(own, weight, maxBins))
    .collectAsMap({ signal: watch.signal });
  const none = new Float64Array(0);
  const thresholds = Array.from({ length: width }, (_, feature) => found.get(feature) ?? none);
  const bins = Int32Array.from(thresholds, (own, feature) => arities[feature] || own.length + 1);
  return { thresholds, arities: thresholds.map((_, feature) => arities[feature] ?? 0), bins, maxBins, column };
}

/** Halves the range without branching, since which half holds the value cannot be foreseen. */
function searchBin(thresholds: Float64Array, value: number): number {
  let low = 0;
  for (let size = thresholds.length + 1; size > 1; ) {
    const half = size >> 1;
    low += half & -Number(thresholds[low + half - 1] < value);
    size -= half;
  }
  return low;
}

function binOf({ thresholds, arities, column }: Binning, feature: number, value: number): number {
  const arity = arities[feature];
  if (arity === 0) return searchBin(thresholds[feature], value);
  if (Number.isInteger(value) && value >= 0 && value < arity) return value;
  throw columnError(column, `holds ${value} in feature ${feature}, whose categories are 0 to ${arity - 1}`);
}

function binTogether(blocks: readonly Block[], rows: number, binning: Binning): BinnedBlock {
  const width = binning.bins.length;
  const bins = binning.bins.some((count) => count > 256) ? new Uint16Array(rows * width) : new Uint8Array(rows * width);
  const [labels, weights] = [new Float64Array(rows), new Float64Array(rows)];
  if (blocks.some(({ sparse }) => sparse))
    for (let j = 0; j < width; j++) bins.fill(binOf(binning, j, 0), j * rows, (j + 1) * rows);
  let first = 0;
  for (const block of blocks) {
    const { values, sparse } = block;
    labels.set(block.labels, first);
    weights.set(block.weights, first);
    if (sparse) {
      for (let row = 0; row < block.rows; row++) {
        for (let i = sparse.starts[row]; i < sparse.starts[row + 1]; i++) {
          bins[sparse.indices[i] * rows + first + row] = binOf(binning, sparse.indices[i], values[i]);
        }
      }
    } else {
      for (let j = 0; j < width; j++) {
        for (let row = 0, at = j * rows + first; row < block.rows; row++)
          bins[at + row] = binOf(binning, j, values[row * width + j]);
      }
    }
    first += block.rows;
  }
  return { rows, bins, labels, weights, stream: blocks[0].stream };
}

/** Binned blocks are larger, so that the nodes deep in a tree still get a run of rows from each. */
export function* binBlocks(blocks: Iterable<Block>, binning: Binning): Generator<BinnedBlock> {
  let pile: Block[] = [];
  let rows = 0;
  for (const block of blocks) {
    pile.push(block);
    rows += block.rows;
    if (rows < 2 ** 15 && rows * block.width < 2 ** 21) continue;
    yield binTogether(pile, rows, binning);
    [pile, rows] = [[], 0];
  }
  if (rows > 0) yield binTogether(pile, rows, binning);
}

export function binned(data: Dataset, binning: Binning): RDD<BinnedBlock> {
  return data.blocks.mapPartitions((blocks) => binBlocks(blocks, binning));
}
