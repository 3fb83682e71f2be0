import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TaskContext } from "spindle";
import { expect, test } from "vitest";
import { isRunning, until } from "../../support/waiting.js";
import { filesIn, isFirst, start, startPair } from "./harness.js";

const numbers = Array.from({ length: 4000 }, (_, index) => index);
const sums = [0, 1, 2, 3].map((key) => [key, numbers.filter((n) => n % 4 === key).reduce((a, b) => a + b)]);
const quickTimeout = { "spark.network.timeout": "4s", "spark.executor.heartbeatInterval": "100ms" };

function summed(rdd) {
  return rdd.map((n) => [n % 4, n]).reduceByKey((a, b) => a + b, 4);
}

/** Passes records on, and signals its own process the first time that it meets `partition`. */
function signalling(rdd, partition: number, signal: string, folder: string) {
  return rdd.mapPartitionsWithIndex((index, records) => {
    if (index === partition && isFirst(folder)) process.kill(process.pid, signal);
    return records;
  });
}

test("an executor killed among the reducers costs only its own map outputs, and each update counts once", async () => {
  const { sc, folder, removed, ended } = await startPair();
  const seen = sc.longAccumulator();
  const input = sc.parallelize(numbers, 6).map((n) => {
    seen.add(1);
    return n;
  });
  expect(await signalling(summed(input), 3, "SIGKILL", folder).collect()).toEqual(sums);
  expect(seen.value).toBe(numbers.length);
  expect(removed).toMatchObject([{ reason: expect.stringContaining("SIGKILL") }]);
  const maps = ended.filter((task) => task.writesShuffle && task.reason === "Success");
  const lost = maps.filter((task) => task.executorId === removed[0].executorId).map((task) => task.partitionId);
  const again = maps.filter((task) => task.attemptNumber > 0).map((task) => task.partitionId);
  expect(lost.length).toBeGreaterThan(0);
  expect(again.sort()).toEqual(lost.sort());
  await until(() => filesIn(folder, `spindle-executor-${removed[0].executorId}-`).length === 0);
});

test("only the cached blocks of a lost executor are computed again", async () => {
  const { sc, removed } = await startPair();
  const pids = sc
    .parallelize([0, 1, 2, 3], 4)
    .map(() => [process.pid, Math.random()])
    .cache();
  const before = await pids.collect();
  const [victim] = before[0];
  process.kill(victim, "SIGKILL");
  await until(() => removed.length === 1);
  const after = await pids.collect();
  expect(after.map(([, value], at) => value === before[at][1])).toEqual(before.map(([pid]) => pid !== victim));
});

test("a frozen executor is ended, and a task that is only busy is left alone", async () => {
  const { sc, folder, removed } = await startPair(quickTimeout);
  const marker = join(folder, "frozen-was-removed");
  sc.addSparkListener({ onExecutorRemoved: () => writeFileSync(marker, "") });
  // Partition 0 spins for longer than the timeout, with no pause in which its thread could answer anyone.
  const busy = summed(sc.parallelize(numbers, 4)).mapPartitionsWithIndex((index, records) => {
    const all = [...records];
    const end = Date.now() + 5000;
    if (index === 0 && isFirst(folder, "busy")) while (Date.now() < end || !existsSync(marker));
    return all;
  });
  expect(await signalling(busy, 1, "SIGSTOP", folder).collect()).toEqual(sums);
  expect(removed).toMatchObject([{ reason: expect.stringContaining("no heartbeat") }]);
  const frozenPid = readFileSync(join(folder, "first"), "utf8");
  await until(() => !isRunning(Number(frozenPid)));
});

test.each(["collect", "save"])(
  "repartition of shuffled input loses and repeats nothing after a loss: %s",
  async (how) => {
    const { sc, folder, ended } = await startPair();
    const scrambled = sc
      .parallelize(numbers, 4)
      .mapPartitions((records) => [...records].sort(() => Math.random() - 0.5));
    const rdd = signalling(scrambled.repartition(5).cache(), 4, "SIGKILL", folder);
    const output = join(folder, "out");
    if (how === "save") await rdd.saveAsTextFile(output);
    const result = await (how === "save" ? sc.textFile(output).map(Number) : rdd).collect();
    expect(result.sort((a, b) => a - b)).toEqual(numbers);
    const reducers = ended.filter((task) => task.stageId === 1 && task.reason === "Success");
    expect(reducers.length).toBeGreaterThan(5);
  },
);

test("a cache built on a deleted shuffle is dropped when that shuffle comes out differently", async () => {
  const { sc, removed } = await startPair();
  const scrambled = sc.parallelize(numbers, 4).mapPartitions((records) => [...records].sort(() => Math.random() - 0.5));
  const cached = scrambled.repartition(4).cache();
  const [victim] = await cached.map(() => process.pid).collect();
  cached.cleanShuffleDependencies();
  process.kill(victim, "SIGKILL");
  await until(() => removed.length === 1);
  expect((await cached.collect()).sort((a, b) => a - b)).toEqual(numbers);
});

test.each([
  [
    "a changed byte",
    (bytes: Buffer) => bytes.fill(bytes[bytes.length >> 1] ^ 1, bytes.length >> 1, (bytes.length >> 1) + 1),
  ],
  ["its end cut off", (bytes: Buffer) => bytes.subarray(0, -3)],
])("a shuffle file with %s is noticed and written again", async (_, damage) => {
  const { sc, folder, ended } = await startPair();
  const grouped = sc.parallelize(numbers, 4).repartition(2);
  await grouped.count();
  const [file] = filesIn(folder, "shuffle-").filter((path) => statSync(path).size > 0);
  writeFileSync(file, damage(readFileSync(file)));
  expect((await grouped.collect()).sort((a, b) => a - b)).toEqual(numbers);
  expect(ended.some((task) => task.reason === "FetchFailed")).toBe(true);
  expect(ended.filter((task) => task.writesShuffle)).toHaveLength(5);
});

test("a stuck task is overtaken by a speculative copy, whose output and updates alone count", async () => {
  const { sc, folder, ended } = await startPair({ "spark.speculation": "true", "spark.speculation.quantile": "0.75" });
  const seen = sc.longAccumulator();
  const rdd = sc.parallelize(numbers, 4).map((n) => {
    seen.add(1);
    while (n === 3999 && TaskContext.get().attemptNumber === 0);
    return n;
  });
  await rdd.saveAsTextFile(join(folder, "out"));
  expect(seen.value).toBe(numbers.length);
  expect(await sc.textFile(join(folder, "out")).map(Number).collect()).toEqual(numbers);
  const attempts = () => ended.filter((task) => task.stageId === 0 && task.partitionId === 3);
  await until(() => attempts().length === 2);
  expect(attempts()).toMatchObject([{ speculative: true, reason: "Success" }, { reason: "TaskKilled" }]);
});

test("retries count once in accumulators, and are bounded", async () => {
  const { sc } = start("local[2,3]");
  const seen = sc.longAccumulator();
  const failing = (attempts: number) =>
    sc.parallelize(numbers, 4).foreach((n) => {
      seen.add(1);
      if (n === 2500 && TaskContext.get().attemptNumber < attempts) throw new RangeError("bad record");
    });
  await failing(2);
  expect(seen.value).toBe(numbers.length);
  const error = await failing(3).catch((thrown) => thrown);
  expect(error.message).toMatch(/bad record[\s\S]*partition 2 .* failed 3 times[\s\S]*Its log/);
  expect(error.cause).toBeInstanceOf(RangeError);
});

test("dynamic allocation grows, and shrinks without dropping shuffle output", async () => {
  const { sc, folder, added, removed, ended } = start("local-cluster[1,1,256]", {
    "spark.dynamicAllocation.enabled": "true",
    "spark.dynamicAllocation.maxExecutors": "2",
    "spark.dynamicAllocation.schedulerBacklogTimeout": "100ms",
    "spark.dynamicAllocation.executorIdleTimeout": "200ms",
  });
  const reduced = sc
    .parallelize([[0, 7]], 1)
    .reduceByKey((a, b) => a + b, 2)
    .mapPartitionsWithIndex((index, records) => {
      // Neither reducer ends before both have started, which takes a second executor.
      isFirst(folder, `started-${index}`);
      while (!existsSync(join(folder, `started-${1 - index}`)));
      return records;
    });
  expect(await reduced.collect()).toEqual([[0, 7]]);
  await until(() => removed.length === added.length - 1);
  expect(await reduced.collect()).toEqual([[0, 7]]);
  const maps = ended.filter((task) => task.writesShuffle);
  expect(maps).toHaveLength(1);
  expect(removed.map(({ executorId }) => executorId)).not.toContain(maps[0].executorId);
  reduced.cleanShuffleDependencies();
  await until(() => removed.length === added.length);
  expect(await reduced.collect()).toEqual([[0, 7]]);
});
