// Spindle's side of main.ts.
import { join } from "node:path";
import { SparkSession } from "spindle/sql";
import "spindle/streaming";
import type { Batch, Request } from "./jobs.js";

const { servers, folder, query, jobs }: Request = JSON.parse(process.argv[2]);
const spark = SparkSession.builder().getOrCreate();
const results: Batch[][] = [];
for (const [number, { topic, batchRows }] of jobs.entries()) {
  const options = {
    "kafka.bootstrap.servers": servers,
    subscribe: topic,
    startingOffsets: "earliest",
    maxOffsetsPerTrigger: batchRows,
  };
  spark.readStream.format("kafka").options(options).load().createOrReplaceTempView("events");
  const writer = spark.sql(query).writeStream.outputMode("update").format("noop").trigger({ availableNow: true });
  const running = await writer.option("checkpointLocation", join(folder, `spindle-${number}`)).start();
  await running.awaitTermination();
  results.push(
    running.recentProgress.map((each) => ({
      rows: each.numInputRows,
      ms: each.durationMs.triggerExecution,
      groups: each.stateOperators[0].numRowsTotal,
    })),
  );
}
await spark.stop();
console.log(JSON.stringify(results));
