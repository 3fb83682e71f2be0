import { SpindleError } from "../../core/internal.js";
import { addScaled, inner } from "./dense.js";

export type Objective = (x: Float64Array) => Promise<{ value: number; gradient: Float64Array }>;

export interface Limits {
  readonly maxIter: number;
  readonly tol: number;
  /** For each variable, the weight of its absolute value, which is added to the objective. */
  readonly l1?: Float64Array;
  onIteration?(iteration: number, objective: number): void;
}

export interface Minimum {
  readonly x: Float64Array;
  /** The objective at the start and after each iteration. */
  readonly history: number[];
  readonly converged: boolean;
}

interface Point {
  readonly x: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
  /** The gradient with the absolute values' part, which at zero is that of the side that leads down. */
  readonly slope: Float64Array;
}

interface Correction {
  readonly step: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

const mostCorrections = 10;
/** The search has settled when this many iterations together gain less than the tolerance. */
const patience = 5;

async function pointAt(objective: Objective, x: Float64Array, l1: Float64Array | undefined): Promise<Point> {
  const { value, gradient } = await objective(x);
  if (!l1) return { x, value, gradient, slope: gradient };
  const slope = gradient.map((g, i) =>
    x[i] === 0 ? Math.sign(g) * Math.max(0, Math.abs(g) - l1[i]) : g + Math.sign(x[i]) * l1[i],
  );
  return { x, value: x.reduce((sum, entry, i) => sum + l1[i] * Math.abs(entry), value), gradient, slope };
}

function directionAt(
  { x, slope }: Point,
  corrections: readonly Correction[],
  l1: Float64Array | undefined,
): Float64Array {
  let direction = slope.map((g) => -g);
  const shares: number[] = [];
  for (let i = corrections.length - 1; i >= 0; i--) {
    shares[i] = inner(corrections[i].step, direction) / corrections[i].curvature;
    addScaled(direction, corrections[i].change, -shares[i]);
  }
  const last = corrections.at(-1);
  const scale = last ? last.curvature / inner(last.change, last.change) : 1 / Math.sqrt(inner(slope, slope));
  direction = direction.map((entry) => entry * scale);
  for (const [i, { step, change, curvature }] of corrections.entries()) {
    addScaled(direction, step, shares[i] - inner(change, direction) / curvature);
  }
  // A variable may leave zero only downhill.
  return l1 ? direction.map((entry, i) => (l1[i] > 0 && x[i] === 0 && entry * slope[i] >= 0 ? 0 : entry)) : direction;
}

/** Looks for the weak Wolfe conditions, which a function with kinks can also meet. */
async function searchLine(
  objective: Objective,
  from: Point,
  direction: Float64Array,
  l1?: Float64Array,
): Promise<Point | undefined> {
  const descent = inner(from.slope, direction);
  let best: Point | undefined;
  let [low, high, length] = [0, Infinity, 1];
  for (let tries = 0; tries < 30 && -descent * length > 1e-16 * Math.abs(from.value); tries++) {
    const x = from.x.map((old, i) => {
      const moved = old + length * direction[i];
      return l1 && l1[i] > 0 && moved * old < 0 ? 0 : moved;
    });
    const point = await pointAt(objective, x, l1);
    if (point.value < from.value + 1e-4 * length * descent) {
      if (inner(point.slope, direction) >= 0.9 * descent || (l1 && high < Infinity)) return point;
      [best, low] = [point, length];
    } else if (best && l1) return best;
    else high = length;
    if (low > 0) length = high === Infinity ? 4 * low : (low + high) / 2;
    else {
      const guess = (-descent * length * length) / (2 * (point.value - from.value - descent * length));
      length = Math.min(0.5 * length, Math.max(0.1 * length, guess || 0));
    }
  }
  return best;
}

/** L-BFGS, kept within one orthant at a time where there are absolute values (OWL-QN). */
export async function minimize(objective: Objective, start: Float64Array, limits: Limits): Promise<Minimum> {
  const { maxIter, tol, l1 } = limits;
  let point = await pointAt(objective, start, l1);
  if (!Number.isFinite(point.value + inner(point.slope, point.slope))) {
    throw new SpindleError("The loss is too large to compute. Scale the features and the label down.");
  }
  const history = [point.value];
  let corrections: Correction[] = [];
  for (;;) {
    const { x, value, slope } = point;
    const gain = (history.at(-1 - patience) ?? Infinity) - value;
    const isFlat = Math.sqrt(inner(slope, slope)) <= Math.max(tol * Math.abs(value), 1e-10);
    const converged = isFlat || gain <= tol * Math.max(Math.abs(value), 1e-3 * Math.abs(history[0]));
    if (converged || history.length > maxIter) return { x, history, converged };
    const next = await searchLine(objective, point, directionAt(point, corrections, l1), l1);
    // Not even the steepest way leads down, as far as doubles can tell.
    if (!next && corrections.length === 0) return { x, history, converged: true };
    if (!next) {
      corrections = [];
      continue;
    }
    const step = addScaled(next.x.slice(), x, -1);
    const change = addScaled(next.gradient.slice(), point.gradient, -1);
    // Variables that are held at zero say nothing about the curvature along the free ones.
    if (l1) for (let i = 0; i < step.length; i++) if (step[i] === 0) change[i] = 0;
    const curvature = inner(step, change);
    if (curvature > 1e-12 * inner(change, change) && corrections.push({ step, change, curvature }) > mostCorrections)
      corrections.shift();
    point = next;
    history.push(next.value);
    limits.onIteration?.(history.length - 1, next.value);
  }
}
