import { SparkSession } from "spindle/sql";
import { printAnswer } from "../protocol.js";
import { start } from "../spindle/context.js";

const { sc, finish } = await start();
const spark = SparkSession.builder().sparkContext(sc).getOrCreate();

await spark.read.schema("user string, time int, page string").json(process.argv[2]).createOrReplaceTempView("events");
const [totals] = await spark
  .sql(`select count(*) as sessions, count_if(page like '/shop%') as shopping from (
    select page, e.time - lag(e.time) over (partition by e.user order by e.time) as pause from events e
  ) where pause is null or pause > 1800`)
  .collect();

printAnswer([Number(totals.sessions), Number(totals.shopping)]);
await finish();
