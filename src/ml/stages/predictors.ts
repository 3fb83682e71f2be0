import { SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { doubleType } from "../../sql/types/data-type.js";
import { argmax, DenseVector, readFeatures, type Vector, type VectorLike } from "../math/vectors.js";
import type { ExampleColumns } from "../training/block.js";
import { arityOf, attributeOf } from "./attributes.js";
import { fieldsOf } from "./frames.js";
import { from, list, type ParamTable, type predicting, real, supervised, text, type Values } from "./params.js";
import { remembered } from "./stage.js";
import { type Step, step, vectorStep } from "./steps.js";
import { Model } from "./transformer.js";

export const classifying = { ...supervised, rawPredictionCol: text("rawPrediction") };
export const probabilistic = {
  ...classifying,
  probabilityCol: text("probability"),
  thresholds: list(real(0, from(0))),
};

/** More than this many is taken for a column of ids or amounts. */
const mostClasses = 10_000;

export function columnsOf({
  featuresCol,
  labelCol,
  weightCol,
}: {
  featuresCol: string;
  labelCol?: string;
  weightCol?: string;
}): ExampleColumns {
  return { features: featuresCol, label: labelCol, weight: weightCol || undefined };
}

/** `known` is the number of classes, if the label's metadata says it. */
export async function classColumnsOf(
  frame: DataFrame,
  params: Values<typeof supervised>,
): Promise<ExampleColumns & { known: number }> {
  const known = arityOf(attributeOf((await fieldsOf(frame))(params.labelCol)));
  return { ...columnsOf(params), classes: known ?? mostClasses, known: known ?? 0 };
}

/** Steps whose output column is named "" are left out. */
function named(steps: readonly Step[]): Step[] {
  return steps.filter(({ output }) => output?.name !== "");
}

/** A model that predicts one number from a vector of features. */
export abstract class PredictionModel<T extends typeof predicting & ParamTable, D> extends Model<T, D> {
  abstract get numFeatures(): number;

  predict(features: VectorLike): number {
    return remembered(this, "predictor", () => this.predictor())(this.checked(features));
  }

  /** @internal */
  steps(): Step[] {
    const [predict, { featuresCol, predictionCol }, size] = [this.predictor(), this.params, this.numFeatures];
    const run = (value: unknown): number => predict(readFeatures(value, featuresCol, size));
    return named([step(featuresCol, predictionCol, doubleType, run), ...this.moreSteps()]);
  }

  /** @internal It travels to executors, so it must not use `this`. */
  abstract predictor(): (features: Vector) => number;

  /** @internal */
  protected moreSteps(): Step[] {
    return [];
  }

  /** @internal */
  protected checked(features: VectorLike): Vector {
    return readFeatures(features, this.params.featuresCol, this.numFeatures);
  }
}

export type Scores = readonly number[];

/** A model that gives each class a score, and predicts one of them. */
export abstract class ClassificationModel<T extends typeof classifying & ParamTable, D> extends PredictionModel<T, D> {
  abstract get numClasses(): number;

  /** Each class's score. The higher, the likelier. */
  predictRaw(features: VectorLike): DenseVector {
    return new DenseVector(remembered(this, "scorer", () => this.scorer())(this.checked(features)));
  }

  /** @internal */
  predictor(): (features: Vector) => number {
    const [score, choose] = [this.scorer(), this.chooser()];
    return (features) => choose(score(features));
  }

  /** @internal */
  override steps(): Step[] {
    const { featuresCol, rawPredictionCol, predictionCol } = this.params;
    const [score, choose, size] = [this.scorer(), this.chooser(), this.numFeatures];
    const scoresOf = (value: unknown): Scores => score(readFeatures(value, featuresCol, size));
    const read = rawPredictionCol === "" ? scoresOf : (value: unknown): Scores => (value as DenseVector).values;
    const source = rawPredictionCol || featuresCol;
    return named([
      vectorStep(featuresCol, rawPredictionCol, this.numClasses, (value) => new DenseVector(scoresOf(value))),
      ...this.stepsFromScores(source, read),
      step(source, predictionCol, doubleType, (value) => choose(read(value))),
      ...this.moreSteps(),
    ]);
  }

  /** @internal */
  abstract scorer(): (features: Vector) => Scores;

  /** @internal */
  protected chooser(): (scores: Scores) => number {
    return argmax;
  }

  /** @internal */
  protected stepsFromScores(_source: string, _read: (value: unknown) => Scores): Step[] {
    return [];
  }
}

/** A classifier whose scores stand for probabilities. */
export abstract class ProbabilisticModel<T extends typeof probabilistic & ParamTable, D> extends ClassificationModel<
  T,
  D
> {
  predictProbability(features: VectorLike): DenseVector {
    return new DenseVector(this.normalizer()(this.predictRaw(features).values));
  }

  /** @internal From scores to probabilities. */
  protected abstract normalizer(): (scores: Scores) => Scores;

  /** @internal */
  protected override chooser(): (scores: Scores) => number {
    const { thresholds } = this.params;
    if (!thresholds) return argmax;
    if (thresholds.length !== this.numClasses || thresholds.filter((bar) => bar === 0).length > 1) {
      throw new SpindleError(
        `thresholds needs one number for each of the ${this.numClasses} classes, of which at most one is 0.`,
      );
    }
    const normalize = this.normalizer();
    return (scores) => argmax(normalize(scores).map((chance, k) => chance / thresholds[k] || 0));
  }

  /** @internal */
  protected override stepsFromScores(source: string, read: (value: unknown) => Scores): Step[] {
    const normalize = this.normalizer();
    return [
      vectorStep(
        source,
        this.params.probabilityCol,
        this.numClasses,
        (value) => new DenseVector(normalize(read(value))),
      ),
    ];
  }
}
