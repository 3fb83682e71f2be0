import { log, SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { booleanType, doubleType, intType } from "../../sql/types/data-type.js";
import { matrixType, vectorType } from "../../sql/types/user-types.js";
import { ClassificationSummary } from "../evaluation/summaries.js";
import {
  argmax,
  columnError,
  DenseMatrix,
  type DenseVector,
  denseOf,
  dot,
  rowMajor,
  softmax,
  type Vector,
} from "../math/vectors.js";
import { withExamples } from "../stages/frames.js";
import { anyNumber, between, choice, lacking, optimizing, real } from "../stages/params.js";
import {
  ClassificationModel,
  classColumnsOf,
  classifying,
  columnsOf,
  ProbabilisticModel,
  probabilistic,
  type Scores,
} from "../stages/predictors.js";
import { record } from "../stages/storage.js";
import { Estimator, summaryOf, type TrainingSummary, withSummary } from "../stages/transformer.js";
import type { Dataset } from "../training/dataset.js";
import { fitLinear, type LinearModel } from "../training/linear.js";
import type { Course, Watch } from "../training/passes.js";

const logistic = {
  ...probabilistic,
  ...optimizing,
  elasticNetParam: real(0, between(0, 1)),
  family: choice("auto", "binomial", "multinomial"),
  threshold: real(0.5, between(0, 1)),
  lowerBoundsOnCoefficients: lacking,
  upperBoundsOnCoefficients: lacking,
  lowerBoundsOnIntercepts: lacking,
  upperBoundsOnIntercepts: lacking,
};

function centre(values: Float64Array, start: number, stride: number): void {
  let sum = 0;
  for (let i = start; i < values.length; i += stride) sum += values[i];
  for (let i = start; i < values.length; i += stride) values[i] -= (sum * stride) / values.length;
}

/** Predicts the probability of each class from a weighted sum of the features. */
export class LogisticRegression extends Estimator<typeof logistic, LogisticRegressionModel> {
  static override readonly sparkName = "classification.LogisticRegression";
  static override readonly table = logistic;

  protected async learn(frame: DataFrame, watch: Watch): Promise<LogisticRegressionModel> {
    const { family, labelCol } = this.params;
    const columns = await classColumnsOf(frame, this.params);
    return withExamples(frame, columns, watch, async (data) => {
      const seen = data.moments.classes;
      const numClasses = Math.max(2, columns.known, seen.length);
      if (family === "binomial" && numClasses > 2)
        throw columnError(labelCol, `has ${numClasses} classes, but the family is "binomial"`);
      const isMultinomial = family === "multinomial" || numClasses > 2;
      const fitted = await this.optimize(
        data,
        Array.from({ length: numClasses }, (_, k) => seen[k] ?? 0),
        isMultinomial,
      );
      const model = new LogisticRegressionModel(this.state, {
        numClasses,
        numFeatures: data.width,
        interceptVector: denseOf(fitted.intercepts),
        coefficientMatrix: new DenseMatrix(fitted.intercepts.length, data.width, Array.from(fitted.coefficients), true),
        isMultinomial,
      });
      // Wrong thresholds are refused now, not at the first prediction.
      model.predictor();
      return withSummary(model, fitted, model.evaluate(frame));
    });
  }

  private async optimize(data: Dataset, classes: number[], isMultinomial: boolean): Promise<LinearModel & Course> {
    const { regParam, elasticNetParam, fitIntercept, labelCol } = this.params;
    if (fitIntercept && classes.filter((weight) => weight > 0).length === 1) {
      log.warn(`The column ${labelCol} holds only one class, which the model will always predict.`);
      const only = argmax(classes);
      const intercepts = new Float64Array(
        isMultinomial ? classes.map((_, k) => (k === only ? Infinity : 0)) : [only === 1 ? Infinity : -Infinity],
      );
      return {
        intercepts,
        coefficients: new Float64Array(intercepts.length * data.width),
        scale: 1,
        history: [0],
        iterations: 0,
        converged: true,
      };
    }
    const fitted = await fitLinear(data, {
      ...this.params,
      loss: isMultinomial ? "softmax" : "logistic",
      intercepts: isMultinomial ? classes.map(Math.log1p) : [Math.log(classes[1] / classes[0])],
      l1: regParam * elasticNetParam,
      l2: regParam * (1 - elasticNetParam),
    });
    // Adding the same to every class changes no probability, so of all equal solutions the centred one is given.
    if (isMultinomial) centre(fitted.intercepts, 0, 1);
    if (isMultinomial && regParam === 0)
      for (let j = 0; j < data.width; j++) centre(fitted.coefficients, j, data.width);
    return fitted;
  }
}

interface LogisticData {
  readonly numClasses: number;
  readonly numFeatures: number;
  readonly interceptVector: Vector;
  readonly coefficientMatrix: DenseMatrix;
  readonly isMultinomial: boolean;
}

export function twoSided(coefficients: Float64Array, intercept: number): (features: Vector) => Scores {
  return (features) => {
    const margin = dot(features, coefficients) + intercept;
    return [-margin, margin];
  };
}

export function sigmoids(scores: Scores): Scores {
  return [1 / (1 + Math.exp(-scores[0])), 1 / (1 + Math.exp(-scores[1]))];
}

export class LogisticRegressionModel extends ProbabilisticModel<typeof logistic, LogisticData> {
  static override readonly sparkName = "classification.LogisticRegressionModel";
  static override readonly table = logistic;
  static override readonly stored = record({
    numClasses: intType,
    numFeatures: intType,
    interceptVector: vectorType,
    coefficientMatrix: matrixType,
    isMultinomial: booleanType,
  });

  get numClasses(): number {
    return this.data.numClasses;
  }

  get numFeatures(): number {
    return this.data.numFeatures;
  }

  /** One row for each class, or a single row in a binomial model. */
  get coefficientMatrix(): DenseMatrix {
    return this.data.coefficientMatrix;
  }

  get interceptVector(): Vector {
    return this.data.interceptVector;
  }

  /** Of a binomial model. */
  get coefficients(): DenseVector {
    return denseOf(rowMajor(this.binomial("coefficientMatrix").coefficientMatrix));
  }

  /** Of a binomial model. */
  get intercept(): number {
    return this.binomial("interceptVector").interceptVector.get(0);
  }

  get summary(): ClassificationSummary & TrainingSummary {
    return summaryOf(this);
  }

  evaluate<R>(dataset: DataFrame<R>): ClassificationSummary {
    return new ClassificationSummary(this.transform(dataset), this.params, this.params.probabilityCol);
  }

  /** @internal */
  scorer(): (features: Vector) => Scores {
    const { coefficientMatrix, interceptVector, isMultinomial, numFeatures } = this.data;
    const [coefficients, intercepts] = [rowMajor(coefficientMatrix), interceptVector.toArray()];
    if (!isMultinomial) return twoSided(coefficients, intercepts[0]);
    return (features) => intercepts.map((intercept, k) => intercept + dot(features, coefficients, k * numFeatures));
  }

  protected normalizer(): (scores: Scores) => Scores {
    return this.data.isMultinomial ? softmax : sigmoids;
  }

  protected override chooser(): (scores: Scores) => number {
    const { threshold, thresholds } = this.params;
    if (this.data.isMultinomial || thresholds) return super.chooser();
    const bar = Math.log(threshold / (1 - threshold));
    return (scores) => Number(scores[1] > bar);
  }

  private binomial(instead: string): LogisticData {
    if (!this.data.isMultinomial) return this.data;
    throw new SpindleError(`A multinomial model has coefficients for each class. Use ${instead}.`);
  }
}

const supportVector = { ...classifying, ...optimizing, threshold: real(0, anyNumber) };

/** Separates two classes by the plane with the widest margin. */
export class LinearSVC extends Estimator<typeof supportVector, LinearSVCModel> {
  static override readonly sparkName = "classification.LinearSVC";
  static override readonly table = supportVector;

  protected learn(frame: DataFrame, watch: Watch): Promise<LinearSVCModel> {
    return withExamples(frame, { ...columnsOf(this.params), classes: 2 }, watch, async (data) => {
      const fitted = await fitLinear(data, {
        ...this.params,
        loss: "hinge",
        intercepts: [0],
        l1: 0,
        l2: this.params.regParam,
      });
      const model = new LinearSVCModel(this.state, {
        coefficients: denseOf(fitted.coefficients),
        intercept: fitted.intercepts[0],
      });
      return withSummary(model, fitted, model.evaluate(frame));
    });
  }
}

export class LinearSVCModel extends ClassificationModel<
  typeof supportVector,
  { coefficients: Vector; intercept: number }
> {
  static override readonly sparkName = "classification.LinearSVCModel";
  static override readonly table = supportVector;
  static override readonly stored = record({ coefficients: vectorType, intercept: doubleType });

  get numClasses(): number {
    return 2;
  }

  get numFeatures(): number {
    return this.coefficients.size;
  }

  get coefficients(): Vector {
    return this.data.coefficients;
  }

  get intercept(): number {
    return this.data.intercept;
  }

  get summary(): ClassificationSummary & TrainingSummary {
    return summaryOf(this);
  }

  evaluate<R>(dataset: DataFrame<R>): ClassificationSummary {
    return new ClassificationSummary(this.transform(dataset), this.params, this.params.rawPredictionCol);
  }

  /** @internal */
  scorer(): (features: Vector) => Scores {
    return twoSided(new Float64Array(this.coefficients.toArray()), this.intercept);
  }

  protected override chooser(): (scores: Scores) => number {
    const { threshold } = this.params;
    return (scores) => Number(scores[1] > threshold);
  }
}
