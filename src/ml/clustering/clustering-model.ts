import type { DataFrame } from "../../sql/index.js";
import { intType } from "../../sql/types/data-type.js";
import { allOf, columnError, DenseVector, dot, norm, readFeatures, type Vector } from "../math/vectors.js";
import { rowsOf } from "../stages/frames.js";
import { columnName, type ParamTable, predicting, seed } from "../stages/params.js";
import { PredictionModel } from "../stages/predictors.js";
import { remembered } from "../stages/stage.js";
import { type Step, step } from "../stages/steps.js";
import { summaryOf, type TrainingSummary } from "../stages/transformer.js";
import { squaredGap } from "../training/k-means.js";

export const clustering = { ...predicting, weightCol: columnName, seed };

/** The clusters of the training rows. */
export class ClusteringSummary {
  /** @internal */
  constructor(
    readonly predictions: DataFrame,
    private readonly column: string,
    readonly k: number,
  ) {}

  /** The number of rows in each cluster. */
  clusterSizes(): Promise<number[]> {
    return remembered(this, "sizes", async () => {
      const rows = await rowsOf<{ cluster: number }>(this.predictions, { cluster: this.column });
      const sizes = await rows.map(({ cluster }) => cluster).countByValue();
      return Array.from({ length: this.k }, (_, cluster) => sizes.get(cluster) ?? 0);
    });
  }
}

/** A model that predicts the number of a cluster. `S` is what its summary has besides. */
export abstract class ClusteringModel<T extends typeof clustering & ParamTable, D, S> extends PredictionModel<T, D> {
  get summary(): ClusteringSummary & TrainingSummary & S {
    return summaryOf(this);
  }

  /** @internal */
  override steps(): Step[] {
    const [predict, { featuresCol, predictionCol }, size] = [this.predictor(), this.params, this.numFeatures];
    const own = step(featuresCol, predictionCol, intType, (value) => predict(readFeatures(value, featuresCol, size)));
    return [...this.moreSteps(), own].filter(({ output }) => output?.name !== "");
  }
}

/** For given features, a function whose value is least for the nearest centre. */
export function rulerFor(
  centres: readonly Vector[],
  isCosine: boolean,
  column: string,
): (features: Vector) => (centre: number) => number {
  const points = centres.map((centre) => new Float64Array(allOf(centre)));
  const lengths = points.map((point) => norm(point));
  return (features) => {
    if (isCosine && norm(features.values) === 0)
      throw columnError(column, "holds a vector of zeros, which has no cosine distance");
    if (isCosine) return (k) => -dot(features, points[k]) / lengths[k];
    if (features instanceof DenseVector) return (k) => squaredGap(points[k], features.values);
    return (k) => lengths[k] ** 2 - 2 * dot(features, points[k]);
  };
}
