import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { emptyManifest } from "../../../src/streaming/state/manifest.js";
import { StateStore } from "../../../src/streaming/state/store.js";
import { Timers } from "../../../src/streaming/state/timers.js";

const folder = mkdtempSync(join(tmpdir(), "spindle-state-"));
afterAll(() => rmSync(folder, { recursive: true }));
let writtenBytes = 0;

function batch(manifest, work) {
  const ends = [];
  const callHost = (_, { path, content }) => {
    writtenBytes += content.length;
    writeFileSync(path.replace("file://", ""), content);
  };
  const task = { partitionId: 0, poll() {}, onEnd: (end) => ends.push(end), callHost };
  const store = new StateStore(task, { folder: `file://${folder}`, batchId: 0, classes: new Map() }, manifest);
  try {
    work(store);
    return store.commit();
  } finally {
    for (const end of ends) end();
  }
}

test("every version of a store holds what a Map does", () => {
  const change = fc.tuple(
    fc.string({ maxLength: 2, unit: fc.constantFrom("a", "b", "é", "😀", "\ud800") }),
    fc.option(fc.nat(3000)),
  );
  fc.assert(
    fc.property(fc.array(fc.array(change, { maxLength: 25 }), { maxLength: 12 }), (batches) => {
      const versions = [{ manifest: emptyManifest, model: new Map() }];
      for (const changes of batches) {
        const model = new Map(versions.at(-1).model);
        const manifest = batch(versions.at(-1).manifest, (store) => {
          for (const [key, size] of changes) {
            expect(store.get(key)).toBe(model.get(key));
            if (size === null) model.delete(key);
            else model.set(key, "x".repeat(size));
            if (size === null) store.remove(key);
            else store.put(key, model.get(key));
          }
        });
        versions.push({ manifest, model });
      }
      for (const { manifest, model } of versions) {
        const wanted = [...model].filter(([key]) => key >= "ab" && key < "😀a").sort(([a], [b]) => (a < b ? -1 : 1));
        batch(manifest, (store) => expect([...store.scan("ab", "😀a")]).toEqual(wanted));
      }
    }),
    { seed: 18, numRuns: 40 },
  );
});

test("small batches do not rewrite a large state", () => {
  let manifest = batch(emptyManifest, (store) => {
    for (let key = 0; key < 3000; key++) store.put(`k${key}`, "x".repeat(4000));
  });
  expect(manifest.runs.flat().length).toBeGreaterThan(4);
  writtenBytes = 0;
  for (let id = 0; id < 100; id++)
    manifest = batch(manifest, (store) => store.put(`k${id * 30}`, store.get(`k${id * 30}`).length));
  expect(writtenBytes).toBeLessThan(300_000);
  expect(manifest.runs.length).toBeLessThan(10);
  batch(manifest, (store) => expect([...store.scan("k", "l")].filter(([, value]) => value === 4000)).toHaveLength(100));
});

test("timers come due once, in order, also when set before the last sweep", () => {
  const due = [];
  const steps = [
    [[5, -3, 20], 6],
    [[2, 7], 7],
    [[], 100],
  ];
  let manifest = emptyManifest;
  for (const [times, now] of steps) {
    manifest = batch(manifest, (store) => {
      const timers = new Timers(store);
      for (const time of times) timers.set(time, `key ${time}`);
      due.push([...timers.takeBefore(now)].map(([key]) => key));
    });
  }
  expect(due).toEqual([["key -3", "key 5"], ["key 2"], ["key 7", "key 20"]]);
});

test("a damaged file is named", () => {
  const manifest = batch(emptyManifest, (store) => store.put("key", "a value"));
  const path = join(folder, manifest.runs[0][0].name);
  writeFileSync(path, readFileSync(path).fill(0, 8, 10));
  expect(() => batch(manifest, (store) => store.get("key"))).toThrow(`${path} is damaged`);
});

test("a file that is not on this machine's disk names the option that shares it", () => {
  const manifest = batch(emptyManifest, (store) => store.put("key", "a value"));
  const path = join(folder, manifest.runs[0][0].name);
  rmSync(path);
  expect(() => batch(manifest, (store) => store.get("key"))).toThrow(
    new RegExp(`${path} is not on the disk of .*checkpointLocation.*HDFS`),
  );
});
