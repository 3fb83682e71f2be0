import { Graph, ShortestPaths } from "spindle/graph";
import { ALS, GBTClassifier, KMeans, LogisticRegression, RandomForestClassifier } from "spindle/ml";
import { SparkSession } from "spindle/sql";
import { expect, onTestFinished, test } from "vitest";
import { sharedContext } from "../../support/context.js";
import { randomEdges } from "../../support/plain-graphs.js";

const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).getOrCreate();

/** Kills the executor, with all that it has cached and written, as the given job from now starts. */
function killAtJob(count) {
  const seen = { jobs: 0, lost: 0 };
  let victim = "";
  const listener = {
    onTaskEnd: ({ task }) => {
      victim = task.executorId;
    },
    onJobStart: () => ++seen.jobs === count && sc.killExecutor(victim),
    onExecutorRemoved: () => seen.lost++,
  };
  sc.addSparkListener(listener);
  onTestFinished(() => sc.removeSparkListener(listener));
  return seen;
}

test("a thousand rounds need no checkpoint, and outlive an executor", async () => {
  const path = Graph.fromEdgeTuples(
    sc.range(0, 1000, 1, 1).map((n) => [n, n + 1]),
    0,
  );
  const seen = killAtJob(300);
  const hops = await ShortestPaths.run(path, [1000]);
  expect(await hops.vertices.filter(([id, map]) => map.get(1000) === 1000 - id).count()).toBe(1001);
  expect(seen.lost).toBe(1);
});

const examples =
  spark.sql(`select array(sin(id), cos(3 * id), id % 7) as features, int(sin(id) + sin(5 * id) > 0) as label,
  int(id % 97) as user, int(id % 41) as item, sin(id) as rating from range(0, 3000, 1, 3)`);
const fitted = (estimator, read) => async () => read(await estimator.fit(examples));
const graph = Graph.fromEdgeTuples(sc.parallelize(randomEdges(1, 200, 900), 3), 0);

test.each([
  ["logistic regression", fitted(new LogisticRegression({ tol: 1e-3 }), (model) => model.coefficients)],
  ["k-means", fitted(new KMeans({ k: 5, tol: 0.05, seed: 7 }), (model) => model.clusterCenters)],
  ["a forest", fitted(new RandomForestClassifier({ numTrees: 4, seed: 7 }), (model) => model.toDebugString())],
  [
    "boosting",
    fitted(new GBTClassifier({ maxIter: 3, maxDepth: 2, subsamplingRate: 0.5 }), (model) => model.toDebugString()),
  ],
  ["ALS", fitted(new ALS({ maxIter: 4, seed: 7 }), (model) => model.userFactors.orderBy("id").collect())],
  ["PageRank", async () => (await graph.staticPageRank(12)).vertices.collect()],
])("%s gives the same result to the last bit after an executor is lost", async (_name, run) => {
  const undisturbed = killAtJob(0);
  const expected = await run();
  const seen = killAtJob(Math.ceil(0.7 * undisturbed.jobs));
  expect(await run()).toEqual(expected);
  expect(seen.lost).toBe(1);
});

test("a vertex may have millions of edges", async () => {
  const size = 2_000_000;
  const star = Graph.fromEdgeTuples(
    sc.range(1, size + 1, 1, 2).map((n) => [n, 0]),
    0,
  );
  expect(await (await star.connectedComponents()).vertices.values().max()).toBe(0);
  const ranks = (await star.staticPageRank(1)).vertices;
  const hub = 0.15 + 0.85 * size;
  expect((await ranks.lookup(0))[0]).toBeCloseTo((hub * (size + 1)) / (hub + 0.15 * size), 2);
  star.unpersist();
});

test("the neighbours and the triangles of such a vertex are found", async () => {
  const size = 2_000_000;
  const spokesAndSomeRim = (n) =>
    n % 1000 === 1
      ? [
          [0, n],
          [n, n + 1],
        ]
      : [[0, n]];
  const wheel = Graph.fromEdgeTuples(sc.range(1, size + 1, 1, 2).flatMap(spokesAndSomeRim), 0);
  const [neighbours] = await wheel.collectNeighborIds("either").lookup(0);
  expect(new Float64Array(neighbours).sort().every((id, place) => id === place + 1)).toBe(true);
  expect(neighbours.length).toBe(size);
  const counts = (await wheel.triangleCount()).vertices;
  expect(await counts.lookup(0)).toEqual([size / 1000]);
  expect(await counts.values().sum()).toBe((3 * size) / 1000);
  wheel.unpersist();
});
