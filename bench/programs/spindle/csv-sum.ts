import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const { sc, finish } = await start();

const sums = await sc
  .csvFile(process.argv[2], { schema: { cents: "integer" } })
  .map((row): [[unknown, unknown], number] => [[row.country, row.section], row.cents ?? 0])
  .reduceByKey((a, b) => a + b)
  .collect();

printAnswer(Object.fromEntries(sums.map(([key, sum]) => [key.join(" "), sum])));
await finish();
