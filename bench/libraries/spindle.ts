import type { RDD } from "spindle";
import { Graph } from "spindle/graph";
import {
  ALS,
  DenseVector,
  KMeans,
  LogisticRegression,
  MulticlassClassificationEvaluator,
  RandomForestClassifier,
  RegressionEvaluator,
  vectorType,
} from "spindle/ml";
import { type DataFrame, type SchemaOrText, SparkSession } from "spindle/sql";
import { edge, example, point, rating, runTrials, type Trial } from "./workloads.js";

const spark = SparkSession.builder().getOrCreate();
const sc = spark.sparkContext;
const partitions = sc.defaultParallelism;
const heldOut = 20_000;
const labelled: SchemaOrText = {
  kind: "struct",
  fields: [
    { name: "label", type: { kind: "double" }, nullable: false },
    { name: "features", type: vectorType, nullable: false },
  ],
};

const numbers = (from: number, to: number): RDD<number> => sc.range(from, to, 1, partitions);

async function learning(
  size: number,
  schema: SchemaOrText,
  rowAt: (row: number) => object,
  fit: (training: DataFrame, held: DataFrame) => ReturnType<Trial["run"]>,
): Promise<Trial> {
  const training = spark.createDataFrame(numbers(0, size).map(rowAt), schema).cache();
  const held = spark.createDataFrame(numbers(size, size + heldOut).map(rowAt), schema);
  await training.count();
  return { run: () => fit(training, held), close: () => training.unpersist() };
}

function examples(width: number): (row: number) => object {
  return (row) => {
    const { label, features } = example(row, width);
    return { label, features: new DenseVector(features) };
  };
}

async function graphTrial(name: string, size: number): Promise<Trial> {
  const graph = Graph.fromEdgeTuples(
    numbers(0, size).map((row) => edge(row, size)),
    0,
  ).cache();
  await graph.vertices.count();
  async function run(): ReturnType<Trial["run"]> {
    const { vertices } = await (name === "page-rank" ? graph.staticPageRank(20) : graph.connectedComponents());
    const answer = await (name === "page-rank"
      ? vertices.values().max()
      : vertices.filter(([id, label]) => id === label).count());
    return async () => answer;
  }
  return { run, close: () => graph.unpersist() };
}

await runTrials((name, size) => {
  switch (name) {
    case "logistic":
      return learning(size, labelled, examples(50), async (training, held) => {
        const model = await new LogisticRegression({ regParam: 0.0001 }).fit(training);
        return () => new MulticlassClassificationEvaluator({ metricName: "logLoss" }).evaluate(model.transform(held));
      });
    case "k-means":
      return learning(
        size,
        labelled,
        (row) => ({ label: 0, features: new DenseVector(point(row, 30)) }),
        async (training) => {
          const model = await new KMeans({ k: 20, maxIter: 20, tol: 0 }).fit(training);
          return async () => model.summary.trainingCost / size;
        },
      );
    case "forest":
      return learning(size, labelled, examples(30), async (training, held) => {
        const model = await new RandomForestClassifier({ numTrees: 20, maxDepth: 8 }).fit(training);
        return () =>
          new MulticlassClassificationEvaluator({ metricName: "hammingLoss" }).evaluate(model.transform(held));
      });
    case "als":
      return learning(
        size,
        "user int, item int, rating double",
        (row) => rating(row, size),
        async (training, held) => {
          const blocks = { numUserBlocks: partitions, numItemBlocks: partitions };
          const model = await new ALS({
            rank: 20,
            maxIter: 10,
            regParam: 0.05,
            coldStartStrategy: "drop",
            ...blocks,
          }).fit(training);
          return () => new RegressionEvaluator({ labelCol: "rating" }).evaluate(model.transform(held));
        },
      );
    default:
      return graphTrial(name, size);
  }
});
await spark.stop();
