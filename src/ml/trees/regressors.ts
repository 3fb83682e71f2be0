import type { DataFrame } from "../../sql/index.js";
import type { Vector } from "../math/vectors.js";
import { choice, lacking, type ParamTable } from "../stages/params.js";
import { PredictionModel } from "../stages/predictors.js";
import { Estimator, summaryOf, type TrainingSummary, withSummary } from "../stages/transformer.js";
import type { Watch } from "../training/passes.js";
import { depthOf, type Ensemble, weightedSum } from "./ensemble.js";
import { boostingParams, fitBoosted, fitForest, forestParams, treeParams } from "./fitting.js";
import { formOf, withTrees } from "./tree-model.js";

const impurity = choice("variance");
const tree = { ...treeParams, impurity, varianceCol: lacking };
const forest = { ...forestParams, impurity };
const boosted = { ...boostingParams, impurity, lossType: choice("squared", "absolute") };

abstract class TreeRegressor<T extends typeof treeParams & ParamTable> extends withTrees(PredictionModel)<T, Ensemble> {
  /** @internal */
  predictor(): (features: Vector) => number {
    return weightedSum(this.data, formOf(this) === "forest" ? this.numTrees : 1);
  }
}

/** Predicts a number by a series of questions about single features. */
export class DecisionTreeRegressor extends Estimator<typeof tree, DecisionTreeRegressionModel> {
  static override readonly sparkName = "regression.DecisionTreeRegressor";
  static override readonly table = tree;

  protected async learn(frame: DataFrame, watch: Watch): Promise<DecisionTreeRegressionModel> {
    return new DecisionTreeRegressionModel(this.state, await fitForest(frame, this.params, watch));
  }
}

export class DecisionTreeRegressionModel extends TreeRegressor<typeof tree> {
  static override readonly sparkName = "regression.DecisionTreeRegressionModel";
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

/** Averages many trees, each grown on a random sample of the rows and features. */
export class RandomForestRegressor extends Estimator<typeof forest, RandomForestRegressionModel> {
  static override readonly sparkName = "regression.RandomForestRegressor";
  static override readonly table = forest;

  protected async learn(frame: DataFrame, watch: Watch): Promise<RandomForestRegressionModel> {
    return new RandomForestRegressionModel(this.state, await fitForest(frame, this.params, watch));
  }
}

export class RandomForestRegressionModel extends TreeRegressor<typeof forest> {
  static override readonly sparkName = "regression.RandomForestRegressionModel";
  static override readonly table = forest;
  /** @internal */
  static readonly form = "forest";
}

/** Predicts a number by a sum of trees, each of which corrects those before it. */
export class GBTRegressor extends Estimator<typeof boosted, GBTRegressionModel> {
  static override readonly sparkName = "regression.GBTRegressor";
  static override readonly table = boosted;

  protected async learn(frame: DataFrame, watch: Watch): Promise<GBTRegressionModel> {
    const [ensemble, course] = await fitBoosted(frame, this.params, watch);
    return withSummary(new GBTRegressionModel(this.state, ensemble), course);
  }
}

export class GBTRegressionModel extends TreeRegressor<typeof boosted> {
  static override readonly sparkName = "regression.GBTRegressionModel";
  static override readonly table = boosted;
  /** @internal */
  static readonly form = "boosted";

  /** Its `objectiveHistory` is the training loss after each tree. */
  get summary(): TrainingSummary {
    return summaryOf(this);
  }
}
