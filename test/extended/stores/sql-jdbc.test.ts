import { SparkSession } from "spindle/sql";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { sharedContext, watch } from "../../support/context.js";
import { password, starters, type TestDatabase } from "./support/databases.js";

const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).config("spark.sql.session.timeZone", "Asia/Tokyo").create();
const typesOf = async (frame) => (await frame.dtypes()).map(([, type]) => type).join(" ");
const textsOf = async (frame) => {
  const texts = frame.orderBy("id").selectExpr(...(await frame.columns()).map((name) => `string(${name})`));
  return (await texts.collect()).map((row) => Object.values(row));
};

describe.each(Object.entries(starters))("%s", (_title, startDatabase) => {
  let db: TestDatabase;
  let isMysql: boolean;
  const table = (name: string, options = {}) => spark.read.jdbc(db.url, name, options);

  beforeAll(async () => {
    db = await startDatabase();
    isMysql = db.product === "mysql";
  });
  afterAll(() => db?.stop());
  afterEach(async () => {
    expect(
      await db.query("SELECT table_name FROM information_schema.tables WHERE table_name LIKE '_spindle%'"),
    ).toEqual([]);
  });

  test("reads each type exactly", async () => {
    const own = isMysql
      ? [
          "bigint unsigned, e enum('x'), t datetime(6), z timestamp(6) null, y blob",
          "18446744073709551615, 'x'",
          "SET time_zone = '+00:00'",
        ]
      : [
          "int[], e uuid, t timestamp, z timestamptz, y bytea",
          "'{1,NULL}', '00000000-0000-0000-0000-000000000001'",
          "SET TimeZone = 'UTC'",
        ];
    await db.query(
      `${own[2]}; CREATE TABLE kinds (id int, b boolean, l bigint, d decimal(30,10), f double precision, s varchar(9), day date, o ${own[0]}); ` +
        "INSERT INTO kinds VALUES (1, true, -9223372036854775808, 12345678901234567890.0123456789, 0.1, 'é😀', '1000-01-02', " +
        `${own[1]}, '2020-01-02 03:04:05.678901', '2020-01-02 03:04:05.678901', 'ab'); INSERT INTO kinds (id) VALUES (2)`,
    );
    expect(await typesOf(table("kinds"))).toBe(
      `int boolean bigint decimal(30,10) double string date ${isMysql ? "decimal(20,0)" : "array<int>"} string timestamp timestamp binary`,
    );
    const others = isMysql ? ["18446744073709551615", "x"] : ["[1, null]", "00000000-0000-0000-0000-000000000001"];
    expect(await textsOf(table("kinds"))).toEqual([
      [
        "1",
        "true",
        "-9223372036854775808",
        "12345678901234567890.0123456789",
        "0.1",
        "é😀",
        "1000-01-02",
        ...others,
        "2020-01-02 03:04:05.678901",
        "2020-01-02 12:04:05.678901",
        "ab",
      ],
      ["2", ...Array(11).fill(null)],
    ]);
    await db.query("CREATE TABLE copy AS SELECT * FROM kinds WHERE 1 = 0");
    await table("kinds").write.mode("append").jdbc(db.url, "copy");
    expect(await db.query("SELECT * FROM copy ORDER BY id")).toEqual(await db.query("SELECT * FROM kinds ORDER BY id"));
    await table("kinds").write.jdbc(db.url, "made");
    expect(await textsOf(table("made"))).toEqual(await textsOf(table("kinds")));
  });

  test("sends filters as bound values, and gives SQL's rows whatever the collation", async () => {
    await db.query(
      "CREATE TABLE items (id int, name varchar(40), big bigint, price decimal(25,2), day date); INSERT INTO items VALUES " +
        "(1, 'a', 9007199254740992, 10000000000000000000.01, '2020-01-01'), (2, 'A', 9007199254740993, 10000000000000000000.02, '2020-01-02'), " +
        "(3, 'x'' OR ''1''=''1', 0, 1, NULL), (NULL, 'B', 0, 1, '2020-01-03')",
    );
    const where = async (condition: string) => {
      const seen = watch(sc);
      const rows = await table("items").where(condition).select("id").collect();
      return [rows.map(({ id }) => id), seen.tasks.reduce((sum, { metrics }) => sum + metrics.inputRecords, 0)];
    };
    expect(await where(`name = "x' OR '1'='1"`)).toEqual([[3], 1]);
    expect(await where("name = 'a'")).toEqual([[1], isMysql ? 2 : 1]);
    expect(await where("name < 'a'")).toEqual([[2, null], 4]);
    expect(await where("big > 9007199254740992")).toEqual([[2], 1]);
    expect(await where("price > 10000000000000000000.01")).toEqual([[2], 1]);
    expect(await where("day is null or day in (date'2020-01-01') and id < 3000000000")).toEqual([[1, 3], 2]);

    for (const options of [
      { partitionColumn: "id", numPartitions: 3 },
      { partitionColumn: "day", lowerBound: "2020-01-02", upperBound: "2020-01-09", numPartitions: 3 },
    ]) {
      const seen = watch(sc);
      expect((await table("items", options).collect()).map(({ id }) => id).sort()).toEqual([1, 2, 3, null]);
      expect(seen.tasks).toHaveLength(3);
    }
    expect(await spark.read.jdbc(db.url, "items", {}, ["id = 1", "id > 1"]).count()).toBe(3);
    const query = spark.read
      .format("jdbc")
      .options({ url: db.url, query: "SELECT max(id) AS top FROM items -- last", customSchema: "top string" });
    expect(await query.load().collect()).toEqual([{ top: "3" }]);
    const failure = await table("missing")
      .count()
      .catch((error) => error);
    expect(failure.message).toContain("Cannot read missing at");
    expect(failure.stack).not.toContain(password);
  });

  test("a moment stays the same under sessionTimeZone, or is refused", async () => {
    await db.query(`CREATE TABLE moments (id int, at ${isMysql ? "timestamp null" : "timestamptz"})`);
    const url = `${db.url}&sessionTimeZone=server`;
    const writing = spark
      .sql("SELECT 1 AS id, timestamp'2024-01-01 09:00:00' AS at")
      .write.mode("append")
      .jdbc(url, "moments");
    if (isMysql) return await expect(writing).rejects.toThrow("TIMESTAMP column at");
    await writing;
    expect(await db.query("SELECT id FROM moments WHERE at = '2024-01-01 00:00:00Z'")).toEqual([["1"]]);
    expect(await textsOf(spark.read.jdbc(url, "moments").where("at = '2024-01-01 09:00:00'"))).toEqual([
      ["1", "2024-01-01 09:00:00"],
    ]);
  });

  test("a write gives the table all of its rows or none", async () => {
    const write = (query: string, mode: string, options = {}) =>
      spark.sql(query).write.mode(mode).jdbc(db.url, "saved", options);
    const now = async () => (await db.query("SELECT * FROM saved ORDER BY 1")).join(" ");
    const failing = "select int(10 / (id - 3)) n from range(0, 4, 1, 2)";
    await expect(write(failing, "error")).rejects.toThrow("DIVIDE_BY_ZERO");
    await write("select 1 n", "error");
    await expect(write("select 2 n", "error")).rejects.toThrow("ALREADY_EXISTS");
    await write("select 2 n", "ignore");
    await write("select 3 N", "append");
    for (const truncate of [false, true])
      await expect(write(failing, "overwrite", { truncate })).rejects.toThrow("DIVIDE_BY_ZERO");
    expect(await now()).toBe("1 3");
    await table("saved").selectExpr("n + 1 n").write.mode("overwrite").jdbc(db.url, "saved", { truncate: true });
    expect(await now()).toBe("2 4");
    await write("select 'a' `odd \"name`, 5 n", "overwrite", { createTableColumnTypes: '`odd "name` varchar(3)' });
    expect(await now()).toBe("a,5");
    await expect(write("select 'long' `odd \"name`, 6 n", "append")).rejects.toThrow(/too long/);
    await expect(spark.sql("select 1").write.jdbc(db.url, "saved; DROP TABLE items")).rejects.toThrow(
      "the name of a table",
    );
  });
});
