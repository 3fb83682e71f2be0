import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as ml from "spindle/ml";
import { SparkSession } from "spindle/sql";
import { expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";

// Comparisons with Spark and scikit-learn are in the suite `libraries`.
const { Vectors } = ml;
const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).getOrCreate();
const noise = (n) => (Math.sin(n * 12.9898) * 43758.5453) % 1;
const examples = (rows) => spark.createDataFrame(rows.map(([label, ...x]) => ({ label, features: Vectors.dense(x) })));
const sparseOf = (x) =>
  Vectors.sparse(
    x.length,
    [...x.keys()].filter((j) => x[j] !== 0),
    x.filter((value) => value !== 0),
  );
const customers = spark.createDataFrame(
  Array.from({ length: 200 }, (_, n) => {
    const [plan, calls] = [["basic", "plus", "pro"][n % 3], n % 10];
    return { plan, calls: n % 50 === 0 ? null : calls, left: (plan === "plus" ? calls > 2 : calls > 7) ? "yes" : "no" };
  }),
);

test("a pipeline learns, is saved, and predicts on plain objects", async () => {
  const forest = new ml.RandomForestClassifier({ numTrees: 5, featureSubsetStrategy: "all" });
  const stages = [
    new ml.StringIndexer({ inputCols: ["plan", "left"], outputCols: ["planIndex", "label"] }),
    new ml.Imputer({ inputCol: "calls", outputCol: "filled", strategy: "mode" }),
    new ml.VectorAssembler({ inputCols: ["planIndex", "filled"], outputCol: "features" }),
    forest,
    new ml.IndexToString({ inputCol: "prediction", outputCol: "verdict", labels: ["no", "yes"] }),
  ];
  const seen = [];
  const cached = sc.getPersistentRDDs().size;
  const model = await new ml.Pipeline({ stages }).fit(customers, { onIteration: (progress) => seen.push(progress) });
  expect(sc.getPersistentRDDs().size).toBe(cached);
  expect(seen[0]).toEqual({ stage: forest.uid, iteration: 1, objective: undefined });
  expect(await model.transform(customers).where("verdict <> left").count()).toBe(0);
  expect(model.stages[3].toDebugString()).toMatch(/feature 0 in \{/);

  const path = join(tempFolder(), "model");
  await model.save(path);
  await expect(model.save(path)).rejects.toThrow(/already exists/);
  await model.save(path, { overwrite: true });
  expect(readdirSync(join(path, ".."))).toEqual(["model"]);
  const loaded = await ml.PipelineModel.load(path);
  expect([4, null].map((calls) => loaded.transformRow({ plan: "plus", calls }).verdict)).toEqual(["yes", "no"]);
  expect(() => loaded.transformRow({ calls: 1 })).toThrow("The row has no field plan.");
  expect(() => loaded.transformRow({ plan: "gold", calls: 1 })).toThrow(
    /column plan holds "gold", a label that was not seen/,
  );
  expect(
    await sc
      .parallelize([3])
      .map((calls) => loaded.transformRow({ plan: "plus", calls }).verdict)
      .collect(),
  ).toEqual(["yes"]);

  await expect(ml.KMeansModel.load(path)).rejects.toThrow(/holds a PipelineModel, not a KMeansModel/);
  rmSync(join(path, "stages", `3_${forest.uid}`, "data"), { recursive: true });
  await expect(ml.PipelineModel.load(path)).rejects.toThrow(/is not a whole saved model: it has no files in data/);
  await expect(model.save(join(path, "stages"), { overwrite: true })).rejects.toThrow(
    /is not a saved model, so it was not replaced/,
  );
  expect(existsSync(join(path, "stages"))).toBe(true);
});

test("sparse and dense vectors give the same models", async () => {
  const rows = Array.from({ length: 120 }, (_, n) => {
    const x = Array.from({ length: 12 }, (_, j) => ((n * 7 + j * j) % 11 < 2 ? 1 + Math.abs(noise(n * 12 + j)) : 0));
    return { label: Number(x[0] + x[3] + noise(n) > 0.5), x };
  });
  // Constant columns make the blocks dense, and change no prediction.
  const dense = spark.createDataFrame(
    rows.map(({ label, x }) => ({ label, features: Vectors.dense([...x, ...Array(9).fill(1)]) })),
  );
  const sparse = spark.createDataFrame(rows.map(({ label, x }) => ({ label, features: sparseOf(x) })));
  for (const estimator of [
    new ml.LogisticRegression({ regParam: 0.1 }),
    new ml.LinearRegression(),
    new ml.DecisionTreeClassifier({ maxDepth: 3 }),
  ]) {
    const [a, b] = [await estimator.fit(dense), await estimator.fit(sparse)];
    const score = (model, x) => model.predictProbability?.(x).get(1) ?? model.predict(x);
    for (const { x } of rows) expect(score(b, sparseOf(x))).toBeCloseTo(score(a, [...x, ...Array(9).fill(1)]), 6);
  }
});

test("features far from zero keep their digits", async () => {
  const rows = Array.from({ length: 60 }, (_, n) => [3 * n - 2 * (n % 7) + 5, 1.7e12 + n, n % 7]);
  for (const solver of ["normal", "l-bfgs"]) {
    const { coefficients } = await new ml.LinearRegression({ solver }).fit(examples(rows));
    expect(coefficients.toArray()).toEqual([expect.closeTo(3, 3), expect.closeTo(-2, 3)]);
  }
  const { clusterCenters } = await new ml.KMeans().fit(examples([0, 1, 10, 11].map((x) => [0, 1.7e12 + x])));
  expect(clusterCenters.map((centre) => centre.get(0) - 1.7e12).sort()).toEqual([0.5, 10.5]);
});

test("bad data is an error that names the column", async () => {
  const fit = (frame, params = {}) => new ml.LogisticRegression(params).fit(frame);
  await expect(
    fit(
      examples([
        [0, 1],
        [1, Number.NaN],
      ]),
    ),
  ).rejects.toThrow(/column features holds NaN/);
  await expect(
    fit(
      examples([
        [0, 1],
        [null, 2],
      ]),
    ),
  ).rejects.toThrow(/column label holds null/);
  await expect(
    fit(
      examples([
        [0, 1],
        [0.5, 2],
      ]),
    ),
  ).rejects.toThrow(/column label holds 0.5 where a class/);
  await expect(
    fit(
      examples([
        [0, 1],
        [1, 2, 3],
      ]),
    ),
  ).rejects.toThrow(/column features holds vectors of size 1 and of size 2/);
  await expect(fit(examples([[0, 1]]).where("label > 5"))).rejects.toThrow(/column features has no rows/);
  await expect(fit(examples([[0, 1]]), { labelCol: "lable" })).rejects.toThrow(/lable/);
  const assemble = (params) =>
    new ml.VectorAssembler({ inputCols: ["calls"], outputCol: "v", ...params }).transform(customers);
  await expect(assemble({}).collect()).rejects.toThrow(/column calls holds null/);
  await expect(assemble({ inputCols: ["plan"] }).schema()).rejects.toThrow(/column plan is of the type string/);
  await expect(assemble({ outputCol: "plan" }).schema()).rejects.toThrow(/column plan already exists/);
  expect(await assemble({ handleInvalid: "skip" }).collect()).toHaveLength(196);
  expect(() => new ml.KMeans({ k: 1 })).toThrow("The k of KMeans is 1, but must be a whole number from 2.");
  expect(() => new ml.KMeans({ maxiter: 1 })).toThrow(/Did you mean maxIter/);
});

test("a fit says whether it converged, and can be cancelled", async () => {
  const frame = examples(
    Array.from({ length: 50 }, (_, n) => [Number(noise(n) + noise(n + 99) > 0), noise(n), noise(n) + noise(n + 50)]),
  );
  expect((await new ml.LogisticRegression({ maxIter: 1 }).fit(frame)).summary).toMatchObject({
    converged: false,
    totalIterations: 1,
  });
  const model = await new ml.LogisticRegression().fit(frame);
  expect(model.summary.converged).toBe(true);
  expect((await (await model.summary.roc()).collect()).at(-1)).toEqual({ FPR: 1, TPR: 1 });
  expect(() => model.predict([1])).toThrow(/size 1 where one of size 2/);
  const stop = new AbortController();
  await expect(
    new ml.LogisticRegression().fit(frame, { signal: stop.signal, onIteration: () => stop.abort() }),
  ).rejects.toThrow(/cancelled/);
});

test("cross-validation picks the best parameters of a stage inside a pipeline", async () => {
  const regression = new ml.LinearRegression();
  const validator = new ml.CrossValidator({
    estimator: new ml.Pipeline({ stages: [regression] }),
    estimatorParamMaps: new ml.ParamGridBuilder().addGrid(regression, "regParam", [100, 0]).build(),
    evaluator: new ml.RegressionEvaluator(),
    numFolds: 2,
    parallelism: 2,
  });
  const path = join(tempFolder(), "search");
  await (await validator.fit(examples(Array.from({ length: 30 }, (_, n) => [2 * n + 1, n])))).save(path);
  const model = await ml.CrossValidatorModel.load(path);
  expect(model.avgMetrics[0]).toBeGreaterThan(1);
  expect(model.avgMetrics[1]).toBeCloseTo(0, 6);
  expect(model.transformRow({ features: [50] }).prediction).toBeCloseTo(101, 6);
});

test("boosting stops when the validation rows gain no more", async () => {
  const frame = examples(Array.from({ length: 80 }, (_, n) => [n < 40 ? 0 : 10, n]));
  const marked = frame.selectExpr("*", "rand(1) < 0.3 as held").cache();
  const model = await new ml.GBTRegressor({
    maxIter: 30,
    maxDepth: 1,
    maxBins: 100,
    validationIndicatorCol: "held",
  }).fit(marked);
  expect([model.numTrees, model.predict([3]), model.predict([70])]).toEqual([1, 0, 10]);
});

test("ALS recommends what a plain loop over its factors ranks highest", async () => {
  const ratings = Array.from({ length: 240 }, (_, n) => ({
    user: n % 20,
    item: Math.floor(n / 20),
    rating: 1 + 4 * (n % 2 === Math.floor(n / 20) % 2),
  }));
  const model = await new ml.ALS({ rank: 3, maxIter: 3, blockSize: 5 }).fit(
    spark.createDataFrame(ratings.filter((_, n) => n % 7 > 0)),
  );
  const local = await model.toLocal();
  const rate = (user, item) => local.transformRow({ user, item }).prediction;
  const all = await model.recommendForAllUsers(3).collect();
  expect(all).toHaveLength(20);
  for (const { user, recommendations } of all) {
    const best = Array.from({ length: 12 }, (_, item) => rate(user, item))
      .sort((a, b) => b - a)
      .slice(0, 3);
    expect(recommendations.map(({ rating }) => rating)).toEqual(best.map((rating) => expect.closeTo(rating, 4)));
    expect(recommendations.map(({ item }) => item % 2)).toEqual(Array(3).fill(user % 2));
  }
  const strangers = spark.createDataFrame([
    { user: 1, item: 1 },
    { user: 99, item: 1 },
  ]);
  expect(await model.transform(strangers).orderBy("user").collect()).toEqual([
    { user: 1, item: 1, prediction: rate(1, 1) },
    { user: 99, item: 1, prediction: Number.NaN },
  ]);
  expect((await model.recommendForUserSubset(strangers, 1).collect()).map(({ user }) => user)).toEqual([1]);
});

test("FP-growth counts every frequent set", async () => {
  const baskets = Array.from({ length: 60 }, (_, n) =>
    [0, 1, 2, 3, 4, 5].filter((item) => Math.abs(noise(n * 6 + item)) < 0.6),
  );
  const model = await new ml.FPGrowth({ minSupport: 0.2, numPartitions: 4 }).fit(
    spark.createDataFrame(baskets.map((items) => ({ items }))),
  );
  const subsets = Array.from({ length: 63 }, (_, mask) =>
    [0, 1, 2, 3, 4, 5].filter((item) => ((mask + 1) >> item) & 1),
  );
  const counted = subsets.map((items) => [
    String(items),
    baskets.filter((basket) => items.every((item) => basket.includes(item))).length,
  ]);
  const found = (await model.freqItemsets.collect()).map(({ items, freq }) => [String(items.toSorted()), Number(freq)]);
  expect(new Map(found)).toEqual(new Map(counted.filter(([, count]) => count >= 12)));
});

test("Word2Vec puts the words of one topic together, and MinHash finds similar sets", async () => {
  const topics = [
    ["cat", "dog", "fox", "owl"],
    ["red", "tan", "blue", "pink"],
  ];
  const texts = spark.createDataFrame(
    Array.from({ length: 300 }, (_, n) => ({
      words: [0, 1, 2, 3, 4].map((k) => topics[n % 2][Math.floor(4 * Math.abs(noise(n * 5 + k)))]),
    })),
  );
  const words = await new ml.Word2Vec({ inputCol: "words", vectorSize: 8, numPartitions: 2, maxIter: 2 }).fit(texts);
  expect(
    words
      .findSynonymsArray("cat", 3)
      .map(([word]) => word)
      .sort(),
  ).toEqual(["dog", "fox", "owl"]);

  const sets = spark.createDataFrame(
    [
      [0, 1, 2],
      [0, 1, 2, 3],
      [7, 8],
    ].map((members, id) => ({
      id,
      set: Vectors.sparse(
        9,
        members,
        members.map(() => 1),
      ),
    })),
  );
  const hasher = await new ml.MinHashLSH({ inputCol: "set", outputCol: "hashes", numHashTables: 6 }).fit(sets);
  const pairs = await hasher.approxSimilarityJoin(sets, sets, 0.5).where("datasetA.id < datasetB.id").collect();
  expect(pairs.map(({ datasetA, datasetB, distCol }) => [datasetA.id, datasetB.id, distCol])).toEqual([[0, 1, 0.25]]);
  expect(await hasher.approxNearestNeighbors(sets, [1, 1, 1, 1, 0, 0, 0, 0, 0], 5).select("id").collect()).toEqual([
    { id: 1 },
    { id: 0 },
  ]);
});

test("ranking measures follow their definitions", async () => {
  const lists = spark.createDataFrame([
    { prediction: [1, 9, 2], label: [1, 2, 3, 4] },
    { prediction: [5], label: [] },
  ]);
  const measure = (metricName) => new ml.RankingEvaluator({ metricName, k: 2 }).evaluate(lists);
  const names = ["meanAveragePrecision", "meanAveragePrecisionAtK", "precisionAtK", "recallAtK", "ndcgAtK"];
  const first = [(1 + 2 / 3) / 4, 1 / 2, 1 / 2, 1 / 4, 1 / (1 + Math.log(2) / Math.log(3))];
  expect(await Promise.all(names.map(measure))).toEqual(first.map((value) => expect.closeTo(value / 2, 12)));
});

test("vectors are read from LIBSVM and kept by Parquet", async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, "a.txt"), "# two rows\n1 1:0.5 4:-2\n\n0 2:1e-3 # last\n");
  const frame = spark.read.format("libsvm").load(join(folder, "a.txt"));
  await frame.write.parquet(join(folder, "out"));
  expect(await spark.read.parquet(join(folder, "out")).orderBy("label").collect()).toStrictEqual([
    { label: 0, features: Vectors.sparse(4, [1], [0.001]) },
    { label: 1, features: Vectors.sparse(4, [0, 3], [0.5, -2]) },
  ]);
  expect(await frame.selectExpr("string(features) as text").first()).toEqual({ text: "(4,[0,3],[0.5,-2.0])" });
  writeFileSync(join(folder, "b.txt"), "1 0:1\n");
  await expect(spark.read.format("libsvm").load(join(folder, "b.txt")).collect()).rejects.toThrow(
    /b.txt, the line "1 0:1" needs index:value pairs/,
  );
});
