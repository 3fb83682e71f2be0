import { cpSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SparkSession } from "spindle/sql";
import { ManualClock } from "spindle/streaming";
import { expect, onTestFinished, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";

const spark = SparkSession.builder().sparkContext(sharedContext()).getOrCreate();

/** Gives the values 0, 1, 2 and so on, two for each second of the clock. */
async function startCounting(sql, mode, checkpoint, clock) {
  spark.readStream
    .format("rate")
    .option("rowsPerSecond", 2)
    .load()
    .withWatermark("timestamp", 0)
    .createOrReplaceTempView("ticks");
  const batches = [];
  const writer = spark.sql(sql).writeStream.outputMode(mode).option("checkpointLocation", checkpoint);
  const query = await writer
    .foreachBatch(async (batch) => batches.push(await batch.collect()))
    .trigger({ processingTime: 1000, clock })
    .start();
  onTestFinished(() => query.stop());
  await clock.advance(0);
  return { query, batches };
}

const totals =
  "select value % 2 odd, count(*) n, avg(value) mean, round(var_pop(value), 2) spread from ticks group by 1 order by 1";

test("a checkpoint of version 1 resumes, and refuses a query whose state differs", async () => {
  const checkpoint = tempFolder();
  const fixture = "test/fixtures/stream-checkpoint-v1/query";
  cpSync(fixture, checkpoint, { recursive: true });
  const edited = startCounting(totals.replace("avg", "max"), "complete", checkpoint, new ManualClock());
  await expect(edited).rejects.toThrow(/does not fit this program: state-0 was .*avg.*, and is now .*max/);
  const { batches, query } = await startCounting(totals, "complete", checkpoint, new ManualClock(3000));
  expect(batches).toEqual([
    [
      { odd: 0n, n: 3n, mean: 2, spread: 2.67 },
      { odd: 1n, n: 3n, mean: 3, spread: 2.67 },
    ],
  ]);
  expect(query.lastProgress).toMatchObject({ batchId: 1, numInputRows: 2, stateOperators: [{ numRowsTotal: 2 }] });
});

test.each([
  ["select value, count(*) from ticks group by 1", "append", "withWatermark and group by a window"],
  ["select * from ticks order by value", "append", "A stream has no end"],
  ["select * from ticks", "complete", "needs an aggregation"],
  ["select * from range(3) left join ticks on id = value", "append", "left join that keeps a table's rows"],
  ["select * from ticks a left join ticks b on a.value = b.value", "append", "outer join of two streams"],
  ["select * from range(3)", "append", "needs a DataFrame from readStream"],
])("%s is refused in the mode %s", async (sql, mode, message) => {
  await expect(startCounting(sql, mode, tempFolder(), new ManualClock())).rejects.toThrow(message);
});

test("an action on a stream names writeStream", async () => {
  const stream = spark.readStream.format("rate").load();
  stream.createOrReplaceTempView("named");
  expect([spark.sql("select value from named").isStreaming, spark.range(1).isStreaming]).toEqual([true, false]);
  await expect(stream.count()).rejects.toThrow("writeStream.start()");
});

test("a file sink refuses the folder of another checkpoint, where it would skip batches", async () => {
  const folder = tempFolder();
  mkdirSync(join(folder, "in"));
  writeFileSync(join(folder, "in/a.txt"), "one\n");
  const copy = async (checkpoint) => {
    const writer = spark.readStream
      .text(join(folder, "in"))
      .writeStream.option("checkpointLocation", join(folder, checkpoint));
    await (await writer.trigger({ availableNow: true }).start(join(folder, "out"))).awaitTermination();
  };
  await copy("first");
  await copy("first");
  await expect(copy("second")).rejects.toThrow("do not belong together");
  expect(await spark.read.parquet(join(folder, "out")).collect()).toEqual([{ value: "one" }]);
  expect(readdirSync(join(folder, "out")).filter((name) => name.startsWith("_"))).toEqual(["_spark_metadata"]);
});

test("a batch can stop its own query", async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, "a.txt"), "one\n");
  const writer = spark.readStream.text(folder).writeStream.foreachBatch(() => spark.streams.active[0].stop());
  expect(await (await writer.start()).awaitTermination()).toBe(true);
});

test("a wildcard may match nothing for a while, and keeps the partition columns below it", async () => {
  const folder = tempFolder();
  const rows = [];
  const query = await spark.readStream
    .schema("DAY INT, n INT")
    .json(join(folder, "in*"))
    .writeStream.foreachBatch(async (batch) => rows.push(...(await batch.collect())))
    .start();
  onTestFinished(() => query.stop());
  for (const day of [1, 2]) {
    mkdirSync(join(folder, `draft/day=${day}`), { recursive: true });
    writeFileSync(join(folder, `draft/day=${day}/a.json`), `{"n":${day * 10}}`);
    renameSync(join(folder, "draft"), join(folder, `in${day}`));
    await query.processAllAvailable();
    renameSync(join(folder, `in${day}`), join(folder, `done${day}`));
    await query.processAllAvailable();
  }
  expect(rows).toEqual([
    { DAY: 1, n: 10 },
    { DAY: 2, n: 20 },
  ]);
});

test("a checkpoint is refused by a query whose windows have another length", async () => {
  const checkpoint = tempFolder();
  const start = (length) =>
    startCounting(
      `select count(*) from ticks group by window(timestamp, '${length}')`,
      "update",
      checkpoint,
      new ManualClock(),
    );
  await (await start("1 minute")).query.stop();
  await (await start("60 seconds")).query.stop();
  await expect(start("2 minutes")).rejects.toThrow("does not fit this program");
});

test.each([
  "window(timestamp, '2 seconds')",
  "window(timestamp, '3 seconds', '2 seconds', '1 second')",
  "window(if(value = 3, null, cast(timestamp as timestamp_ntz)), '2 seconds')",
])("a stream grouped by %s gives the rows of a table", async (window) => {
  const clock = new ManualClock();
  const sql = `select value % 2 odd, window, count(*) n, max(timestamp) latest from ticks group by 1, ${window} order by 1, 2`;
  const seen = await startCounting("select * from ticks", "append", tempFolder(), clock);
  const { batches } = await startCounting(sql, "complete", tempFolder(), clock);
  await clock.advance(3000);
  spark.createDataFrame(seen.batches.flat(), "timestamp timestamp, value bigint").createOrReplaceTempView("ticks");
  expect(batches.at(-1).length).toBeGreaterThan(2);
  expect(batches.at(-1)).toEqual(await spark.sql(sql).collect());
});
