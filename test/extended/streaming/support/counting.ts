// Reads Kafka into three streams, and at a chosen task kills its executor or its driver.
import { existsSync, writeFileSync } from "node:fs";
import { SparkSession } from "spindle/sql";

const [servers, folder, victim, killAt] = process.argv.slice(2);
const spark = SparkSession.builder().master("local-cluster[2,1,512]").config("spark.ui.enabled", false).getOrCreate();
const driverId = process.pid;
const executorIds = await spark.sparkContext
  .range(0, 8, 1, 8)
  .map(() => process.pid)
  .collect();
let events = 0;
const count = () => {
  if (++events !== Number(killAt) || existsSync(`${folder}/killed`)) return;
  writeFileSync(`${folder}/killed`, victim);
  process.kill(victim === "driver" ? driverId : executorIds[0], "SIGKILL");
};
spark.sparkContext.addSparkListener({ onTaskStart: count, onTaskEnd: count, onJobEnd: count });

const kafka = { "kafka.bootstrap.servers": servers };
const input = spark.readStream
  .format("kafka")
  .options({ ...kafka, subscribe: "numbers", startingOffsets: "earliest", maxOffsetsPerTrigger: 100 })
  .load();
const writers = {
  files: input.selectExpr("cast(cast(value as string) as int) n").writeStream.option("path", `${folder}/rows`),
  copies: input
    .select("key", "value")
    .writeStream.format("kafka")
    .options({ ...kafka, topic: "copies" }),
  counts: input
    .groupBy("key")
    .count()
    .selectExpr("key", "cast(count as string) value")
    .writeStream.outputMode("update")
    .format("kafka")
    .options({ ...kafka, topic: "counts" }),
};
const queries = await Promise.all(
  Object.entries(writers).map(([name, writer]) =>
    writer.option("checkpointLocation", `${folder}/${name}`).trigger({ availableNow: true }).start(),
  ),
);
await Promise.all(queries.map((query) => query.awaitTermination()));
await spark.stop();
