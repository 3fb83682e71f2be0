import { checkOptions, type RDD, showValue } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { columnError, total } from "../math/vectors.js";
import { checkFrame, examplesOf, rowsOf } from "../stages/frames.js";
import {
  above,
  between,
  choice,
  columnName,
  flag,
  from,
  ignored,
  type ParamTable,
  predicting,
  real,
  text,
  whole,
} from "../stages/params.js";
import { Stage } from "../stages/stage.js";
import {
  areaUnder,
  Confusion,
  curveOf,
  logLoss,
  nothingToEvaluate,
  type Outcome,
  type OutcomeColumns,
  regressionMetrics,
} from "./metrics.js";
import { silhouette } from "./silhouette.js";

export async function outcomesOf(
  frame: DataFrame,
  { labelCol, weightCol }: { labelCol: string; weightCol?: string },
  prediction: string,
): Promise<[RDD<Outcome>, OutcomeColumns]> {
  const columns = { prediction, label: labelCol, weight: weightCol || undefined };
  return [await rowsOf<Outcome>(frame, { prediction }, { label: labelCol, weight: columns.weight }), columns];
}

const smallerIsBetter = /^(rmse|mse|mae|logLoss|hammingLoss)$|FalsePositiveRate$|^falsePositiveRate/;

/** Measures predictions by one number. */
export abstract class Evaluator<T extends ParamTable = ParamTable> extends Stage<T> {
  async evaluate<R>(dataset: DataFrame<R>, options: { signal?: AbortSignal } = {}): Promise<number> {
    checkOptions("evaluate", options, ["signal"]);
    return this.measure(checkFrame(dataset), options.signal);
  }

  get isLargerBetter(): boolean {
    return !smallerIsBetter.test(String(this.params.metricName));
  }

  /** @internal */
  protected abstract measure(frame: DataFrame, signal: AbortSignal | undefined): Promise<number>;
}

const labelled = { labelCol: text("label"), predictionCol: text("prediction") };
const binary = {
  labelCol: text("label"),
  rawPredictionCol: text("rawPrediction"),
  weightCol: columnName,
  metricName: choice("areaUnderROC", "areaUnderPR"),
  numBins: ignored(whole(1000, from(0))),
};

/** How well scores put the rows labelled 1 above those labelled 0. */
export class BinaryClassificationEvaluator extends Evaluator<typeof binary> {
  static override readonly sparkName = "evaluation.BinaryClassificationEvaluator";
  static override readonly table = binary;

  protected async measure(frame: DataFrame, signal: AbortSignal | undefined): Promise<number> {
    const curve = await curveOf(...(await outcomesOf(frame, this.params, this.params.rawPredictionCol)), signal);
    return areaUnder(curve, this.params.metricName === "areaUnderROC" ? "ROC" : "PR", signal);
  }
}

const multiclass = {
  ...labelled,
  probabilityCol: text("probability"),
  weightCol: columnName,
  metricName: choice(
    "f1",
    "accuracy",
    "weightedPrecision",
    "weightedRecall",
    "weightedTruePositiveRate",
    "weightedFalsePositiveRate",
    "weightedFMeasure",
    "truePositiveRateByLabel",
    "falsePositiveRateByLabel",
    "precisionByLabel",
    "recallByLabel",
    "fMeasureByLabel",
    "logLoss",
    "hammingLoss",
  ),
  metricLabel: real(0),
  beta: real(1, above(0)),
  eps: real(1e-15, between(0, 0.5)),
};

/** How often the predicted class is the label. */
export class MulticlassClassificationEvaluator extends Evaluator<typeof multiclass> {
  static override readonly sparkName = "evaluation.MulticlassClassificationEvaluator";
  static override readonly table = multiclass;

  protected async measure(frame: DataFrame, signal: AbortSignal | undefined): Promise<number> {
    const { metricName: name, metricLabel, beta, eps, predictionCol, probabilityCol, labelCol } = this.params;
    if (name === "logLoss") return logLoss(...(await outcomesOf(frame, this.params, probabilityCol)), eps, signal);
    const confusion = await Confusion.of(...(await outcomesOf(frame, this.params, predictionCol)), signal);
    if (name === "accuracy" || name === "hammingLoss")
      return name === "accuracy" ? confusion.accuracy : 1 - confusion.accuracy;
    const measure = (label: number): number => {
      if (/precision/i.test(name)) return confusion.precision(label);
      if (/recall|truePositive/i.test(name)) return confusion.recall(label);
      return /falsePositive/i.test(name)
        ? confusion.falsePositiveRate(label)
        : confusion.fMeasure(label, name === "f1" ? 1 : beta);
    };
    if (!name.endsWith("ByLabel")) return confusion.weighted(measure);
    if (confusion.labels.includes(metricLabel)) return measure(metricLabel);
    throw columnError(labelCol, `never holds ${metricLabel}, the metricLabel`);
  }
}

const regression = {
  ...labelled,
  weightCol: columnName,
  metricName: choice("rmse", "mse", "r2", "mae", "var"),
  throughOrigin: flag(false),
};

/** How far predicted numbers are from the labels. */
export class RegressionEvaluator extends Evaluator<typeof regression> {
  static override readonly sparkName = "evaluation.RegressionEvaluator";
  static override readonly table = regression;

  protected async measure(frame: DataFrame, signal: AbortSignal | undefined): Promise<number> {
    const { predictionCol, throughOrigin, metricName } = this.params;
    return (await regressionMetrics(...(await outcomesOf(frame, this.params, predictionCol)), throughOrigin, signal))[
      metricName
    ];
  }
}

const clustering = {
  ...predicting,
  weightCol: columnName,
  metricName: choice("silhouette"),
  distanceMeasure: choice("squaredEuclidean", "cosine"),
};

/** From -1 to 1: how much nearer rows are to their own cluster than to the next. */
export class ClusteringEvaluator extends Evaluator<typeof clustering> {
  static override readonly sparkName = "evaluation.ClusteringEvaluator";
  static override readonly table = clustering;

  protected async measure(frame: DataFrame, signal: AbortSignal | undefined): Promise<number> {
    const { featuresCol, predictionCol, weightCol, distanceMeasure } = this.params;
    const columns = { features: featuresCol, label: predictionCol, weight: weightCol || undefined };
    return silhouette(await examplesOf(frame, columns), columns, distanceMeasure === "cosine", signal);
  }
}

/** The sums over all rows of what `measure` makes of the predicted and the true list, and then the number of rows. */
async function sumOverLists(
  frame: DataFrame,
  { predictionCol, labelCol }: { predictionCol: string; labelCol: string },
  measure: (predicted: number[], actual: number[]) => number[],
  signal: AbortSignal | undefined,
): Promise<number[]> {
  const read = (value: unknown, column: string): number[] => {
    if (Array.isArray(value) && value.every((item) => typeof item === "number" || typeof item === "bigint"))
      return value.map(Number);
    throw columnError(column, `holds ${showValue(value)} where an array of numbers is needed`);
  };
  const rows = await rowsOf<{ predicted: unknown; actual: unknown }>(frame, {
    predicted: predictionCol,
    actual: labelCol,
  });
  const sums = await rows
    .map(({ predicted, actual }): number[] => [...measure(read(predicted, predictionCol), read(actual, labelCol)), 1])
    .fold([], (a, b) => (b.length === 0 ? a : b.map((value, i) => value + (a[i] ?? 0))), { signal });
  if (sums.length === 0) throw nothingToEvaluate(predictionCol);
  return sums;
}

const ranking = {
  ...labelled,
  metricName: choice("meanAveragePrecision", "meanAveragePrecisionAtK", "precisionAtK", "ndcgAtK", "recallAtK"),
  k: whole(10, from(1)),
};

/** How early a predicted list names the items of the true one. */
export class RankingEvaluator extends Evaluator<typeof ranking> {
  static override readonly sparkName = "evaluation.RankingEvaluator";
  static override readonly table = ranking;

  protected async measure(frame: DataFrame, signal: AbortSignal | undefined): Promise<number> {
    const { metricName } = this.params;
    const k = metricName === "meanAveragePrecision" ? Infinity : this.params.k;
    const score = (predicted: number[], actual: number[]): number => {
      const wanted = new Set(actual);
      const hits = [...predicted.keys()].filter((place) => place < k && wanted.has(predicted[place]));
      if (wanted.size === 0) return 0;
      if (metricName === "precisionAtK" || metricName === "recallAtK")
        return hits.length / (metricName === "recallAtK" ? wanted.size : k);
      const most = Math.min(wanted.size, k);
      if (metricName !== "ndcgAtK") return total(hits.map((place, found) => (found + 1) / (place + 1))) / most;
      const gain = (place: number): number => 1 / Math.log(place + 2);
      return total(hits.map(gain)) / total(Array.from({ length: most }, (_, place) => gain(place)));
    };
    const [sum, rows] = await sumOverLists(
      frame,
      this.params,
      (predicted, actual) => [score(predicted, actual)],
      signal,
    );
    return sum / rows;
  }
}
