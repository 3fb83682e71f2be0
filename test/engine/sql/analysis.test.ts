import { col, count, explode, lit, SparkSession, sum } from "spindle/sql";
import { afterAll, describe, expect, test } from "vitest";

const spark = SparkSession.builder()
  .master("local[1]")
  .config("spark.ui.enabled", "false")
  .config("spark.sql.session.timeZone", "UTC")
  .getOrCreate();
afterAll(() => spark.stop());

const people = spark.sql(
  "select * from values (1, 'ann', null), (2, 'bob', 1), (3, 'cy', 1), (4, 'di', 2) people(id, name, boss)",
);
people.createOrReplaceTempView("people");

const rows = async (query) =>
  (await (typeof query === "string" ? spark.sql(query) : query).collect()).map(Object.values);
const failure = (query) =>
  rows(query).then(
    () => undefined,
    (error) => error,
  );

describe("a DataFrame's own column", () => {
  test("tells the sides of a join with a DataFrame made from it apart", async () => {
    const staff = people.where("boss is not null");
    const pairs = people.join(staff, people.col("id").eq(staff.col("boss")));
    const names = pairs.select(people.col("name").as("a"), staff.col("name").as("b")).orderBy("b");
    expect(await rows(names)).toEqual([
      ["ann", "bob"],
      ["ann", "cy"],
      ["bob", "di"],
    ]);
  });

  test("means both sides in an equality with itself, and is otherwise refused in a self-join", async () => {
    const joined = people.join(people, people.col("id").eq(people.col("id")));
    expect(await joined.count()).toBe(4);
    expect((await failure(joined.select(people.col("name")))).errorClass).toBe("AMBIGUOUS_COLUMN_REFERENCE");
  });

  test("is refused once it has been replaced", async () => {
    const replaced = people.withColumn("id", col("id").plus(1));
    expect((await failure(replaced.select(people.col("id")))).errorClass).toBe("CANNOT_RESOLVE_DATAFRAME_COLUMN");
  });

  test("outlives a union and a cache", async () => {
    const twice = people.union(people).cache();
    expect(await rows(twice.agg(sum(people.col("id"))))).toEqual([[20n]]);
  });

  test("drops only its own side", async () => {
    const other = spark.sql("select 1 id, 'x' tag");
    const joined = people.join(other, people.col("id").eq(other.col("id"))).drop(other.col("id"));
    expect(await joined.columns()).toEqual(["id", "name", "boss", "tag"]);
  });
});

test("filters and sorts reach columns that projections dropped", async () => {
  const shouted = people.selectExpr("upper(name) loud", "boss").selectExpr("loud || '!' louder");
  expect(await rows(shouted.where("boss = 1").orderBy(col("id").desc()))).toEqual([["CY!"], ["BOB!"]]);
  const teams = people.groupBy("boss").agg(count("*").as("n"));
  expect(await rows(teams.orderBy(sum("id").desc()))).toEqual([
    [1, 2n],
    [2, 1n],
    [null, 1n],
  ]);
});

test("withColumn replaces in place, and takes a generator", async () => {
  const changed = spark.sql("select 1 a, array(5, 6) b, 2 c").withColumn("B", explode("b"));
  expect(await changed.collect()).toEqual([
    { a: 1, B: 5, c: 2 },
    { a: 1, B: 6, c: 2 },
  ]);
});

test("a union by name fills in missing columns and fields", async () => {
  const left = spark.sql("select 1 a, named_struct('x', 1) s");
  const right = spark.sql("select named_struct('y', 2, 'x', 3) s, 'r' b");
  expect(await left.unionByName(right, true).collect()).toEqual([
    { a: 1, s: { x: 1, y: null }, b: null },
    { a: null, s: { x: 3, y: 2 }, b: "r" },
  ]);
});

test("a subquery names the columns of queries at any depth", async () => {
  const grandBosses = `select name from people a where exists (select 1 from people b where b.boss = a.id
    and exists (select 1 from people c where c.boss = b.id and c.id > a.id + 2))`;
  expect(await rows(grandBosses)).toEqual([["ann"]]);
});

describe("windows of time", () => {
  const events = `values (1, timestamp'2024-01-01 00:01:00'), (1, timestamp'2024-01-01 00:06:00'),
    (1, timestamp'2024-01-01 00:12:00'), (2, timestamp'2024-01-01 00:08:00'), (2, null) events(k, t)`;
  const span = (name) => `date_format(${name}.start, 'HH:mm') s, date_format(${name}.end, 'HH:mm') e, count(*)`;

  test("slide", async () => {
    expect(
      await rows(`select ${span("window")} from ${events} group by window(t, '10 minutes', '5 minutes') order by e`),
    ).toEqual([
      ["23:55", "00:05", 1n],
      ["00:00", "00:10", 3n],
      ["00:05", "00:15", 3n],
      ["00:10", "00:20", 1n],
    ]);
  });

  test("form sessions", async () => {
    expect(
      await rows(
        `select k, ${span("session_window")} from ${events} group by k, session_window(t, '5 minutes') order by k, s`,
      ),
    ).toEqual([
      [1, "00:01", "00:11", 2n],
      [1, "00:12", "00:17", 1n],
      [2, "00:08", "00:13", 1n],
    ]);
  });
});

test("columns that are each made from the one before", async () => {
  let wide = spark.sql("select int(id) c0 from range(1)");
  for (let index = 0; index < 200; index++) wide = wide.withColumn(`c${index + 1}`, col(`c${index}`).plus(1));
  expect((await rows(wide))[0]).toEqual(Array.from({ length: 201 }, (_, index) => index));
});

describe("a thousand steps", () => {
  const chain = (step) =>
    Array.from({ length: 1000 }).reduce(
      (frame, _, index) => step(frame, index),
      spark.sql("select int(id) c0 from range(1)"),
    );

  test("that each use one column twice", async () => {
    const grown = chain((frame) => frame.withColumn("c0", col("c0").plus(col("c0")).plus(1).mod(1000)));
    expect(await rows(grown)).toEqual([[Number((2n ** 1000n - 1n) % 1000n)]]);
  });

  test("that each add rows", async () => {
    const long = chain((frame, index) => frame.union(spark.sql("select 0").select(lit(index))));
    expect(await rows(long.agg(sum("c0")))).toEqual([[499_500n]]);
  });
});

test.each([
  ["select nmae from people", "UNRESOLVED_COLUMN.WITH_SUGGESTION", "`name`", "       ^^^^"],
  ["select 1 from peple", "TABLE_OR_VIEW_NOT_FOUND", "`people`", "              ^^^^^"],
  ["select uper('a')", "UNRESOLVED_ROUTINE", "`upper`", "       ^^^^^^^^^"],
])("%s gets the nearest name and a caret", async (sql, errorClass, nearest, caret) => {
  const error = await failure(sql);
  expect(error.errorClass).toBe(errorClass);
  expect(error.message).toMatch(new RegExp(`Did you mean (one of )?${nearest}`));
  expect(error.message).toContain(`\n  ${sql}\n  ${caret}`);
});
