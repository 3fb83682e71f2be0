import { minimize } from "../math/minimize.js";
import { addAllRows, type Block, multiply } from "./block.js";
import type { Dataset } from "./dataset.js";
import type { Course } from "./passes.js";

// Linear models by L-BFGS. The search runs on centred and scaled features, but the data are never rewritten: the
// driver converts the coefficients on their way out and the gradient on its way back.

export type Loss = "logistic" | "softmax" | "hinge" | "squared" | "huber";

export interface LinearModel {
  /** One row of coefficients for each intercept. */
  readonly coefficients: Float64Array;
  readonly intercepts: Float64Array;
  /** Huber's estimate of the size of ordinary errors. */
  readonly scale: number;
}

interface Scoring extends LinearModel {
  readonly loss: Loss;
  readonly epsilon: number;
}

/** Each of these replaces the margins by the loss's slopes, and gives the loss. */
function logistic(margins: Float64Array, { labels, weights }: Block, { intercepts }: Scoring): number {
  const intercept = intercepts[0];
  let loss = 0;
  // One logarithm serves a run of rows with the same weight. Each factor is at most 2, so 512 cannot overflow.
  let product = 1;
  for (let row = 0; row < margins.length; row++) {
    const weight = weights[row];
    const sign = 2 * labels[row] - 1;
    const margin = sign * (margins[row] + intercept);
    const small = Math.exp(-Math.abs(margin));
    const isWrong = Number(margin < 0);
    loss -= weight * isWrong * margin;
    margins[row] = (-sign * weight * (isWrong + (1 - isWrong) * small)) / (1 + small);
    product *= 1 + small;
    if ((row & 511) !== 511 && row + 1 < margins.length && weights[row + 1] === weight) continue;
    loss += weight * Math.log(product);
    product = 1;
  }
  return loss;
}

function softmaxLoss(margins: Float64Array, { rows, labels, weights }: Block, { intercepts }: Scoring): number {
  let loss = 0;
  for (let row = 0; row < rows; row++) {
    let top = -Infinity;
    for (let k = 0, at = row; k < intercepts.length; k++, at += rows) {
      margins[at] += intercepts[k];
      if (margins[at] > top) top = margins[at];
    }
    const own = labels[row] * rows + row;
    const gap = top - margins[own];
    let sum = 0;
    for (let at = row; at < margins.length; at += rows) {
      margins[at] = Math.exp(margins[at] - top);
      sum += margins[at];
    }
    for (let at = row; at < margins.length; at += rows) margins[at] *= weights[row] / sum;
    margins[own] -= weights[row];
    loss += weights[row] * (gap + Math.log(sum));
  }
  return loss;
}

function hinge(margins: Float64Array, { labels, weights }: Block, { intercepts }: Scoring): number {
  let loss = 0;
  for (let row = 0; row < margins.length; row++) {
    const sign = 2 * labels[row] - 1;
    const shortfall = 1 - sign * (margins[row] + intercepts[0]);
    margins[row] = shortfall > 0 ? -sign * weights[row] : 0;
    if (shortfall > 0) loss += weights[row] * shortfall;
  }
  return loss;
}

function squared(margins: Float64Array, { labels, weights }: Block, { intercepts }: Scoring): number {
  let loss = 0;
  for (let row = 0; row < margins.length; row++) {
    const error = margins[row] + intercepts[0] - labels[row];
    margins[row] = weights[row] * error;
    loss += 0.5 * margins[row] * error;
  }
  return loss;
}

function huber(
  margins: Float64Array,
  block: Block,
  { intercepts, scale, epsilon }: Scoring,
  sums: Float64Array,
): number {
  let loss = 0;
  for (let row = 0; row < margins.length; row++) {
    const weight = block.weights[row];
    const error = (margins[row] + intercepts[0] - block.labels[row]) / scale;
    const capped = Math.max(-epsilon, Math.min(epsilon, error));
    margins[row] = weight * capped;
    loss += 0.5 * weight * scale * (1 + capped * (2 * error - capped));
    sums[sums.length - 2] += 0.5 * weight * (1 - capped * capped);
  }
  return loss;
}

const losses = { logistic, softmax: softmaxLoss, hinge, squared, huber };

/** The sums are the slopes of the coefficients, of the intercepts and of the scale, and then the loss. */
export function addGradient(block: Block, model: Scoring, sums: Float64Array): void {
  const { rows, width } = block;
  const count = model.intercepts.length;
  const slopes = multiply(block, model.coefficients, count);
  const loss = losses[model.loss](slopes, block, model, sums);
  sums[sums.length - 1] += loss;
  for (let k = 0; k < count; k++) {
    const own = slopes.subarray(k * rows, (k + 1) * rows);
    addAllRows(block, own, sums.subarray(k * width, (k + 1) * width));
    let sum = 0;
    for (let row = 0; row < rows; row++) sum += own[row];
    sums[count * width + k] += sum;
  }
}

export interface LinearProblem {
  readonly loss: Loss;
  /** Where the intercepts start. There is one row of coefficients for each. */
  readonly intercepts: readonly number[];
  readonly fitIntercept: boolean;
  /** Whether the penalty is on the coefficients of scaled features, or of the features as they are. */
  readonly standardization: boolean;
  readonly l1: number;
  readonly l2: number;
  readonly maxIter: number;
  readonly tol: number;
  readonly epsilon?: number;
  /** The size of the labels in a regression, in units of which the search runs. */
  readonly unit?: number;
}

export async function fitLinear(data: Dataset, problem: LinearProblem): Promise<LinearModel & Course> {
  const { loss, fitIntercept, standardization, unit = 1, epsilon = 0 } = problem;
  const { width, moments } = data;
  const count = problem.intercepts.length;
  const size = count * width;
  const inverse = data.deviations().map((deviation) => (deviation > 0 ? 1 / deviation : 0));
  const centre = fitIntercept ? moments.mean : new Float64Array(width);
  const lossUnit = loss === "squared" ? unit * unit : unit;
  const penalized = (i: number): number => (i >= size ? 0 : standardization ? unit : unit * inverse[i % width]);

  const modelAt = (x: Float64Array): LinearModel => {
    const coefficients = x.subarray(0, size).map((value, i) => value * unit * inverse[i % width]);
    const intercepts = x.subarray(size, size + count).map((value) => value * unit);
    for (let i = 0; i < size; i++) intercepts[Math.floor(i / width)] -= coefficients[i] * centre[i % width];
    return { coefficients, intercepts, scale: loss === "huber" ? unit * Math.exp(x[size + count]) : 1 };
  };
  const objective = async (x: Float64Array): Promise<{ value: number; gradient: Float64Array }> => {
    const model = modelAt(x);
    const sums = await data.sum(addGradient, { ...model, loss, epsilon }, x.length + 1);
    const share = 1 / (moments.weight * lossUnit);
    let value = sums[x.length] * share;
    const gradient = new Float64Array(x.length);
    for (let i = 0; i < size; i++) {
      const j = i % width;
      const stiffness = (problem.l2 * penalized(i) ** 2) / lossUnit;
      gradient[i] =
        (sums[i] - centre[j] * sums[size + Math.floor(i / width)]) * share * unit * inverse[j] + stiffness * x[i];
      value += 0.5 * stiffness * x[i] * x[i];
    }
    if (fitIntercept) for (let i = size; i < size + count; i++) gradient[i] = sums[i] * share * unit;
    gradient[size + count] = sums[size + count] * share * model.scale;
    return { value, gradient };
  };

  const start = new Float64Array(size + count + 1);
  if (fitIntercept)
    start.set(
      problem.intercepts.map((intercept) => intercept / unit),
      size,
    );
  const l1 = problem.l1 > 0 ? start.map((_, i) => (problem.l1 * penalized(i)) / lossUnit) : undefined;
  const { maxIter, tol } = problem;
  const { x, history, converged } = await minimize(objective, start, {
    maxIter,
    tol,
    l1,
    onIteration: data.watch.onIteration,
  });
  return { ...modelAt(x), history, converged, iterations: history.length - 1 };
}
