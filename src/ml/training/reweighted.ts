import { SpindleError } from "../../core/internal.js";
import { type Block, multiply } from "./block.js";
import { addProducts, covarianceOf } from "./covariance.js";
import type { Dataset } from "./dataset.js";
import { type Family, firstMean, linkOf, linkSlope, meanOf, varianceOf } from "./families.js";
import { type Solution, solveLeastSquares } from "./least-squares.js";

type Line = Pick<Solution, "coefficients" | "intercept">;

/** The least-squares problem that approximates the likelihood around `line`. Without one, a first guess. */
export function workingBlock(block: Block, family: Family, line: Line | undefined): Block {
  const [labels, weights] = [block.labels.slice(), block.weights.slice()];
  const margins = line && multiply(block, line.coefficients, 1);
  for (let row = 0; row < block.rows; row++) {
    const offset = block.offsets?.[row] ?? 0;
    if (!margins) {
      labels[row] = linkOf(family, firstMean(family, labels[row], weights[row])) - offset;
      continue;
    }
    const eta = margins[row] + line.intercept + offset;
    const mean = meanOf(family, eta);
    const slope = linkSlope(family, mean, eta);
    labels[row] = eta - offset + (labels[row] - mean) * slope;
    weights[row] /= slope * slope * varianceOf(family, mean);
  }
  return { ...block, labels, weights };
}

export interface Reweighting {
  readonly fitIntercept: boolean;
  readonly regParam: number;
  readonly maxIter: number;
  readonly tol: number;
}

/** Iteratively reweighted least squares. */
export async function fitGeneralized(data: Dataset, family: Family, how: Reweighting): Promise<Solution> {
  const { fitIntercept, regParam, maxIter, tol } = how;
  const isOrdinary = family.variance === 0 && family.link === 1;
  const solveAround = async (line: Line | undefined): Promise<Solution> => {
    const kernel = (block: Block, origin: Float64Array, sums: Float64Array): void =>
      addProducts(workingBlock(block, family, line), origin, sums);
    const covariance = await covarianceOf(data, kernel, isOrdinary ? undefined : 0);
    if (!covariance.matrix.every((row) => row.every(Number.isFinite))) {
      throw new SpindleError(
        `The fit to the column ${data.columns.label} diverged. Try another link, or a regParam above 0.`,
      );
    }
    const isFirst = line === undefined;
    const penalty = { l1: 0, l2: regParam, standardization: isFirst, scalesLabel: isFirst };
    return solveLeastSquares(covariance, { ...penalty, fitIntercept, maxIter: 1000, tol: 1e-12 });
  };
  let solution = await solveAround(undefined);
  if (isOrdinary) return { ...solution, iterations: 1, history: [] };
  for (let iteration = 1; iteration <= maxIter; iteration++) {
    const { coefficients, intercept } = solution;
    solution = await solveAround({ coefficients, intercept });
    const moved = solution.coefficients.reduce(
      (most, value, j) => Math.max(most, Math.abs(value - coefficients[j])),
      Math.abs(solution.intercept - intercept),
    );
    data.watch.onIteration?.(iteration);
    if (moved < tol) return { ...solution, iterations: iteration, history: [], converged: true };
  }
  return { ...solution, iterations: maxIter, history: [], converged: false };
}
