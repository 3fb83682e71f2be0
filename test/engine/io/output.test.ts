import { readFileSync } from "node:fs";
import { TaskContext } from "spindle";
import { describe, expect, test } from "vitest";
import { ownContext, sharedContext } from "../../support/context.js";
import { folderWith, treeOf } from "../../support/formats.js";

const sc = sharedContext("local[2,2]");

const fresh = () => `${folderWith()}/out`;
const textOf = (path) => readFileSync(path, "utf8");
const failing = () =>
  sc.parallelize([1, 2, 3], 3).map((n) => {
    if (n === 3) throw new Error("no luck");
    return n;
  });

describe("modes", () => {
  test("error and ignore leave an existing folder alone", async () => {
    const folder = folderWith({ old: "old" });
    await expect(sc.parallelize([1]).saveAsTextFile(folder)).rejects.toThrow(/already exists.*overwrite/);
    await failing().saveAsTextFile(folder, { mode: "ignore" });
    await expect(sc.parallelize([1]).saveAsTextFile(`${folder}/old`, { mode: "overwrite" })).rejects.toThrow(
      "is a file",
    );
    expect(treeOf(folder)).toEqual(["old"]);
  });

  test("overwrite may read the folder that it replaces", async () => {
    const folder = folderWith({ "part-00000": "a\n", "day=1/part-00007": "b\n", _SUCCESS: "" });
    await sc
      .textFile(folder, { recursive: true })
      .map((line) => `${line}!`)
      .coalesce(1)
      .saveAsTextFile(folder, { mode: "overwrite" });
    expect(treeOf(folder)).toEqual(["_SUCCESS", "part-00000"]);
    expect(textOf(`${folder}/part-00000`)).toBe("b!\na!\n");
  });

  test("append adds parts, also from jobs that run at once", async () => {
    const folder = fresh();
    await Promise.all([1, 2, 3].map((n) => sc.parallelize([n], 1).saveAsTextFile(folder, { mode: "append" })));
    expect((await sc.textFile(folder).collect()).sort()).toEqual(["1", "2", "3"]);
    expect(treeOf(folder)).toHaveLength(4);
  });

  test.each(["error", "overwrite", "append"])("a failed job in mode %s leaves things as they were", async (mode) => {
    const root = folderWith({ "old/part-00000": "old", "old/_SUCCESS": "" });
    await expect(failing().saveAsTextFile(`${root}/${mode === "error" ? "new" : "old"}`, { mode })).rejects.toThrow(
      "no luck",
    );
    expect(treeOf(root)).toEqual(["old", "old/_SUCCESS", "old/part-00000"]);
    expect(textOf(`${root}/old/part-00000`)).toBe("old");
  });
});

test("only the attempt that succeeds leaves a part", async () => {
  const folder = fresh();
  const flaky = sc.parallelize([1], 1).mapPartitions(function* () {
    const { attemptNumber } = TaskContext.get();
    for (let n = 0; n < 100_000; n++) yield `attempt ${attemptNumber}`;
    if (attemptNumber === 0) throw new Error("first try");
  });
  await flaky.saveAsTextFile(folder);
  expect(treeOf(folder)).toEqual(["_SUCCESS", "part-00000"]);
  expect(textOf(`${folder}/part-00000`) === "attempt 1\n".repeat(100_000)).toBe(true);
});

test.each([
  ["gzip", ".gz"],
  ["deflate", ".deflate"],
  ["snappy", ".snappy"],
  ["lz4", ".lz4"],
])("%s text is read back, empty parts too", async (compression, extension) => {
  const folder = fresh();
  const lines = sc.range(0, 70_000, 1, 1).map((n) => `línea ${n} ${(n * 7919) % 100_003}`);
  await lines.union(sc.parallelize([], 1)).saveAsTextFile(folder, compression);
  expect(treeOf(folder)).toEqual(["_SUCCESS", `part-00000${extension}`, `part-00001${extension}`]);
  expect((await sc.textFile(folder).collect()).join() === (await lines.collect()).join()).toBe(true);
});

describe("partitionBy", () => {
  test("names folders as Hive does, and no value leaves the output", async () => {
    const root = folderWith();
    const rows = [new Date("2024-01-01"), "../../x", null, "a:b=c"].map((day) => ({ day, n: 1 }));
    await sc.parallelize(rows, 1).saveAsJsonFile(`${root}/out`, { partitionBy: ["day", "n"] });
    expect(treeOf(root).filter((name) => name.endsWith(".json"))).toEqual(
      ["..%2F..%2Fx", "2024-01-01", "__HIVE_DEFAULT_PARTITION__", "a%3Ab%3Dc"].map(
        (day) => `out/day=${day}/n=1/part-00000.json`,
      ),
    );
    await expect(sc.parallelize(rows).saveAsJsonFile(`${root}/bad`, { partitionBy: "dya" })).rejects.toThrow(
      "no field dya",
    );
  });

  test("gives each task one file in each folder, however the records are mixed", async () => {
    const folder = fresh();
    const rows = sc.range(0, 60_000, 1, 1).map((n) => ({ n, padding: "x".repeat(200) }));
    await rows.saveAsCsvFile(folder, { partitionBy: ({ n }) => ({ rest: n % 300 }) });
    expect(treeOf(folder).filter((name) => name.endsWith(".csv"))).toHaveLength(300);
    const some = await sc
      .csvFile(`${folder}/rest=7`)
      .map((row) => Number(row.n))
      .collect();
    expect(some).toEqual(Array.from({ length: 200 }, (_, index) => index * 300 + 7));
    expect(await sc.csvFile(folder, { recursive: true, combine: true }).count()).toBe(60_000);
  });
});

describe("what is inferred is the same in every part", () => {
  const classesIn = (folder) =>
    treeOf(folder)
      .filter((name) => name.startsWith("part"))
      .map((name) =>
        readFileSync(`${folder}/${name}`, "latin1")
          .match(/io\.(Text|[A-Za-z]+Writable)/g)
          .join(" ")
          .replaceAll("io.", ""),
      );

  test.each([
    [[1, 2], "IntWritable"],
    [[1, 2 ** 40], "LongWritable"],
    [[...Array(5000).fill(1), 0.5], "DoubleWritable"],
  ])("SequenceFile classes, case %#", async (values, valueClass) => {
    const folder = fresh();
    const seen = sc.longAccumulator();
    const pairs = sc.parallelize(values, 3).map((value) => {
      seen.add(1);
      return ["k", value];
    });
    await pairs.saveAsSequenceFile(folder);
    expect(classesIn(folder)).toEqual(Array(3).fill(`Text ${valueClass}`));
    expect(await sc.sequenceFile(folder).values().collect()).toEqual(values);
    expect(seen.value).toBe(values.length);
  });

  test("classes that cannot agree fail the job", async () => {
    const root = folderWith();
    await expect(
      sc
        .parallelize(
          [
            [1, 1],
            [2, "b"],
          ],
          2,
        )
        .saveAsSequenceFile(`${root}/out`),
    ).rejects.toThrow("IntWritable and others Text");
    expect(treeOf(root)).toEqual([]);
  });

  test("appended parts take the classes of the existing ones", async () => {
    const folder = fresh();
    const append = (value, options) =>
      sc.parallelize([["k", value]], 1).saveAsSequenceFile(folder, { mode: "append", ...options });
    await append(0.5);
    await append(1);
    expect(classesIn(folder)).toEqual(Array(2).fill("Text DoubleWritable"));
    await expect(append(1, { valueClass: "IntWritable" })).rejects.toThrow("Cannot append");
  });

  test("CSV columns", async () => {
    const folder = fresh();
    await sc
      .parallelize(
        [
          { a: 1, b: 2 },
          { c: 3, a: 4 },
        ],
        3,
      )
      .saveAsCsvFile(folder);
    expect([0, 1, 2].map((part) => textOf(`${folder}/part-0000${part}.csv`))).toEqual([
      "a,b,c\n",
      "a,b,c\n1,2,\n",
      "a,b,c\n4,,3\n",
    ]);
  });
});

test("object files bring classes back in another application, but only registered ones", async () => {
  const folder = fresh();
  class Money {
    constructor(readonly cents: bigint) {}
  }
  await sc.parallelize([{ price: new Money(250n) }], 2).saveAsObjectFile(folder, { compression: "lz4" });

  const other = ownContext("local");
  await expect(other.objectFile(folder).collect()).rejects.toThrow(/class .Money.*registerClasses/);
  class Amount {
    declare cents: bigint;
    double() {
      return this.cents * 2n;
    }
  }
  other.registerClasses({ Money: Amount });
  const prices = other.objectFile(folder).map(({ price }) => [price instanceof Amount, price.double()]);
  expect(await prices.collect()).toEqual([[true, 500n]]);
});
