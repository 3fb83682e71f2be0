// `npm run bench:streaming`: a windowed count from Kafka beside Spark's Structured Streaming. Writes results.json here.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { SparkSession } from "spindle/sql";
import { Broker } from "../../scripts/kafka/broker.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { sparkPython, sparkRelease } from "../../scripts/setup/spark.js";

interface Job {
  readonly topic: string;
  readonly batchRows: number;
}

interface Batch {
  readonly rows: number;
  readonly ms: number;
  readonly groups: number;
}

const sizes = { large: 4_000_000, small: 4000 };
const query = "select window, key, count(*) from events group by window(timestamp, '1 hour'), key";
const large = { topic: "large", batchRows: 1_000_000 };
/** The first job of each kind warms the engine up, and is not counted. */
const jobs: Job[] = [
  large,
  large,
  large,
  large,
  ...Array.from({ length: 2 }, () => ({ topic: "small", batchRows: 100 })),
];

async function onSpindle(servers: string, folder: string): Promise<Batch[][]> {
  const spark = SparkSession.builder()
    .master("local[2]")
    .config("spark.ui.enabled", false)
    .config("spark.ui.showConsoleProgress", false)
    .getOrCreate();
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
  return results;
}

async function onSpark(servers: string, folder: string): Promise<Batch[][]> {
  const jars = mavenJarFolder(
    "spark-kafka",
    [`org.apache.spark:spark-sql-kafka-0-10_2.13:${sparkRelease}`],
    ["org.apache.hadoop:*", "org.scala-lang:*"],
  );
  const request = JSON.stringify({ servers, folder, jars, query, jobs });
  const { stdout } = await promisify(execFile)(sparkPython(), [join(import.meta.dirname, "spark.py"), request], {
    cwd: folder,
    maxBuffer: Infinity,
  });
  return JSON.parse(stdout.trim().split("\n").at(-1) as string);
}

function summary(results: Batch[][]): { rowsPerSecond: number[]; smallBatchMs: number } {
  const total = (batches: Batch[], field: keyof Batch): number => batches.reduce((sum, batch) => sum + batch[field], 0);
  for (const [number, batches] of results.entries()) {
    const rows = sizes[jobs[number].topic as keyof typeof sizes];
    // One record a second, with seven keys, from 800 seconds past an hour.
    const groups = 7 * Math.ceil((rows + 800) / 3600);
    if (total(batches, "rows") !== rows || batches.at(-1)?.groups !== groups)
      throw new Error(`Job ${number} gave a wrong answer.`);
  }
  const times = (results.at(-1) as Batch[]).map(({ ms }) => ms).sort((a, b) => a - b);
  return {
    rowsPerSecond: results.slice(1, 4).map((batches) => Math.round((1000 * sizes.large) / total(batches, "ms"))),
    smallBatchMs: times[times.length >> 1],
  };
}

const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
const broker = await Broker.start();
try {
  for (const [topic, rows] of Object.entries(sizes)) {
    await broker.ask(`create ${topic} 2`);
    await broker.ask(`produce ${topic} 0 ${rows} none plain`);
  }
  const results = {
    processor: cpus()[0].model,
    spindle: summary(await onSpindle(broker.servers, folder)),
    spark: summary(await onSpark(broker.servers, folder)),
  };
  writeFileSync(join(import.meta.dirname, "results.json"), `${JSON.stringify(results, null, 2)}\n`);
  console.log(results);
} finally {
  await broker.stop();
  rmSync(folder, { recursive: true, force: true });
}
