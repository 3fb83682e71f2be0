import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Graph, GraphLoader, LabelPropagation, ShortestPaths } from "spindle/graph";
import * as ml from "spindle/ml";
import { SparkSession } from "spindle/sql";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";
import { cases, linearCases, loadedCases, schemas } from "./cases.js";
import { askSpark, build, dataSets, expectNear, readJson } from "./support.js";

const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).getOrCreate();
const data = dataSets();
const expected = readJson(data, "expected.json");
const folder = mkdtempSync(join(tmpdir(), "spindle-libraries-"));
afterAll(() => rmSync(folder, { recursive: true }));

const frames = {};
for (const [name, schema] of Object.entries(schemas)) {
  const frame = spark.read
    .schema(schema)
    .json(join(data, `${name}.json`))
    .repartition(2);
  frames[name] = (schema.includes("x array") ? frame.withColumn("features", ml.array_to_vector("x")) : frame).cache();
}
const vectors = [ml.Vectors.dense(1.5, 0, -2), ml.Vectors.sparse(3, [2], [1e-9])];
const models = {};
let answers = {};

beforeAll(async () => {
  for (const { name, data, stages } of [...cases, ...linearCases, ...loadedCases]) {
    models[name] = await new ml.Pipeline({ stages: stages.map(build) }).fit(frames[data].where("not held"));
    await models[name].save(join(folder, "spindle", name));
  }
  for (const { name, stages } of loadedCases)
    await new ml.Pipeline({ stages: stages.map(build) }).save(join(folder, "unfitted", name));
  const frame = spark.createDataFrame(vectors.map((v, id) => ({ id, v })));
  await frame.write.parquet(join(folder, "vectors"));
  await frame.selectExpr("double(id) as label", "v as features").write.format("libsvm").save(join(folder, "libsvm"));
  writeFileSync(
    join(folder, "request.json"),
    JSON.stringify({ data, schemas, cases, loadedCases, graphs: ["scattered"], statistics: true }),
  );
  answers = askSpark(folder);
});

/** The order of the items that rules add to a basket is not defined. */
const inOrder = (name, rows) => (name === "baskets" ? rows.map(({ prediction }) => prediction.toSorted()) : rows);

test.each(cases)("$name", async ({ name, data, exchanged, agrees, metrics = [], slack, summary = [] }) => {
  const answer = answers[name];
  expect(answer.error).toBeUndefined();
  const held = frames[data].where("held");
  const sample = held.where("id < 300").orderBy("id");
  const added = (rows) =>
    inOrder(
      name,
      rows.map((row) => Object.fromEntries(Object.keys(answer.spark[0]).map((key) => [key, row[key]]))),
    );
  const outputOf = async (model) => added(await model.transform(sample).orderBy("id").collect());
  const [ours, evaluators] = [models[name], metrics.map(build)];

  const output = await outputOf(ours);
  if (!name.startsWith("als"))
    expect(added((await sample.collect()).map((row) => ours.transformRow(row)))).toEqual(output);
  if (agrees !== undefined) expectNear(output, inOrder(name, answer.spark), agrees);
  if (exchanged) {
    const theirs = await ml.PipelineModel.load(join(folder, "spark", name));
    const rounding = name === "als" ? 1e-6 : 1e-8;
    expectNear(output, inOrder(name, answer.spindle), rounding);
    expectNear(await outputOf(theirs), inOrder(name, answer.spark), rounding);
    expectNear(
      await Promise.all(evaluators.map((evaluator) => evaluator.evaluate(theirs.transform(held)))),
      answer.metrics,
      1e-6,
    );
  }
  if (slack !== undefined) {
    const share = (await evaluators[0].evaluate(ours.transform(held))) / answer.metrics[0];
    expect(evaluators[0].isLargerBetter ? 1 - share : share - 1).toBeLessThanOrEqual(slack);
  }
  for (const figure of summary)
    expectNear(
      { [figure]: await ours.stages.at(-1).summary[figure]() },
      { [figure]: answer.summary[figure] },
      1e-4,
      1e-3,
    );
});

test.each(loadedCases)("Spark loads $name, and predicts the same", async ({ name, data, stages }) => {
  const answer = answers[name];
  expect(answer.error).toBeUndefined();
  expect(answer.stages).toEqual(stages.map(([stage]) => stage));
  const output = models[name].transform(frames[data].where("held and id < 300")).orderBy("id");
  expectNear(
    await output.drop(...(await frames[data].schema()).fields.map((field) => field.name)).collect(),
    answer.spindle,
    1e-8,
  );
});

test("Spark is given every kind of stage", () => {
  const given = [...cases.filter(({ exchanged }) => exchanged), ...loadedCases].flatMap(({ stages }) => stages);
  const kinds = Object.entries(ml).filter(
    ([name, kind]) => kind.sparkName && !/Model$|Evaluator$|^Pipeline$/.test(name),
  );
  expect(new Set(given.map(([name]) => name))).toEqual(new Set(kinds.map(([name]) => name)));
});

const coefficientsOf = (model) =>
  model.coefficientMatrix
    ? [...model.coefficientMatrix.toRows().flat(), ...model.interceptVector.toArray()]
    : [...model.coefficients.toArray(), model.intercept];

test.each(["logistic", "logistic-elastic", "multinomial", "least-squares", "lasso", "poisson"])(
  "the coefficients of %s are the judges'",
  async (name) => {
    const ours = coefficientsOf(models[name].stages[0]);
    expectNear(ours, expected[name], 1e-3, 0.01);
    if (!cases.some((own) => own.name === name)) return;
    expectNear(ours, coefficientsOf((await ml.PipelineModel.load(join(folder, "spark", name))).stages[0]), 1e-3, 0.01);
  },
);

// The hinge loss has kinks and a flat floor, so solvers that are equally near its minimum differ in their coefficients.
test("a linear SVM reaches the objective of scikit-learn's exact solver", async () => {
  const rows = await frames.cancer.where("not held").select("x", "label").collect();
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const variances = rows[0].x.map((_, j) => {
    const mean = sum(rows.map(({ x }) => x[j])) / rows.length;
    return sum(rows.map(({ x }) => (x[j] - mean) ** 2)) / (rows.length - 1);
  });
  const objective = (w) => {
    const margin = (x) => w.at(-1) + sum(x.map((value, j) => value * w[j]));
    const loss = sum(rows.map(({ x, label }) => Math.max(0, 1 - (2 * label - 1) * margin(x)))) / rows.length;
    return loss + 0.05 * sum(variances.map((variance, j) => variance * w[j] ** 2));
  };
  const [model] = models.svm.stages;
  const reached = objective(coefficientsOf(model));
  expectNear(model.summary.objectiveHistory.at(-1), reached, 1e-9, 0);
  expectNear(reached, objective(expected.svm), 1e-4, 0);
});

test("principal components are scikit-learn's", () => {
  expectNear(models.pca.stages[0].pc.toArray(), expected.pca, 1e-8);
});

test("correlations, chi-square tests and stored vectors agree with Spark", async () => {
  const { statistics } = answers;
  expect(statistics.error).toBeUndefined();
  const only = async (result) => Object.values(await (await result).first());
  for (const method of ["pearson", "spearman"])
    expectNear(await only(ml.Correlation.corr(frames.wine, "features", method)), [statistics[method]], 1e-9);
  expectNear(await only(ml.ChiSquareTest.test(frames.digits, "features", "label")), statistics.chiSquare, 1e-9);
  expectNear(
    vectors.map((v) => [v]),
    statistics.vectors,
    0,
  );
  expectNear(
    vectors.map((v, label) => [label, v]),
    statistics.libsvm,
    0,
  );
});

const valuesOf = async (result) => Object.fromEntries(await (await result).vertices.collect());
const edgesOf = (name) => GraphLoader.edgeListFile(sc, join(data, `${name}.edges`), false, 3);

test("graph algorithms agree with GraphX, also before they have converged", async () => {
  expect(answers.scattered.error).toBeUndefined();
  const graph = edgesOf("scattered");
  const results = {
    pageRank: () => graph.pageRank(0.01),
    static: () => graph.staticPageRank(5, 0.2),
    personalized: () => graph.personalizedPageRank(1, 0.01),
    staticPersonalized: () => graph.staticPersonalizedPageRank(1, 5),
    twoHops: () => graph.connectedComponents(2),
    strong: () => graph.stronglyConnectedComponents(100),
    triangles: () => graph.triangleCount(),
  };
  for (const [name, run] of Object.entries(results))
    expectNear({ [name]: await valuesOf(run()) }, { [name]: Object.fromEntries(answers.scattered[name]) }, 1e-10);
});

test.each(["miserables", "scattered"])("graph algorithms agree with NetworkX on %s", async (name) => {
  const graph = edgesOf(name);
  const size = await graph.numVertices();
  const hops = (await ShortestPaths.run(graph, [27])).vertices
    .mapValues((map) => map.get(27))
    .filter(([, n]) => n !== undefined);
  const found = {
    pageRank: await valuesOf((await graph.pageRank(1e-9)).mapVertices((_, rank) => rank / size)),
    personalized: await valuesOf(graph.personalizedPageRank(1, 1e-10)),
    components: await valuesOf(graph.connectedComponents()),
    strong: await valuesOf(graph.stronglyConnectedComponents()),
    triangles: await valuesOf(graph.triangleCount()),
    hops: Object.fromEntries(await hops.collect()),
  };
  expectNear(found, expected[name], 1e-7);
});

const samples = "../shared/data/graphs";
describe.skipIf(!existsSync(samples)).each([
  ["directed", 1],
  ["undirected", 2],
])("the %s graph of Graphalytics", (kind, source) => {
  const linesOf = (suffix) =>
    readFileSync(`${samples}/example-${kind}${suffix}`, "utf8")
      .trim()
      .split("\n")
      .map((line) => line.split(" ").map(Number));
  const known = (name) => Object.fromEntries(linesOf(`-${name}`));
  const graphOf = (bothWays) => {
    const edges = linesOf(".e").flatMap(([a, b, attr]) => [
      { srcId: a, dstId: b, attr },
      ...(bothWays ? [{ srcId: b, dstId: a, attr }] : []),
    ]);
    return new Graph(sc.parallelize(linesOf(".v").map(([id]) => [id, 0])), sc.parallelize(edges, 2));
  };

  test("has its known components, communities and distances", async () => {
    expect(await valuesOf(graphOf(false).connectedComponents())).toEqual(known("WCC"));
    expect(await valuesOf(LabelPropagation.run(graphOf(false), 2))).toEqual(known("CDLP"));
    const graph = graphOf(kind === "undirected");
    const hops = await ShortestPaths.run(graph.reverse(), [source]);
    expect(await valuesOf(hops.mapVertices((_, map) => map.get(source) ?? 2 ** 63))).toEqual(known("BFS"));
    const costs = graph
      .mapVertices((id) => (id === source ? 0 : Infinity))
      .pregel(
        Infinity,
        (_, a, b) => Math.min(a, b),
        (t) => (t.srcAttr + t.attr < t.dstAttr ? [[t.dstId, t.srcAttr + t.attr]] : []),
        Math.min,
      );
    expectNear(await valuesOf(costs), known("SSSP"), 1e-12);
  });

  // Graphalytics hands on the rank of a vertex without edges in every round, which the directed graph has.
  test.runIf(kind === "undirected")("has its known ranks", async () => {
    const size = linesOf(".v").length;
    expectNear(
      await valuesOf((await graphOf(true).staticPageRank(2)).mapVertices((_, rank) => rank / size)),
      known("PR"),
      1e-12,
    );
  });
});
