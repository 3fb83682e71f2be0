import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { SparkSession } from "spindle/sql";
import { KafkaUtils, ManualClock, StreamingContext } from "spindle/streaming";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { Broker } from "../../../scripts/kafka/broker.js";
import { sharedContext, tempFolder } from "../../support/context.js";

const broker = await Broker.start();
afterAll(() => broker.stop());
const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).config("spark.sql.session.timeZone", "UTC").getOrCreate();
const servers = { "kafka.bootstrap.servers": broker.servers };
const range = (from, until) => Array.from({ length: until - from }, (_, at) => from + at);
const read = (options) =>
  spark.read
    .format("kafka")
    .options({ ...servers, ...options })
    .load();
const asNumbers = (frame) => frame.selectExpr("cast(cast(value as string) as int) n");
const numbersIn = async (frame) => (await frame.collect()).map(({ n }) => n).sort((a, b) => a - b);

async function ask(...commands: string[]) {
  for (const command of commands) await broker.ask(command);
}

test("reads all four codecs and leaves out aborted transactions, as Java's client does", async () => {
  await ask("create mixed 2");
  for (const [at, codec] of ["none", "gzip", "snappy", "lz4", "zstd"].entries()) {
    await ask(
      `produce mixed ${at * 9000} ${at * 9000 + 8000} ${codec} ${at % 2 ? "commit" : "plain"}`,
      `produce mixed 90000 90100 ${codec} abort`,
    );
  }
  const expected = (await broker.records("mixed")).sort();
  expect(expected).toHaveLength(40_000);
  const rows = await read({ subscribe: "mixed", minPartitions: 7 })
    .selectExpr("concat_ws(':', partition, string(key), string(value)) text")
    .collect();
  expect(rows.map(({ text }) => text).sort()).toEqual(expected);
  expect(await read({ subscribePattern: "mix.*", "kafka.isolation.level": "read_uncommitted" }).count()).toBe(40_500);
  const [first] = await read({ subscribe: "mixed", includeHeaders: true })
    .where("string(value) = '100'")
    .select("topic", "timestamp", "headers")
    .collect();
  expect([
    first.topic,
    first.timestamp.slice(0, 19).replace("T", " "),
    first.headers.map(({ key, value }) => [key, ...value]),
  ]).toEqual(["mixed", "2023-11-14 22:15:00", [["h", 1]]]);
});

test("connects with TLS, a client's certificate and SASL, and says what is wrong without the secret", async () => {
  await ask("create guarded 1", "produce guarded 0 5 none plain");
  const at = (listener, protocol) => ({
    subscribe: "guarded",
    "kafka.bootstrap.servers": `127.0.0.1:${broker.port + listener}`,
    "kafka.security.protocol": protocol,
    "kafka.ssl.truststore.location": broker.certificate,
  });
  const sasl = (mechanism, password) => ({
    ...at(2, "SASL_SSL"),
    "kafka.sasl.mechanism": mechanism,
    "kafka.sasl.jaas.config": `Module required username="alice" password="${password}";`,
  });
  for (const options of [
    { ...at(1, "SSL"), "kafka.ssl.keystore.location": broker.keyAndCertificate },
    sasl("PLAIN", "plain secret"),
    sasl("SCRAM-SHA-512", "scram-secret"),
  ]) {
    expect(await read(options).count()).toBe(5);
  }
  const error = await read(sasl("PLAIN", "hunter2"))
    .count()
    .catch((error) => error);
  expect(error.message).toMatch(/Cannot find the topic guarded in Kafka at .*authentication/i);
  expect(error.message).not.toContain("hunter2");
  await expect(
    read({ ...sasl("PLAIN", "plain secret"), "kafka.ssl.truststore.location": undefined }).count(),
  ).rejects.toThrow(/self.signed/);
  await expect(read({ subscribe: "absent" }).count()).rejects.toThrow("UNKNOWN_TOPIC_OR_PARTITION");
});

test("a batch write puts keys where Java's client would, and keeps nulls", async () => {
  await ask("create ours 3", "create theirs 3", "produce theirs 0 50 none plain");
  const write = (frame) =>
    frame.write
      .format("kafka")
      .options({ ...servers, topic: "ours", "kafka.compression.type": "lz4" })
      .save();
  await write(read({ subscribe: "theirs" }).select("key", "value"));
  expect((await broker.records("ours")).sort()).toEqual((await broker.records("theirs")).sort());
  await write(spark.sql("select 'k0' key, cast(null as string) value, 2 partition"));
  expect(await broker.records("ours")).toContain("2:k0:null");
});

test("a stream goes on through new partitions and a crashed broker", async () => {
  await ask("create growing 1", "produce growing 0 10 none plain");
  const stream = asNumbers(
    spark.readStream
      .format("kafka")
      .options({ ...servers, subscribe: "growing" })
      .load(),
  );
  const query = await stream.writeStream.format("memory").queryName("grown").start();
  onTestFinished(() => query.stop());
  await ask("produce growing 10 20 none plain", "grow growing 3", "produce growing 20 40 none plain");
  await broker.crashAndRestart();
  await ask("produce growing 40 60 none plain");
  await query.processAllAvailable();
  expect(await numbersIn(spark.table("grown"))).toEqual(range(10, 60));
});

test("deleted offsets are an error, unless the stream may lose data", async () => {
  await ask("create short 1", "produce short 0 10 none plain");
  const [checkpoint, seen] = [tempFolder(), []];
  async function runOneBatch(time, options = {}) {
    const clock = new ManualClock(time);
    const ssc = new StreamingContext(sc, 1000, { clock });
    ssc.checkpoint(checkpoint);
    const stream = KafkaUtils.createDirectStream(ssc, {
      ...servers,
      subscribe: "short",
      startingOffsets: "earliest",
      ...options,
    });
    stream.foreachRDD(async (rdd) => seen.push(...(await rdd.map(({ value }) => Number(String(value))).collect())));
    await ssc.start();
    await Promise.all([ssc.awaitTermination(), clock.advance(1000).then(() => ssc.stop(false))]);
  }
  await runOneBatch(0);
  await ask("produce short 10 30 none plain", "delete short 20");
  await expect(runOneBatch(1000)).rejects.toThrow("has lost records: offsets 10 to 19 are not there");
  await runOneBatch(2000, { failOnDataLoss: false });
  expect(seen).toEqual([...range(0, 10), ...range(20, 30)]);
});

const seed = 18;
test(`files, Kafka and state hold each record once after kill -9 of drivers and executors (seed ${seed})`, async () => {
  await ask("create numbers 2", "create copies 2", "create counts 1", "produce numbers 0 2100 lz4 commit");
  const folder = tempFolder();
  const kills = fc
    .sample(fc.integer({ min: 10, max: 90 }), { seed, numRuns: 5, unbiased: true })
    .map((at) => ["driver", at]);
  const endings = [];
  for (const [victim, at] of [...kills, ["executor", 30]]) {
    rmSync(join(folder, "killed"), { force: true });
    const args = [
      "dist/cli.js",
      "submit",
      "--master",
      "local-cluster[2,1,512]",
      join(import.meta.dirname, "support/counting.ts"),
      broker.servers,
      folder,
      victim,
      at,
    ];
    endings.push(
      (await once(spawn(process.execPath, args, { stdio: ["ignore", "inherit", "inherit"] }), "exit"))[0] === 0,
    );
    rmSync(join(folder, "killed"));
  }
  expect(endings).toEqual([...kills.map(() => false), true]);
  expect(await numbersIn(spark.read.parquet(join(folder, "rows")))).toEqual(range(0, 2100));
  expect((await broker.records("copies")).sort()).toEqual((await broker.records("numbers")).sort());
  const counts = await broker.records("counts");
  expect(new Set(counts).size).toBe(counts.length);
  expect(Object.fromEntries(counts.map((text) => text.split(":").slice(1)))).toEqual(
    Object.fromEntries(range(0, 7).map((key) => [`k${key}`, "300"])),
  );
});
