import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { sharedContext, tempFolder, watch } from "../../support/context.js";
import { until } from "../../support/waiting.js";
import { start } from "./harness.js";

describe("in a heap of 48m", () => {
  const sc = sharedContext("local[1]", { "spark.executor.memory": "48m" });
  const folder = mkdtempSync(join(tmpdir(), "spindle-test-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const lines = Array.from({ length: 30_000 }, (_, n) => `${n % 200 ? "INFO" : "ERROR"} ${n} `.padEnd(99, "x"));
  writeFileSync(join(folder, "log"), `${lines.join("\n")}\n`);
  // 90 MB in one partition, of which one line in 200 is kept.
  const errors = () =>
    sc.textFile(Array(30).fill(join(folder, "log")), 1, { combine: true }).filter((line) => line.startsWith("ERROR"));

  test("the few lines that a filter keeps do not pin the input", async () => {
    expect(await errors().cache().count()).toBe(4500);
    expect(await errors().take(10_000)).toHaveLength(4500);
    expect(await errors().repartition(20).count()).toBe(4500);
    const lists = errors()
      .keyBy(() => 0)
      .aggregateByKey(
        [],
        (list, line) => (list.push(line) ? list : list),
        (a, b) => a.concat(b),
        1,
      );
    expect(
      await lists
        .values()
        .map((list) => list.length)
        .collect(),
    ).toEqual([4500]);
  });

  test("an aggregate has one order, whatever spills", async () => {
    const { tasks } = watch(sc);
    const sums = sc
      .range(0, 120_000, 1, 2)
      .map((n) => [n, String(n).padEnd(60)])
      .reduceByKey((a) => a, 1);
    expect(
      await sums
        .keys()
        .zip(sums.values())
        .filter(([key, value]) => key !== Number(value))
        .count(),
    ).toBe(0);
    expect(tasks.at(-1).metrics.diskSpilledBytes).toBeGreaterThan(0);
    const picks = async () => [
      await sums.sample(false, 0.001, 7).keys().collect(),
      await sums.keys().zipWithIndex().take(50),
    ];
    const before = await picks();
    const other = sc
      .range(0, 100_000, 1, 4)
      .map((n) => String(n).padEnd(100))
      .cache();
    await other.count();
    expect(await picks()).toEqual(before);
    await other.unpersist();
  });

  test("a hot key joins on the right, and is named when it is grouped", async () => {
    const hot = sc.range(0, 300_000, 1, 2).map((n) => ["hot", String(n).padEnd(200)]);
    expect(
      await sc
        .parallelize([
          ["hot", 1],
          ["cold", 2],
        ])
        .join(hot, 2)
        .count(),
    ).toBe(300_000);
    await expect(hot.groupByKey(2).count()).rejects.toThrow(/out of memory.*The key "hot".*mapGroups/);
  });
});

describe("when the executor is lost", () => {
  function startKillable() {
    const { sc, removed } = start("local[1,4]");
    async function kill() {
      const losses = removed.length;
      process.kill(
        await sc
          .range(0, 1)
          .map(() => process.pid)
          .first(),
        "SIGKILL",
      );
      await until(() => removed.length > losses);
    }
    return { sc, kill };
  }

  test("between the jobs of an action, a shuffle that comes out differently rejects it", async () => {
    const { sc, kill } = startKillable();
    const spread = (keyOf) => sc.range(0, 2000, 1, 2).keyBy(keyOf).partitionBy(4).values();
    const [random, steady] = [() => Math.random(), (n) => n].map((keyOf) => spread(keyOf).toLocalIterator());
    const indexed = spread(() => Math.random()).zipWithIndex();
    await random.next();
    const seen = new Set([(await steady.next()).value]);
    await indexed.count();
    await kill();
    for await (const n of steady) seen.add(n);
    expect(seen.size).toBe(2000);
    const finishing = (async () => {
      for await (const _ of random);
    })();
    await expect(finishing).rejects.toThrow("cannot be taken back");
    await expect(indexed.collect()).rejects.toThrow("got another number when it was computed again");
  });

  test("cached blocks are computed again with the values that they first had", async () => {
    const { sc, kill } = startKillable();
    let k = 1;
    const scaled = sc.range(1, 5, 1, 4).map((x) => x * k);
    const first = scaled.map((x) => x + k).cache();
    await first.count();
    k = 10;
    const second = first.map((x) => x * k).cache();
    await second.first();
    k = 100;
    await kill();
    expect(await first.zip(scaled).collect()).toEqual([
      [2, 100],
      [3, 200],
      [4, 300],
      [5, 400],
    ]);
    await first.unpersist();
    await kill();
    expect(await second.collect()).toEqual([20, 30, 40, 50]);
    expect(await first.collect()).toEqual([200, 300, 400, 500]);

    let limit = 2;
    const checked = sc
      .range(0, 4, 1, 4)
      .map((x) => (x < limit ? x + limit : x.no.such))
      .cache();
    await expect(checked.count()).rejects.toThrow();
    limit = 4;
    expect(await checked.collect()).toEqual([4, 5, 6, 7]);
  });
});

test.each([
  ["ends the program", "", "SIGINT"],
  ["is answered with process.exit", 'process.on("SIGINT", () => process.exit(1));', null],
])("a Ctrl-C that %s leaves nothing of a save", async (_, handler, endedBy) => {
  const out = join(tempFolder(), "out");
  const program = `
    import { SparkConf, SparkContext } from "spindle";
    ${handler}
    const sc = new SparkContext("local[1]", "save", new SparkConf().set("spark.ui.enabled", false));
    await sc.range(0, 2, 1, 2).mapAsync((n) => (n ? new Promise(() => {}) : n)).saveAsTextFile(${JSON.stringify(`file://${out}`)});`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", program], { stdio: "ignore" });
  onTestFinished(() => void child.kill("SIGKILL"));
  await until(() => existsSync(out) && readdirSync(out, { recursive: true }).some((name) => name.includes("attempt")));
  child.kill("SIGINT");
  expect((await once(child, "exit"))[1]).toBe(endedBy);
  expect(existsSync(out)).toBe(false);
});
