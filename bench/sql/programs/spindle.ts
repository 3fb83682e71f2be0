// Spindle, answering requests as engine.ts describes:  node spindle.js CORES MEMORY [NAME=VALUE...]
import { createInterface } from "node:readline";
import { SparkSession } from "spindle/sql";
import type { Reply, Request } from "../engine.js";

const [cores, memory, ...pairs] = process.argv.slice(2);
let builder = SparkSession.builder()
  .master(`local[${cores}]`)
  .config("spark.executor.memory", memory)
  .config("spark.ui.enabled", "false")
  .config("spark.ui.showConsoleProgress", "false")
  .config("spark.hadoop.fs.defaultFS", "file:///");
for (const pair of pairs) builder = builder.config(pair.slice(0, pair.indexOf("=")), pair.slice(pair.indexOf("=") + 1));
const spark = builder.getOrCreate();

async function answer({ tables = {}, text, output }: Request): Promise<Reply> {
  for (const [table, path] of Object.entries(tables)) spark.read.parquet(path).createOrReplaceTempView(table);
  if (text !== undefined && output !== undefined) await spark.sql(text).write.parquet(output);
  const rows = text !== undefined && output === undefined ? await spark.sql(text).collect() : [];
  const texts = rows.map((row) => Object.values(row).map((value) => (value === null ? null : String(value))));
  return { rows: texts, version: spark.sparkContext.version };
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await answer(JSON.parse(line)).catch((error) => ({ error: String(error) }))));
}
await spark.stop();
