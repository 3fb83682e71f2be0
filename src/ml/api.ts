export { LinearSVC, LinearSVCModel, LogisticRegression, LogisticRegressionModel } from "./classification/linear.js";
export { NaiveBayes, NaiveBayesModel } from "./classification/naive-bayes.js";
export { OneVsRest, OneVsRestModel } from "./classification/one-vs-rest.js";
export type { ClusteringSummary } from "./clustering/clustering-model.js";
export { GaussianMixture, GaussianMixtureModel } from "./clustering/gaussian-mixture.js";
export { BisectingKMeans, BisectingKMeansModel, KMeans, KMeansModel } from "./clustering/k-means.js";
export {
  BinaryClassificationEvaluator,
  ClusteringEvaluator,
  type Evaluator,
  MulticlassClassificationEvaluator,
  RankingEvaluator,
  RegressionEvaluator,
} from "./evaluation/evaluators.js";
export type { ClassificationSummary } from "./evaluation/summaries.js";
export { ElementwiseProduct, Normalizer, VectorAssembler, VectorSlicer } from "./feature/assembling.js";
export { CountVectorizer, CountVectorizerModel, HashingTF, IDF, IDFModel } from "./feature/frequencies.js";
export {
  IndexToString,
  OneHotEncoder,
  OneHotEncoderModel,
  StringIndexer,
  StringIndexerModel,
  VectorIndexer,
  VectorIndexerModel,
} from "./feature/indexing.js";
export { MinHashLSH, MinHashLSHModel } from "./feature/min-hash.js";
export { Binarizer, Bucketizer, Imputer, ImputerModel, QuantileDiscretizer } from "./feature/numbers.js";
export {
  MaxAbsScaler,
  MaxAbsScalerModel,
  MinMaxScaler,
  MinMaxScalerModel,
  PCA,
  PCAModel,
  RobustScaler,
  RobustScalerModel,
  StandardScaler,
  StandardScalerModel,
} from "./feature/scalers.js";
export { ChiSquareTest, Correlation } from "./feature/statistics.js";
export { Word2Vec, Word2VecModel } from "./feature/word2vec.js";
export { NGram, RegexTokenizer, StopWordsRemover, Tokenizer } from "./feature/words.js";
export { DenseMatrix, DenseVector, SparseVector, type Vector, type VectorLike, Vectors } from "./math/vectors.js";
export { ALS, ALSModel } from "./patterns/als.js";
export { FPGrowth, FPGrowthModel } from "./patterns/fp-growth.js";
export {
  GeneralizedLinearRegression,
  GeneralizedLinearRegressionModel,
  type GeneralizedLinearRegressionSummary,
} from "./regression/generalized.js";
export { LinearRegression, LinearRegressionModel, type LinearRegressionSummary } from "./regression/linear.js";
export { array_to_vector, vector_to_array, vectorType } from "./stages/functions.js";
export { Pipeline, PipelineModel } from "./stages/pipeline.js";
export type { ParamMap } from "./stages/stage.js";
export type { Estimator, FitOptions, Progress, TrainingSummary, Transformer } from "./stages/transformer.js";
export {
  DecisionTreeClassificationModel,
  DecisionTreeClassifier,
  GBTClassificationModel,
  GBTClassifier,
  RandomForestClassificationModel,
  RandomForestClassifier,
} from "./trees/classifiers.js";
export {
  DecisionTreeRegressionModel,
  DecisionTreeRegressor,
  GBTRegressionModel,
  GBTRegressor,
  RandomForestRegressionModel,
  RandomForestRegressor,
} from "./trees/regressors.js";
export { ParamGridBuilder } from "./tuning/grid.js";
export {
  CrossValidator,
  CrossValidatorModel,
  TrainValidationSplit,
  TrainValidationSplitModel,
} from "./tuning/validators.js";
