import type { RDD } from "../../core/internal.js";
import { columnError, notFinite, readFeatures, readVector, total } from "../math/vectors.js";
import { readNumber } from "../stages/steps.js";
import { readLabel, readWeight } from "../training/block.js";

export interface Outcome {
  readonly prediction: unknown;
  readonly label: number | null;
  readonly weight?: number | null;
}

export interface OutcomeColumns {
  readonly prediction: string;
  readonly label: string;
  readonly weight: string | undefined;
}

export function nothingToEvaluate(column: string): Error {
  return columnError(column, "has no rows to evaluate");
}

function readPrediction(value: unknown, column: string): number {
  const prediction = readNumber(value, column);
  if (Number.isFinite(prediction)) return prediction as number;
  if (!Number.isNaN(prediction)) throw notFinite(column, value);
  throw columnError(column, "holds NaN", 'If it comes from ALS, set coldStartStrategy to "drop".');
}

/** Weighted sums. `mean` and `spread` are the label's, kept about the running mean. */
export interface Errors {
  count: number;
  weight: number;
  squaredWeight: number;
  mean: number;
  spread: number;
  squared: number;
  absolute: number;
  /** Of the label less the prediction, and of that times the label's distance from `mean`. */
  error: number;
  covariance: number;
}

export function mergeErrors(a: Errors, b: Errors): Errors {
  a.count += b.count;
  if (b.weight === 0) return a;
  const [gap, share] = [b.mean - a.mean, b.weight / (a.weight + b.weight)];
  a.spread += b.spread + gap * gap * a.weight * share;
  a.covariance += b.covariance + gap * ((1 - share) * b.error - share * a.error);
  a.mean += gap * share;
  a.weight += b.weight;
  a.squaredWeight += b.squaredWeight;
  a.squared += b.squared;
  a.absolute += b.absolute;
  a.error += b.error;
  return a;
}

/** What Spark's r2 divides by: the unbiased variance, times the total weight less one. Without weights it is `spread`. */
function totalSquares({ weight, squaredWeight, spread }: Errors): number {
  const freedom = weight - squaredWeight / weight;
  return freedom > 0 ? spread * ((weight - 1) / freedom) : 0;
}

export type RegressionMetric = "rmse" | "mse" | "r2" | "mae" | "var";

export async function regressionMetrics(
  outcomes: RDD<Outcome>,
  columns: OutcomeColumns,
  throughOrigin: boolean,
  signal?: AbortSignal,
): Promise<Record<RegressionMetric | "count" | "weight", number>> {
  const none: Errors = {
    count: 0,
    weight: 0,
    squaredWeight: 0,
    mean: 0,
    spread: 0,
    squared: 0,
    absolute: 0,
    error: 0,
    covariance: 0,
  };
  const each = outcomes.map((row): Errors => {
    const [mean, weight] = [readLabel(row.label, columns.label), readWeight(row.weight, columns.weight)];
    const error = mean - readPrediction(row.prediction, columns.prediction);
    return {
      count: 1,
      weight,
      squaredWeight: weight * weight,
      mean,
      spread: 0,
      squared: weight * error * error,
      absolute: weight * Math.abs(error),
      error: weight * error,
      covariance: 0,
    };
  });
  const sums = await each.fold(none, mergeErrors, { signal });
  const { count, weight, mean, spread, squared, absolute, covariance } = sums;
  if (weight === 0) throw nothingToEvaluate(columns.prediction);
  return {
    count,
    weight,
    mse: squared / weight,
    rmse: Math.sqrt(squared / weight),
    mae: absolute / weight,
    r2: 1 - squared / (throughOrigin ? spread + weight * mean * mean : totalSquares(sums)),
    var: (spread - 2 * covariance + squared) / weight,
  };
}

/** The weight of each pair of a label and a prediction. */
export class Confusion {
  /** The labels that occur, in rising order. */
  readonly labels: number[];
  private readonly all: number;
  private readonly actual = new Map<number, number>();
  private readonly predicted = new Map<number, number>();
  private readonly right = new Map<number, number>();

  constructor(cells: readonly (readonly [readonly [label: number, prediction: number], number])[]) {
    const add = (sums: Map<number, number>, key: number, weight: number): unknown =>
      sums.set(key, (sums.get(key) ?? 0) + weight);
    for (const [[label, prediction], weight] of cells) {
      add(this.actual, label, weight);
      add(this.predicted, prediction, weight);
      if (label === prediction) add(this.right, label, weight);
    }
    this.labels = [...this.actual.keys()].sort((a, b) => a - b);
    this.all = total([...this.actual.values()]);
  }

  static async of(outcomes: RDD<Outcome>, columns: OutcomeColumns, signal?: AbortSignal): Promise<Confusion> {
    const cells = outcomes.map((row): [[number, number], number] => [
      [readLabel(row.label, columns.label), readPrediction(row.prediction, columns.prediction)],
      readWeight(row.weight, columns.weight),
    ]);
    const found = await cells
      .filter(([, weight]) => weight > 0)
      .reduceByKey((a, b) => a + b, 1)
      .collect({ signal });
    if (found.length === 0) throw nothingToEvaluate(columns.prediction);
    return new Confusion(found);
  }

  get accuracy(): number {
    return total([...this.right.values()]) / this.all;
  }

  recall(label: number): number {
    return (this.right.get(label) ?? 0) / (this.actual.get(label) as number);
  }

  precision(label: number): number {
    return (this.right.get(label) ?? 0) / (this.predicted.get(label) ?? 1);
  }

  falsePositiveRate(label: number): number {
    return (
      ((this.predicted.get(label) ?? 0) - (this.right.get(label) ?? 0)) /
      (this.all - (this.actual.get(label) as number))
    );
  }

  fMeasure(label: number, beta = 1): number {
    const [precision, recall] = [this.precision(label), this.recall(label)];
    return precision + recall === 0 ? 0 : ((1 + beta * beta) * precision * recall) / (beta * beta * precision + recall);
  }

  /** The mean over the labels, by their weight. */
  weighted(measure: (label: number) => number): number {
    return total(this.labels.map((label) => measure(label) * (this.actual.get(label) as number))) / this.all;
  }
}

export async function logLoss(
  outcomes: RDD<Outcome>,
  columns: OutcomeColumns,
  eps: number,
  signal?: AbortSignal,
): Promise<number> {
  const losses = outcomes.map((row) => {
    const chances = readFeatures(row.prediction, columns.prediction);
    const chance = chances.get(readLabel(row.label, columns.label, chances.size));
    const weight = readWeight(row.weight, columns.weight);
    return [-weight * Math.log(Math.max(eps, Math.min(1 - eps, chance))), weight];
  });
  const [loss, weight] = await losses.fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]], { signal });
  if (weight === 0) throw nothingToEvaluate(columns.prediction);
  return loss / weight;
}

/** A score, and the weights of the positive and negative rows that reach it. */
export interface CurvePoint {
  readonly threshold: number;
  readonly positives: number;
  readonly negatives: number;
  /** The same weights without the rows that have exactly this score. */
  readonly before: readonly [positives: number, negatives: number];
}

export interface Curve {
  /** Highest score first. */
  readonly points: RDD<CurvePoint>;
  readonly positives: number;
  readonly negatives: number;
}

/** Exact: every distinct score is a point. The prediction is a score, or a vector whose second entry is one. */
export async function curveOf(outcomes: RDD<Outcome>, columns: OutcomeColumns, signal?: AbortSignal): Promise<Curve> {
  const add = (a: number[], b: number[]): number[] => [a[0] + b[0], a[1] + b[1]];
  const scored = outcomes.map((row): [number, number[]] => {
    const { prediction } = row;
    const isVector = typeof prediction === "object" && prediction !== null;
    const score = isVector
      ? readVector(prediction, columns.prediction, 2).get(1)
      : readNumber(prediction, columns.prediction);
    if (score === null || Number.isNaN(score)) throw notFinite(columns.prediction, score);
    const weight = readWeight(row.weight, columns.weight);
    return [score + 0, readLabel(row.label, columns.label, 2) === 1 ? [weight, 0] : [0, weight]];
  });
  const sorted = scored
    .reduceByKey(add)
    .filter(([, [p, n]]) => p + n > 0)
    .sortByKey(false);
  const parts = await sorted
    .mapPartitions((pairs) => [Array.from(pairs, ([, weights]) => weights).reduce(add, [0, 0])])
    .collect({ signal });
  const starts = [[0, 0]];
  for (const part of parts) starts.push(add(starts[starts.length - 1], part));
  const [positives, negatives] = starts[parts.length];
  if (positives + negatives === 0) throw nothingToEvaluate(columns.prediction);
  const points = sorted.mapPartitionsWithIndex(function* (index, pairs): Generator<CurvePoint> {
    let sums = starts[index];
    for (const [threshold, weights] of pairs) {
      const before = [sums[0], sums[1]] as const;
      sums = add(sums, weights);
      yield { threshold, positives: sums[0], negatives: sums[1], before };
    }
  });
  return { points, positives, negatives };
}

export async function areaUnder(
  { points, positives, negatives }: Curve,
  kind: "ROC" | "PR",
  signal?: AbortSignal,
): Promise<number> {
  // With one class the curve runs along an edge of the square, as it does in Spark.
  if (positives === 0 || negatives === 0) return Number(negatives === 0);
  const strips = points.map((point) => {
    const [hits, misses] = point.before;
    if (kind === "ROC") return (point.negatives - misses) * (point.positives + hits);
    const precision = point.positives / (point.positives + point.negatives);
    return (point.positives - hits) * (precision + (hits + misses === 0 ? precision : hits / (hits + misses)));
  });
  // Dividing once, at the end, gives a perfect ranking exactly 1.
  return (await strips.fold(0, (a, b) => a + b, { signal })) / (2 * positives * (kind === "ROC" ? negatives : 1));
}
