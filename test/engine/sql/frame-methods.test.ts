import { readdirSync } from "node:fs";
import { SparkSession } from "spindle/sql";
import { expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";

// The expected values of statistics, samples and reshaping are those of Spark 4.3.

const sc = sharedContext("local[2]");
const spark = SparkSession.builder().sparkContext(sc).create();
const df = spark
  .sql(
    `select * from values (1, 'a', 1.5d, 10), (2, 'b', null, 20), (3, 'a', 4.5d, 20), (4, null, 6d, 50), (5, '7', 3d, 20)
    t(id, name, x, n)`,
  )
  .coalesce(1);
const twenty = spark.range(0, 20, 1, 2);

/** The columns, then each row. */
async function table(frame) {
  const types = await frame.dtypes();
  const rows = await frame.collect();
  return [
    types.map((pair) => pair.join(":")).join(),
    ...rows.map((row) => types.map(([name]) => `${row[name]}`).join()),
  ];
}

async function ids(frame) {
  return (await frame.collect()).map(({ id }) => Number(id));
}

test("describe", async () => {
  expect(await table(df.describe())).toEqual([
    "summary:string,id:string,name:string,x:string,n:string",
    "count,5,4,4,5",
    "mean,3.0,7.0,3.75,24.0",
    "stddev,1.5811388300841898,null,1.9364916731037085,15.1657508881031",
    "min,1,7,1.5,10",
    "max,5,b,6.0,50",
  ]);
  expect(await table(df.where("id < 0").describe("ID"))).toEqual([
    "summary:string,ID:string",
    "count,0",
    "mean,null",
    "stddev,null",
    "min,null",
    "max,null",
  ]);
});

test("summary", async () => {
  expect(await table(df.select("name", "x").summary())).toEqual([
    "summary:string,name:string,x:string",
    "count,4,4",
    "mean,7.0,3.75",
    "stddev,null,1.9364916731037085",
    "min,7,1.5",
    "25%,7.0,1.5",
    "50%,7.0,3.0",
    "75%,7.0,4.5",
    "max,b,6.0",
  ]);
  const chosen = await table(df.select("name", "n").summary("count_distinct", "90%"));
  expect(chosen.slice(1)).toEqual(["count_distinct,3,3", "90%,7.0,50"]);
  await expect(df.summary("median").collect()).rejects.toThrow("UNRECOGNIZED_STATISTIC");
});

test("stat.corr and stat.cov", async () => {
  expect(await df.stat.corr("id", "x")).toBeCloseTo(0.6, 12);
  expect(await df.stat.cov("id", "x")).toBeCloseTo(2.25, 12);
  expect(await df.where("n = 20").stat.corr("id", "n")).toBeNaN();
});

test("stat.approxQuantile", async () => {
  expect(await df.stat.approxQuantile(["x", "n"], [0, 0.5, 1], 0)).toEqual([
    [1.5, 3, 6],
    [10, 20, 50],
  ]);
});

test("stat.crosstab", async () => {
  const [columns, ...rows] = await table(df.stat.crosstab("name", "n"));
  expect(columns).toBe("name_n:string,10:bigint,20:bigint,50:bigint");
  expect(rows.sort()).toEqual(["7,0,1,0", "a,1,1,0", "b,0,1,0", "null,0,0,1"]);
});

test("stat.freqItems", async () => {
  expect(await table(df.stat.freqItems(["n"], 0.5))).toEqual(["n_freqItems:array<int>", "20"]);
});

test("stat.sampleBy", async () => {
  const sampled = twenty.selectExpr("id", "int(id % 3) k").stat.sampleBy("k", { 0: 0.5, 1: 1 }, 7);
  expect(await ids(sampled)).toEqual([0, 1, 4, 6, 7, 10, 12, 13, 15, 16, 18, 19]);
});

test("sample without replacement picks Spark's rows", async () => {
  expect(await ids(twenty.sample(0.3, 7))).toEqual([0, 6, 8, 12, 17]);
  expect(() => twenty.sample(1.5)).toThrow("from 0 to 1");
});

test("sample with replacement repeats rows, the same ones for a seed", async () => {
  const draw = () => ids(spark.range(0, 1000, 1, 2).sample(true, 2, 7));
  const drawn = await draw();
  // Four standard deviations of a Poisson count.
  expect(Math.abs(drawn.length - 2000)).toBeLessThan(4 * Math.sqrt(2000));
  expect(await draw()).toEqual(drawn);
});

test("randomSplit", async () => {
  const [few, most] = twenty.randomSplit([1, 3], 7);
  expect(await ids(few)).toEqual([8, 17]);
  expect(await ids(most)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 14, 15, 16, 18, 19]);
});

test("unpivot", async () => {
  const expected = ["id:int,k:string,v:double", "1,x,1.5", "1,n,10", "2,x,null", "2,n,20"].sort();
  const two = df.where("id < 3");
  expect((await table(two.unpivot(["id"], ["x", "n"], "k", "v"))).sort()).toEqual(expected);
  expect((await table(two.drop("name").unpivot(["id"], null, "k", "v"))).sort()).toEqual(expected);
});

test("transpose", async () => {
  expect(await table(df.where("id > 1").transpose("NAME"))).toEqual([
    "key:string,7:double,a:double,b:double",
    "id,5,3,2",
    "x,3,4.5,null",
    "n,20,20,20",
  ]);
  await expect(df.transpose().collect()).rejects.toThrow("TRANSPOSE_NO_LEAST_COMMON_TYPE");
});

test.each(["checkpoint", "localCheckpoint"])("%s keeps the rows, and does not compute them again", async (method) => {
  const folder = tempFolder();
  await sc.setCheckpointDir(folder);
  const random = twenty.map(({ id }) => ({ id, tags: [`t${id}`], x: Math.random() }));
  const kept = await random[method]();
  const files = readdirSync(folder, { recursive: true }).filter((name) => /part-/.test(String(name)));
  expect(files.length > 0).toBe(method === "checkpoint");
  const rows = await kept.collect();
  expect(rows.map(({ id, tags }) => [id, tags])).toEqual(
    Array.from({ length: 20 }, (_, id) => [BigInt(id), [`t${id}`]]),
  );
  expect(await kept.where("id >= 10").collect()).toEqual(rows.slice(10));
});

test("groupByKey", async () => {
  const sorted = async (frame) => (await table(frame)).slice(1).sort();
  const groups = df.groupByKey((row) => row.name);
  expect(await sorted(groups.count())).toEqual(["7,1", "a,2", "b,1", "null,1"]);
  const sums = ["7,20", "a,30", "b,20", "null,50"];
  const summed = groups.mapGroups((name, rows) => ({ name, n: rows.reduce((sum, row) => sum + row.n, 0) }));
  expect(await sorted(summed)).toEqual(sums);
  expect(await sorted(groups.mapValues((row) => row.n).reduceGroups((a, b) => a + b))).toEqual(sums);
  expect(await sorted(groups.flatMapGroups((_, rows) => (rows.length > 1 ? rows.map((row) => row.id) : [])))).toEqual([
    "1",
    "3",
  ]);
  expect(
    await sorted(
      df
        .groupByKey((row) => ({ isBig: row.n > 10 }))
        .count()
        .select("key.isBig", "count"),
    ),
  ).toEqual(["false,1", "true,4"]);
});
