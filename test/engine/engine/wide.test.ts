import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { indices } from "../../../src/base/util/collections.js";
import { filesIn, startPair } from "./harness.js";

test("small and large blocks from several executors arrive in map order, and a lost one is made again", async () => {
  const { sc, folder, ended } = await startPair();
  const sizeOf = (map) => (map % 7 === 3 ? 5000 : map % 5);
  const rows = (map) =>
    Array.from({ length: map % 11 ? 6 : 0 }, (_, n) => [n % 3, `${map} ${"x".repeat(sizeOf(map))}`]);
  const shuffled = () => sc.range(0, 40, 1, 40).flatMap(rows).partitionBy(3);
  const expected = indices(40)
    .flatMap(rows)
    .sort((a, b) => a[0] - b[0]);
  const [first, second] = [shuffled(), shuffled()];
  expect((await first.collect()).sort((a, b) => a[0] - b[0])).toEqual(expected);

  await second.mapPartitions(() => []).count();
  for (const file of filesIn(folder, "shuffle-").filter((path) => /shuffle-4[5-7]-/.test(path))) rmSync(file);
  expect((await second.collect()).sort((a, b) => a[0] - b[0])).toEqual(expected);
  expect(ended.some(({ reason }) => /fetch/i.test(JSON.stringify(reason)))).toBe(true);
});

test("a large broadcast reaches every executor whole", async () => {
  const { sc, ended } = await startPair();
  const numbers = sc.broadcast(Int32Array.from({ length: 1 << 20 }, (_, n) => n));
  const sums = sc.range(0, 8, 1, 8).map(() => numbers.value.reduce((sum, n, at) => sum + Number(n === at), 0));
  expect(await sums.collect()).toEqual(Array(8).fill(1 << 20));
  expect(new Set(ended.map(({ executorId }) => executorId)).size).toBe(2);
});
