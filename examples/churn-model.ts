// Learns which customers leave, and saves the model:  spindle submit examples/churn-model.ts CUSTOMERS MODEL
// CUSTOMERS is CSV with the header "plan,calls,left". `left` is 1 for a customer who has left.
import {
  BinaryClassificationEvaluator,
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  PipelineModel,
  StringIndexer,
  VectorAssembler,
} from "spindle/ml";
import { SparkSession } from "spindle/sql";

const [input, modelPath] = process.argv.slice(2);
const spark = SparkSession.builder().getOrCreate();
const customers = spark.read.schema("plan string, calls int, left int").option("header", true).csv(input);
const [training, test] = customers.randomSplit([0.8, 0.2], 1);

const model = await new Pipeline({
  stages: [
    new StringIndexer({ inputCol: "plan", outputCol: "planIndex" }),
    new OneHotEncoder({ inputCol: "planIndex", outputCol: "planFlags" }),
    new VectorAssembler({ inputCols: ["planFlags", "calls"], outputCol: "features" }),
    new LogisticRegression({ labelCol: "left", regParam: 0.01 }),
  ],
}).fit(training);

const area = await new BinaryClassificationEvaluator({ labelCol: "left" }).evaluate(model.transform(test));
console.log(`area under ROC\t${area.toFixed(2)}`);
await model.save(modelPath, { overwrite: true });
await spark.stop();

// What a web service would do. It needs no session.
const served = await PipelineModel.load(modelPath);
for (const calls of [1, 9]) console.log(`${calls} calls\t${served.transformRow({ plan: "basic", calls })?.prediction}`);
