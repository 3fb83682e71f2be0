import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { Detacher } from "../../../../src/base/values/detach.js";

setFlagsFromString("--expose-gc");
const gc = runInNewContext("gc");

/** Without Buffers: these records keep none, and dead ones are freed on another thread, some time after a collection. */
function heapBytes() {
  gc();
  return process.memoryUsage().heapUsed;
}

class Entry {
  constructor(readonly text: string) {}
}

const cut = (n, length = 40) => Buffer.from(String(n).padEnd(4000, "x")).toString("latin1").slice(0, length);
const constant = { text: "c".repeat(5000), numbers: Array.from({ length: 2000 }, (_, n) => n) };

test.each([
  ["a slice", (n) => cut(n)],
  ["a short slice", (n) => cut(n, 13)],
  ["a chain of pieces", (n) => Array.from({ length: 40 }, (_, i) => `${n + i},`).reduce((a, b) => a + b)],
  ["nested fields", (n) => [n, { list: [[new Entry(cut(n))]], share: n / 3 }]],
  ["a Map's keys", (n) => ({ counts: new Map([[cut(n), cut(n + 1)]]) })],
  ["a shared value", (n) => [cut(n), constant.text, constant.numbers]],
])("the size of %s is within a factor of two of the heap's count", (_, make) => {
  const detacher = new Detacher();
  const before = heapBytes();
  const kept = Array.from({ length: 10_000 }, (_, n) => detacher.detach(make(n)));
  const estimated = detacher.bytes + 8 * kept.length;
  detacher.forget();
  const ratio = (heapBytes() - before) / estimated;
  expect(ratio).toBeGreaterThan(0.5);
  expect(ratio).toBeLessThan(2);
  expect(kept[77]).toEqual(make(77));
});

test("cycles, frozen records and Buffers come through", () => {
  const cycle = { text: cut(1), bytes: Buffer.alloc(1000, 7).subarray(0, 2), frozen: Object.freeze([cut(2)]) };
  cycle.self = [cycle, cycle];
  expect(new Detacher().detach(cycle)).toBe(cycle);
  expect([cycle.text, cycle.frozen[0], [...cycle.bytes], cycle.bytes.buffer.byteLength]).toEqual([
    cut(1),
    cut(2),
    [7, 7],
    2,
  ]);
});
