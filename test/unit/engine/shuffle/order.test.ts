import assert from "node:assert";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  createCoGrouper,
  createCombiner,
  createGrouper,
  createGroupStreamer,
  createJoiner,
} from "../../../../src/engine/shuffle/index.js";
import { fakeTask } from "./fake-task.js";

const seed = 20240612;
const keyStream = fc.array(fc.oneof(fc.nat(40), fc.constant("hot")), { maxLength: 120, size: "max" });
const appending = {
  createCombiner: (value) => [value],
  mergeValue: (list, value) => [...list, value],
  mergeCombiners: (a, b) => [...a, ...b],
};

function collect(collector, pairs) {
  for (const [key, value] of pairs) collector.add(key, value);
  const groups = [];
  for (const batch of collector.finish()) for (const [key, values] of batch) groups.push([key, [...values]]);
  return groups;
}

function cogroup(task, ...inputs) {
  const grouper = createCoGrouper(inputs.length, task);
  for (const [input, pairs] of inputs.entries()) for (const pair of pairs) grouper.sink(input).add(...pair);
  return [...grouper.finish()].flat();
}

function join(kind, task, left, right, consumer) {
  const joiner = createJoiner(kind, task);
  for (const pair of right) joiner.right.add(...pair);
  return [...joiner.probe(left), ...joiner.finish(consumer)].flat();
}

const operations = {
  combiner: (task, pairs) => collect(createCombiner(appending, "values", task), pairs),
  grouper: (task, pairs) => collect(createGrouper(task), pairs),
  streamer: (task, pairs) => collect(createGroupStreamer(task), pairs),
  cogrouper: cogroup,
  "inner join": (task, left, right) => join("inner", task, left, right),
  "full join": (task, left, right) => join("full", task, left, right),
};

test.each(Object.entries(operations))("the %s gives the same order whether or not it spills", (_, run) => {
  const property = fc.property(keyStream, keyStream, fc.constantFrom(2, 15), (leftKeys, rightKeys, spillEvery) => {
    // A few heavy values, which wait on disk for their turn.
    const inputs = [leftKeys, rightKeys].map((keys) => keys.map((key, i) => [key, i === 50 ? "x".repeat(70_000) : i]));
    const task = fakeTask({ spillEvery });
    assert.deepStrictEqual(run(task, ...inputs), run(fakeTask(), ...inputs));
    assert.strictEqual(task.memory.reserved, 0);
  });
  fc.assert(property, { seed, numRuns: 12 });
});

test("a key whose right values do not fit is joined from disk", () => {
  const task = fakeTask({ limitBytes: 4 << 20 });
  const right = Array.from({ length: 60_000 }, (_, i) => [i % 1000 === 0 ? i : "hot", `value ${i}`.padEnd(60)]);
  const left = [
    ["hot", 1],
    ["cold", 2],
    [0, 3],
    ["hot", 4],
  ];
  const rows = join("full", task, left, right, { ignoresOrder: true });
  expect(rows.filter(([key]) => key === "hot")).toHaveLength(2 * 59_940);
  expect(rows.filter(([key]) => key !== "hot")).toHaveLength(61);
  expect(task.metrics.diskSpilledBytes).toBeGreaterThan(60 * 59_940);
});
