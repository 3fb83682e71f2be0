import { LinearRegression, VectorAssembler } from "spindle/ml";
import { SparkSession } from "spindle/sql";

const spark = SparkSession.builder().getOrCreate();
const groups = await spark
  .sql("select cast(id % 3 as int) k, cast(sum(id) as int) total from range(0, 1000, 1, 4) group by 1 order by 1")
  .collect();

const points = spark.sql("select cast(id as double) x, cast(3 * id + 2 as double) label from range(0, 100, 1, 4)");
const assembled = new VectorAssembler({ inputCols: ["x"], outputCol: "features" }).transform(points);
const model = await new LinearRegression().fit(assembled);
const line = [model.coefficients.toArray()[0], model.intercept].map((value) => value.toFixed(6));
console.log(JSON.stringify({ groups, line }));
await spark.stop();
