import { expect, test } from "vitest";
import { digestInOrder, digestOfLines, disagreement } from "../../../bench/harness/answers.js";
import { groupTally, joinTally, reduceTally, sortTally } from "../../../bench/inputs/checksums.js";
import { seededRandom } from "../../../bench/inputs/random.js";
import { addTallies, hashOf, mix, scatter, type Tally, valueAt } from "../../../bench/programs/synthetic.js";
import { entryOf, indices } from "../../../src/base/util/collections.js";

async function* chunks(...texts: string[]): AsyncIterable<Uint8Array> {
  for (const text of texts) yield Buffer.from(text);
}

test.each([
  [
    { a: 1, b: ["x", 2] },
    { b: ["x", 2], a: 1 },
  ],
  [0.1 + 0.2, 0.3],
  [1000, 1000.0000000001],
  [null, null],
])("%j agrees with %j", (a, b) => {
  expect(disagreement(a, b)).toBeUndefined();
});

test.each([
  [1e15, 1e15 + 1],
  [0.5, 0.500001],
  [1e-20, 2e-20],
  [Number.NaN, Number.NaN],
  [1, "1"],
  [[1], [1, 2]],
  [
    [1, 2],
    [2, 1],
  ],
  [{ a: 1 }, { a: 1, b: 2 }],
  [[], {}],
  [{}, null],
])("%j disagrees with %j", (a, b) => {
  expect(disagreement(a, b)).toContain("against");
  expect(disagreement(b, a)).toContain("against");
});

test("a disagreement says where it is", () => {
  expect(disagreement({ US: [["/a", 3]] }, { US: [["/a", 4]] })).toBe("answer[US][0][1] is 3 against 4");
});

test("the digest of lines ignores their order and the chunks, and nothing else", async () => {
  const digest = await digestOfLines(chunks("to\t2\nbe\t1\n"));
  expect(digest).toMatchObject({ bytes: 10, lines: 2 });
  expect(await digestOfLines(chunks("be\t1\nt", "", "o\t2\n"))).toEqual(digest);
  for (const other of ["to\t1\nbe\t2\n", "ot\t2\nbe\t1\n", "to\t2\nto\t2\n", "to\t2\n"]) {
    expect((await digestOfLines(chunks(other))).hash).not.toBe(digest.hash);
  }
});

test("the digest in order ignores only the chunks", async () => {
  const digest = await digestInOrder(chunks("a\nb\n"));
  expect(await digestInOrder(chunks("a", "\nb\n"))).toEqual(digest);
  expect(await digestInOrder(chunks("b\na\n"))).not.toEqual(digest);
});

test("the known checksums are those of the operations done in memory", () => {
  const count = 1000;
  const total = (hashes: number[]): Tally => hashes.map((hash): Tally => [1, hash]).reduce(addTallies);
  const records = indices(count).map((index) => [scatter(index, count), valueAt(index)] as const);
  expect(records.map(([key]) => key).sort((a, b) => a - b)).toEqual(indices(count));
  expect(sortTally(count)).toEqual(total(records.map(([key, value]) => hashOf(key, value))));

  const groups = new Map<number, string[]>();
  for (const [key, value] of records) entryOf(groups, Math.floor(key / 10), () => []).push(value);
  const groupHashes = [...groups].map(([key, values]) => total(values.map((value) => hashOf(key, value)))[1]);
  expect(groupTally(count)).toEqual(total(groupHashes));

  const joined = records.map(([key, left]) => mix(hashOf(key, left), hashOf(key, valueAt(key))));
  expect(joinTally(2 * count)).toEqual(total(joined));

  const sums = new Map<number, number>();
  for (const index of indices(2 * count)) {
    const key = scatter(index % count, count);
    sums.set(key, (sums.get(key) ?? 0) + index);
  }
  expect(reduceTally(count)).toEqual(total([...sums].map(([key, sum]) => mix(key, sum))));
});

test("a seed decides the random numbers", () => {
  const draw = (seed: number): number[] => Array.from({ length: 1000 }, seededRandom(seed));
  expect(draw(1)).toEqual(draw(1));
  expect(draw(1)).not.toEqual(draw(2));
  expect(new Set(draw(1).map((value) => Math.floor(value * 10)))).toEqual(new Set(indices(10)));
});
