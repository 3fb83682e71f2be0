import type { DataFrame } from "../../sql/index.js";
import { arrayType, doubleType } from "../../sql/types/data-type.js";
import { matrixType, vectorType } from "../../sql/types/user-types.js";
import {
  argmax,
  columnError,
  DenseMatrix,
  DenseVector,
  dot,
  readFeatures,
  softmax,
  type Vector,
  type VectorLike,
} from "../math/vectors.js";
import { withExamples } from "../stages/frames.js";
import { from, real, sparkTuning, text, whole } from "../stages/params.js";
import { columnsOf } from "../stages/predictors.js";
import { remembered } from "../stages/stage.js";
import { type Step, vectorStep } from "../stages/steps.js";
import { asMllibType, record } from "../stages/storage.js";
import { Estimator, withSummary } from "../stages/transformer.js";
import { mostCovariedFeatures } from "../training/covariance.js";
import { densityOf, fitMixture } from "../training/mixture.js";
import type { Watch } from "../training/passes.js";
import { ClusteringModel, ClusteringSummary, clustering } from "./clustering-model.js";

const mixture = {
  ...clustering,
  k: whole(2, from(2)),
  maxIter: whole(100, from(1)),
  tol: real(0.01),
  probabilityCol: text("probability"),
  aggregationDepth: sparkTuning.aggregationDepth,
};

/** Finds `k` clouds of any size and tilt, and each row's probability of belonging to each. */
export class GaussianMixture extends Estimator<typeof mixture, GaussianMixtureModel> {
  static override readonly sparkName = "clustering.GaussianMixture";
  static override readonly table = mixture;

  protected async learn(frame: DataFrame, watch: Watch): Promise<GaussianMixtureModel> {
    const { params } = this;
    const { components, ...course } = await withExamples(frame, columnsOf(params), watch, (data) => {
      if (data.width <= mostCovariedFeatures) return fitMixture(data, params);
      throw columnError(
        params.featuresCol,
        `holds vectors of size ${data.width}, but a mixture takes at most ${mostCovariedFeatures} features`,
      );
    });
    const model = new GaussianMixtureModel(this.state, {
      weights: components.map(({ weight }) => weight),
      mus: components.map(({ mean }) => new DenseVector(mean)),
      sigmas: components.map(({ mean, covariance }) => new DenseMatrix(mean.length, mean.length, covariance.flat())),
    });
    const summary = new ClusteringSummary(model.transform(frame), params.predictionCol, params.k);
    return withSummary(model, course, Object.assign(summary, { logLikelihood: course.history.at(-1) }));
  }
}

interface MixtureData {
  readonly weights: readonly number[];
  readonly mus: readonly Vector[];
  readonly sigmas: readonly DenseMatrix[];
}

export class GaussianMixtureModel extends ClusteringModel<
  typeof mixture,
  MixtureData,
  { readonly logLikelihood: number }
> {
  static override readonly sparkName = "clustering.GaussianMixtureModel";
  static override readonly table = mixture;
  static override readonly stored = record({
    weights: arrayType(doubleType, false),
    mus: arrayType(asMllibType(vectorType)),
    sigmas: arrayType(asMllibType(matrixType)),
  });

  get weights(): readonly number[] {
    return this.data.weights;
  }

  get gaussians(): { mean: Vector; cov: DenseMatrix }[] {
    return this.data.mus.map((mean, k) => ({ mean, cov: this.data.sigmas[k] }));
  }

  get numFeatures(): number {
    return this.data.mus[0].size;
  }

  predictProbability(features: VectorLike): DenseVector {
    return new DenseVector(this.probabilities()(this.checked(features)));
  }

  /** @internal */
  predictor(): (features: Vector) => number {
    const probabilities = this.probabilities();
    return (features) => argmax(probabilities(features));
  }

  protected override moreSteps(): Step[] {
    const [probabilities, { featuresCol, probabilityCol }, size] = [
      this.probabilities(),
      this.params,
      this.numFeatures,
    ];
    return [
      vectorStep(
        featuresCol,
        probabilityCol,
        this.weights.length,
        (value) => new DenseVector(probabilities(readFeatures(value, featuresCol, size))),
      ),
    ];
  }

  private probabilities(): (features: Vector) => number[] {
    const densities = remembered(this, "densities", () =>
      this.gaussians.map(({ mean, cov }, k) =>
        densityOf({ weight: this.weights[k], mean: mean.toArray(), covariance: cov.toRows() }),
      ),
    );
    return (features) =>
      softmax(
        densities.map(({ axes, centre, constant }) =>
          centre.reduce(
            (log, middle, axis) => log - 0.5 * (dot(features, axes, axis * features.size) - middle) ** 2,
            constant,
          ),
        ),
      );
  }
}
