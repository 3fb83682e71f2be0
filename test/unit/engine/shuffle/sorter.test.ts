import assert from "node:assert";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compareKeys } from "../../../../src/base/values/index.js";
import { createShuffleWriter, createSorter, readShuffle } from "../../../../src/engine/shuffle/index.js";
import { anyNumber, keyStreams, narrowText, seeded, wideText } from "../../base/values/arbitraries.js";
import { fakeTask } from "./fake-task.js";

/** The kinds within a family compare with each other, but take different paths. */
const families = [
  [narrowText],
  [narrowText, wideText, narrowText.map((text) => `https://example.org/${text}`)],
  [narrowText, fc.constantFrom(null, undefined)],
  [fc.integer(), fc.integer({ min: -5, max: 5 })],
  [fc.integer(), anyNumber],
  [anyNumber, fc.bigInt({ min: -3n, max: 3n })],
  [fc.date({ noInvalidDate: true })],
  [fc.tuple(fc.nat(3), narrowText), fc.tuple(anyNumber), fc.tuple(fc.nat(3), wideText, fc.boolean())],
  [fc.tuple(narrowText, anyNumber), fc.constant([])],
  [fc.uint8Array({ max: 2 })],
];

function sortDirectly(pairs, order, task) {
  const sorter = createSorter(order, task);
  for (const [key, value] of pairs) sorter.add(key, value);
  return [...sorter.finish()].flat(1);
}

function sortFromShuffle(pairs, order, task) {
  const path = task.scratchFile();
  const writer = createShuffleWriter({ partitioner: { numPartitions: 1 }, hashed: true }, path, task);
  for (const [key, value] of pairs) writer.add(key, value);
  writer.finish();
  const sorter = createSorter(order, task);
  readShuffle([[readFileSync(path)]], sorter, task);
  return [...sorter.finish()].flat(1);
}

const sortPlainly = (pairs, ascending) => pairs.toSorted(([a], [b]) => compareKeys(a, b) * (ascending ? 1 : -1));

test.each([
  ["added", sortDirectly],
  ["shuffled", sortFromShuffle],
])("%s pairs sort as a stable sort by compareKeys does", (_, sort) => {
  const property = fc.property(
    fc.constantFrom(...families).chain((kinds) => keyStreams(kinds)),
    fc.record({ ascending: fc.boolean(), compare: fc.constantFrom(undefined, undefined, undefined, compareKeys) }),
    fc.constantFrom(undefined, undefined, 2, 60),
    (keys, order, spillEvery) => {
      const pairs = keys.map((key, i) => [key, `value ${i}`]);
      assert.deepStrictEqual(sort(pairs, order, fakeTask({ spillEvery })), sortPlainly(pairs, order.ascending));
    },
  );
  fc.assert(property, seeded(200));
});

test.each([
  ["integers", (n: number) => n],
  ["doubles", (n: number) => n / 1e3],
  ["strings", (n: number) => `key ${(n >> 18).toString(36)}`],
])("many %s sort in memory and on disk alike", (_, keyOf) => {
  const pairs = Array.from({ length: 20_000 }, (_, i) => [keyOf(Math.imul(i, 0x9e3779b1)), `${i}`.padEnd(200)]);
  const expected = sortPlainly(pairs, true);
  for (const limitBytes of [256 << 20, 2 << 20]) {
    const task = fakeTask({ limitBytes });
    assert.deepStrictEqual(sortFromShuffle(pairs, { ascending: true }, task), expected);
    expect(task.metrics.memorySpilledBytes > 0).toBe(limitBytes === 2 << 20);
    expect(task.memory.reserved).toBe(0);
  }
});

test("keys without an order are refused by example", () => {
  const pairs = [1, "one"].map((key) => [key, 0]);
  expect(() => sortDirectly(pairs, { ascending: true }, fakeTask())).toThrow(/"one".*no natural order.*comparator/);
});
