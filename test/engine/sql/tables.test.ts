import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SparkSession } from "spindle/sql";
import { afterAll, expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";

// The warehouse starts as a copy of one that release 0.1 wrote.
const warehouse = mkdtempSync(join(tmpdir(), "spindle-test-"));
cpSync("test/fixtures/warehouse-v1", warehouse, { recursive: true });
afterAll(() => rmSync(warehouse, { recursive: true }));
const sc = sharedContext("local[2]", { "spark.sql.warehouse.dir": warehouse, "spark.task.maxFailures": 1 });
const spark = SparkSession.builder().sparkContext(sc).create();

async function run(...statements: string[]) {
  for (const statement of statements) await spark.execute(statement);
}

async function rows(query: string) {
  return (await (await spark.execute(query)).collect()).map((row) => Object.values(row).join()).sort();
}

test("a catalog of version 1 opens whole, in another folder", async () => {
  expect(await rows("select * from shop.sales")).toEqual(["1,ab ,2024-01-01", "2,c  ,"]);
  expect(await rows("select * from shop.doubled")).toEqual(["2", "4"]);
  expect(await spark.catalog.getTable("shop.sales")).toMatchObject({
    description: "what was sold",
    tableType: "MANAGED",
  });
  expect(await rows("select id from shop.sales where code = 'c' or code in ('ab')")).toEqual(["1", "2"]);
});

test("an overwrite that fails leaves the table as it was", async () => {
  const failing = "select if(id = 3, raise_error('no'), id), id % 2 from range(0, 4, 1, 2)";
  await run("create table flat as select 1L a, 0L p", "create table parts partitioned by (p) as select 1L a, 0L p");
  for (const table of ["flat", "parts"]) {
    await expect(run(`insert overwrite ${table} ${failing}`)).rejects.toThrow("USER_RAISED_EXCEPTION");
    await expect(spark.sql(failing).toDF("a", "p").write.mode("overwrite").saveAsTable(table)).rejects.toThrow(
      "USER_RAISED",
    );
    expect(await rows(`table ${table}`)).toEqual(["1,0"]);
  }
  await expect(run(`create table never as select * from (${failing}) t(a, p)`)).rejects.toThrow("USER_RAISED");
  expect(readdirSync(warehouse).sort()).toEqual(["_catalog", "flat", "parts", "shop.db"]);
  expect(await rows("show tables")).toEqual(["default,flat,false", "default,parts,false"]);
});

test("an overwrite replaces the partitions that it could mean, or with the dynamic mode those that it writes", async () => {
  const elsewhere = tempFolder();
  await run(
    "create table grid (v int default 9, x int, y string) partitioned by (x, y)",
    `alter table grid add partition (x = 2, y = 'a') location '${elsewhere}'`,
    "insert into grid values (1, 1, 'a'), (2, 1, 'b'), (3, 2, 'a')",
    "insert overwrite grid partition (x = '01', y) values (4, 'c')",
  );
  expect(await rows("table grid")).toEqual(["3,2,a", "4,1,c"]);
  await run(
    "insert overwrite grid with (partitionOverwriteMode = 'dynamic') select v + 10, x, y from grid where x = 2",
  );
  await run("insert into grid (y, x) values (null, 5)");
  expect(await rows("table grid")).toEqual(["13,2,a", "4,1,c", "9,5,"]);
  expect(await spark.read.parquet(elsewhere).collect()).toEqual([{ v: 13 }]);
  await run("insert overwrite grid select * from grid where false");
  expect(await rows("show partitions grid")).toEqual([]);
});

test("dropping deletes a managed table's files, and leaves an external table's", async () => {
  const path = join(tempFolder(), "files");
  await spark.sql("select id, id % 2 p from range(4)").write.partitionBy("p").parquet(path);
  await run(`create table outer_files using parquet location '${path}'`, "create table own as table outer_files");
  await run("alter table outer_files drop partition (p = 0)");
  expect(await rows("select id from outer_files")).toEqual(["1", "3"]);
  await expect(run("truncate table outer_files")).rejects.toThrow("is external");
  await run("drop table outer_files", "drop table own");
  expect(await spark.read.parquet(path).count()).toBe(4);
  expect(existsSync(join(warehouse, "own"))).toBe(false);
});

test("a cache follows the table below it", async () => {
  await run(
    "create table base as select 1 n",
    "create temporary view above as select n + 1 m from base",
    "cache table above",
  );
  const frame = spark.table("base").cache();
  expect(await frame.count()).toBe(1);
  await run("insert into base values (5)");
  expect(await rows("table above")).toEqual(["2", "6"]);
  expect(await frame.count()).toBe(2);
  expect(spark.catalog.isCached("above")).toBe(true);
});

test("a DataFrame keeps the view that it was made from, and sessions keep their own", async () => {
  spark.range(2).createOrReplaceTempView("step");
  spark.sql("select id + 1 id from step").createOrReplaceTempView("step");
  expect(await rows("table step")).toEqual(["1", "2"]);
  spark.range(1).createGlobalTempView("everyone");
  const other = spark.newSession();
  expect(await other.table("global_temp.everyone").count()).toBe(1);
  await expect(other.table("step").count()).rejects.toThrow("TABLE_OR_VIEW_NOT_FOUND");
});

test("misuse is refused with the fix", async () => {
  expect(() => spark.sql("drop table base")).toThrow("await spark.execute(");
  expect(() => spark.sql`select '${"x"}'`).toThrow("outside quotes");
  expect(() => spark.range(1).col("id") > 0).toThrow("such as gt()");
  expect(() => spark.conf.set("spark.sql.mapKeyDedupPolicy", "sometimes")).toThrow("spark.sql.mapKeyDedupPolicy");
  expect(() => spark.conf.set("spark.sql.ansi.enabld", true)).toThrow("the nearest is spark.sql.ansi.enabled");
  spark.conf.set("spark.sql.adaptive.enabled", true);
  await expect(run("create table `../up` (a int)")).rejects.toThrow("INVALID_SCHEMA_OR_RELATION_NAME");
  await expect(spark.range(1).select("idd").count()).rejects.toThrow(/`id`[\s\S]*tables\.test\.ts/);
});
