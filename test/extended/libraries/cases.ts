// What Spindle and Spark both fit. Each side loads the other's model,
// and must predict the same with it.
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
  diamonds: `${rows}, carat double, cut string, color string, clarity string, depth double, x double, price double`,
  ratings: `${rows}, user int, item int, rating double`,
  films: `${rows}, title string, genres array<string>, year double, label double`,
};

const tight = { tol: 1e-12, maxIter: 500 };
const measured = (evaluator, names, more = {}) => names.map((metricName) => [evaluator, { metricName, ...more }]);
const accuracy = measured("MulticlassClassificationEvaluator", ["accuracy"]);
const silhouette = measured("ClusteringEvaluator", ["silhouette"]);
const ratingError = (name) => measured("RegressionEvaluator", [name], { labelCol: "rating" });
const factoring = { coldStartStrategy: "drop", rank: 5, maxIter: 4, numUserBlocks: 1, numItemBlocks: 2 };
const inference = ["coefficientStandardErrors", "tValues", "pValues"];
const grades = ["cut", "color", "clarity"];
const gradeIndexes = grades.map((name) => `${name}Index`);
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
    "tree",
    "digits",
    "DecisionTreeClassifier",
    { maxDepth: 4, impurity: "entropy", minInstancesPerNode: 10, leafCol: "leaf" },
    { agrees: 1e-9 },
  ),
  one("forest", "digits", "RandomForestClassifier", { numTrees: 40, maxDepth: 8 }, { metrics: accuracy, slack: 0.025 }),
  {
    name: "diamond-forest",
    data: "diamonds",
    stages: [
      ["StringIndexer", { inputCols: grades, outputCols: gradeIndexes }],
      ["VectorAssembler", { inputCols: ["carat", "depth", "x", ...gradeIndexes], outputCol: "features" }],
      [
        "RandomForestRegressor",
        { labelCol: "price", numTrees: 10, maxDepth: 6, featureSubsetStrategy: "all", seed: 1 },
      ],
    ],
    metrics: measured("RegressionEvaluator", ["rmse"], { labelCol: "price" }),
    slack: 0.04,
  },
  one(
    "ridge",
    "diabetes",
    "LinearRegression",
    { regParam: 5, weightCol: "weight" },
    { agrees: 1e-8, summary: ["r2", ...inference], exchanged: false },
  ),
  one(
    "gamma",
    "diabetes",
    "GeneralizedLinearRegression",
    { family: "gamma", weightCol: "weight" },
    { agrees: 1e-5, summary: ["deviance", "nullDeviance", "dispersion", "aic", ...inference] },
  ),
  one(
    "boosted",
    "diabetes",
    "GBTRegressor",
    { maxIter: 4, maxDepth: 2, minInstancesPerNode: 15, maxBins: 400 },
    { agrees: 1e-9 },
  ),
  one(
    "boosted-classes",
    "cancer",
    "GBTClassifier",
    { maxIter: 4, maxDepth: 2, minInstancesPerNode: 30 },
    { metrics: accuracy, slack: 0.01 },
  ),
  one(
    "k-means",
    "digits",
    "KMeans",
    { k: 10 },
    { metrics: [...silhouette, ["ClusteringEvaluator", { distanceMeasure: "cosine" }]], slack: 0.08 },
  ),
  one("bisecting", "wine", "BisectingKMeans", { k: 4, maxIter: 8 }, { metrics: silhouette, slack: 0.05 }),
  one("mixture", "iris", "GaussianMixture", { k: 2 }, { metrics: silhouette, slack: 0.02 }),
  one("als", "ratings", "ALS", { ...factoring, regParam: 0.15 }, { metrics: ratingError("rmse"), slack: 0.02 }),
  one(
    "als-implicit",
    "ratings",
    "ALS",
    { ...factoring, implicitPrefs: true },
    { metrics: ratingError("mae"), slack: 0.005, exchanged: false },
  ),
  one("baskets", "films", "FPGrowth", { itemsCol: "genres", minSupport: 0.01, minConfidence: 0.5 }, { agrees: 0 }),
  one("word-vectors", "films", "Word2Vec", { inputCol: "genres", outputCol: "meaning", vectorSize: 6 }),
].map((own) => ({ exchanged: true, ...own }));

/** Fitted only here, and compared with scikit-learn. */
export const linearCases = [
  one("logistic-elastic", "cancer", "LogisticRegression", { regParam: 0.02, elasticNetParam: 0.5, ...tight }),
  one("multinomial", "wine", "LogisticRegression", { regParam: 0.05, ...tight }),
  one("svm", "cancer", "LinearSVC", { regParam: 0.1, tol: 1e-10, maxIter: 150 }),
  one("lasso", "diabetes", "LinearRegression", { regParam: 0.2, elasticNetParam: 1, standardization: false, ...tight }),
  one("poisson", "diabetes", "GeneralizedLinearRegression", { family: "poisson" }),
  one("pca", "wine", "PCA", { inputCol: "features", outputCol: "axes", k: 3 }),
];

const from = (inputCol, outputCol, more = {}) => ({ inputCol, outputCol, ...more });
const into = (name) => ({ predictionCol: name, rawPredictionCol: `${name}Raw` });
const search = (name) => ({
  estimator: ["LinearRegression", { predictionCol: name }],
  grid: ["regParam", [1000, 1]],
  evaluator: ["RegressionEvaluator", { predictionCol: name }],
});

/** Every kind of stage that `cases` lacks. Fitted only here: Spark loads the pipeline and its model, and must predict the same. */
export const loadedCases = [
  {
    name: "other-predictors",
    data: "cancer",
    stages: [
      ["LinearSVC", { maxIter: 5, ...into("svm") }],
      ["NaiveBayes", { probabilityCol: "bayesChance", ...into("bayes") }],
      ["OneVsRest", { classifier: ["LogisticRegression", { maxIter: 5 }], predictionCol: "rest" }],
      ["DecisionTreeRegressor", { maxDepth: 3, predictionCol: "tree" }],
      ["TrainValidationSplit", search("split")],
      ["CrossValidator", { numFolds: 2, ...search("crossed") }],
    ],
  },
  {
    name: "vector-features",
    data: "wine",
    stages: [
      ["StandardScaler", from("features", "standard", { withMean: true })],
      ["MinMaxScaler", from("features", "ranged", { min: -1 })],
      ["MaxAbsScaler", from("standard", "bounded")],
      ["RobustScaler", from("features", "robust", { withCentering: true })],
      ["Normalizer", from("features", "unit", { p: 1 })],
      ["VectorSlicer", from("features", "pair", { indices: [3, 0] })],
      ["ElementwiseProduct", from("pair", "weighted", { scalingVec: [2, -1] })],
      ["Binarizer", from("standard", "high", { threshold: 0.5 })],
      ["VectorIndexer", from("high", "indexed", { maxCategories: 4 })],
      ["PCA", from("features", "axes", { k: 3 })],
    ],
  },
  {
    name: "other-features",
    data: "films",
    stages: [
      ["Imputer", from("year", "known", { strategy: "median" })],
      ["QuantileDiscretizer", from("known", "era", { numBuckets: 5 })],
      ["Bucketizer", from("known", "period", { splits: [1900, 1980, 1995, 2020] })],
      ["IndexToString", from("period", "age", { labels: ["old", "middle", "new"] })],
      ["OneHotEncoder", from("era", "eras")],
      ["Tokenizer", from("title", "words")],
      ["RegexTokenizer", from("title", "letters", { pattern: "\\p{L}+", gaps: false, minTokenLength: 2 })],
      ["StopWordsRemover", from("letters", "telling")],
      ["NGram", from("words", "pairs")],
      ["HashingTF", from("words", "hashed", { numFeatures: 50 })],
      ["IDF", from("hashed", "rare", { minDocFreq: 2 })],
      ["CountVectorizer", from("genres", "counts")],
      ["MinHashLSH", from("counts", "hashes", { numHashTables: 3 })],
    ],
  },
];
