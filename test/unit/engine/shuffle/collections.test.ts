import assert from "node:assert";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { keysEqual } from "../../../../src/base/values/index.js";
import {
  createCoGrouper,
  createCombiner,
  createGrouper,
  createGroupStreamer,
  createJoiner,
} from "../../../../src/engine/shuffle/index.js";
import { keyKinds, keyStreams, seeded } from "../../base/values/arbitraries.js";
import { fakeTask } from "./fake-task.js";

const pairStreams = keyStreams(keyKinds).map((keys) => keys.map((key, i) => [key, i]));
const spilling = fc.record({ spillEvery: fc.constantFrom(undefined, undefined, 3, 40), compress: fc.boolean() });

/** The general path: no hashing, only `keysEqual`. */
function groupPlainly(pairs) {
  const groups = [];
  for (const [key, value] of pairs) {
    const group = groups.find(([other]) => keysEqual(key, other));
    if (group) group[1].push(value);
    else groups.push([key, [value]]);
  }
  return groups;
}

function expectSameByKey(actual, expected) {
  expect(actual.length).toBe(expected.length);
  for (const [key, value] of expected) {
    assert.deepStrictEqual(actual.find(([other]) => keysEqual(key, other))?.[1], value);
  }
}

function run(collector, pairs) {
  for (const [key, value] of pairs) collector.add(key, value);
  return [...collector.finish()].flat(1);
}

function expectTidy(task) {
  expect(task.memory.reserved).toBe(0);
  expect(task.filesLeft()).toEqual([]);
}

const collecting = {
  createCombiner: (value) => [value],
  mergeValue: (list, value) => (list.push(value) ? list : list),
  mergeCombiners: (a, b) => a.concat(b),
};
const reducing = (merge) => ({ createCombiner: (value) => value, mergeValue: merge, mergeCombiners: merge });

describe("against a plain scan", () => {
  test.each([
    ["grouper", (task) => createGrouper(task)],
    ["combiner", (task) => createCombiner(collecting, "values", task)],
  ])("the %s keeps each key's values in order", (_, create) => {
    const property = fc.property(pairStreams, spilling, (pairs, options) => {
      const task = fakeTask(options);
      expectSameByKey(run(create(task), pairs), groupPlainly(pairs));
      expectTidy(task);
    });
    fc.assert(property, seeded(100));
  });

  test("combiners may be numbers at first and something else later", () => {
    const sumThenGiveUp = (a, b) => (typeof a === "number" && typeof b === "number" && a + b < 300 ? a + b : "many");
    const property = fc.property(pairStreams, spilling, (pairs, options) => {
      const expected = groupPlainly(pairs).map(([key, values]) => [key, values.reduce(sumThenGiveUp)]);
      expectSameByKey(run(createCombiner(reducing(sumThenGiveUp), "combiners", fakeTask(options)), pairs), expected);
    });
    fc.assert(property, seeded(100));
  });

  test("the group streamer", () => {
    const property = fc.property(pairStreams, spilling, (pairs, options) => {
      const task = fakeTask(options);
      const streamer = createGroupStreamer(task);
      for (const [key, value] of pairs) streamer.add(key, value);
      const groups = [];
      for (const batch of streamer.finish()) for (const [key, values] of batch) groups.push([key, [...values]]);
      expectSameByKey(groups, groupPlainly(pairs));
      expectTidy(task);
    });
    fc.assert(property, seeded(60));
  });

  test("the cogrouper", () => {
    const property = fc.property(pairStreams, spilling, (pairs, options) => {
      const task = fakeTask(options);
      const grouper = createCoGrouper(3, task);
      for (const [key, value] of pairs) grouper.sink(value % 3).add(key, value);
      const byInput = (values) => [0, 1, 2].map((input) => values.filter((value) => value % 3 === input));
      const expected = groupPlainly(pairs).map(([key, values]) => [key, byInput(values)]);
      expectSameByKey([...grouper.finish()].flat(1), expected);
      expectTidy(task);
    });
    fc.assert(property, seeded(60));
  });

  test.each(["inner", "left", "right", "full"])("the %s join", (kind) => {
    const property = fc.property(pairStreams, spilling, (pairs, options) => {
      const task = fakeTask(options);
      const [left, right] = [0, 1].map((side) => pairs.filter(([, value]) => value % 2 === side));
      const joiner = createJoiner(kind, task);
      for (const [key, value] of right) joiner.right.add(key, value);
      const rows = [...joiner.probe(left.slice(0, 50)), ...joiner.probe(left.slice(50)), ...joiner.finish()].flat(1);

      const expected = [];
      for (const [, values] of groupPlainly(pairs)) {
        const [lefts, rights] = [0, 1].map((side) => values.filter((value) => value % 2 === side));
        if (rights.length === 0 && (kind === "left" || kind === "full")) rights.push(undefined);
        if (lefts.length === 0 && (kind === "right" || kind === "full")) lefts.push(undefined);
        for (const a of lefts) for (const b of rights) expected.push(`${a} ${b}`);
      }
      assert.deepStrictEqual(rows.map(([, [a, b]]) => `${a} ${b}`).sort(), expected.sort());
      expect(rows.every(([key, [a, b]]) => keysEqual(key, pairs[a ?? b][0]))).toBe(true);
      expectTidy(task);
    });
    fc.assert(property, seeded(40));
  });
});

test("a long stream, whose keys and values change type midway, is combined, grouped and joined in order", () => {
  const forms = [
    (n) => n,
    (n) => `k${n}`,
    (n) => `a longer key ${n}`,
    (n) => ["k", n],
    (n) => `中${n}`,
    (n) => n + 0.5,
  ];
  const form = fc.constantFrom(...forms);
  const step = (a, b) => (a * 3 + Number(b)) % 1009;
  const property = fc.property(form, form, fc.nat(9000), fc.boolean(), (first, second, change, valuesChange) => {
    const pairs = Array.from({ length: 9000 }, (_, i) => {
      const key = (i < change || i % 150 === 0 ? first : second)((i * 7919) % 3001);
      return [key, valuesChange && i > change && i % 7 === 0 ? String(i) : i];
    });
    const groups = new Map();
    for (const [key, value] of pairs) {
      const text = JSON.stringify(key);
      groups.set(text, [key, [...(groups.get(text)?.[1] ?? []), value]]);
    }
    const expected = [...groups.values()];
    const combiner = createCombiner({ ...reducing(step), createCombiner: Number }, "values", fakeTask());
    assert.deepStrictEqual(
      run(combiner, pairs),
      expected.map(([key, values]) => [key, values.map(Number).reduce(step)]),
    );
    assert.deepStrictEqual(run(createGrouper(fakeTask()), pairs), expected);

    const joiner = createJoiner("inner", fakeTask());
    for (const [key, value] of pairs) joiner.right.add(key, value);
    const left = [...pairs.slice(0, 4500), ["absent", 0], ...pairs.slice(4500)];
    const rows = left.flatMap(([key, a]) => (groups.get(JSON.stringify(key))?.[1] ?? []).map((b) => [key, [a, b]]));
    assert.deepStrictEqual([...joiner.probe(left)].flat(1), rows);
  });
  fc.assert(property, seeded(12));
});

describe("with more data than memory", () => {
  const limitBytes = 4 << 20;
  const text = (i: number) => `${i} `.padEnd(200, "x");

  test("many distinct keys spill, within the limit", () => {
    const task = fakeTask({ limitBytes });
    const combiner = createCombiner(
      reducing((a, b) => a + b),
      "values",
      task,
    );
    for (let i = 0; i < 300_000; i++) combiner.add(`key ${i % 150_000}`, 1);
    const counts = [...combiner.finish()].flat(1);
    expect(new Set(counts.map(([key]) => key)).size).toBe(150_000);
    expect(counts.every(([, count]) => count === 2)).toBe(true);
    expect(task.metrics.diskSpilledBytes).toBeGreaterThan(0);
    expect(task.metrics.memorySpilledBytes).toBeGreaterThan(limitBytes);
    expect(task.metrics.peakExecutionMemory).toBeGreaterThan(0);
    expectTidy(task);
  });

  test("a few combiners that grow in place spill", () => {
    const task = fakeTask({ limitBytes });
    const pairs = Array.from({ length: 50_000 }, (_, i) => [i % 100, text(i)]);
    const groups = run(createCombiner(collecting, "values", task), pairs);
    expect(task.metrics.diskSpilledBytes).toBeGreaterThan(limitBytes);
    expect(groups.find(([key]) => key === 7)[1]).toEqual(pairs.filter(([key]) => key === 7).map(([, value]) => value));
  });

  test("a rare large value is not missed by the sampling", () => {
    const task = fakeTask({ limitBytes });
    const pairs = Array.from({ length: 20_000 }, (_, i) => [i % 50, i % 2000 === 1999 ? Buffer.alloc(1 << 20) : i]);
    expect(run(createGrouper(task), pairs)).toHaveLength(50);
    expect(task.metrics.diskSpilledBytes).toBeGreaterThan(limitBytes);
  });

  test("one huge group is streamed from disk, and only while it is current", () => {
    const task = fakeTask({ limitBytes });
    const streamer = createGroupStreamer(task);
    for (let i = 0; i < 60_000; i++) streamer.add(i % 60 === 0 ? i : "hot", text(i));
    let hot: Iterable<string>;
    for (const batch of streamer.finish()) {
      for (const [key, values] of batch) {
        if (key !== "hot") continue;
        hot = values;
        expect(Array.isArray(values)).toBe(false);
        expect([...values].length).toBe(59_000);
      }
    }
    expect(() => [...hot]).toThrow(/read too late/);
  });

  test("one left pair with many matches comes out in bounded batches", () => {
    const joiner = createJoiner("inner", fakeTask());
    for (let i = 0; i < 5000; i++) joiner.right.add("k", i);
    const batches = [...joiner.probe(["a", "b"].map((value) => ["k", value]))];
    expect(Math.max(...batches.map((batch) => batch.length))).toBe(1024);
    expect(new Set(batches.flat(1).map(([, row]) => String(row))).size).toBe(10_000);
  });
});
