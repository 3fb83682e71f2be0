import { SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { doubleType } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { RegressionSummary } from "../evaluation/summaries.js";
import { twoSidedTail } from "../math/distributions.js";
import { denseOf, dot, type Vector } from "../math/vectors.js";
import { checkFrame, withExamples } from "../stages/frames.js";
import {
  above,
  between,
  choice,
  optimizing,
  type ParamTable,
  type predicting,
  real,
  supervised,
} from "../stages/params.js";
import { columnsOf, PredictionModel } from "../stages/predictors.js";
import { record } from "../stages/storage.js";
import { Estimator, summaryOf, type TrainingSummary, withSummary } from "../stages/transformer.js";
import { covarianceOf, mostCovariedFeatures } from "../training/covariance.js";
import type { Dataset } from "../training/dataset.js";
import { type Solution, solveLeastSquares } from "../training/least-squares.js";
import { fitLinear } from "../training/linear.js";
import type { Watch } from "../training/passes.js";

const linear = {
  ...supervised,
  ...optimizing,
  elasticNetParam: real(0, between(0, 1)),
  solver: choice("auto", "normal", "l-bfgs"),
  loss: choice("squaredError", "huber"),
  epsilon: real(1.35, above(1)),
};

/** Predicts a number as a weighted sum of the features. */
export class LinearRegression extends Estimator<typeof linear, LinearRegressionModel> {
  static override readonly sparkName = "regression.LinearRegression";
  static override readonly table = linear;

  protected async learn(frame: DataFrame, watch: Watch): Promise<LinearRegressionModel> {
    const { loss, solver, elasticNetParam } = this.params;
    if (loss === "huber" && (solver === "normal" || elasticNetParam > 0)) {
      throw new SpindleError('The loss "huber" works neither with the solver "normal" nor with an elasticNetParam.');
    }
    const solution = await withExamples(frame, columnsOf(this.params), watch, (data) => this.solve(data));
    const { intercept, scale } = solution;
    const model = new LinearRegressionModel(this.state, {
      coefficients: denseOf(solution.coefficients),
      intercept,
      scale,
    });
    return withSummary(model, solution, new LinearRegressionSummary(model, frame, solution.inverseDiagonal));
  }

  private async solve(data: Dataset): Promise<Solution & { scale: number }> {
    const { params } = this;
    const { regParam, elasticNetParam, solver, loss } = params;
    const [l1, l2] = [regParam * elasticNetParam, regParam * (1 - elasticNetParam)];
    if (loss === "squaredError" && (solver === "normal" || (solver === "auto" && data.width <= mostCovariedFeatures))) {
      return {
        ...(await solveLeastSquares(await covarianceOf(data), { ...params, l1, l2, scalesLabel: true })),
        scale: 1,
      };
    }
    const mean = data.moments.mean[data.width];
    const unit = data.deviations()[data.width] || Math.abs(mean) || 1;
    const isHuber = loss === "huber";
    const fitted = await fitLinear(data, {
      ...params,
      loss: isHuber ? "huber" : "squared",
      intercepts: [mean],
      unit,
      l1,
      l2: isHuber ? l2 : l2 / unit,
    });
    return { ...fitted, intercept: fitted.intercepts[0], inverseDiagonal: undefined };
  }
}

export function tValuesOf(model: Plane, errors: readonly number[]): number[] {
  const estimates = [...model.coefficients.toArray(), model.intercept];
  return errors.map((error, j) => estimates[j] / error);
}

export function noStandardErrors(): SpindleError {
  return new SpindleError(
    "Standard errors are known only in the summary of training, when the normal equations had one solution. " +
      "Remove features that depend on others, and use no L1 penalty.",
  );
}

/** Lists of coefficients end with the intercept's entry, if one was fitted. */
export class LinearRegressionSummary extends RegressionSummary {
  /** @internal */
  constructor(
    private readonly model: LinearRegressionModel,
    frame: DataFrame,
    private readonly inverseDiagonal?: () => number[],
  ) {
    super(model.transform(frame), model.params);
  }

  async degreesOfFreedom(): Promise<number> {
    return (await this.numInstances()) - this.model.numFeatures - Number(this.model.params.fitIntercept);
  }

  async r2adj(): Promise<number> {
    const rows = (await this.numInstances()) - Number(this.model.params.fitIntercept);
    return 1 - ((1 - (await this.r2())) * rows) / (await this.degreesOfFreedom());
  }

  async coefficientStandardErrors(): Promise<number[]> {
    if (!this.inverseDiagonal) throw noStandardErrors();
    const { mse, weight } = await this.metrics();
    const variance = (mse * weight) / (await this.degreesOfFreedom());
    return this.inverseDiagonal().map((entry) => Math.sqrt(entry * variance));
  }

  async tValues(): Promise<number[]> {
    return tValuesOf(this.model, await this.coefficientStandardErrors());
  }

  async pValues(): Promise<number[]> {
    const freedom = await this.degreesOfFreedom();
    return (await this.tValues()).map((t) => twoSidedTail(t, freedom));
  }
}

export interface Plane {
  readonly coefficients: Vector;
  readonly intercept: number;
}

/** A regression model that is a weighted sum of the features. */
export abstract class WeightedSumModel<
  T extends typeof predicting & ParamTable,
  D extends Plane,
> extends PredictionModel<T, D> {
  get numFeatures(): number {
    return this.coefficients.size;
  }

  get coefficients(): Vector {
    return this.data.coefficients;
  }

  get intercept(): number {
    return this.data.intercept;
  }

  /** @internal */
  predictor(): (features: Vector) => number {
    const [coefficients, { intercept }] = [new Float64Array(this.coefficients.toArray()), this];
    return (features) => dot(features, coefficients) + intercept;
  }
}

export class LinearRegressionModel extends WeightedSumModel<typeof linear, Plane & { scale: number }> {
  static override readonly sparkName = "regression.LinearRegressionModel";
  static override readonly table = linear;
  static override readonly stored = record({ intercept: doubleType, coefficients: vectorType, scale: doubleType });

  /** With the loss "huber", the size of ordinary errors. */
  get scale(): number {
    return this.data.scale;
  }

  get summary(): LinearRegressionSummary & TrainingSummary {
    return summaryOf(this);
  }

  evaluate<R>(dataset: DataFrame<R>): LinearRegressionSummary {
    return new LinearRegressionSummary(this, checkFrame(dataset));
  }
}
