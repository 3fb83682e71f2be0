// `spindle/ml`. Everything that `api.ts` exports is a promise to users.
import "../index.js";
import "../graph/index.js";
import { shipByName } from "../core/internal.js";
import * as api from "./api.js";
import * as naiveBayes from "./classification/naive-bayes.js";
import * as metrics from "./evaluation/metrics.js";
import * as assembling from "./feature/assembling.js";
import * as frequencies from "./feature/frequencies.js";
import * as minHash from "./feature/min-hash.js";
import * as dense from "./math/dense.js";
import * as quantiles from "./math/quantiles.js";
import * as vectors from "./math/vectors.js";
import * as recommending from "./patterns/recommending.js";
import * as generalized from "./regression/generalized.js";
import { ParamState } from "./stages/params.js";
import { registerStages } from "./stages/stage.js";
import * as steps from "./stages/steps.js";
import * as als from "./training/als.js";
import * as bisecting from "./training/bisecting.js";
import * as block from "./training/block.js";
import * as covariance from "./training/covariance.js";
import * as dataset from "./training/dataset.js";
import * as frequentSets from "./training/frequent-sets.js";
import * as kMeans from "./training/k-means.js";
import * as linear from "./training/linear.js";
import * as mixture from "./training/mixture.js";
import * as passes from "./training/passes.js";
import * as reweighted from "./training/reweighted.js";
import * as binning from "./training/trees/binning.js";
import * as boosting from "./training/trees/boosting.js";
import * as histograms from "./training/trees/histograms.js";
import * as splitting from "./training/trees/splitting.js";
import * as tree from "./training/trees/tree.js";
import * as wordVectors from "./training/word-vectors.js";

export * from "./api.js";

registerStages(Object.values(api));

// Tasks find these by name. That spares copying their code, and V8 keeps what it has optimized from task to task.
const modules = {
  api,
  state: { ParamState },
  naiveBayes,
  metrics,
  assembling,
  frequencies,
  minHash,
  dense,
  quantiles,
  vectors,
  recommending,
  generalized,
  steps,
  als,
  bisecting,
  block,
  covariance,
  dataset,
  frequentSets,
  kMeans,
  linear,
  mixture,
  passes,
  reweighted,
  binning,
  boosting,
  histograms,
  splitting,
  tree,
  wordVectors,
};
for (const [name, exported] of Object.entries(modules)) {
  shipByName(
    `ml.${name}`,
    Object.fromEntries(Object.entries(exported).filter(([, value]) => typeof value === "function")),
    "ml",
  );
}
