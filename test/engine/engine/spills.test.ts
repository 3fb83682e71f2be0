import { describe, expect, test } from "vitest";
import { ownContext, sharedContext, watch } from "../../support/context.js";

const byText = (a, b) => (String(a) < String(b) ? -1 : 1);
const spilledBytes = (tasks) => tasks.reduce((sum, task) => sum + task.metrics.diskSpilledBytes, 0);

describe("with a spill forced every 300 records", () => {
  const sc = sharedContext("local[2]", { "spark.shuffle.spill.numElementsForceSpillThreshold": 300 });
  const pairs = Array.from({ length: 6000 }, (_, n) => [`key ${(n * 7919) % 2000}`, n]);
  const groups = new Map(pairs.map(([key]) => [key, []]));
  for (const [key, n] of pairs) groups.get(key).push(n);

  test.each([
    ["groupByKey", (rdd) => rdd.groupByKey(2).mapValues((values) => values.sort((a, b) => a - b)), [...groups]],
    [
      "reduceByKey",
      (rdd) => rdd.reduceByKey((a, b) => a + b, 2),
      [...groups].map(([key, values]) => [key, values.reduce((a, b) => a + b)]),
    ],
    ["distinct", (rdd) => rdd.keys().distinct(2), [...groups.keys()]],
    [
      "join",
      (rdd) => rdd.join(rdd, 2),
      pairs.flatMap(([key, left]) => groups.get(key).map((right) => [key, [left, right]])),
    ],
  ])("%s spills and gives the same answer", async (_, operation, expected) => {
    const { tasks } = watch(sc);
    expect((await operation(sc.parallelize(pairs, 3)).collect()).sort(byText)).toEqual(expected.toSorted(byText));
    expect(spilledBytes(tasks)).toBeGreaterThan(0);
  });

  test("sortByKey spills and keeps the order", async () => {
    const { tasks } = watch(sc);
    const sorted = await sc.parallelize(pairs, 3).sortByKey(true, 2).collect();
    expect(sorted.map(([key]) => key)).toEqual(pairs.map(([key]) => key).sort());
    expect(sorted.sort(byText)).toEqual(pairs.toSorted(byText));
    expect(spilledBytes(tasks)).toBeGreaterThan(0);
  });
});

test("one task sorts, groups and joins twice its heap", async () => {
  const sc = ownContext("local[1]", { "spark.executor.memory": "64m" });
  const { tasks } = watch(sc);
  const count = 64_000;
  const pairs = sc.range(0, count, 1, 4).map((n) => [(n * 7919) % count, Buffer.alloc(2048, `${n} `).toString()]);
  const inPlace = (records) => {
    let next = 0;
    for (const [key] of records) if (key === next) next++;
    return [next];
  };
  for (const counted of [
    pairs.sortByKey(true, 1).mapPartitions(inPlace),
    pairs.groupByKey(1).map(([, values]) => values.length),
    pairs.join(pairs, 1).map(([, [left, right]]) => Number(left === right)),
  ]) {
    expect(await counted.sum()).toBe(count);
    expect(spilledBytes(tasks.splice(0))).toBeGreaterThan(32 * 2 ** 20);
  }
});
