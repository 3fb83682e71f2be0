import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Settings } from "../../../src/base/conf/settings.js";
import { Quorum } from "../../../src/core/driver/quorum.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

async function admittedAfter(expected: number, arrivals: number, waitMs: number): Promise<number> {
  const quorum = new Quorum(expected, new Settings());
  let admitted = 0;
  for (let count = 0; count < arrivals; count++) void quorum.admit().then(() => admitted++);
  await vi.advanceTimersByTimeAsync(waitMs);
  return admitted;
}

test("the first executors wait until four in five are there", async () => {
  expect(await admittedAfter(10, 7, 4999)).toBe(0);
  expect(await admittedAfter(10, 8, 0)).toBe(8);
  expect(await admittedAfter(2, 1, 0)).toBe(0);
  expect(await admittedAfter(0, 1, 0)).toBe(1);
});

test("they do not wait long for executors that the cluster has no room for", async () => {
  expect(await admittedAfter(10, 3, 5000)).toBe(3);
});
