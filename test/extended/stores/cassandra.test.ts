import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { joinTable, leftJoinTable, readTable, writeTable } from "spindle/cassandra";
import { SparkSession } from "spindle/sql";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { freePortBlock } from "../../../docker/cluster/ports.js";
import { ownContext, startContext, tempFolder, watch } from "../../support/context.js";
import { spindle, succeeded, writeProgram } from "../../support/submit.js";
import { startCassandra, startStallingProxy } from "./support/cassandra.js";
import { cqlSamples, userType } from "./support/cql-samples.js";
import { password } from "./support/databases.js";
import { dieOnce, failureOf, isFirst, longTest } from "./support/faults.js";

let db: Awaited<ReturnType<typeof startCassandra>>;
let url: string;
beforeAll(async () => {
  db = await startCassandra();
  url = db.url;
});
afterAll(() => db?.stop());

let tables = 0;
async function newTable(columns: string) {
  await db.query(`CREATE TABLE t${++tables} (${columns})`);
  return `t${tables}`;
}
const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);
const range = (length: number) => Array.from({ length }, (_, index) => index);
/** As the server prints them, in the order of their tokens. */
const printed = async (table: string) => (await db.query(`SELECT JSON * FROM ${table}`)).flat();
const stored = async (table: string) => byId((await printed(table)).map((text) => JSON.parse(text)));

describe("undisturbed", () => {
  let sc: ReturnType<typeof startContext>;
  let spark: SparkSession;
  const events = range(600).map((id) => ({ shop: `s${id % 3}`, day: id % 20, id, note: `n${id % 7}` }));
  beforeAll(async () => {
    sc = startContext("local[2]", { "spark.executorEnv.TZ": "America/St_Johns" });
    spark = SparkSession.builder().sparkContext(sc).config("spark.sql.session.timeZone", "Asia/Tokyo").create();
    await db.query(
      userType,
      "CREATE TABLE events (shop text, day int, id int, note text, PRIMARY KEY ((shop, day), id))",
    );
    expect(await writeTable(sc.parallelize(events, 2), url, "events")).toBe(600);
    expect(await stored("events")).toEqual(events);
  });
  afterAll(() => sc.stop());

  test("every type makes the round trip", async () => {
    const columns = `id int PRIMARY KEY, ${cqlSamples.map(([type], at) => `c${at} ${type}`)}`;
    const [source, copy] = [await newTable(columns), await newTable(columns)];
    const cells = range(6).map((id) => cqlSamples.map(([, ...samples]) => samples[id] ?? ["null", null]));
    for (const [id, row] of cells.entries()) {
      await db.query(
        `INSERT INTO ${source} (id, ${row.map((_, at) => `c${at}`)}) VALUES (${id}, ${row.map(([text]) => text)})`,
      );
    }
    const rows = cells.map((row, id) => ({ id, ...Object.fromEntries(row.map(([, value], at) => [`c${at}`, value])) }));
    expect(byId(await readTable(sc, url, source).collect())).toEqual(rows);
    expect(await writeTable(readTable(sc, url, source).repartition(2), url, copy)).toBe(6);
    expect(await printed(copy)).toEqual(await printed(source));
    expect(byId(await readTable(sc, url, copy).collect())).toEqual(rows);
  });

  test("reads each row once, however the ring is cut and paged, near its node", async () => {
    for (const numPartitions of [1, 3, 11]) {
      const rdd = readTable(sc, url, "shop.events", { numPartitions, fetchSize: 7 });
      const parts = await rdd.glom().collect();
      expect(parts).toHaveLength(numPartitions);
      expect(byId(parts.flat())).toEqual(events);
      expect(await rdd.preferredLocations({ index: 0 })).toContain("127.0.0.1");
    }
    expect(await readTable(sc, url, "events", { fetchSize: 2 }).take(3)).toHaveLength(3);
  });

  test("a task that stops reading early does not wait for what it asked for ahead", async () => {
    const write = vi.spyOn(process.stderr, "write");
    onTestFinished(() => write.mockRestore());
    const table = await newTable("id text, at int, PRIMARY KEY (id, at)");
    const rows = ["'a', 0", "'stall', 1", "'stall', 2"];
    await db.query(...rows.map((row) => `INSERT INTO ${table} (id, at) VALUES (${row})`));
    // The request for a further page names the last key.
    const slow = url.replace(`:${db.port}/`, `:${await startStallingProxy(db.port, "stall")}/`);
    const read = readTable(sc, slow, table, { where: "at > 0", numPartitions: 1, fetchSize: 1 });
    expect(await read.take(1)).toEqual([{ id: "stall", at: 1 }]);
    const joined = joinTable(sc.parallelize([{ id: "a" }, { id: "stall" }], 1), slow, table);
    expect(await joined.values().take(1)).toEqual([{ id: "a", at: 0 }]);
    expect(write.mock.calls.join()).not.toContain("still pending");
  });

  test("binds a vector", async () => {
    const table = await newTable("id int PRIMARY KEY, v vector<float, 2>");
    await db.query(...[1, 2].map((id) => `INSERT INTO ${table} (id, v) VALUES (${id}, [${id}, 0.5])`));
    const found = readTable(sc, url, table, { where: "v = ?", parameters: [[2, 0.5]] });
    expect(await found.collect()).toEqual([{ id: 2, v: [2, 0.5] }]);
  });

  test("reads chosen columns under bound conditions, and a named key in one query", async () => {
    for (const [where, parameters, passes, count] of [
      ["id >= ? AND note = ? -- why", [300, "n1"], ({ id, note }) => id >= 300 && note === "n1", 5],
      ["shop = ? AND day IN ?", ["s1", [1, 2]], ({ shop, day }) => shop === "s1" && (day === 1 || day === 2), 1],
      ["shop = 's1' AND day IN (1, 2)", [], ({ shop, day }) => shop === "s1" && (day === 1 || day === 2), 5],
      ["shop = ?", ["s2"], ({ shop }) => shop === "s2", 5],
      ["note = ? allow filtering", ["n1"], ({ note }) => note === "n1", 5],
      ["note = ?", ["' OR ''='"], () => false, 5],
    ]) {
      const parts = await readTable(sc, url, "events", {
        columns: ["id"],
        where,
        parameters,
        numPartitions: 5,
        fetchSize: 4,
      })
        .glom()
        .collect();
      expect(byId(parts.flat())).toEqual(events.filter(passes).map(({ id }) => ({ id })));
      expect(parts).toHaveLength(count);
    }
    for (const [options, message] of [
      [{ columns: ["Id"] }, "no column Id, only shop, day, id, note"],
      [{ where: "id = ?", parameters: [1.5] }, "in parameter 1, 1.5 is not an exact whole number"],
      [{ where: "id = ?" }, "has 1 of ?, but there are 0"],
      [{ where: "shop = ? AND day = 1 LIMIT 1", parameters: ["s1"] }, "AND"],
    ]) {
      await expect(readTable(sc, url, "events", options).count()).rejects.toThrow(message);
    }
  });

  test("joins by key, in the order of the records", async () => {
    const keys = [...range(50).map((day) => ({ shop: "s1", day })), { shop: null, day: 1 }, { shop: "s1", day: 1 }];
    keys.push({ shop: "x".repeat(65_530), day: 1 });
    const matches = (key) =>
      events.filter(({ shop, day }) => shop === key.shop && day === key.day).map(({ id }) => [key, { id }]);
    const options = { columns: ["id"], fetchSize: 3, concurrency: 4 };
    expect(await joinTable(sc.parallelize(keys, 2), url, "events", options).collect()).toEqual(keys.flatMap(matches));
    expect(await leftJoinTable(sc.parallelize(keys, 2), url, "events", options).collect()).toEqual(
      keys.flatMap((key) => (matches(key).length > 0 ? matches(key) : [[key, undefined]])),
    );
    const some = sc.parallelize(events.slice(0, 9), 1);
    const exact = { on: ["id", "day", "shop"], where: "note = ?", parameters: ["n1"] };
    expect(await joinTable(some, url, "events", exact).values().collect()).toEqual([events[1], events[8]]);
    await expect(joinTable(some, url, "events", { on: ["shop"] }).count()).rejects.toThrow("partition key (shop, day)");
    await expect(joinTable(sc.parallelize([{ shop: "s1" }]), url, "events").count()).rejects.toThrow(
      "for day, it has no such field",
    );
  });

  test("null deletes, a missing field keeps, the last record wins, and values expire", async () => {
    const table = await newTable('id int PRIMARY KEY, "a ""?" text, b text');
    const a = 'a "?';
    await writeTable(
      sc.parallelize(
        range(200).map((n) => ({ id: n % 2, [a]: `${n}`, b: "old" })),
        1,
      ),
      url,
      table,
    );
    await writeTable(
      sc.parallelize([
        [0, null],
        [1, "new"],
      ]),
      url,
      table,
      { columns: ["id", "b"], ttl: 9000, consistency: "ALL" },
    );
    const rows = await db.query(`SELECT "a ""?", b, ttl("a ""?"), ttl(b) FROM ${table} WHERE id IN (0, 1)`);
    expect(rows).toEqual([
      ["198", null, null, null],
      ["199", "new", null, expect.toSatisfy((ttl) => ttl > 8000 && ttl <= 9000)],
    ]);
    const impatient = `${url}?retryTimeout=0`;
    await expect(writeTable(sc.parallelize([{ id: 5 }]), impatient, table, { consistency: "TWO" })).rejects.toThrow(
      /consistency TWO/,
    );
    await expect(readTable(sc, impatient, table, { consistency: "TWO" }).count()).rejects.toThrow(/consistency TWO/);
    for (const [record, message] of [
      [{ id: 2 ** 31 }, "for id, 2147483648 is not a whole number of 32 bits"],
      [{ b: "x" }, "it has no id"],
      [{ id: 1, c: 1 }, "there is no column c"],
    ]) {
      await expect(writeTable(sc.parallelize([record]), url, table)).rejects.toThrow(message);
    }
  });

  test("copies a partition that has only static values", async () => {
    const columns = "id int, at int, owner text STATIC, v int, PRIMARY KEY (id, at)";
    const [source, copy] = [await newTable(columns), await newTable(columns)];
    await db.query(
      `INSERT INTO ${source} (id, owner) VALUES (1, 'a')`,
      `INSERT INTO ${source} (id, at, v) VALUES (2, 3, 4)`,
    );
    expect(await writeTable(readTable(sc, url, source), url, copy)).toBe(2);
    expect(await printed(copy)).toEqual(await printed(source));
    expect(await readTable(sc, url, source, { columns: ["v"] }).count()).toBe(2);
    await db.query(`UPDATE ${source} SET owner = 'b' WHERE id = 2`);
    const columnsOnly = { columns: ["owner"] };
    expect(await readTable(sc, url, source, { ...columnsOnly, where: "at > 0" }).collect()).toEqual([{ owner: "b" }]);
    const joined = joinTable(sc.parallelize([{ id: 2, at: 3 }]), url, source, { ...columnsOnly, on: ["id", "at"] });
    expect(await joined.values().collect()).toEqual([{ owner: "b" }]);
  });

  test("adds to counters and collections", async () => {
    const counts = await newTable("id int PRIMARY KEY, n counter, m counter");
    await writeTable(sc.parallelize(range(100).map((n) => ({ id: n % 2, n, m: null }))), url, counts);
    expect(byId(await readTable(sc, url, counts).collect())).toEqual([
      { id: 0, n: 2450n, m: null },
      { id: 1, n: 2500n, m: null },
    ]);
    const bags = await newTable("id int PRIMARY KEY, l list<int>, s set<int>, m map<text, int>");
    const records = [2, 1].map((n) => ({ id: 0, l: [n], s: new Set([n]), m: { [n]: n } }));
    await writeTable(sc.parallelize(records, 1), url, bags, { append: ["l", "s", "m"] });
    expect(await stored(bags)).toEqual([{ id: 0, l: [2, 1], s: [1, 2], m: { 1: 1, 2: 2 } }]);
    await expect(writeTable(sc.parallelize([{ id: 0, n: "x" }]), url, counts)).rejects.toThrow(
      /incomplete.*for n, .x. is not/,
    );
  });

  test("encrypts, and checks the certificate when asked to", async () => {
    const count = (cassandra) => readTable(sc, cassandra, "events", { numPartitions: 1 }).count();
    const named = url.replace("127.0.0.1", "localhost");
    const trusting = `sslrootcert=${db.certificate}`;
    expect(await count(`${url}?sslmode=require`)).toBe(600);
    expect(await count(`${url}?sslmode=verify-ca&${trusting}`)).toBe(600);
    expect(await count({ url: named, driverOptions: { sslOptions: { ca: db.ca } } })).toBe(600);
    await expect(count(`${url}?${trusting}`)).rejects.toThrow("does not match certificate");
    await expect(count(`${named}?sslmode=verify-full`)).rejects.toThrow(/self.signed|ECONNREFUSED/);
    await expect(count(`${url}?sslmode=verify-ca`)).rejects.toThrow(/self.signed/);
  });

  describe("DataFrames", () => {
    const frame = (table: string, options = {}) => spark.read.format("cassandra").load({ url, table, ...options });
    const save = (rows, table: string, mode: string, options = {}) =>
      rows.write
        .format("org.apache.spark.sql.cassandra")
        .options({ url, keyspace: "shop", table, ...options })
        .mode(mode)
        .save();

    test("read and write each type exactly", async () => {
      const samples = [
        ["bigint", "-9223372036854775808", "bigint", "-9223372036854775808"],
        ["varint", "99999999999999999999", "decimal(38,0)", "99999999999999999999"],
        ["decimal", "1.000000000000000001", "decimal(38,18)", "1.000000000000000001"],
        ["float", "0.1", "float", "0.1"],
        ["blob", "0x6162", "binary", "ab"],
        ["inet", "'::1'", "string", "::1"],
        ["date", "'1000-01-02'", "date", "1000-01-02"],
        ["time", "'00:00:01.000000002'", "bigint", "1000000002"],
        ["timestamp", "-1", "timestamp", "1970-01-01 08:59:59.999"],
        ["duration", "1mo2d3ns", "struct<months:int,days:int,nanoseconds:bigint>", "{1, 2, 3}"],
        ["map<int, frozen<set<text>>>", "{1: {'b', 'a'}}", "map<int,array<string>>", "{1 -> [a, b]}"],
        ["tuple<tinyint, boolean>", "(1, true)", "struct<0:tinyint,1:boolean>", "{1, true}"],
        ["settings", `{"Size": 1}`, "struct<Size:int,constructor:array<decimal(38,0)>>", "{1, null}"],
        ["vector<float, 2>", "[1, 2]", "array<float>", "[1.0, 2.0]"],
      ];
      const names = samples.map((_, at) => `c${at + 10}`);
      const columns = `id int PRIMARY KEY, ${samples.map(([type], at) => `${names[at]} ${type}`)}`;
      const [source, copy] = [await newTable(columns), await newTable(columns)];
      await db.query(
        `INSERT INTO ${source} (id, ${names}) VALUES (1, ${samples.map(([, text]) => text)})`,
        `INSERT INTO ${source} (id) VALUES (2)`,
      );
      expect((await frame(source).dtypes()).slice(1)).toEqual(samples.map(([, , type], at) => [names[at], type]));
      const texts = await frame(source)
        .orderBy("id")
        .selectExpr(...names.map((name) => `string(${name})`))
        .collect();
      expect(texts.map(Object.values)).toEqual([samples.map((sample) => sample[3]), samples.map(() => null)]);
      await save(frame(source), copy, "error");
      expect(await printed(copy)).toEqual(await printed(source));

      await db.query(`UPDATE ${source} SET c12 = 1E-19 WHERE id = 1`);
      await expect(frame(source).collect()).rejects.toThrow(/c12 holds 0.0{18}1.*customSchema/);
      expect(await frame(source, { customSchema: "c12 string" }).where("id = 1").select("c12").collect()).toEqual([
        { c12: `0.${"0".repeat(18)}1` },
      ]);
      await expect(save(spark.sql("SELECT 1 AS id, now() AS c16"), copy, "append")).rejects.toThrow(
        "does not go with timestamp",
      );
    });

    test("send filters on the key, and give SQL's rows", async () => {
      const seen = watch(sc);
      for (const [condition, passes, fetched] of [
        [
          "shop = 's1' AND day IN (1, 2) AND id > 100",
          (e) => e.shop === "s1" && [1, 2].includes(e.day) && e.id > 100,
          16,
        ],
        ["id >= 10 AND id < 15 AND id != 12", (e) => e.id >= 10 && e.id < 15 && e.id !== 12, 5],
        ["id = 7 OR note = 'n1'", (e) => e.id === 7 || e.note === "n1", 600],
        ["id < 3000000000 AND id > 597.5D", (e) => e.id > 597.5, 600],
        ["shop = '' AND day = 1", () => false, 600],
      ]) {
        seen.tasks.length = 0;
        expect(byId(await frame("events").where(condition).collect())).toEqual(events.filter(passes));
        await vi.waitFor(
          () => expect(seen.tasks.reduce((sum, { metrics }) => sum + metrics.inputRecords, 0)).toEqual(fetched),
          { timeout: 30_000 },
        );
      }
      expect(Number(await frame("events").count())).toBe(600);
    });

    test("have the four modes, and never empty a table that the query reads", async () => {
      const table = await newTable("id int PRIMARY KEY, v text");
      const row = (id: number, v = "'x'") => spark.sql(`SELECT ${id} AS ID, ${v} AS v`);
      await save(row(1), table, "ignore");
      await save(row(2), table, "ignore");
      await save(row(3), table, "append");
      await save(row(3, "NULL"), table, "append", { ignoreNulls: true });
      await expect(save(row(4), table, "error")).rejects.toThrow("has rows already");
      await expect(save(row(4), table, "overwrite")).rejects.toThrow("confirm.truncate");
      const confirmed = { "confirm.truncate": true };
      await expect(save(frame(table).where("id > 1"), table, "overwrite", confirmed)).rejects.toThrow("also reads");
      await expect(save(frame(table).distinct(), table, "overwrite", confirmed)).rejects.toThrow("also reads");
      await expect(save(spark.sql("SELECT 'a' AS v"), table, "overwrite", confirmed)).rejects.toThrow(/missing: id/);
      expect(await stored(table)).toEqual([
        { id: 1, v: "x" },
        { id: 3, v: "x" },
      ]);
      await save(row(5), table, "overwrite", confirmed);
      expect(await stored(table)).toEqual([{ id: 5, v: "x" }]);
    });
  });
});

test("a repeated task leaves the same rows, or fails the write where it could not", async () => {
  const sc = ownContext("local[2,3]");
  const folder = tempFolder();
  const lists = await newTable("id int PRIMARY KEY, l list<int>");
  const seen = watch(sc);
  const many = sc.range(0, 3000, 1, 1).map((id) => (id === 2999 && dieOnce(join(folder, "lists"))) || { id, l: [id] });
  expect(await writeTable(many, url, lists)).toBe(3000);
  expect(await stored(lists)).toEqual(range(3000).map((id) => ({ id, l: [id] })));
  expect(seen.tasks).toHaveLength(2);
  const counts = await newTable("id int PRIMARY KEY, n counter");
  const ones = sc.range(0, 3000, 1, 1).map((id) => (id === 2999 && dieOnce(join(folder, "counts"))) || { id, n: 1 });
  await expect(writeTable(ones, url, counts)).rejects.toThrow("incomplete in partition 0 of 1");
  expect(new Set((await stored(counts)).map(({ n }) => n))).toEqual(new Set([1]));
});

test("a copy goes on where it was after the server is killed and restarted", longTest, async () => {
  const sc = ownContext("local[2]");
  const folder = tempFolder();
  const columns = "id int PRIMARY KEY, l list<int>";
  const [source, copy] = [await newTable(columns), await newTable(columns)];
  const rows = range(6000).map((id) => ({ id, l: [id, 1] }));
  await writeTable(sc.parallelize(rows), url, source);
  const seen = watch(sc);
  const read = readTable(sc, `${url}?retryTimeout=800`, source, { numPartitions: 1, fetchSize: 100 });
  const held = read.mapPartitions(async function* (found) {
    let count = 0;
    for await (const row of found) {
      if (++count === 3000 && isFirst(join(folder, "halfway"))) while (!existsSync(join(folder, "go"))) await sleep(5);
      yield row;
    }
  });
  const copying = writeTable(held, `${url}?retryTimeout=800`, copy);
  await vi.waitFor(() => expect(existsSync(join(folder, "halfway"))).toBe(true), { timeout: 120_000 });
  await db.restart(() => isFirst(join(folder, "go")));
  expect(await copying).toBe(6000);
  expect(await stored(copy)).toEqual(rows);
  expect(seen.tasks).toHaveLength(1);
});

test("failures are plain, and no error or event log has the password", async () => {
  const folder = tempFolder();
  const sc = ownContext("local[2]", { "spark.eventLog.enabled": true, "spark.eventLog.dir": folder });
  const dead = await freePortBlock();
  for (const [cassandra, table, message] of [
    [{ url, password: "wr0ng-s3cr" }, "events", "password are incorrect"],
    [`cassandra://127.0.0.1:${db.port}/shop`, "events", "requires authentication"],
    [url, "Events", `shop.Events at cassandra://127.0.0.1:${db.port}: there is no such table`],
    [`${url}?localDataCenter=mars`, "events", "datacenter1"],
    [{ url: `cassandra://127.0.0.1:${dead}/shop`, user: "etl", password }, "events", "ECONNREFUSED"],
  ]) {
    for (const action of [
      () => readTable(sc, cassandra, table).count(),
      () => writeTable(sc.parallelize([{}]), cassandra, table),
    ]) {
      const error = await failureOf(action());
      expect(error).toMatchObject({ name: "SpindleError", message: expect.stringContaining(message) });
      expect(inspect(error, { depth: null, showHidden: true })).not.toContain("s3cr");
    }
  }
  const spark = SparkSession.builder().sparkContext(sc).create();
  await spark.read.format("cassandra").load({ url, password, keyspace: "system", table: "local" }).count();
  await failureOf(writeTable(sc.parallelize([{}]), url, await newTable("id int PRIMARY KEY")));
  await sc.stop();
  const log = readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), "utf8"))
    .join();
  expect(log).toContain("it has no id");
  expect(log).not.toContain("s3cr");
});

test("the example runs", async () => {
  await db.query("CREATE TABLE words (word text PRIMARY KEY, count int)");
  const input = writeProgram(tempFolder(), "b a b\nc b a\n", "in.txt");
  const { stdout } = await succeeded(
    spindle(["submit", "--master", "local[1]", "examples/cassandra-words.ts", input, url, "b", "z", "", "a"]),
  );
  expect(stdout).toBe("3 words\n3\tb\n0\tz\n0\t\n2\ta\n");
});
