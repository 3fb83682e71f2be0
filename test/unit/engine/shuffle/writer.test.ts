import assert from "node:assert";
import { existsSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hashKey, ValueMap } from "../../../../src/base/values/index.js";
import {
  CorruptBlockError,
  createShuffleWriter,
  readShuffle,
  shufflePairs,
} from "../../../../src/engine/shuffle/index.js";
import { keyKinds, keyStreams, seeded } from "../../base/values/arbitraries.js";
import { fakeTask } from "./fake-task.js";

const byHash = (numPartitions: number) => ({
  numPartitions,
  getPartition: (key) => ((hashKey(key) % numPartitions) + numPartitions) % numPartitions,
});

function write(pairs, spec, task = fakeTask()) {
  const path = task.scratchFile();
  const writer = createShuffleWriter({ hashed: true, ...spec }, path, task);
  for (const [key, value] of pairs) writer.add(key, value);
  const { offsets, fingerprint } = writer.finish();
  const file = readFileSync(path);
  expect(offsets.at(-1)).toBe(file.length);
  return { file, fingerprint, block: (partition) => file.subarray(offsets[partition], offsets[partition + 1]) };
}

function* chunked(bytes: Uint8Array, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

const numbered = (count: number) => Array.from({ length: count }, (_, i) => [i, `value number ${i}`]);

test("each partition gets its pairs in order, however the bytes are chunked", () => {
  const property = fc.property(
    keyStreams(keyKinds),
    fc.record({ partitioner: fc.integer({ min: 1, max: 7 }).map(byHash), hashed: fc.boolean() }),
    fc.record({ spillEvery: fc.constantFrom(undefined, 5, 50), compress: fc.boolean() }),
    fc.constantFrom(1, 13, 1 << 20),
    (keys, spec, options, chunkSize) => {
      const pairs = keys.map((key, i) => [key, { i }]);
      const task = fakeTask(options);
      const { block } = write(pairs, spec, task);
      for (let partition = 0; partition < spec.partitioner.numPartitions; partition++) {
        const read = [...shufflePairs([[], chunked(block(partition), chunkSize)], task)].flat(1);
        assert.deepStrictEqual(
          read,
          pairs.filter(([key]) => spec.partitioner.getPartition(key) === partition),
        );
      }
      expect(task.metrics).toMatchObject({ shuffleWriteRecords: pairs.length, shuffleReadRecords: pairs.length });
      expect(task.memory.reserved).toBe(0);
      expect(task.filesLeft()).toHaveLength(1);
    },
  );
  fc.assert(property, seeded(80));
});

test("combining on the map side loses nothing and keeps the order", () => {
  const append = (a, b) => `${a} ${b}`;
  const combine = { createCombiner: String, mergeValue: append, mergeCombiners: append };
  const into = (map) => ({
    add: (key, value) => map.set(key, map.has(key) ? append(map.get(key), value) : `${value}`),
  });
  const property = fc.property(keyStreams(keyKinds), fc.constantFrom(undefined, 7), (keys, spillEvery) => {
    const task = fakeTask({ spillEvery });
    const { block } = write(
      keys.map((key, i) => [key, i]),
      { partitioner: byHash(2), combine },
      task,
    );
    const [actual, expected] = [new ValueMap(), new ValueMap()];
    readShuffle([[block(0)], [block(1)]], into(actual), task);
    for (const [i, key] of keys.entries()) into(expected).add(key, i);
    expect([...expected.keys()].map((key) => actual.get(key))).toEqual([...expected.values()]);
    if (!spillEvery) expect(task.metrics.shuffleWriteRecords).toBe(expected.size);
  });
  fc.assert(property, seeded(80));
});

test("the fingerprint follows the content, its order and its partitions", () => {
  const fingerprintOf = (pairs, partitioner = byHash(3), hashed = true) =>
    write(pairs, { partitioner, hashed }, fakeTask({ limitBytes: 1 << 20 })).fingerprint;
  const pairs = numbered(20_000);
  const original = fingerprintOf(pairs);
  expect(fingerprintOf(numbered(20_000))).toBe(original);
  expect(fingerprintOf(pairs.toReversed())).not.toBe(original);
  expect(fingerprintOf(pairs.with(777, [777, "other"]))).not.toBe(original);
  const allIn = (partition) => fingerprintOf(pairs, { numPartitions: 3, getPartition: () => partition }, false);
  expect(allIn(0)).not.toBe(allIn(1));
});

test("every changed byte and every cut is noticed", () => {
  const { file } = write(numbered(12), { partitioner: byHash(1) }, fakeTask({ spillEvery: 5 }));
  const read = (bytes) => () => [...shufflePairs([[bytes]], fakeTask())];
  expect(read(file)().flat()).toHaveLength(12);
  for (let at = 0; at < file.length; at++) {
    expect(read(file.map((byte, i) => (i === at ? byte ^ 0x41 : byte)))).toThrow(CorruptBlockError);
    if (at > 0) expect(read(file.subarray(0, at))).toThrow(CorruptBlockError);
  }
  expect(read(Buffer.alloc(file.length))).toThrow(CorruptBlockError);
});

test("10,000 partitions fit a small memory", () => {
  const task = fakeTask({ limitBytes: 2 << 20 });
  const { block } = write(numbered(60_000), { partitioner: byHash(10_000) }, task);
  expect(task.metrics.diskSpilledBytes).toBeGreaterThan(0);
  const keys = [...shufflePairs([[block(9999)]], task)].flat(1).map(([key]) => key);
  expect(keys).toEqual([9999, 19_999, 29_999, 39_999, 49_999, 59_999]);
});

test("compression shrinks what repeats", () => {
  const sizeOf = (compress) => write(numbered(5000), { partitioner: byHash(2) }, fakeTask({ compress })).file.length;
  expect(sizeOf(true)).toBeLessThan(sizeOf(false) / 2);
});

test.each([-1, 2, 0.5, Number.NaN, undefined, "1"])("a partitioner that returns %s is refused", (partition) => {
  const spec = { partitioner: { numPartitions: 2, getPartition: () => partition }, hashed: false };
  expect(() => write([["k", 1]], spec)).toThrow(/key "k" in partition .* from 0 to 1/);
});

test.runIf(existsSync("/dev/full"))("a full disk names the folder and the setting", () => {
  const writer = createShuffleWriter({ partitioner: byHash(1), hashed: true }, "/dev/full", fakeTask());
  writer.add("k", 1);
  expect(() => writer.finish()).toThrow(/disk that holds \/dev is full.*spark\.local\.dir/);
});

test("so is every changed byte of a small block that arrives whole", () => {
  const { file } = write(numbered(2), { partitioner: byHash(1) }, fakeTask());
  const read = (bytes) => () => [...shufflePairs([bytes], fakeTask())].flat();
  expect(read(file)()).toEqual(numbered(2));
  for (let at = 0; at < file.length; at++) {
    expect(read(file.map((byte, i) => (i === at ? byte ^ 0x41 : byte)))).toThrow(CorruptBlockError);
  }
});
