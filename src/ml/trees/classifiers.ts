import type { DataFrame } from "../../sql/index.js";
import { total, type Vector } from "../math/vectors.js";
import { choice, flag, optional, type ParamTable } from "../stages/params.js";
import { ProbabilisticModel, probabilistic, type Scores } from "../stages/predictors.js";
import { Estimator, summaryOf, type TrainingSummary, withSummary } from "../stages/transformer.js";
import type { Watch } from "../training/passes.js";
import { depthOf, type Ensemble, votes, weightedSum } from "./ensemble.js";
import { boostingParams, fitBoosted, fitForest, forestParams, treeParams } from "./fitting.js";
import { formOf, withTrees } from "./tree-model.js";

const classifying = { ...probabilistic, impurity: choice("gini", "entropy"), pruneTree: optional(flag(true)) };
const tree = { ...treeParams, ...classifying };
const forest = { ...forestParams, ...classifying };
const boosted = { ...boostingParams, ...probabilistic, impurity: choice("variance"), lossType: choice("logistic") };

export function sharesOf(scores: Scores): Scores {
  const all = total(scores);
  return scores.map((score) => score / all);
}

abstract class TreeClassifier<T extends typeof treeParams & typeof probabilistic & ParamTable> extends withTrees(
  ProbabilisticModel,
)<T, Ensemble> {
  get numClasses(): number {
    return this.data.numClasses || 2;
  }

  /** @internal */
  scorer(): (features: Vector) => Scores {
    return votes(this.data, formOf(this) === "forest");
  }

  protected normalizer(): (scores: Scores) => Scores {
    return sharesOf;
  }
}

/** Predicts a class by a series of questions about single features. */
export class DecisionTreeClassifier extends Estimator<typeof tree, DecisionTreeClassificationModel> {
  static override readonly sparkName = "classification.DecisionTreeClassifier";
  static override readonly table = tree;

  protected async learn(frame: DataFrame, watch: Watch): Promise<DecisionTreeClassificationModel> {
    return new DecisionTreeClassificationModel(this.state, await fitForest(frame, this.params, watch));
  }
}

export class DecisionTreeClassificationModel extends TreeClassifier<typeof tree> {
  static override readonly sparkName = "classification.DecisionTreeClassificationModel";
  static override readonly table = tree;
  /** @internal */
  static readonly form = "single";

  get depth(): number {
    return depthOf(this.data.trees[0]);
  }

  get numNodes(): number {
    return this.data.trees[0].length;
  }
}

/** Lets many trees vote, each grown on a random sample of the rows and features. */
export class RandomForestClassifier extends Estimator<typeof forest, RandomForestClassificationModel> {
  static override readonly sparkName = "classification.RandomForestClassifier";
  static override readonly table = forest;

  protected async learn(frame: DataFrame, watch: Watch): Promise<RandomForestClassificationModel> {
    return new RandomForestClassificationModel(this.state, await fitForest(frame, this.params, watch));
  }
}

export class RandomForestClassificationModel extends TreeClassifier<typeof forest> {
  static override readonly sparkName = "classification.RandomForestClassificationModel";
  static override readonly table = forest;
  /** @internal */
  static readonly form = "forest";
}

/** Tells two classes apart by a sum of trees, each of which corrects those before it. */
export class GBTClassifier extends Estimator<typeof boosted, GBTClassificationModel> {
  static override readonly sparkName = "classification.GBTClassifier";
  static override readonly table = boosted;

  protected async learn(frame: DataFrame, watch: Watch): Promise<GBTClassificationModel> {
    const [ensemble, course] = await fitBoosted(frame, this.params, watch);
    return withSummary(new GBTClassificationModel(this.state, ensemble), course);
  }
}

export class GBTClassificationModel extends TreeClassifier<typeof boosted> {
  static override readonly sparkName = "classification.GBTClassificationModel";
  static override readonly table = boosted;
  /** @internal */
  static readonly form = "boosted";

  /** Its `objectiveHistory` is the training loss after each tree. */
  get summary(): TrainingSummary {
    return summaryOf(this);
  }

  /** @internal */
  override scorer(): (features: Vector) => Scores {
    const sum = weightedSum(this.data);
    return (features) => {
      const margin = sum(features);
      return [-margin, margin];
    };
  }

  protected override normalizer(): (scores: Scores) => Scores {
    return (scores) => scores.map((score) => 1 / (1 + Math.exp(-2 * score)));
  }
}
