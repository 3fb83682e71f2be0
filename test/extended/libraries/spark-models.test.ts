import { readdirSync } from "node:fs";
import { join } from "node:path";
import * as ml from "spindle/ml";
import { SparkSession } from "spindle/sql";
import { expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";
import { expectNear, plain } from "./support.js";

const fixtures = "test/fixtures/spark-models";
const spark = SparkSession.builder().sparkContext(sharedContext()).getOrCreate();
const rows = Array.from({ length: 12 }, (_, id) => {
  const [x, s] = [(id * id) % 7, `s${id % 3}`];
  return { id, label: id % 2, x, y: id, s, w: [s, "b"], user: id % 4, item: id % 3, features: ml.Vectors.dense(x, id) };
});
const frame = spark.createDataFrame(rows);
const doubles = frame.withColumn("x", frame.col("x").cast("double"));
const load = (name) => Reflect.get(ml, name === "QuantileDiscretizer" ? "Bucketizer" : name).load(join(fixtures, name));
const outputOf = (model, given = rows) =>
  given.map((row) =>
    Object.entries(model.transformRow(row)).flatMap(([key, value]) => (key in row ? [] : [plain(value)])),
  );

test.each(readdirSync(fixtures).filter((name) => name !== "README.md"))(
  "%s loads, and is the same once saved again",
  async (name) => {
    const path = join(tempFolder(), "again");
    const loaded = await load(name);
    await loaded.save(path);
    const [theirs, again] = await Promise.all(
      [loaded, await loaded.constructor.load(path)].map((model) => model.toLocal?.() ?? model),
    );
    const given = rows
      .slice(1)
      .map((row) =>
        name === "PipelineModel"
          ? { s: row.s, y: row.y }
          : name.startsWith("TrainV")
            ? { features: [1, 0, 1, row.y, 1] }
            : row,
      );
    expect(outputOf(theirs, given)[0]).not.toEqual([]);
    expect(outputOf(again, given)).toEqual(outputOf(theirs, given));
  },
);

const estimators = {
  DecisionTreeClassificationModel: "DecisionTreeClassifier",
  DecisionTreeRegressionModel: "DecisionTreeRegressor",
  GBTClassificationModel: "GBTClassifier",
  GBTRegressionModel: "GBTRegressor",
};
const withoutChance =
  "StringIndexer VectorIndexer OneHotEncoder StandardScaler MinMaxScaler MaxAbsScaler RobustScaler Imputer CountVectorizer IDF PCA NaiveBayes OneVsRest LinearRegression GeneralizedLinearRegression FPGrowth";

test.each([
  ...withoutChance.split(" ").map((name) => `${name}Model`),
  ...Object.keys(estimators),
  "QuantileDiscretizer",
])("fitting gives Spark's %s", async (name) => {
  const theirs = await load(name);
  const { splits: _, splitsArray: __, ...params } = theirs.params;
  const ours = await new (Reflect.get(ml, estimators[name] ?? name.replace(/Model$/, "")))(params).fit(doubles);
  expectNear(outputOf(ours), outputOf(theirs), 1e-9);
  if (name === "ImputerModel") expectNear(ours.surrogates, theirs.surrogates, 1e-12);
  if (name === "FPGrowthModel") expectNear(...[ours, theirs].map((model) => outputOf(model, [{ w: ["s1"] }])), 0);
});
