import { addOuterProducts, roundUpToEven } from "../math/dense.js";
import { columnError } from "../math/vectors.js";
import { addRow, type Block } from "./block.js";
import type { Dataset } from "./dataset.js";
import type { Kernel } from "./passes.js";

/** Weighted means and population covariances of the features and, last, the label. */
export interface Covariance {
  readonly weight: number;
  readonly mean: Float64Array;
  readonly matrix: Float64Array[];
}

export const mostCovariedFeatures = 4096;

/** The sums are a square of this side: the features, the label, a column of ones, and padding. */
export function sideFor(width: number): number {
  return roundUpToEven(width + 2);
}

function addSparseProducts(block: Block, sums: Float64Array): void {
  const { rows, width, values, labels, weights } = block;
  const { starts, indices } = block.sparse as NonNullable<Block["sparse"]>;
  const side = sideFor(width);
  const [labelRow, onesRow] = [width * side, (width + 1) * side];
  for (let row = 0; row < rows; row++) {
    const [weight, label] = [weights[row], labels[row]];
    for (let i = starts[row]; i < starts[row + 1]; i++) {
      const weighted = weight * values[i];
      for (let j = starts[row], at = indices[i] * side; j <= i; j++) sums[at + indices[j]] += weighted * values[j];
      sums[labelRow + indices[i]] += weighted * label;
      sums[onesRow + indices[i]] += weighted;
    }
    sums[labelRow + width] += weight * label * label;
    sums[onesRow + width] += weight * label;
    sums[onesRow + width + 1] += weight;
  }
}

/** Products are taken about `origin`, to keep their digits. About zero, sparse rows stay sparse. */
export function addProducts(block: Block, origin: Float64Array, sums: Float64Array): void {
  const { rows, width, labels, weights } = block;
  if (block.sparse && origin.every((value) => value === 0)) {
    addSparseProducts(block, sums);
    return;
  }
  const side = sideFor(width);
  const rowsAtOnce = 64;
  const scaled = new Float64Array(rowsAtOnce * side);
  for (let first = 0; first < rows; first += rowsAtOnce) {
    const count = Math.min(rowsAtOnce, rows - first);
    scaled.fill(0);
    for (let i = 0; i < count; i++) {
      const at = i * side;
      const root = Math.sqrt(weights[first + i]);
      addRow(block, first + i, 1, scaled, at);
      scaled[at + width] = labels[first + i];
      for (let j = 0; j <= width; j++) scaled[at + j] = root * (scaled[at + j] - origin[j]);
      scaled[at + width + 1] = root;
    }
    addOuterProducts(scaled, count, side, sums);
  }
}

export function covarianceFrom(sums: Float64Array, origin: Float64Array): Covariance {
  const width = origin.length - 1;
  const side = sideFor(width);
  const weight = sums[(width + 1) * (side + 1)];
  const shift = origin.map((_, j) => sums[(width + 1) * side + j] / weight);
  const matrix = Array.from(origin, (_, i) =>
    origin.map((_, j) => sums[Math.max(i, j) * side + Math.min(i, j)] / weight - shift[i] * shift[j]),
  );
  return { weight, mean: origin.map((value, j) => value + shift[j]), matrix };
}

/** `kernel` may change the labels and weights before it calls `addProducts`. */
export async function covarianceOf(
  data: Dataset,
  kernel: Kernel<Block, Float64Array> = addProducts,
  labelOrigin = data.moments.mean[data.width],
): Promise<Covariance> {
  const { width, moments } = data;
  if (width > mostCovariedFeatures) {
    const fault = `holds vectors of size ${width}, but this method takes at most ${mostCovariedFeatures} features`;
    throw columnError(data.columns.features, fault);
  }
  // A column far from zero for its spread would lose its digits in sums about zero.
  const isNearZero = moments.mean.every(
    (mean, j) => mean * mean * moments.weight <= 1e4 * moments.spread[j] || moments.spread[j] === 0,
  );
  const origin =
    moments.hasSparseBlocks && isNearZero ? new Float64Array(width + 1) : moments.mean.with(width, labelOrigin);
  const found = covarianceFrom(await data.sum(kernel, origin, sideFor(width) ** 2), origin);
  // Rounding must not make a constant column vary.
  for (let j = 0; j < (kernel === addProducts ? width + 1 : width); j++) {
    if (moments.min[j] < moments.max[j]) continue;
    found.matrix[j].fill(0);
    for (const row of found.matrix) row[j] = 0;
  }
  return found;
}
