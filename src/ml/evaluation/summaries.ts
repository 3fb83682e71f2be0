import type { DataFrame } from "../../sql/index.js";
import { remembered } from "../stages/stage.js";
import { outcomesOf } from "./evaluators.js";
import { areaUnder, Confusion, type Curve, type CurvePoint, curveOf, regressionMetrics } from "./metrics.js";

interface Columns {
  readonly labelCol: string;
  readonly predictionCol: string;
  readonly weightCol?: string;
}

/** How well a classifier does on some rows. The first measure that is asked for runs a job. */
export class ClassificationSummary {
  /** @internal */
  constructor(
    readonly predictions: DataFrame,
    private readonly columns: Columns,
    private readonly scoreCol: string,
  ) {}

  async accuracy(): Promise<number> {
    return (await this.confusion()).accuracy;
  }

  /** The labels that occur, in the order of the measures by label. */
  async labels(): Promise<number[]> {
    return (await this.confusion()).labels;
  }

  precisionByLabel(): Promise<number[]> {
    return this.byLabel("precision");
  }

  recallByLabel(): Promise<number[]> {
    return this.byLabel("recall");
  }

  falsePositiveRateByLabel(): Promise<number[]> {
    return this.byLabel("falsePositiveRate");
  }

  fMeasureByLabel(beta = 1): Promise<number[]> {
    return this.byLabel("fMeasure", beta);
  }

  weightedPrecision(): Promise<number> {
    return this.weighted("precision");
  }

  weightedRecall(): Promise<number> {
    return this.weighted("recall");
  }

  weightedFalsePositiveRate(): Promise<number> {
    return this.weighted("falsePositiveRate");
  }

  weightedFMeasure(beta = 1): Promise<number> {
    return this.weighted("fMeasure", beta);
  }

  /** For two classes. */
  async areaUnderROC(): Promise<number> {
    return areaUnder(await this.curve(), "ROC");
  }

  /** For two classes: the columns `FPR` and `TPR`, from (0, 0) to (1, 1). */
  async roc(): Promise<DataFrame> {
    const { points, positives, negatives } = await this.curve();
    const rates = points.map((point) => ({
      FPR: point.negatives / negatives || 0,
      TPR: point.positives / positives || 0,
    }));
    const all = points.context.parallelize([{ FPR: 0, TPR: 0 }], 1).union(rates);
    return this.predictions.sparkSession.createDataFrame(all, "FPR double, TPR double");
  }

  /** For two classes: the columns `threshold`, `precision`, `recall` and `fMeasure`, for each distinct score. */
  async byThreshold(): Promise<DataFrame> {
    const { points, positives } = await this.curve();
    const rows = points.map((point: CurvePoint) => {
      const [precision, recall] = [
        point.positives / (point.positives + point.negatives),
        point.positives / positives || 0,
      ];
      return {
        threshold: point.threshold,
        precision,
        recall,
        fMeasure: (2 * precision * recall) / (precision + recall) || 0,
      };
    });
    return this.predictions.sparkSession.createDataFrame(
      rows,
      "threshold double, precision double, recall double, fMeasure double",
    );
  }

  private async byLabel(measure: Measure, beta?: number): Promise<number[]> {
    const confusion = await this.confusion();
    return confusion.labels.map((label) => confusion[measure](label, beta));
  }

  private async weighted(measure: Measure, beta?: number): Promise<number> {
    const confusion = await this.confusion();
    return confusion.weighted((label) => confusion[measure](label, beta));
  }

  private confusion(): Promise<Confusion> {
    return remembered(this, "confusion", async () =>
      Confusion.of(...(await outcomesOf(this.predictions, this.columns, this.columns.predictionCol))),
    );
  }

  private curve(): Promise<Curve> {
    return remembered(this, "curve", async () =>
      curveOf(...(await outcomesOf(this.predictions, this.columns, this.scoreCol))),
    );
  }
}

type Measure = "precision" | "recall" | "falsePositiveRate" | "fMeasure";

/** How well a regression does on some rows. The first measure that is asked for runs a job. */
export class RegressionSummary {
  /** @internal */
  constructor(
    readonly predictions: DataFrame,
    private readonly columns: Columns & { readonly fitIntercept?: boolean },
  ) {}

  async rootMeanSquaredError(): Promise<number> {
    return (await this.metrics()).rmse;
  }

  async meanSquaredError(): Promise<number> {
    return (await this.metrics()).mse;
  }

  async meanAbsoluteError(): Promise<number> {
    return (await this.metrics()).mae;
  }

  async r2(): Promise<number> {
    return (await this.metrics()).r2;
  }

  async explainedVariance(): Promise<number> {
    return (await this.metrics()).var;
  }

  async numInstances(): Promise<number> {
    return (await this.metrics()).count;
  }

  /** @internal */
  protected metrics(): ReturnType<typeof regressionMetrics> {
    const { columns, predictions } = this;
    return remembered(this, "metrics", async () =>
      regressionMetrics(
        ...(await outcomesOf(predictions, columns, columns.predictionCol)),
        columns.fitIntercept === false,
      ),
    );
  }
}
