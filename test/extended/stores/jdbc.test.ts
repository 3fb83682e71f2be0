import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect, isDeepStrictEqual } from "node:util";
import { createConnection } from "mysql2/promise";
import pg from "pg";
import { TaskContext } from "spindle";
import { JdbcRDD, readTable, writeTable } from "spindle/jdbc";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { freePortBlock } from "../../../docker/cluster/ports.js";
import { ownContext, startContext, tempFolder, watch } from "../../support/context.js";
import { spindle, succeeded } from "../../support/submit.js";
import { password, starters, type TestDatabase } from "./support/databases.js";
import { dieOnce, failureOf, isFirst, longTest, scale } from "./support/faults.js";
import { typeSamples } from "./support/type-samples.js";

const byId = (rows) => rows.toSorted((a, b) => (a.id < b.id ? -1 : 1));
const patiently = { timeout: 60_000 };

describe.each(Object.entries(starters))("%s", (title, startDatabase) => {
  let db: TestDatabase;
  let url: string;
  let isMysql: boolean;
  let tables = 0;
  const quote = (name: string) => (isMysql ? `\`${name.replaceAll("`", "``")}\`` : `"${name.replaceAll('"', '""')}"`);
  async function newTable(columns: string, rows?: string) {
    const name = `t${++tables}`;
    await db.query(`CREATE TABLE ${name} (${columns})${rows ? `; INSERT INTO ${name} VALUES ${rows}` : ""}`);
    return name;
  }
  const scalar = async (sql: string) => Number((await db.query(sql))[0][0]);
  const othersSql = () =>
    isMysql
      ? "FROM information_schema.processlist WHERE user = 'etl' AND id <> CONNECTION_ID()"
      : "FROM pg_stat_activity WHERE application_name = 'spindle'";

  beforeAll(async () => {
    db = await startDatabase();
    url = db.url;
    isMysql = db.product === "mysql";
  });
  afterAll(() => db?.stop());
  afterEach(async () => {
    expect(
      await db.query("SELECT table_name FROM information_schema.tables WHERE table_name LIKE '_spindle%'"),
    ).toEqual([]);
  });

  describe("undisturbed", () => {
    let sc: ReturnType<typeof startContext>;
    beforeAll(() => {
      sc = startContext("local[2]", { "spark.executorEnv.TZ": "America/St_Johns" });
    });
    afterAll(() => sc.stop());

    test("reads and writes every kind of value exactly, whatever the time zones", async () => {
      const { columns, literals, rows } = typeSamples[db.product];
      expect(
        await sc
          .range(0, 1, 1, 1)
          .map(() => new Date(0).getTimezoneOffset())
          .first(),
      ).toBe(210);
      const [source, copy] = [await newTable(columns, literals), await newTable(columns)];
      expect(byId(await readTable(sc, url, source).collect())).toEqual(rows);
      expect(await writeTable(readTable(sc, url, source), url, copy)).toBe(rows.length);
      expect(await db.query(`SELECT * FROM ${copy} ORDER BY id`)).toEqual(
        await db.query(`SELECT * FROM ${source} ORDER BY id`),
      );
      expect(byId(await readTable(sc, url, copy).collect())).toEqual(rows);
    });

    test("writes a Date as UTC, an object as JSON, and undefined as NULL", async () => {
      const table = await newTable(
        `id INT, at ${isMysql ? "DATETIME(3)" : "TIMESTAMP(3)"}, doc JSON, bytes ${isMysql ? "BLOB" : "BYTEA"}`,
      );
      const row = {
        id: undefined,
        at: new Date("2024-03-10T02:30:00.123Z"),
        doc: [{ n: 2n ** 64n }],
        bytes: new Uint8Array([255, 0]),
      };
      await writeTable(sc.parallelize([row]), url, table);
      expect(await readTable(sc, url, table).collect()).toEqual([
        { id: null, at: "2024-03-10 02:30:00.123", doc: '[{"n":18446744073709551616}]', bytes: Buffer.from([255, 0]) },
      ]);
    });

    test("JdbcRDD cuts its bounds as Spark does, also beyond 2^53", async () => {
      const base = 2n ** 63n - 11n;
      const ids = Array.from({ length: 11 }, (_, index) => base + BigInt(index));
      const table = await newTable("id BIGINT, small INT", ids.map((id, index) => `(${id}, ${index})`).join());
      const sql = `SELECT id, '?' AS mark FROM ${table} /* ? */ WHERE ? <= id AND id <= ? ORDER BY id`;
      const offsets = new JdbcRDD(sc, url, sql, base + 1n, base + 10n, 3, (row) => `${row.id - base}${row.mark}`);
      expect((await offsets.glom().collect()).map((part) => part.join(""))).toEqual(["1?2?3?", "4?5?6?", "7?8?9?10?"]);
      const bySmall = `SELECT small FROM ${table} WHERE small BETWEEN ? AND ?`;
      expect(await new JdbcRDD(sc, url, bySmall, -(2 ** 40), 2 ** 40, 2).count()).toBe(11);
      expect(await new JdbcRDD(sc, url, bySmall, 3, 4, 5).collect()).toEqual([{ small: 3 }, { small: 4 }]);
      await expect(new JdbcRDD(sc, url, `SELECT id FROM ${table} WHERE id > ?`, 1, 2, 1).count()).rejects.toThrow(
        /parameters/,
      );
      await expect(new JdbcRDD(sc, url, bySmall.replace("small", "id, id"), 1, 2, 1).count()).rejects.toThrow(
        "second field named id",
      );
    });

    test("readTable finds the bounds, and reads each row once, also where the column is null", async () => {
      const values = Array.from({ length: 40 }, (_, id) =>
        id % 7 === 0
          ? `(${id}, NULL, NULL, NULL, NULL, NULL, NULL)`
          : `(${id}, ${2n ** 62n + BigInt(id)}, ${id - 20}.5, ${id - 9}e30, '${1990 + id}-01-31', '2024-03-10 02:${10 + id}:00.5', NULL)`,
      );
      const columns = `id INT PRIMARY KEY, big BIGINT, price DECIMAL(9, 2), ratio REAL, day DATE, at TIMESTAMP(3) NULL, nothing_here INT`;
      const table = await newTable(columns, values.join());
      for (const partitionColumn of [undefined, "big", "price", "ratio", "day", "at", "nothing_here"]) {
        const rows = readTable(sc, url, table, { partitionColumn, numPartitions: 4, columns: ["id"], fetchSize: 3 });
        const parts = await rows.glom().collect();
        expect(byId(parts.flat()), partitionColumn).toEqual(values.map((_, id) => ({ id })));
        expect(
          parts.filter((part) => part.length >= 5),
          partitionColumn,
        ).toHaveLength(partitionColumn === "nothing_here" ? 1 : 4);
      }
      const some = readTable(sc, url, table, { where: "id = ? OR day < ? -- old", parameters: [35, "1992-06-01"] });
      expect(byId(await some.collect()).map(({ id }) => id)).toEqual([1, 2, 35]);
      const keyless = await newTable("name TEXT");
      expect(await readTable(sc, url, keyless).glom().collect()).toEqual([[]]);
      await expect(readTable(sc, url, keyless, { partitionColumn: "name" }).count()).rejects.toThrow("name is neither");
    });

    test("streams a result that would never fit in memory, and hangs up when the task ends", async () => {
      const endless = isMysql
        ? "SELECT seq AS n, REPEAT('x', 1000) AS pad FROM seq_1_to_9000000000 WHERE seq BETWEEN ? AND ?"
        : "SELECT generate_series(?, ?) AS n, repeat('x', 1000) AS pad";
      const numbers = new JdbcRDD(sc, url, endless, 1, 9e9, 1, (row) => row.n);
      expect((await numbers.take(5000)).at(-1)).toBe(5000n);
      await vi.waitFor(async () => expect(await scalar(`SELECT COUNT(*) ${othersSql()}`)).toBe(0), patiently);

      // A connection that the server ends in mid-result must not pass for the end of the rows.
      const marker = join(tempFolder(), "reading");
      const failure = failureOf(numbers.filter((n) => n === 2000n && isFirst(marker)).count());
      await vi.waitFor(() => expect(existsSync(marker)).toBe(true), patiently);
      if (isMysql)
        for (const [id] of await db.query(`SELECT id ${othersSql()}`)) await db.query(`KILL ${id}`).catch(() => {});
      else await db.query(`SELECT pg_terminate_backend(pid) ${othersSql()}`);
      expect((await failure).message).toContain(`Cannot run the query at ${db.product}://127.0.0.1:${db.port}/shop`);
    });

    test("quotes names and binds values", async () => {
      const [table, column] = ['odd.`na"me`; --?', "se\"lect` ? $1 '"];
      await db.query(`CREATE TABLE ${quote(table)} (${quote("Order")} INT PRIMARY KEY, ${quote(column)} TEXT)`);
      const name = [isMysql ? "shop" : "public", table];
      const rows = ["'); DROP TABLE t1; --", "\\", "? $1"].map((text, Order) => ({ Order, [column]: text }));
      await writeTable(sc.parallelize(rows), url, name);
      await writeTable(sc.parallelize(rows), url, name, { mode: "upsert" });
      expect(await readTable(sc, url, name, { numPartitions: 3 }).collect()).toEqual(rows);
    });

    test("upserts: the last row of a key wins, and other columns keep their values", async () => {
      const table = await newTable(
        "id SERIAL, word VARCHAR(20) UNIQUE, n INT, note VARCHAR(9) DEFAULT 'new'",
        "(100, 'a', 1, 'old')",
      );
      const pairs = [
        ["a", 2],
        ["b", 3],
        [null, 4],
        ["a", 5],
        ["b", 6],
        [null, 7],
      ];
      await writeTable(sc.parallelize(pairs, 3), url, table, { columns: ["word", "n"], mode: "upsert" });
      expect(await db.query(`SELECT word, n, note FROM ${table} ORDER BY n`)).toEqual([
        [null, "4", "new"],
        ["a", "5", "old"],
        ["b", "6", "new"],
        [null, "7", "new"],
      ]);
      await expect(writeTable(sc.parallelize([{ n: 1 }]), url, table, { mode: "upsert" })).rejects.toThrow(
        "needs a unique key",
      );
      await expect(writeTable(sc.emptyRDD(), url, table, { mode: "upsert", key: ["n"] })).rejects.toThrow(
        "(n) to be a unique key",
      );
    });

    test("an upsert may leave out a required column of a row that exists", async () => {
      const table = await newTable("id INT PRIMARY KEY, name VARCHAR(9) NOT NULL, n INT", "(1, 'a', 0), (2, 'b', 0)");
      await writeTable(
        sc.parallelize([
          { id: 1, n: 4 },
          { id: 1, n: 5 },
        ]),
        url,
        table,
        { mode: "upsert" },
      );
      await expect(
        writeTable(
          sc.parallelize([
            { id: 2, n: 6 },
            { id: 3, n: 6 },
          ]),
          url,
          table,
          { mode: "upsert" },
        ),
      ).rejects.toThrow(/name.*null/);
      expect(await db.query(`SELECT * FROM ${table} ORDER BY id`)).toEqual([
        ["1", "a", "5"],
        ["2", "b", "0"],
      ]);
    });

    test.runIf(title === "PostgreSQL").each([
      ["a domain that forbids null", "id INT PRIMARY KEY, n INT, label required DEFAULT 'none'"],
      ["a key that is always generated", "id INT GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n INT"],
      ["a deferrable key", "id INT PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, n INT"],
      ["a key whose nulls are equal", "id INT UNIQUE NULLS NOT DISTINCT, n INT"],
      ["a deferrable key whose nulls are equal", "id INT UNIQUE NULLS NOT DISTINCT DEFERRABLE, n INT"],
    ])("inserts and upserts with %s", async (_name, columns) => {
      if (columns.includes("required")) await db.query("CREATE DOMAIN required AS text NOT NULL");
      const table = await newTable(columns);
      const last = columns.includes("NULLS") ? null : 9;
      const write = (pairs, mode) =>
        writeTable(
          sc.parallelize(
            pairs.map(([id, n]) => ({ id, n })),
            2,
          ),
          url,
          table,
          { mode },
        );
      await write(
        [
          [1, 1],
          [last, 1],
        ],
        "insert",
      );
      await write(
        [
          [last, 2],
          [2, 2],
          [last, 3],
          [2, 3],
        ],
        "upsert",
      );
      await writeTable(sc.parallelize([{ id: 1 }, { id: 3 }]), url, table, { mode: "upsert" });
      expect(await db.query(`SELECT id, n FROM ${table} ORDER BY id`)).toEqual([
        ["1", "1"],
        ["2", "3"],
        ["3", null],
        [last && "9", "3"],
      ]);
    });

    test.runIf(title === "MariaDB")("stages without CREATE TABLE ... SELECT, in the columns' own types", async () => {
      const table = await newTable(
        "e ENUM('a', '😀') NOT NULL, s SET('x', 'y'), l VARCHAR(3) CHARACTER SET latin1, t TIMESTAMP NULL, u INT UNSIGNED",
      );
      await db.query("SET GLOBAL log_output = 'TABLE', general_log = 1");
      await writeTable(sc.parallelize([{ e: "😀", s: "y,x", l: "é", t: null, u: 2 ** 32 - 1 }]), url, table);
      await db.query("SET GLOBAL general_log = 0");
      expect(await db.query(`SELECT * FROM ${table}`)).toEqual([["😀", "x,y", "é", null, "4294967295"]]);
      expect(
        await db.query("SELECT argument LIKE '%SELECT%' FROM mysql.general_log WHERE argument LIKE 'CREATE TABLE%'"),
      ).toEqual([["0"]]);
    });

    test("sessionTimeZone gives the days and defaults that the server's own client gets", async () => {
      const [moment, local] = isMysql ? ["TIMESTAMP NULL", "DATETIME"] : ["TIMESTAMPTZ", "TIMESTAMP"];
      const table = await newTable(
        `id INT, at ${moment}, made ${local} DEFAULT now()`,
        "(1, '2024-03-10 02:00:00', NULL)",
      );
      const zoned = `${url}&sessionTimeZone=server`;
      const onDay = (database: string) =>
        readTable(sc, database, table, { where: "CAST(at AS DATE) = ?", parameters: ["2024-03-10"] }).count();
      expect(await scalar(`SELECT COUNT(*) FROM ${table} WHERE CAST(at AS DATE) = '2024-03-10'`)).toBe(1);
      const named = `${url}&sessionTimeZone=${isMysql ? "+05:45" : "Asia/Kathmandu"}`;
      expect([await onDay(url), await onDay(zoned), await onDay(named)]).toEqual([0, 1, 1]);
      await writeTable(sc.parallelize([{ id: 2 }]), zoned, table);
      expect(await scalar(`SELECT COUNT(*) FROM ${table} WHERE made > now() - INTERVAL '1' HOUR`)).toBe(1);
      await expect(onDay(`${url}&sessionTimeZone=Mars/Olympus`)).rejects.toThrow("Mars/Olympus");

      const dated = writeTable(sc.parallelize([{ id: 3, at: new Date("2024-03-09T20:15:00Z") }]), zoned, table);
      if (isMysql) return await expect(dated).rejects.toThrow("give text in that zone");
      await dated;
      expect(await onDay(zoned)).toBe(2);
      // Cuts in local time would fall into the hour that the clocks skip.
      await db.query(
        `INSERT INTO ${table} (at) SELECT generate_series('2024-03-09 20:00Z'::timestamptz, '2024-03-10 12:00Z', '1 min')`,
      );
      const cut = readTable(sc, `${url}&sessionTimeZone=America/New_York`, table, {
        partitionColumn: "at",
        numPartitions: 23,
      });
      expect([await cut.getNumPartitions(), await cut.count()]).toEqual([23, 964]);
    });

    test("writes every field that any record has, in statements that the server can take", async () => {
      const table = await newTable(`id INT, late INT, big ${isMysql ? "LONGTEXT" : "TEXT"}, untouched INT DEFAULT 7`);
      const rows = sc
        .range(0, 40_000, 1, 1)
        .map((id) => (id < 39_970 ? { id } : { late: id, big: "x".repeat(700_000) }));
      await writeTable(rows, url, table, { batchSize: 100_000 });
      const sums = `SELECT COUNT(id), COUNT(late), SUM(LENGTH(big)), MIN(untouched) FROM ${table}`;
      expect(await db.query(sums)).toEqual([["39970", "30", "21000000", "7"]]);
      expect(await writeTable(sc.emptyRDD(), url, table)).toBe(0);
    });

    test("writes nothing if any row is refused", async () => {
      const table = await newTable("id INT PRIMARY KEY, name VARCHAR(3)");
      for (const [bad, message] of [
        [{ id: 0 }, /duplicate/i],
        [{ id: -1, name: "too long" }, /too long/],
        [{ id: -1, nmae: "x" }, /no column nmae, only id, name/],
        [{ id: -1, name: new Date(Number.NaN) }, /name is Invalid Date/],
        [[1, "a"], /array if the option columns is given/],
      ]) {
        const rows = sc.range(0, 3000, 1, 3).map((id) => (id === 2999 ? bad : { id }));
        await expect(writeTable(rows, url, table)).rejects.toThrow(message);
      }
      expect(await scalar(`SELECT COUNT(*) FROM ${table}`)).toBe(0);
    });

    test("keeps within maxConnections, and stages where the user may create tables", async () => {
      const table = await newTable("id INT");
      await db.query(
        isMysql
          ? `CREATE DATABASE work; CREATE USER modest IDENTIFIED BY 'pw' WITH MAX_USER_CONNECTIONS 2; GRANT SELECT, INSERT ON shop.${table} TO modest; GRANT ALL ON work.* TO modest`
          : `CREATE SCHEMA work; CREATE USER modest PASSWORD 'pw'; GRANT SELECT, INSERT ON ${table} TO modest; GRANT ALL ON SCHEMA work TO modest`,
      );
      const modest = { url, user: "modest", password: "pw" };
      const rows = sc.range(0, 5000, 1, 20).map((id) => ({ id }));
      await expect(writeTable(rows, modest, table)).rejects.toThrow(/denied.*set stagingSchema/);
      const seen = watch(sc);
      expect(await writeTable(rows, modest, table, { maxConnections: 1, stagingSchema: "work" })).toBe(5000);
      expect(seen.tasks.map(({ metrics }) => metrics.outputRecords)).toEqual([5000]);
      expect(await scalar(`SELECT COUNT(DISTINCT id) FROM ${table}`)).toBe(5000);
      await db.query("CREATE TABLE work.elsewhere (id INT)");
      const inWork = isMysql ? url.replace("/shop", "/work") : `${url}&currentSchema=work`;
      expect(await writeTable(sc.parallelize([{ id: 1 }]), inWork, "elsewhere")).toBe(1);
    });

    test("fails if the server has lost staged rows", async () => {
      const table = await newTable("id INT");
      const { query } = db;
      const folder = tempFolder();
      const rows = sc.range(0, 3000, 1, 1).map((id) => {
        if (id === 2999 && isFirst(join(folder, "waiting"))) while (!existsSync(join(folder, "go"))) pause();
        return { id };
      });
      const failure = failureOf(writeTable(rows, url, table));
      await vi.waitFor(async () => {
        const [[staging]] = await query(
          "SELECT table_name FROM information_schema.tables WHERE table_name LIKE '_spindle%'",
        );
        expect(await scalar(`SELECT COUNT(*) FROM ${staging} WHERE id = 5`)).toBe(1);
        await query(`DELETE FROM ${staging} WHERE id = 5`);
      }, patiently);
      isFirst(join(folder, "go"));
      expect((await failure).message).toContain("kept 2999 of 3000 staged rows");
    });

    test("a task can open its own connection", async () => {
      const table = await newTable("id INT");
      const login = { host: "127.0.0.1", port: db.port, user: "etl", password, database: "shop" };
      const sql = `INSERT INTO ${table} VALUES (${isMysql ? "?" : "$1"})`;
      const usesMysql = isMysql;
      await sc.range(0, 10, 1, 2).foreachPartition(async (ids) => {
        const connection = usesMysql ? await createConnection(login) : new pg.Client(login);
        if (!usesMysql) await connection.connect();
        for (const id of ids) await connection.query(sql, [id]);
        await connection.end();
      });
      expect(await scalar(`SELECT SUM(id) FROM ${table}`)).toBe(45);
    });
  });

  test("no attempt but the accepted one leaves rows, even in a table with no key", async () => {
    const sc = ownContext("local-cluster[2,1,512]", {
      "spark.speculation": true,
      "spark.speculation.quantile": 0.5,
      "spark.speculation.minTaskRuntime": "10ms",
    });
    const table = await newTable("id INT, attempt INT");
    const folder = tempFolder();
    const seen = watch(sc);
    const rows = sc.range(0, 20_000, 1, 4).mapPartitions(async function* (ids) {
      const task = TaskContext.get();
      const isFaulty = isFirst(join(folder, `partition-${task.partitionId}`));
      // This listener runs last, when the server has committed every row of the attempt.
      if (isFaulty && task.partitionId === 0) task.addTaskCompletionListener(() => dieOnce(join(folder, "died")));
      for (const id of ids) {
        if (isFaulty && id === 9000) throw new Error("a failure after 4,000 rows");
        if (isFaulty && id === 19_000) await new Promise((resolve) => task.signal.addEventListener("abort", resolve));
        yield { id, attempt: task.taskAttemptId };
      }
    });
    expect(await writeTable(rows, url, table, { batchSize: 100 })).toBe(20_000);
    const counts = `SELECT COUNT(*), COUNT(DISTINCT id), COUNT(DISTINCT attempt) FROM ${table}`;
    expect(await db.query(counts)).toEqual([["20000", "20000", "4"]]);
    expect(readdirSync(folder)).toContain("died");
    expect(seen.tasks.some((task) => task.speculative)).toBe(true);
  });

  test("a million rows come back equal, though an executor is killed during the write", longTest, async () => {
    const sc = ownContext("local-cluster[2,1,512]");
    const count = 1_000_000 * scale;
    const table = await newTable(
      `id BIGINT, name VARCHAR(20), price DECIMAL(20, 2), day DATE, bytes ${isMysql ? "VARBINARY(4)" : "BYTEA"}`,
    );
    const marker = join(tempFolder(), "died");
    const rowOf = (n: number) => ({
      id: 2n ** 60n + BigInt(n),
      name: n % 10 === 0 ? null : `é${n}`,
      price: `${n}00000000000.25`.replace(/^0+(?=\d)/, ""),
      day: `${1500 + (n % 1000)}-02-28`,
      bytes: Buffer.from([n, n >> 8, 255]),
    });
    const rows = sc.range(0, count, 1, 8).map((n) => {
      if (n === count * 0.3) dieOnce(marker);
      return rowOf(n);
    });
    expect(await writeTable(rows, url, table)).toBe(count);
    expect(existsSync(marker)).toBe(true);
    expect(await db.query(`SELECT COUNT(*), COUNT(DISTINCT id) FROM ${table}`)).toEqual([[`${count}`, `${count}`]]);
    const back = readTable(sc, url, table, { partitionColumn: "id", numPartitions: 2 });
    const verdicts = back.map(
      (row) => isDeepStrictEqual(row, rowOf(Number(row.id - 2n ** 60n))) && Number(row.id - 2n ** 60n),
    );
    expect(await verdicts.filter((n) => n !== false).stats()).toMatchObject({ count, min: 0, max: count - 1 });
  });

  test("failures are plain, and no error or event log has the password", async () => {
    const logs = tempFolder();
    const sc = ownContext("local[1]", { "spark.eventLog.enabled": true, "spark.eventLog.dir": logs });
    const table = await newTable("id INT CHECK (id < 5)", "(1)");
    const rows = sc.parallelize([{ id: 1 }]);
    const place = `${db.product}://127.0.0.1:${db.port}/shop`;
    const deadPort = await freePortBlock();
    const cases = [
      [{ url, password: "wr0ng-s3cr" }, table, `Cannot connect to ${place}: `, /Access denied|authentication failed/],
      [url, "missing", `missing at ${place}: `, /doesn't exist|does not exist/],
      [
        url.replace(`:${db.port}`, `:${deadPort}`),
        table,
        `Cannot connect to ${db.product}://127.0.0.1:${deadPort}`,
        /ECONNREFUSED/,
      ],
      [`${url}&sslmode=require`, table, `Cannot connect to ${place}: `, /does not support (SSL|secure)/],
    ];
    for (const [database, name, lead, reason] of cases) {
      const query = new JdbcRDD(sc, database, `SELECT id FROM ${name} WHERE id BETWEEN ? AND ?`, 1, 2, 1);
      const errors = await Promise.all(
        [readTable(sc, database, name).count(), writeTable(rows, database, name), query.count()].map(failureOf),
      );
      expect(errors[0].message).toContain(lead);
      for (const error of errors) {
        expect(error).toMatchObject({ name: "SpindleError", message: expect.stringMatching(reason) });
        expect(inspect(error, { depth: null, showHidden: true })).not.toContain("s3cr");
      }
    }
    const inTask = await failureOf(writeTable(sc.parallelize([{ id: "text" }]), url, table));
    expect(inspect(inTask, { depth: null, showHidden: true })).not.toContain("s3cr");
    await readTable(sc, { url, password: "s3cr:t/p@ss&word" }, table).count();
    await readTable(sc, `${db.product}://etl:s3cr%3At%2Fp%40ss%26word@127.0.0.1:${db.port}/shop`, table).count();
    await sc.stop();
    const log = readdirSync(logs)
      .map((name) => readFileSync(join(logs, name), "utf8"))
      .join();
    expect(log).toContain("readTable at jdbc.test.ts");
    expect(log).toContain(`Cannot write ${table}`);
    expect(log).not.toContain("s3cr");
  });

  test("encrypts when the server can, and checks its certificate when asked to", async () => {
    const secure = await startDatabase({ tls: true });
    onTestFinished(() => secure.stop());
    const sc = ownContext("local[1]");
    const sql = isMysql
      ? "SELECT variable_value <> '' AS tls FROM information_schema.session_status WHERE variable_name = 'Ssl_cipher' AND ? <= ?"
      : "SELECT ssl AS tls FROM pg_stat_ssl WHERE pid = pg_backend_pid() AND ? <= ?";
    const isEncrypted = (database) => new JdbcRDD(sc, database, sql, 1, 1, 1, (row) => Boolean(row.tls)).first();
    const driverOptions = { ssl: { ca: readFileSync(secure.certificate, "utf8") } };
    expect(await isEncrypted(secure.url)).toBe(true);
    expect(await isEncrypted(`${secure.url}&sslmode=disable`)).toBe(false);
    expect(await isEncrypted({ url: `${secure.url}&sslmode=verify-ca`, driverOptions })).toBe(true);
    await expect(isEncrypted(`${secure.url}&sslmode=verify-full`)).rejects.toThrow("self-signed certificate");
  });

  test("the example runs", async () => {
    await db.query(
      "CREATE TABLE orders (id INT PRIMARY KEY, customer VARCHAR(20), cents BIGINT); " +
        "CREATE TABLE totals (customer VARCHAR(20) PRIMARY KEY, cents BIGINT); " +
        "INSERT INTO orders VALUES (1, 'a', 9007199254740992), (2, 'b', 5), (3, 'a', 1); INSERT INTO totals VALUES ('b', 1)",
    );
    const { stdout, stderr } = await succeeded(
      spindle(["submit", "--verbose", "examples/sql-totals.ts"], { env: { DATABASE_URL: url } }),
    );
    expect(stdout).toBe("Wrote the totals of 2 customers.\n");
    expect(stderr).not.toContain("s3cr");
    expect(await db.query("SELECT * FROM totals ORDER BY customer")).toEqual([
      ["a", "9007199254740993"],
      ["b", "5"],
    ]);
  });
});

function pause() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}
