import { SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { matrixType, vectorType } from "../../sql/types/user-types.js";
import { eigenPairs } from "../math/eigen.js";
import {
  allOf,
  columnError,
  DenseMatrix,
  DenseVector,
  denseOf,
  dot,
  readFeatures,
  readVector,
  total,
  type Vector,
} from "../math/vectors.js";
import { examplesOf, withExamples } from "../stages/frames.js";
import { anyNumber, between, flag, from, oneColumn, optional, real, whole } from "../stages/params.js";
import { type Step, vectorStep } from "../stages/steps.js";
import { record } from "../stages/storage.js";
import { Estimator, Model } from "../stages/transformer.js";
import { covarianceOf } from "../training/covariance.js";
import { Dataset } from "../training/dataset.js";
import type { Watch } from "../training/passes.js";
import { scalingStep } from "./assembling.js";
import { sketchColumns } from "./column-statistics.js";

/** The mean, the deviation, the least and the greatest value of each feature. Only the last two pass over NaN. */
async function describe(frame: DataFrame, features: string, allowsNaN: boolean, watch: Watch): Promise<DenseVector[]> {
  const columns = { features, allowsNaN };
  const read = (data: Dataset): DenseVector[] =>
    [data.moments.mean, data.deviations(), data.moments.min, data.moments.max].map((all) =>
      denseOf(all.subarray(0, data.width)),
    );
  return Dataset.using(await examplesOf(frame, columns), columns, watch, read, false);
}

function inverses(vector: Vector, ofZero = 0): number[] {
  return allOf(vector).map((value) => (value === 0 ? ofZero : 1 / value));
}

const standard = { ...oneColumn, withMean: flag(false), withStd: flag(true) };

/** Scales each feature to a standard deviation of 1, and with `withMean` moves it to a mean of 0. */
export class StandardScaler extends Estimator<typeof standard, StandardScalerModel> {
  static override readonly sparkName = "feature.StandardScaler";
  static override readonly table = standard;

  protected async learn(frame: DataFrame, watch: Watch): Promise<StandardScalerModel> {
    const [mean, std] = await describe(frame, this.required("inputCol"), false, watch);
    return new StandardScalerModel(this.state, { std, mean });
  }
}

export class StandardScalerModel extends Model<typeof standard, { std: Vector; mean: Vector }> {
  static override readonly sparkName = "feature.StandardScalerModel";
  static override readonly table = standard;
  static override readonly stored = record({ std: vectorType, mean: vectorType });

  get mean(): Vector {
    return this.data.mean;
  }

  get std(): Vector {
    return this.data.std;
  }

  /** @internal */
  steps(): Step[] {
    const { outputCol, withMean, withStd } = this.params;
    const factors = inverses(this.std).map((factor) => (withStd ? factor : 1));
    return [scalingStep(this.required("inputCol"), outputCol, factors, withMean ? allOf(this.mean) : undefined)];
  }
}

const minMax = { ...oneColumn, min: real(0, anyNumber), max: real(1, anyNumber) };

/** Moves and scales each feature to run from `min` to `max`. */
export class MinMaxScaler extends Estimator<typeof minMax, MinMaxScalerModel> {
  static override readonly sparkName = "feature.MinMaxScaler";
  static override readonly table = minMax;

  protected async learn(frame: DataFrame, watch: Watch): Promise<MinMaxScalerModel> {
    if (this.params.min >= this.params.max) throw new SpindleError("The min of MinMaxScaler must be below its max.");
    const [, , originalMin, originalMax] = await describe(frame, this.required("inputCol"), true, watch);
    return new MinMaxScalerModel(this.state, { originalMin, originalMax });
  }
}

export class MinMaxScalerModel extends Model<typeof minMax, { originalMin: Vector; originalMax: Vector }> {
  static override readonly sparkName = "feature.MinMaxScalerModel";
  static override readonly table = minMax;
  static override readonly stored = record({ originalMin: vectorType, originalMax: vectorType });

  get originalMin(): Vector {
    return this.data.originalMin;
  }

  get originalMax(): Vector {
    return this.data.originalMax;
  }

  /** @internal A constant feature goes to the middle. */
  steps(): Step[] {
    const { outputCol, min, max } = this.params;
    const least = allOf(this.originalMin);
    const factors = allOf(this.originalMax).map((most, j) => (most === least[j] ? 0 : (max - min) / (most - least[j])));
    return [
      scalingStep(
        this.required("inputCol"),
        outputCol,
        factors,
        least,
        factors.map((factor) => (factor === 0 ? (min + max) / 2 : min)),
      ),
    ];
  }
}

/** Scales each feature to lie between -1 and 1. Sparse vectors stay sparse. */
export class MaxAbsScaler extends Estimator<typeof oneColumn, MaxAbsScalerModel> {
  static override readonly sparkName = "feature.MaxAbsScaler";
  static override readonly table = oneColumn;

  protected async learn(frame: DataFrame, watch: Watch): Promise<MaxAbsScalerModel> {
    const [, , min, max] = await describe(frame, this.required("inputCol"), true, watch);
    return new MaxAbsScalerModel(this.state, {
      maxAbs: new DenseVector(max.values.map((most, j) => Math.max(Math.abs(most), Math.abs(min.values[j])))),
    });
  }
}

export class MaxAbsScalerModel extends Model<typeof oneColumn, { maxAbs: Vector }> {
  static override readonly sparkName = "feature.MaxAbsScalerModel";
  static override readonly table = oneColumn;
  static override readonly stored = record({ maxAbs: vectorType });

  get maxAbs(): Vector {
    return this.data.maxAbs;
  }

  /** @internal */
  steps(): Step[] {
    return [scalingStep(this.required("inputCol"), this.params.outputCol, inverses(this.maxAbs, 1))];
  }
}

export const relativeError = real(0.001, between(0, 1));
const robust = {
  ...oneColumn,
  relativeError,
  lower: real(0.25, between(0, 1)),
  upper: real(0.75, between(0, 1)),
  withCentering: flag(false),
  withScaling: flag(true),
};

/** Scales each feature by the range between two quantiles, on which outliers have no effect. */
export class RobustScaler extends Estimator<typeof robust, RobustScalerModel> {
  static override readonly sparkName = "feature.RobustScaler";
  static override readonly table = robust;

  protected async learn(frame: DataFrame, { signal }: Watch): Promise<RobustScalerModel> {
    const [input, { lower, upper, relativeError }] = [this.required("inputCol"), this.params];
    if (lower >= upper) throw new SpindleError("The lower quantile of RobustScaler must be below its upper one.");
    const rows = (await examplesOf(frame, { features: input })).map(({ features }) =>
      allOf(readVector(features, input)),
    );
    const quantiles = (await sketchColumns(rows, () => input, relativeError, signal)).map((sketch) =>
      sketch.quantiles([lower, 0.5, upper]),
    );
    const [range, median] = [quantiles.map(([low, , high]) => high - low), quantiles.map(([, middle]) => middle)].map(
      denseOf,
    );
    return new RobustScalerModel(this.state, { range, median });
  }
}

export class RobustScalerModel extends Model<typeof robust, { range: Vector; median: Vector }> {
  static override readonly sparkName = "feature.RobustScalerModel";
  static override readonly table = robust;
  static override readonly stored = record({ range: vectorType, median: vectorType });

  get range(): Vector {
    return this.data.range;
  }

  get median(): Vector {
    return this.data.median;
  }

  /** @internal */
  steps(): Step[] {
    const { outputCol, withCentering, withScaling } = this.params;
    const factors = inverses(this.range).map((factor) => (withScaling ? factor : 1));
    return [scalingStep(this.required("inputCol"), outputCol, factors, withCentering ? allOf(this.median) : undefined)];
  }
}

const pca = { ...oneColumn, k: optional(whole(1, from(1))) };

/** Projects vectors onto the `k` directions in which they vary most. */
export class PCA extends Estimator<typeof pca, PCAModel> {
  static override readonly sparkName = "feature.PCA";
  static override readonly table = pca;

  protected async learn(frame: DataFrame, watch: Watch): Promise<PCAModel> {
    const [features, k] = [this.required("inputCol"), this.required("k")];
    const { matrix } = await withExamples(frame, { features }, watch, (data) => {
      if (k > data.width) throw columnError(features, `holds vectors of size ${data.width}, but k is ${k}`);
      if (data.moments.count < 2) throw columnError(features, "has only one row, which does not vary");
      return covarianceOf(data);
    });
    const pairs = eigenPairs(matrix.slice(0, -1).map((row) => Array.from(row.subarray(0, -1))));
    const variances = pairs.map(({ value }) => Math.max(0, value));
    const all = total(variances);
    return new PCAModel(this.state, {
      pc: new DenseMatrix(
        pairs.length,
        k,
        pairs.slice(0, k).flatMap(({ vector }) => vector),
      ),
      explainedVariance: new DenseVector(variances.slice(0, k).map((variance) => variance / all)),
    });
  }
}

export class PCAModel extends Model<typeof pca, { pc: DenseMatrix; explainedVariance: Vector }> {
  static override readonly sparkName = "feature.PCAModel";
  static override readonly table = pca;
  static override readonly stored = record({ pc: matrixType, explainedVariance: vectorType });

  /** One column for each direction. */
  get pc(): DenseMatrix {
    return this.data.pc;
  }

  /** Each direction's share of the variance. */
  get explainedVariance(): Vector {
    return this.data.explainedVariance;
  }

  /** @internal */
  steps(): Step[] {
    const [input, { numRows, numCols }, axes] = [
      this.required("inputCol"),
      this.pc,
      new Float64Array(this.pc.toArray()),
    ];
    const project = (value: unknown): Vector => {
      const vector = readFeatures(value, input, numRows);
      const along: number[] = [];
      for (let k = 0; k < numCols; k++) along.push(dot(vector, axes, k * numRows));
      return new DenseVector(along);
    };
    return [vectorStep(input, this.params.outputCol, numCols, project)];
  }
}
