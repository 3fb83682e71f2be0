import { factorize, inner, solveFactorized } from "../math/dense.js";
import { minimize } from "../math/minimize.js";
import type { Covariance } from "./covariance.js";
import type { Course } from "./passes.js";

export interface LeastSquares {
  readonly fitIntercept: boolean;
  readonly l1: number;
  readonly l2: number;
  /** Whether the penalty is on the coefficients of scaled features. */
  readonly standardization: boolean;
  /** Whether the squared penalty is divided by the label's deviation, as in glmnet. */
  readonly scalesLabel: boolean;
  readonly maxIter: number;
  readonly tol: number;
}

export interface Solution extends Course {
  readonly coefficients: Float64Array;
  readonly intercept: number;
  /** For standard errors: the diagonal of the inverted equations, the intercept's last. Needs a unique solution. */
  readonly inverseDiagonal: (() => number[]) | undefined;
}

/** Solves on the driver, from the covariances alone. A constant feature gets the coefficient zero. */
export async function solveLeastSquares({ weight, mean, matrix }: Covariance, how: LeastSquares): Promise<Solution> {
  const width = mean.length - 1;
  const { fitIntercept, standardization } = how;
  const deviations = mean.map((_, j) => Math.sqrt(Math.max(0, matrix[j][j])));
  const unit = deviations[width] || Math.abs(mean[width]) || 1;
  // Without an intercept, a constant feature can stand in for one.
  const scales = deviations.map((deviation, j) =>
    j === width ? unit : deviation || (fitIntercept ? 0 : Math.abs(mean[j])),
  );
  const inverse = scales.map((scale) => (scale > 0 ? 1 / scale : 0));
  const product = (i: number, j: number): number =>
    (matrix[i][j] + (fitIntercept ? 0 : mean[i] * mean[j])) * inverse[i] * inverse[j];
  const penalized = (j: number): number => (standardization ? 1 : inverse[j]);

  const equations = new Float64Array(width * width).map((_, at) => product(Math.floor(at / width), at % width));
  const targets = new Float64Array(width).map((_, j) => product(j, width));
  for (let j = 0; j < width; j++) {
    equations[j * (width + 1)] += scales[j] === 0 ? 1 : (how.l2 * penalized(j) ** 2) / (how.scalesLabel ? unit : 1);
  }
  const factor = equations.slice();
  const isDirect = how.l1 === 0 && factorize(factor, width);
  const objective = async (x: Float64Array): Promise<{ value: number; gradient: Float64Array }> => {
    const gradient = targets.map((target, i) => inner(equations.subarray(i * width, (i + 1) * width), x) - target);
    return { value: 0.5 * (product(width, width) + inner(x, gradient) - inner(x, targets)), gradient };
  };
  const l1 = how.l1 > 0 ? targets.map((_, j) => (how.l1 * penalized(j)) / unit) : undefined;
  const { x, history, converged } = isDirect
    ? { x: solveFactorized(factor, targets.slice()), history: [0], converged: true }
    : await minimize(objective, new Float64Array(width), { maxIter: how.maxIter, tol: how.tol, l1 });

  const coefficients = x.map((value, j) => value * unit * inverse[j]);
  const quadratic = (v: Float64Array): number => inner(v, solveFactorized(factor, v.slice())) / weight;
  const inverseDiagonal = (): number[] => [
    ...targets.map((_, j) => (scales[j] === 0 ? Number.NaN : quadratic(new Float64Array(width).with(j, inverse[j])))),
    ...(fitIntercept ? [1 / weight + quadratic(targets.map((_, j) => mean[j] * inverse[j]))] : []),
  ];
  return {
    coefficients,
    intercept: fitIntercept ? mean[width] - inner(coefficients, mean) : 0,
    inverseDiagonal: isDirect ? inverseDiagonal : undefined,
    history,
    converged,
    iterations: history.length - 1,
  };
}
