import assert from "node:assert";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  compareKeys,
  decodeBatch,
  detach,
  encodeBatch,
  estimateSize,
  hashKey,
  keysEqual,
  ValueMap,
} from "../../../../src/base/values/index.js";
import { anyBatch, classes, Point, seeded } from "./arbitraries.js";

test.each([
  ["", 0],
  ["hello", 99_162_322],
  ["polygenelubricants", -2_147_483_648],
  ["😀", 1_772_899],
  [-7, -7],
  [1.5, 1_073_217_536],
  [true, 1231],
  [null, 0],
  [undefined, 0],
])("%j hashes as in Java", (key, hash) => {
  expect(hashKey(key)).toBe(hash);
});

test("keys are equal within each of these sets and nowhere else", () => {
  const sets = [
    [0, -0],
    [1],
    [1n],
    ["1"],
    [Number.NaN, Number.NaN],
    [null],
    [undefined],
    ["Aa"],
    ["BB"],
    [[null, 1], JSON.parse("[null, 1]")],
    [[undefined, 1]],
    [[0, 1], JSON.parse("[-0, 1]")],
    [{ 0: 0, 1: 1 }],
    [{ x: 1, y: 2 }, { y: 2, x: 1 }, Object.assign(Object.create(null), { x: 1, y: 2 })],
    [{ x: 1, y: 2, z: undefined }],
    [new Point(1, 2), new Point(1, 2)],
    [{}],
    [JSON.parse('{"__proto__": 1}'), JSON.parse('{"__proto__": 1}')],
    [new Date(1), new Date(1)],
    [Uint8Array.of(0, 1), Buffer.of(0, 1)],
    [Int8Array.of(0, 1)],
    [Uint8Array.of(0, 1).buffer],
    [/a/g, /a/g],
    [/a/],
    [new Set([[1], 2]), new Set([2, [1]])],
    [new Map().set(1, 2).set(3, 4), new Map().set(3, 4).set(1, 2)],
    [new Map().set(1, 4).set(3, 2)],
  ];
  const keys = sets.flatMap((set, index) => set.map((key) => ({ key, index })));
  for (const a of keys) {
    for (const b of keys) {
      expect(keysEqual(a.key, b.key), `sets ${a.index} and ${b.index}`).toBe(a.index === b.index);
      if (a.index === b.index) expect(hashKey(a.key)).toBe(hashKey(b.key));
    }
  }
});

test("a key equals its copy and has its hash", () => {
  const property = fc.property(anyBatch, (keys) =>
    decodeBatch(encodeBatch(keys, classes), classes).every(
      (copy, i) => keysEqual(copy, keys[i]) && hashKey(copy) === hashKey(keys[i]),
    ),
  );
  fc.assert(property, seeded(100));
});

test("what cannot be a key is refused", () => {
  const loop = [];
  loop.push(loop);
  expect(() => hashKey(loop)).toThrow(/cannot contain itself/);
  expect(() => hashKey([() => 1])).toThrow(/function cannot be part of a key/);
  expect(() => hashKey(Promise.resolve())).toThrow(/promise/);
});

test.each([
  [[undefined, null, Number.NEGATIVE_INFINITY, -1, 0, 2n, 10, Number.POSITIVE_INFINITY, Number.NaN]],
  [["", "10", "9", "Z", "a", "😀", "\uffff"]],
  [[false, true]],
  [[new Date(-1), new Date(5)]],
  [[Buffer.of(), Uint8Array.of(1), Buffer.of(1, 0), Buffer.of(200)]],
  [[[], [null, 1], [2], [2, "a"], [10]]],
])("the natural order (%#)", (ascending) => {
  for (const [i, a] of ascending.entries()) {
    for (const [j, b] of ascending.entries()) expect(compareKeys(a, b)).toBe(Math.sign(i - j));
  }
});

test("objects have no natural order", () => {
  expect(() => compareKeys({ a: 1 }, { a: 2 })).toThrow(/\{ a: 1 \} and \{ a: 2 \} have no natural order/);
});

test("a ValueMap looks up by value and equals a plain Map", () => {
  const map = new ValueMap().set(["Aa"], 1).set(["BB"], 2).set(["Aa"], 3).set("s", 4);
  expect([map.get(["Aa"]), map.has(["BB"]), map.get(["c"]), map.size]).toEqual([3, true, undefined, 3]);
  expect([map.delete(["BB"]), map.delete(["BB"]), map.has(["BB"])]).toEqual([true, false, false]);
  const plain = new Map().set(["Aa"], 3).set("s", 4);
  expect(map).toStrictEqual(plain);
  assert.deepEqual(map, plain);
  map.clear();
  expect(map.set(["Aa"], 5).get(["Aa"])).toBe(5);
});

function heapHeldBy<T>(make: () => T): [T, number] {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  collect();
  const before = process.memoryUsage().heapUsed;
  const value = make();
  collect();
  return [value, process.memoryUsage().heapUsed - before];
}

test.each([
  ["pairs", (i: number) => [`word${i}`, i]],
  ["objects", (i: number) => ({ id: i, price: i + 0.5, tags: [`t${i}`] })],
  ["vectors", (i: number) => Array.from({ length: 20 }, (_, j) => i + j + 0.5)],
])("the size of %s is estimated within a factor of two", (_, make) => {
  const [records, bytes] = heapHeldBy(() => Array.from({ length: 100_000 }, (_, i) => make(i)));
  expect(estimateSize(records) / bytes).toBeGreaterThan(0.5);
  expect(estimateSize(records) / bytes).toBeLessThan(2);
});

test("a detached record no longer keeps its input chunk alive", () => {
  const sliceOf = (i: number) => Buffer.alloc(100_000, `${i}`).toString("latin1").slice(10, 40);
  const [records, bytes] = heapHeldBy(() => Array.from({ length: 300 }, (_, i) => detach([{ text: sliceOf(i) }])));
  expect(records[7]).toEqual([{ text: "7".repeat(30) }]);
  expect(bytes).toBeLessThan(10_000_000);
});
