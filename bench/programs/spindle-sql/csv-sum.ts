import { SparkSession, sum } from "spindle/sql";
import { printAnswer } from "../protocol.js";
import { start } from "../spindle/context.js";

const { sc, finish } = await start();
const spark = SparkSession.builder().sparkContext(sc).getOrCreate();

const sums = await spark.read
  .schema("id string, day string, country string, section string, product string, note string, cents int")
  .option("header", true)
  .csv(process.argv[2])
  .groupBy("country", "section")
  .agg(sum("cents").alias("total"))
  .collect();

printAnswer(Object.fromEntries(sums.map(({ country, section, total }) => [`${country} ${section}`, Number(total)])));
await finish();
