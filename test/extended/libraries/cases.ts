// What Spindle and Spark both fit. Each model is also loaded by the other side, and must predict the same there.
//   agrees    The two fits are the same model, up to this relative difference in every output.
//   metrics   Spindle's evaluators must give Spark's figures for Spark's model.
//   slack     By the first metric, Spindle's model may be at most this share worse than Spark's on held-out rows.
//   summary   Figures of the training summaries that must be equal.
const rows = "id int, held boolean";
const bundled = `${rows}, x array<double>, label double, weight double`;
export const schemas = {
  cancer: bundled,
  wine: bundled,
  diabetes: bundled,
  digits: bundled,
  iris: bundled,
  diamonds: `${rows}, carat double, cut string, color string, clarity string, depth double, price double, x double, y double`,
  ratings: `${rows}, user int, item int, rating double`,
  films: `${rows}, title string, genres array<string>, year double, label double`,
};

const tight = { tol: 1e-12, maxIter: 500 };
const measured = (evaluator, names, more = {}) => names.map((metricName) => [evaluator, { metricName, ...more }]);
const accuracy = measured("MulticlassClassificationEvaluator", ["accuracy"]);
const rmse = measured("RegressionEvaluator", ["rmse"]);
const priceError = measured("RegressionEvaluator", ["rmse"], { labelCol: "price" });
const silhouette = measured("ClusteringEvaluator", ["silhouette"]);
const inference = ["coefficientStandardErrors", "tValues", "pValues"];
const deviances = ["deviance", "nullDeviance", "dispersion", "aic", ...inference];
const from = (inputCol, outputCol, more = {}) => ({ inputCol, outputCol, ...more });
const grades = ["cut", "color", "clarity"];
const diamondFeatures = [
  ["StringIndexer", { inputCols: grades, outputCols: grades.map((name) => `${name}Index`) }],
  [
    "VectorAssembler",
    { inputCols: ["carat", "depth", "x", "y", ...grades.map((name) => `${name}Index`)], outputCol: "features" },
  ],
];
const one = (name, data, stage, params, checks) => ({ name, data, stages: [[stage, params]], ...checks });

export const cases = [
  one(
    "logistic",
    "cancer",
    "LogisticRegression",
    { regParam: 0.01, ...tight },
    {
      agrees: 1e-4,
      metrics: [
        ...measured("BinaryClassificationEvaluator", ["areaUnderROC", "areaUnderPR"], { weightCol: "weight" }),
        ...measured("MulticlassClassificationEvaluator", ["logLoss"]),
      ],
      summary: ["accuracy", "areaUnderROC", "precisionByLabel", "weightedRecall"],
    },
  ),
  one(
    "logistic-elastic",
    "cancer",
    "LogisticRegression",
    { regParam: 0.02, elasticNetParam: 0.5, threshold: 0.7, ...tight },
    { agrees: 1e-4 },
  ),
  one(
    "logistic-weighted",
    "cancer",
    "LogisticRegression",
    { regParam: 0.3, weightCol: "weight", fitIntercept: false, ...tight },
    { agrees: 1e-4 },
  ),
  one(
    "multinomial",
    "wine",
    "LogisticRegression",
    { regParam: 0.05, thresholds: [0.8, 0.1, 0.1], ...tight },
    {
      agrees: 1e-4,
      metrics: measured(
        "MulticlassClassificationEvaluator",
        ["f1", "weightedPrecision", "weightedFalsePositiveRate", "recallByLabel", "fMeasureByLabel", "hammingLoss"],
        { beta: 2 },
      ),
    },
  ),
  one(
    "multinomial-raw",
    "iris",
    "LogisticRegression",
    { regParam: 0.05, elasticNetParam: 0.3, standardization: false, ...tight },
    { agrees: 1e-3 },
  ),
  one("svm", "cancer", "LinearSVC", { regParam: 0.1, tol: 1e-10, maxIter: 150 }, { metrics: accuracy, slack: 0.01 }),
  one(
    "one-vs-rest",
    "iris",
    "OneVsRest",
    { classifier: ["LogisticRegression", { regParam: 0.1, ...tight }] },
    { agrees: 1e-4 },
  ),
  ...["multinomial", "complement", "gaussian"].map((modelType) =>
    one(`bayes-${modelType}`, "wine", "NaiveBayes", { modelType, weightCol: "weight" }, { agrees: 1e-7 }),
  ),
  {
    name: "bayes-bernoulli",
    data: "digits",
    stages: [
      ["Binarizer", from("features", "lit", { threshold: 7 })],
      ["NaiveBayes", { featuresCol: "lit", modelType: "bernoulli" }],
    ],
    agrees: 1e-8,
  },
  one(
    "least-squares",
    "diabetes",
    "LinearRegression",
    {},
    {
      agrees: 1e-8,
      metrics: measured("RegressionEvaluator", ["rmse", "mae", "r2", "var"], { weightCol: "weight" }),
      summary: ["r2", "r2adj", "rootMeanSquaredError", ...inference],
    },
  ),
  one(
    "ridge",
    "diabetes",
    "LinearRegression",
    { regParam: 5, weightCol: "weight" },
    { agrees: 1e-8, summary: inference },
  ),
  one(
    "lasso",
    "diabetes",
    "LinearRegression",
    { regParam: 0.2, elasticNetParam: 1, standardization: false, ...tight },
    { agrees: 1e-4 },
  ),
  one(
    "elastic-lbfgs",
    "diabetes",
    "LinearRegression",
    { regParam: 3, elasticNetParam: 0.4, solver: "l-bfgs", ...tight },
    { agrees: 1e-4 },
  ),
  one("huber", "diabetes", "LinearRegression", { loss: "huber", regParam: 0.001, ...tight }, { agrees: 1e-3 }),
  one(
    "poisson",
    "diabetes",
    "GeneralizedLinearRegression",
    { family: "poisson", linkPredictionCol: "link" },
    { agrees: 1e-6, summary: deviances },
  ),
  one(
    "gamma",
    "diabetes",
    "GeneralizedLinearRegression",
    { family: "gamma", weightCol: "weight" },
    { agrees: 1e-5, summary: deviances },
  ),
  one(
    "tweedie",
    "diabetes",
    "GeneralizedLinearRegression",
    { family: "tweedie", variancePower: 1.5, linkPower: 0, offsetCol: "weight", regParam: 0.01 },
    { agrees: 1e-5, summary: ["deviance", "nullDeviance"] },
  ),
  {
    name: "probit",
    data: "cancer",
    stages: [
      ["VectorSlicer", from("features", "few", { indices: [1, 4, 8] })],
      ["GeneralizedLinearRegression", { featuresCol: "few", family: "binomial", link: "probit" }],
    ],
    agrees: 1e-6,
    summary: deviances,
  },
  one(
    "tree",
    "digits",
    "DecisionTreeClassifier",
    { maxDepth: 4, impurity: "entropy", minInstancesPerNode: 10, leafCol: "leaf" },
    { agrees: 1e-9 },
  ),
  one(
    "regression-tree",
    "diabetes",
    "DecisionTreeRegressor",
    { maxDepth: 3, minInstancesPerNode: 15, weightCol: "weight" },
    { agrees: 1e-9 },
  ),
  one(
    "boosted-small",
    "diabetes",
    "GBTRegressor",
    { maxIter: 5, maxDepth: 2, minInstancesPerNode: 15 },
    { agrees: 1e-9 },
  ),
  one(
    "boosted-classes",
    "cancer",
    "GBTClassifier",
    { maxIter: 5, maxDepth: 2, minInstancesPerNode: 30 },
    { metrics: accuracy, slack: 0.01 },
  ),
  one("forest", "digits", "RandomForestClassifier", { numTrees: 40, maxDepth: 8 }, { metrics: accuracy, slack: 0.025 }),
  {
    name: "diamond-forest",
    data: "diamonds",
    stages: [...diamondFeatures, ["RandomForestRegressor", { labelCol: "price", maxDepth: 7 }]],
    metrics: priceError,
    slack: 0.08,
  },
  {
    name: "diamond-boosting",
    data: "diamonds",
    stages: [...diamondFeatures, ["GBTRegressor", { labelCol: "price", maxIter: 10 }]],
    metrics: priceError,
    slack: 0.04,
  },
  {
    name: "diamond-classes",
    data: "diamonds",
    stages: [
      diamondFeatures[0],
      ["VectorAssembler", { inputCols: ["cutIndex", "colorIndex"], outputCol: "features" }],
      ["DecisionTreeClassifier", { labelCol: "clarityIndex", maxDepth: 3 }],
    ],
    agrees: 1e-9,
  },
  one(
    "k-means",
    "digits",
    "KMeans",
    { k: 10, maxIter: 40 },
    { metrics: [...silhouette, ["ClusteringEvaluator", { distanceMeasure: "cosine" }]], slack: 0.08 },
  ),
  one(
    "k-means-cosine",
    "iris",
    "KMeans",
    { k: 3, distanceMeasure: "cosine" },
    { metrics: [["ClusteringEvaluator", { distanceMeasure: "cosine" }]], slack: 0.05 },
  ),
  one("bisecting", "wine", "BisectingKMeans", { k: 4 }, { metrics: silhouette, slack: 0.05 }),
  one("mixture", "iris", "GaussianMixture", { k: 3 }, { metrics: silhouette, slack: 0.1 }),
  one(
    "als",
    "ratings",
    "ALS",
    { coldStartStrategy: "drop", regParam: 0.15, numUserBlocks: 2, numItemBlocks: 2 },
    { metrics: measured("RegressionEvaluator", ["rmse"], { labelCol: "rating" }), slack: 0.01 },
  ),
  one(
    "als-nonnegative",
    "ratings",
    "ALS",
    { coldStartStrategy: "drop", nonnegative: true, maxIter: 5, numUserBlocks: 2, numItemBlocks: 2 },
    { metrics: measured("RegressionEvaluator", ["rmse"], { labelCol: "rating" }), slack: 0.02 },
  ),
  one(
    "als-implicit",
    "ratings",
    "ALS",
    { coldStartStrategy: "drop", implicitPrefs: true, numUserBlocks: 2, numItemBlocks: 2 },
    { metrics: measured("RegressionEvaluator", ["mae"], { labelCol: "rating" }), slack: 0.005 },
  ),
  one("baskets", "films", "FPGrowth", { itemsCol: "genres", minSupport: 0.01, minConfidence: 0.5 }, { agrees: 0 }),
  one("pca", "wine", "PCA", from("features", "axes", { k: 3 })),
  {
    name: "scalers",
    data: "wine",
    stages: [
      ["StandardScaler", from("features", "standard", { withMean: true })],
      ["MinMaxScaler", from("features", "ranged", { min: -1 })],
      ["MaxAbsScaler", from("standard", "bounded")],
      ["RobustScaler", from("features", "robust", { withCentering: true })],
      ["Normalizer", from("features", "unit", { p: 1 })],
      ["VectorSlicer", from("features", "pair", { indices: [3, 0] })],
      ["ElementwiseProduct", from("pair", "weighted", { scalingVec: [2, -1] })],
    ],
    agrees: 1e-9,
  },
  {
    name: "numbers",
    data: "films",
    stages: [
      ...["mean", "median", "mode"].map((strategy) => ["Imputer", from("year", strategy, { strategy })]),
      ["QuantileDiscretizer", from("median", "era", { numBuckets: 5, relativeError: 0 })],
      ["Bucketizer", from("mean", "period", { splits: [1900, 1980, 1995, 2020] })],
      ["StringIndexer", from("mode", "common", { handleInvalid: "keep" })],
      ["IndexToString", from("common", "back")],
      ["OneHotEncoder", { inputCols: ["era", "common"], outputCols: ["eras", "years"] }],
      ["VectorAssembler", { inputCols: ["eras", "mean", "period"], outputCol: "all" }],
      ["VectorIndexer", from("all", "indexed", { maxCategories: 4 })],
    ],
    agrees: 1e-9,
  },
  {
    name: "text",
    data: "films",
    stages: [
      ["Tokenizer", from("title", "words")],
      ["RegexTokenizer", from("title", "letters", { pattern: "\\p{L}+", gaps: false, minTokenLength: 2 })],
      ["StopWordsRemover", from("letters", "telling")],
      ["NGram", from("words", "pairs")],
      ["HashingTF", from("words", "hashed", { numFeatures: 500 })],
      ["IDF", from("hashed", "features", { minDocFreq: 2 })],
      ["LogisticRegression", { regParam: 0.5, ...tight }],
    ],
    agrees: 1e-4,
  },
  {
    name: "vocabularies",
    data: "films",
    stages: [
      ["CountVectorizer", from("genres", "counts")],
      ["MinHashLSH", from("counts", "hashes", { numHashTables: 3 })],
      ["Word2Vec", from("genres", "meaning", { vectorSize: 6 })],
    ],
  },
  one(
    "search",
    "diabetes",
    "TrainValidationSplit",
    { estimator: ["LinearRegression", {}], grid: ["regParam", [1000, 1]], evaluator: rmse[0] },
    { agrees: 1e-8 },
  ),
];
