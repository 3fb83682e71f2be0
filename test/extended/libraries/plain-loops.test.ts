import { execFileSync } from "node:child_process";
import { join } from "node:path";
import * as ml from "spindle/ml";
import { SparkSession } from "spindle/sql";
import { expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";
import { expectNear, plain } from "./support.js";

const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).getOrCreate();
const sum = (values) => values.reduce((a, b) => a + b, 0);
const frameOf = (rows, schema = "features array<double>, label double, w double") =>
  spark.createDataFrame(sc.parallelize(rows, 2), schema);

/** Three tilted clouds of unequal weight. The label is the cloud. */
function clouds(place = (x) => x) {
  return Array.from({ length: 120 }, (_, n) => {
    const [label, a, b] = [n % 3, Math.sin(n * n), Math.cos(7 * n)];
    return { features: place([40 * label + a, 30 * (label % 2) + a + b]), label, w: 1 + label + (n % 2) };
  });
}

function momentsOf(rows) {
  const weight = sum(rows.map(({ w }) => w));
  const average = (read) => sum(rows.map(({ features, w }) => w * read(features))) / weight;
  const mean = rows[0].features.map((_, j) => average((x) => x[j]));
  return { weight, mean, cov: mean.map((a, i) => mean.map((b, j) => average((x) => (x[i] - a) * (x[j] - b)))) };
}

const places = [
  ["near zero", (x) => x],
  ["far from zero", ([x, y]) => [x + 1e9, y - 1e9]],
  ["at a tiny scale", ([x, y]) => [x * 1e-10, y * 1e-10]],
  ["in different units", ([x, y]) => [x * 1e3, y * 1e-2]],
  ["beside a constant", (x) => [...x, 0.1]],
];

test.each(places)("clustering finds the weighted moments of clouds %s", async (_name, place) => {
  const rows = clouds(place);
  const groups = [0, 1, 2].map((own) => rows.filter(({ label }) => label === own));
  const truth = groups.map(momentsOf);
  const params = { k: 3, weightCol: "w" };
  const frame = frameOf(rows);
  for (const estimator of [new ml.KMeans(params), new ml.BisectingKMeans(params)]) {
    const model = await estimator.fit(frame);
    const centres = groups.map(([{ features }]) => model.clusterCenters[model.predict(features)]);
    expectNear(
      centres,
      truth.map(({ mean }) => mean),
      1e-9,
      0,
    );
  }
  const mixture = await new ml.GaussianMixture(params).fit(frame);
  const all = momentsOf(rows).weight;
  for (const [own, { weight, mean, cov }] of truth.entries()) {
    const k = mixture.predict(groups[own][0].features);
    expectNear([mixture.weights[k], mixture.gaussians[k].mean], [weight / all, mean], 1e-6, 0);
    expectNear(
      mixture.gaussians[k].cov
        .toRows()
        .slice(0, 2)
        .map((row) => row.slice(0, 2)),
      cov.slice(0, 2).map((row) => row.slice(0, 2)),
      1e-4,
      0,
    );
  }
});

test("a mixture refuses features whose units are too different for a covariance matrix", async () => {
  const frame = frameOf(clouds(([x, y]) => [x * 1e7, y * 1e-3]));
  await expect(new ml.GaussianMixture({ k: 3 }).fit(frame)).rejects.toThrow(
    /column features .* index 1 .*StandardScaler/,
  );
});

test.each([false, true])("ALS solves each user's least squares, with implicitPrefs %s", async (implicitPrefs) => {
  const rows = Array.from({ length: 60 }, (_, n) => ({ user: (n % 7) - 3, item: n % 11, rating: ((n * n) % 6) - 1 }));
  const [regParam, alpha] = [0.2, 3];
  const estimator = new ml.ALS({ rank: 3, maxIter: 2, implicitPrefs, regParam, alpha });
  const model = await estimator.fit(frameOf(rows, "user int, item int, rating double"));
  const [users, items] = [await model.userFactors.collect(), await model.itemFactors.collect()];
  expect([users.length, items.length]).toEqual([7, 11]);
  for (const { id, features: x } of users) {
    const own = rows.filter(({ user }) => user === id);
    const counted = own.filter(({ rating }) => !implicitPrefs || rating > 0).length;
    const gradient = x.map((value) => regParam * counted * value);
    for (const { id: item, features: y } of items) {
      const rating = own.find((row) => row.item === item)?.rating;
      const trust = implicitPrefs ? 1 + alpha * Math.abs(rating ?? 0) : Number(rating !== undefined);
      const error = sum(x.map((value, j) => value * y[j])) - (implicitPrefs ? Number(rating > 0) : (rating ?? 0));
      for (const j of y.keys()) gradient[j] += trust * error * y[j];
    }
    expectNear(gradient, [0, 0, 0], 1e-4);
  }
});

test("cross-validation gives the mean error of lines fitted to the other folds", async () => {
  const rows = Array.from({ length: 30 }, (_, n) => ({
    features: [n],
    label: n + 9 * Math.sin(n),
    fold: (n * n * n) % 3,
  }));
  const errors = [0, 1, 2].map((held) => {
    const training = rows.filter(({ fold }) => fold !== held);
    const { mean, cov } = momentsOf(training.map(({ features: [x], label }) => ({ features: [x, label], w: 1 })));
    const line = (x) => mean[1] + ((x - mean[0]) * cov[0][1]) / cov[0][0];
    const misses = rows
      .filter(({ fold }) => fold === held)
      .map(({ features: [x], label }) => Math.abs(label - line(x)));
    return sum(misses) / misses.length;
  });
  const search = new ml.CrossValidator({
    estimator: new ml.LinearRegression(),
    evaluator: new ml.RegressionEvaluator({ metricName: "mae" }),
    foldCol: "fold",
  });
  const { avgMetrics } = await search.fit(frameOf(rows, "features array<double>, label double, fold int"));
  expectNear(avgMetrics, [sum(errors) / 3], 1e-9);
});

const columns = { inputCol: "features", outputCol: "out" };
const learners = {
  KMeans: {},
  BisectingKMeans: { k: 2 },
  GaussianMixture: {},
  GBTRegressor: { maxIter: 2, maxDepth: 1 },
  NaiveBayes: { modelType: "gaussian" },
  PCA: { ...columns, k: 1 },
};
const faults = { NaN: [1, Number.NaN], Infinity: [Infinity, 1], "a null entry": [1, null], null: null, ragged: [1] };

test.each(Object.keys(learners))("%s names the column of bad features", async (name) => {
  const estimator = new (Reflect.get(ml, name))(learners[name]);
  for (const features of Object.values(faults))
    await expect(estimator.fit(frameOf([...clouds(), { features, label: 0, w: 1 }]))).rejects.toThrow(
      /column features/,
    );
  await expect(estimator.fit(frameOf([]))).rejects.toThrow(/column features has no rows/);
});

test("statistics, ALS, FP-growth and Word2Vec name the column of bad input", async () => {
  const spoiled = (features) => frameOf([...clouds(), { features, label: 0, w: 1 }]);
  for (const frame of [spoiled(faults.NaN), spoiled(faults.ragged), spoiled([]), frameOf([])]) {
    await expect(ml.Correlation.corr(frame, "features", "spearman")).rejects.toThrow(/column features/);
    await expect(ml.ChiSquareTest.test(frame, "features", "label")).rejects.toThrow(/column features/);
  }
  const refuses = (estimator, query, message) => expect(estimator.fit(spark.sql(query))).rejects.toThrow(message);
  await refuses(new ml.ALS(), "select 3000000000 as user, 1 as item, 1 as rating", /column user/);
  await refuses(new ml.ALS(), "select 1 as user, 1 as item, double('NaN') as rating", /column rating/);
  await refuses(new ml.FPGrowth(), "select array(1, 1) as items", /column items/);
  await refuses(new ml.FPGrowth(), "select array(1) as items where false", /column items/);
  await refuses(new ml.Word2Vec({ inputCol: "text" }), "select 'a b' as text", /column text/);
  await refuses(new ml.KMeans({ weightCol: "w" }), "select array(1d) as features, -1 as w", /column w/);
  await refuses(new ml.GBTClassifier(), "select array(1d) as features, 2 as label", /column label/);
});

test("saved models predict in a process with no context, and refuse bad features there", async () => {
  const [folder, frame, row] = [tempFolder(), frameOf(clouds()), { features: [41, 29] }];
  const expected = {};
  for (const [name, params] of Object.entries(learners)) {
    const model = await new ml.Pipeline({ stages: [new (Reflect.get(ml, name))(params)] }).fit(frame);
    await model.save(join(folder, name));
    const { prediction, out } = await model.transform(frameOf([row], "features array<double>")).first();
    expected[name] = { answer: prediction ?? plain(out), refusals: 5 };
  }
  const service = `
    import { readdirSync } from "node:fs";
    import { PipelineModel } from "spindle/ml";
    const found = {};
    for (const name of readdirSync(process.argv[1])) {
      const model = await PipelineModel.load(process.argv[1] + "/" + name);
      const { prediction, out } = model.transformRow(${JSON.stringify(row)});
      const refused = [[1, NaN], [1], [1, "2"], [1, null], undefined].filter((features) => {
        try { model.transformRow({ features }); } catch (error) { return /column features/.test(error.message); }
      });
      found[name] = { answer: prediction ?? out.toArray(), refusals: refused.length };
    }
    console.log(JSON.stringify(found));`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", service, folder], { encoding: "utf8" });
  expect(JSON.parse(printed)).toEqual(expected);
});
