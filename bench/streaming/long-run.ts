// `node dist/cli.js submit bench/streaming/long-run.ts [BATCHES]`: whether a stateful stream stays flat. Prints a line for each tenth.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SparkSession } from "spindle/sql";
import { ManualClock } from "spindle/streaming";

const batches = Number(process.argv[2] ?? 10_000);
const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
const spark = SparkSession.builder()
  .master("local[2]")
  .config("spark.local.dir", folder)
  .config("spark.ui.showConsoleProgress", false)
  .getOrCreate();
const [executorId] = await spark.sparkContext
  .range(0, 1, 1, 1)
  .map(() => process.pid)
  .collect();
const clock = new ManualClock();
spark.readStream
  .format("rate")
  .option("rowsPerSecond", 100)
  .load()
  .withWatermark("timestamp", "10 seconds")
  .createOrReplaceTempView("ticks");
const query = await spark
  .sql("select window, value % 50, count(*) from ticks group by window(timestamp, '1 minute'), value % 50")
  .writeStream.format("noop")
  .option("checkpointLocation", join(folder, "checkpoint"))
  .trigger({ processingTime: 1000, clock })
  .start();

const megabytesOf = (pid: number): number =>
  Math.round(Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024);
for (let tenth = 1; tenth <= 10; tenth++) {
  const started = performance.now();
  for (let batch = 0; batch < batches / 10; batch++) await clock.advance(1000);
  const msPerBatch = Math.round(((performance.now() - started) * 10) / batches);
  const files = readdirSync(folder, { recursive: true }).length;
  console.log(
    JSON.stringify({
      batch: query.lastProgress?.batchId,
      msPerBatch,
      driverMb: megabytesOf(process.pid),
      executorMb: megabytesOf(executorId),
      files,
    }),
  );
}
await query.stop();
await spark.stop();
rmSync(folder, { recursive: true, force: true });
