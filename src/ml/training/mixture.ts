import { eigenPairs } from "../math/eigen.js";
import { argmax, columnError } from "../math/vectors.js";
import { type Block, multiply } from "./block.js";
import { addProducts, covarianceFrom, sideFor } from "./covariance.js";
import type { Dataset } from "./dataset.js";
import { fitKMeans } from "./k-means.js";
import type { Course } from "./passes.js";

export interface Component {
  readonly weight: number;
  readonly mean: readonly number[];
  readonly covariance: number[][];
}

/** A component's log-density is `constant` less half the squared length of `axes * x - centre`. */
export interface Density {
  readonly axes: Float64Array;
  readonly centre: Float64Array;
  readonly constant: number;
  /** The mean, and a zero in place of a label. */
  readonly origin: Float64Array;
}

/** Directions in which the component does not vary are ignored. */
export function densityOf({ weight, mean, covariance }: Component): Density {
  const pairs = eigenPairs(covariance);
  const kept = pairs.filter(({ value }) => value > Number.EPSILON * pairs[0].value * mean.length);
  const axes = kept.map(({ value, vector }) => vector.map((entry) => entry / Math.sqrt(value)));
  const logVolume = kept.reduce((sum, { value }) => sum + Math.log(value), mean.length * Math.log(2 * Math.PI));
  return {
    axes: new Float64Array(axes.flat()),
    centre: Float64Array.from(axes, (axis) => axis.reduce((sum, entry, j) => sum + entry * mean[j], 0)),
    constant: Math.log(weight) - 0.5 * logVolume,
    origin: new Float64Array([...mean, 0]),
  };
}

/** For each component, the products of the rows by their share in it. Last comes the log-likelihood. */
export function addToComponents(block: Block, densities: readonly Density[], sums: Float64Array): void {
  const { rows, width, weights } = block;
  const shares = densities.map(({ axes, centre, constant }) => {
    const along = multiply(block, axes, centre.length);
    const logs = new Float64Array(rows).fill(constant);
    for (let axis = 0; axis < centre.length; axis++) {
      for (let row = 0; row < rows; row++) logs[row] -= 0.5 * (along[axis * rows + row] - centre[axis]) ** 2;
    }
    return logs;
  });
  for (let row = 0; row < rows; row++) {
    let [top, sum] = [-Infinity, 0];
    for (const logs of shares) top = Math.max(top, logs[row]);
    for (const logs of shares) {
      logs[row] = Math.exp(logs[row] - top);
      sum += logs[row];
    }
    for (const own of shares) own[row] *= weights[row] / sum;
    sums[sums.length - 1] += weights[row] * (top + Math.log(sum));
  }
  const size = sideFor(width) ** 2;
  for (const [k, { origin }] of densities.entries()) {
    addProducts({ ...block, weights: shares[k] }, origin, sums.subarray(k * size, (k + 1) * size));
  }
}

/** `densityOf`, like Spark, would take a feature that varies very little beside another for a constant, and ignore it. */
function checkUnits({ columns, moments, width }: Dataset, variances: readonly number[]): void {
  const widest = argmax(variances);
  const lost = variances.findIndex(
    (variance, j) => moments.min[j] < moments.max[j] && variance <= Number.EPSILON * width * variances[widest],
  );
  if (lost < 0) return;
  throw columnError(
    columns.features,
    `varies so much less at index ${lost} than at index ${widest} that a mixture would ignore it`,
    "Scale the features with StandardScaler.",
  );
}

/** Expectation-maximization, from the centres of a short k-means. */
export async function fitMixture(
  data: Dataset,
  how: { k: number; maxIter: number; tol: number; seed: number },
): Promise<{ components: Component[] } & Course> {
  const { width, moments } = data;
  const variances = Array.from(moments.spread.subarray(0, width), (spread) => spread / moments.weight);
  checkUnits(data, variances);
  const { centres } = await fitKMeans(data.quietly(), { ...how, steps: 2, maxIter: 3, tol: 0 });
  if (centres.length < how.k)
    throw columnError(data.columns.features, `holds only ${centres.length} distinct vectors, but k is ${how.k}`);
  const diagonal = (share: number): number[][] =>
    variances.map((variance, i) => variances.map((_, j) => (i === j ? share * variance : 0)));
  // Keeps a component that has shrunk onto a few rows from getting an infinite density.
  const floor = diagonal(1e-9);
  let components = centres.map(
    (centre): Component => ({ weight: 1 / how.k, mean: Array.from(centre), covariance: diagonal(1 / how.k) }),
  );
  const size = sideFor(width) ** 2;
  const history: number[] = [];
  let converged = false;
  while (!converged && history.length < how.maxIter) {
    const densities = components.map(densityOf);
    const sums = await data.sum(addToComponents, densities, how.k * size + 1);
    components = components.map((old, k) => {
      const { weight, mean, matrix } = covarianceFrom(sums.subarray(k * size), densities[k].origin);
      if (!(weight > 1e-100)) return { ...old, weight: 0 };
      const covariance = floor.map((row, i) => row.map((least, j) => matrix[i][j] + least));
      return { weight: weight / moments.weight, mean: Array.from(mean.subarray(0, width)), covariance };
    });
    const logLikelihood = sums[how.k * size];
    converged = Math.abs(logLikelihood - (history.at(-1) ?? Infinity)) <= how.tol;
    history.push(logLikelihood);
    data.watch.onIteration?.(history.length, logLikelihood);
  }
  return { components, history, converged, iterations: history.length };
}
