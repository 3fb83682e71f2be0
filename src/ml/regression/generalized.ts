import { SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { doubleType } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import { twoSidedTail } from "../math/distributions.js";
import { columnError, DenseVector, denseOf, readFeatures, type Vector } from "../math/vectors.js";
import { checkFrame, examplesOf, withExamples } from "../stages/frames.js";
import {
  anyNumber,
  choice,
  columnName,
  flag,
  from,
  optional,
  real,
  sparkTuning,
  supervised,
  type Values,
  whole,
} from "../stages/params.js";
import { columnsOf } from "../stages/predictors.js";
import { remembered } from "../stages/stage.js";
import { readNumber, type Step, step } from "../stages/steps.js";
import { record } from "../stages/storage.js";
import { Estimator, summaryOf, type TrainingSummary, withSummary } from "../stages/transformer.js";
import { type Block, type ExampleColumns, multiply, readLabel } from "../training/block.js";
import { Dataset } from "../training/dataset.js";
import { devianceOf, type Family, logLikelihoodOf, meanOf, varianceOf } from "../training/families.js";
import type { Watch } from "../training/passes.js";
import { fitGeneralized } from "../training/reweighted.js";
import { noStandardErrors, type Plane, tValuesOf, WeightedSumModel } from "./linear.js";

const generalized = {
  ...supervised,
  aggregationDepth: sparkTuning.aggregationDepth,
  family: choice("gaussian", "binomial", "poisson", "gamma", "tweedie"),
  link: optional(choice("identity", "log", "inverse", "logit", "probit", "cloglog", "sqrt")),
  variancePower: real(0, { words: " that is 0, or from 1", holds: (value) => value === 0 || value >= 1 }),
  linkPower: optional(real(0, anyNumber)),
  offsetCol: columnName,
  linkPredictionCol: columnName,
  solver: choice("irls"),
  fitIntercept: flag(true),
  regParam: real(0),
  maxIter: whole(25, from(1)),
  tol: real(1e-6),
};
type Params = Values<typeof generalized>;

/** Each family's variance, and its links with the usual one first. */
const families = {
  gaussian: [0, "identity", "log", "inverse"],
  binomial: ["binomial", "logit", "probit", "cloglog"],
  poisson: [1, "log", "identity", "sqrt"],
  gamma: [2, "inverse", "identity", "log"],
} as const;
const linkPowers = {
  identity: 1,
  log: 0,
  inverse: -1,
  sqrt: 0.5,
  logit: "logit",
  probit: "probit",
  cloglog: "cloglog",
} as const;

function familyOf({ family, link, variancePower, linkPower }: Params): Family {
  if (family === "tweedie") return { variance: variancePower, link: linkPower ?? 1 - variancePower };
  const [variance, ...links] = families[family];
  if (link === undefined || (links as string[]).includes(link)) return { variance, link: linkPowers[link ?? links[0]] };
  throw new SpindleError(`The family "${family}" has no link "${link}". Use one of ${links.join(", ")}.`);
}

function examplesFor(params: Params): ExampleColumns {
  return { ...columnsOf(params), offset: params.offsetCol || undefined };
}

function checkLabels({ moments, width, columns }: Dataset, { variance }: Family, name: string): void {
  const [least, most] = [moments.min[width], moments.max[width]];
  const wanted = variance === "binomial" ? "from 0 to 1" : variance >= 2 ? "above 0" : "from 0";
  if (variance === 0 || (variance === "binomial" ? least >= 0 && most <= 1 : variance >= 2 ? least > 0 : least >= 0))
    return;
  throw columnError(
    columns.label as string,
    `holds labels from ${least} to ${most}, but those of the family "${name}" are ${wanted}`,
  );
}

/** A linear model for counts, rates, shares or amounts, whose errors are not Gaussian. */
export class GeneralizedLinearRegression extends Estimator<typeof generalized, GeneralizedLinearRegressionModel> {
  static override readonly sparkName = "regression.GeneralizedLinearRegression";
  static override readonly table = generalized;

  protected async learn(frame: DataFrame, watch: Watch): Promise<GeneralizedLinearRegressionModel> {
    const { params } = this;
    const family = familyOf(params);
    const solution = await withExamples(frame, examplesFor(params), watch, (data) => {
      checkLabels(data, family, params.family);
      return fitGeneralized(data, family, params);
    });
    const model = new GeneralizedLinearRegressionModel(this.state, {
      coefficients: denseOf(solution.coefficients),
      intercept: solution.intercept,
    });
    return withSummary(model, solution, new GeneralizedLinearRegressionSummary(model, frame, solution.inverseDiagonal));
  }
}

interface Fit {
  readonly family: Family;
  readonly coefficients: Float64Array;
  readonly intercept: number;
  readonly dispersion: number;
}

/** The deviance, Pearson's statistic and the log-likelihood. */
export function addDeviance(
  block: Block,
  { family, coefficients, intercept, dispersion }: Fit,
  sums: Float64Array,
): void {
  const margins = multiply(block, coefficients, 1);
  for (let row = 0; row < block.rows; row++) {
    const [label, weight] = [block.labels[row], block.weights[row]];
    const mean = meanOf(family, margins[row] + intercept + (block.offsets?.[row] ?? 0));
    sums[0] += weight * devianceOf(family, label, mean);
    sums[1] += (weight * (label - mean) ** 2) / varianceOf(family, mean);
    sums[2] += logLikelihoodOf(family, label, mean, weight, dispersion);
  }
}

/** Lists of coefficients end with the intercept's entry, if one was fitted. */
export class GeneralizedLinearRegressionSummary {
  readonly predictions: DataFrame;

  /** @internal */
  constructor(
    private readonly model: GeneralizedLinearRegressionModel,
    private readonly frame: DataFrame,
    private readonly inverseDiagonal?: () => number[],
  ) {
    this.predictions = model.transform(frame);
  }

  /** The number of coefficients that were fitted. */
  get rank(): number {
    return this.model.numFeatures + Number(this.model.params.fitIntercept);
  }

  async numInstances(): Promise<number> {
    return (await this.sums()).count;
  }

  async degreesOfFreedom(): Promise<number> {
    return (await this.numInstances()) - this.rank;
  }

  async deviance(): Promise<number> {
    return (await this.sums()).deviance;
  }

  /** The deviance of a model without features. */
  async nullDeviance(): Promise<number> {
    const { params } = this.model;
    const [family, columns] = [familyOf(params), examplesFor(params)];
    const bare = (await examplesOf(this.frame, columns)).map((example) => ({
      ...example,
      features: new DenseVector([0]),
    }));
    return Dataset.using(bare, columns, {}, async (data) => {
      const intercept = params.fitIntercept
        ? (await fitGeneralized(data, family, { ...params, regParam: 0 })).intercept
        : 0;
      return (
        await data.sum(addDeviance, { family, coefficients: new Float64Array(1), intercept, dispersion: 1 }, 3)
      )[0];
    });
  }

  async dispersion(): Promise<number> {
    return this.hasDispersion ? (await this.sums()).pearson / (await this.degreesOfFreedom()) : 1;
  }

  async aic(): Promise<number> {
    const { variance } = familyOf(this.model.params);
    if (![0, 1, 2, "binomial"].includes(variance)) throw new SpindleError('The family "tweedie" has no AIC.');
    const { count, deviance, logLikelihood } = await this.sums();
    const gaussian = variance === 0 ? count * (Math.log((2 * Math.PI * deviance) / count) + 1) : 0;
    return gaussian - 2 * logLikelihood + 2 * this.rank + (variance === 0 || variance === 2 ? 2 : 0);
  }

  async coefficientStandardErrors(): Promise<number[]> {
    if (!this.inverseDiagonal) throw noStandardErrors();
    const dispersion = await this.dispersion();
    return this.inverseDiagonal().map((entry) => Math.sqrt(entry * dispersion));
  }

  async tValues(): Promise<number[]> {
    return tValuesOf(this.model, await this.coefficientStandardErrors());
  }

  async pValues(): Promise<number[]> {
    const freedom = this.hasDispersion ? await this.degreesOfFreedom() : Infinity;
    return (await this.tValues()).map((t) => twoSidedTail(t, freedom));
  }

  private get hasDispersion(): boolean {
    return this.model.params.family !== "binomial" && this.model.params.family !== "poisson";
  }

  private sums(): Promise<{ count: number; deviance: number; pearson: number; logLikelihood: number }> {
    const { params, coefficients, intercept } = this.model;
    const fit = { family: familyOf(params), coefficients: new Float64Array(coefficients.toArray()), intercept };
    return remembered(this, "sums", () =>
      withExamples(this.frame, examplesFor(params), {}, async (data) => {
        if (data.width !== coefficients.size)
          readFeatures(new Float64Array(data.width), params.featuresCol, coefficients.size);
        const [deviance, pearson] = await data.sum(addDeviance, { ...fit, dispersion: 1 }, 3);
        const [, , logLikelihood] = await data.sum(
          addDeviance,
          { ...fit, dispersion: deviance / data.moments.weight },
          3,
        );
        return { count: data.moments.count, deviance, pearson, logLikelihood };
      }),
    );
  }
}

export class GeneralizedLinearRegressionModel extends WeightedSumModel<typeof generalized, Plane> {
  static override readonly sparkName = "regression.GeneralizedLinearRegressionModel";
  static override readonly table = generalized;
  static override readonly stored = record({ intercept: doubleType, coefficients: vectorType });

  get summary(): GeneralizedLinearRegressionSummary & TrainingSummary {
    return summaryOf(this);
  }

  evaluate<R>(dataset: DataFrame<R>): GeneralizedLinearRegressionSummary {
    return new GeneralizedLinearRegressionSummary(this, checkFrame(dataset));
  }

  /** @internal */
  override predictor(): (features: Vector) => number {
    const [sum, family] = [super.predictor(), familyOf(this.params)];
    return (features) => meanOf(family, sum(features));
  }

  /** @internal */
  override steps(): Step[] {
    const { featuresCol, offsetCol, predictionCol, linkPredictionCol } = this.params;
    const [sum, size, family] = [super.predictor(), this.numFeatures, familyOf(this.params)];
    const inputs = offsetCol ? [featuresCol, offsetCol] : [featuresCol];
    const linear = (features: unknown, offset: unknown): number =>
      sum(readFeatures(features, featuresCol, size)) +
      (offsetCol ? readLabel(readNumber(offset, offsetCol), offsetCol) : 0);
    return [
      ...(predictionCol
        ? [step(inputs, predictionCol, doubleType, (features, offset) => meanOf(family, linear(features, offset)))]
        : []),
      ...(linkPredictionCol ? [step(inputs, linkPredictionCol, doubleType, linear)] : []),
    ];
  }
}
