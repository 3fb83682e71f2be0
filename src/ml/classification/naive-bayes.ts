import type { DataFrame } from "../../sql/index.js";
import { matrixType, vectorType } from "../../sql/types/user-types.js";
import {
  allOf,
  columnError,
  DenseMatrix,
  DenseVector,
  dot,
  rowMajor,
  softmax,
  total,
  type Vector,
} from "../math/vectors.js";
import { withExamples } from "../stages/frames.js";
import { choice, real } from "../stages/params.js";
import { classColumnsOf, ProbabilisticModel, probabilistic, type Scores } from "../stages/predictors.js";
import { record } from "../stages/storage.js";
import { Estimator } from "../stages/transformer.js";
import { addRow, type Block, rowOf } from "../training/block.js";
import type { Dataset } from "../training/dataset.js";
import type { Watch } from "../training/passes.js";

const naiveBayes = {
  ...probabilistic,
  smoothing: real(1),
  modelType: choice("multinomial", "bernoulli", "complement", "gaussian"),
};

function checkValues(values: ArrayLike<number>, modelType: string, column: string): void {
  for (let i = 0; modelType !== "gaussian" && i < values.length; i++) {
    if (modelType === "bernoulli" ? values[i] === 0 || values[i] === 1 : values[i] >= 0) continue;
    const wanted = modelType === "bernoulli" ? "0 or 1" : "counts, which are never negative";
    throw columnError(column, `holds ${values[i]}, but the features of ${modelType} naive Bayes are ${wanted}`);
  }
}

export function addByClass(
  block: Block,
  { modelType, column }: { modelType: string; column: string },
  sums: Float64Array,
): void {
  checkValues(block.values, modelType, column);
  for (let row = 0; row < block.rows; row++)
    addRow(block, row, block.weights[row], sums, block.labels[row] * block.width);
}

export function addSpreadByClass(block: Block, means: readonly number[][], sums: Float64Array): void {
  const { rows, width, labels, weights } = block;
  for (let row = 0; row < rows; row++) {
    const [values, mean] = [rowOf(block, row), means[labels[row]]];
    for (let j = 0; j < width; j++) sums[labels[row] * width + j] += weights[row] * (values[j] - mean[j]) ** 2;
  }
}

interface BayesData {
  readonly pi: Vector;
  readonly theta: DenseMatrix;
  readonly sigma: DenseMatrix;
}

function matrixOf(rows: readonly number[][]): DenseMatrix {
  return new DenseMatrix(rows.length, rows[0]?.length ?? 0, rows.flat(), rows.length > 0);
}

/** Classifies as if the features were independent within each class. It is quick, and suits counts of words. */
export class NaiveBayes extends Estimator<typeof naiveBayes, NaiveBayesModel> {
  static override readonly sparkName = "classification.NaiveBayes";
  static override readonly table = naiveBayes;

  protected async learn(frame: DataFrame, watch: Watch): Promise<NaiveBayesModel> {
    const columns = await classColumnsOf(frame, this.params);
    return new NaiveBayesModel(this.state, await withExamples(frame, columns, watch, (data) => this.count(data)));
  }

  private async count(data: Dataset): Promise<BayesData> {
    const { modelType, smoothing, featuresCol } = this.params;
    const { width, moments } = data;
    const { classes, weight } = moments;
    const rowsOf = (sums: Float64Array): number[][] =>
      classes.map((_, k) => Array.from(sums.subarray(k * width, (k + 1) * width)));
    const sums = rowsOf(await data.sum(addByClass, { modelType, column: featuresCol }, classes.length * width));
    if (modelType === "gaussian") {
      const means = sums.map((row, k) => row.map((sum) => sum / classes[k] || 0));
      const floor = 1e-9 * (moments.spread.subarray(0, width).reduce((a, b) => Math.max(a, b)) / weight || 1);
      const spreads = rowsOf(await data.sum(addSpreadByClass, means, classes.length * width));
      const sigma = matrixOf(spreads.map((row, k) => row.map((spread) => floor + (spread / classes[k] || 0))));
      return { pi: new DenseVector(classes.map((own) => Math.log(own / weight))), theta: matrixOf(means), sigma };
    }
    const all = sums.reduce((a, b) => a.map((sum, j) => sum + b[j]));
    const theta = sums.map((row, k) => {
      const counts = modelType === "complement" ? row.map((sum, j) => all[j] - sum) : row;
      const whole = modelType === "bernoulli" ? classes[k] + 2 * smoothing : total(counts) + width * smoothing;
      return counts.map((count) => (modelType === "complement" ? -1 : 1) * Math.log((count + smoothing) / whole));
    });
    const seen = classes.filter((own) => own > 0).length;
    const pi = classes.map((own) =>
      own === 0 ? -Infinity : Math.log((own + smoothing) / (weight + seen * smoothing)),
    );
    return { pi: new DenseVector(modelType === "complement" ? [] : pi), theta: matrixOf(theta), sigma: matrixOf([]) };
  }
}

export class NaiveBayesModel extends ProbabilisticModel<typeof naiveBayes, BayesData> {
  static override readonly sparkName = "classification.NaiveBayesModel";
  static override readonly table = naiveBayes;
  static override readonly stored = record({ pi: vectorType, theta: matrixType, sigma: matrixType });

  get numClasses(): number {
    return this.theta.numRows;
  }

  get numFeatures(): number {
    return this.theta.numCols;
  }

  /** The logarithm of each class's share. */
  get pi(): Vector {
    return this.data.pi;
  }

  /** For each class, the logarithms of the features' probabilities; in a Gaussian model, their means. */
  get theta(): DenseMatrix {
    return this.data.theta;
  }

  /** In a Gaussian model, the features' variances for each class. */
  get sigma(): DenseMatrix {
    return this.data.sigma;
  }

  /** @internal */
  scorer(): (features: Vector) => Scores {
    const { modelType, featuresCol } = this.params;
    const { numFeatures: width, numClasses } = this;
    // Without smoothing a logarithm may be infinite, and zero times that must be zero.
    const finite = (value: number): number => Math.max(-1e100, Math.min(1e100, value));
    let theta = rowMajor(this.theta).map(finite);
    const priors = modelType === "complement" ? new Array<number>(numClasses).fill(0) : this.pi.toArray();
    if (modelType === "gaussian") {
      const sigma = rowMajor(this.sigma);
      const bases = priors.map(
        (prior, k) => prior - 0.5 * total(sigma.subarray(k * width, (k + 1) * width).map(Math.log)),
      );
      return (features) => {
        const values = allOf(features);
        return bases.map((base, k) =>
          values.reduce((sum, x, j) => sum - (0.5 * (x - theta[k * width + j]) ** 2) / sigma[k * width + j], base),
        );
      };
    }
    if (modelType === "bernoulli") {
      const absent = theta.map((value) => Math.max(-1e6, Math.log1p(-Math.exp(value))));
      for (const [at, value] of absent.entries()) priors[Math.floor(at / width)] += value;
      theta = theta.map((value, at) => value - absent[at]);
    }
    return (features) => {
      checkValues(features.values, modelType, featuresCol);
      const scores = priors.map((prior, k) => prior + dot(features, theta, k * width));
      if (modelType !== "complement") return scores;
      const top = Math.max(...scores);
      const all = top + Math.log(total(scores.map((score) => Math.exp(score - top))));
      return scores.map((score) => score - all);
    };
  }

  protected normalizer(): (scores: Scores) => Scores {
    return softmax;
  }
}
