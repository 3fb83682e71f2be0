import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SparkSession } from "spindle/sql";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { HadoopCluster } from "../../../../docker/cluster/cluster.js";
import { Settings } from "../../../../src/base/conf/settings.js";
import { HadoopConfiguration } from "../../../../src/io/hadoop/configuration.js";
import { MetastoreClient } from "../../../../src/sql/catalog/hive/client.js";
import { read, wire } from "../../../../src/sql/catalog/hive/thrift.js";
import { startContext } from "../../../support/context.js";
import { independentHdfs } from "../../../support/hadoop.js";
import { spindle, succeeded, writeProgram } from "../../../support/submit.js";
import { freePort, startMetastore, startSpark, writeSite } from "./servers.js";

// Spark and Spindle share a real metastore and HDFS. Each is the judge of what the other writes.

const folder = mkdtempSync(join(tmpdir(), "spindle-hive-"));
const stops: (() => unknown)[] = [() => rmSync(folder, { recursive: true, force: true })];
let cluster: HadoopCluster;
let judge: ReturnType<typeof startSpark>;
let spark: SparkSession;
let port: number;

beforeAll(async () => {
  cluster = await HadoopCluster.start();
  stops.push(() => cluster.stop());
  const root = cluster.site["fs.defaultFS"];
  port = await freePort();
  const common = {
    "spark.hadoop.hive.metastore.uris": `thrift://127.0.0.1:${port}`,
    "spark.sql.session.timeZone": "UTC",
  };
  judge = startSpark(folder, {
    ...common,
    "spark.hadoop.fs.defaultFS": root,
    "spark.hadoop.dfs.replication": "1",
    "spark.sql.warehouse.dir": `${root}/warehouse`,
    "spark.hadoop.hive.exec.dynamic.partition.mode": "nonstrict",
    "spark.hadoop.hive.exec.scratchdir": `${root}/tmp/hive-scratch`,
    "spark.sql.filesourceTableRelationCacheSize": "0",
    "spark.sql.hive.filesourcePartitionFileCacheSize": "0",
  });
  stops.push(judge.stop);
  // Spark starts meanwhile, and connects at its first statement.
  stops.push(
    await startMetastore(
      folder,
      port,
      // DROP DATABASE opens a pool of connections, and the default kind, BoneCP, is not among Spark's jars.
      { "hive.metastore.warehouse.dir": `${root}/warehouse`, "datanucleus.connectionPoolingType": "DBCP" },
      { "fs.defaultFS": root, "dfs.replication": 1 },
    ),
  );
  const site = await HadoopConfiguration.load(new Settings(), { HADOOP_CONF_DIR: cluster.confDir });
  spark = SparkSession.builder()
    .sparkContext(startContext("local[2]", { ...site.toSettings(), ...common }))
    .create();
  stops.push(() => spark.stop());
});

afterAll(async () => {
  for (const stop of stops.reverse()) await stop();
});

async function ours(statement: string) {
  const frame = await spark.execute(statement);
  const types = await frame.dtypes();
  const names = types.map((_, place) => `c${place}`);
  const texts =
    names.length > 0
      ? await frame
          .toDF(...names)
          .selectExpr(...names.map((name) => `cast(${name} as string) ${name}`))
          .collect()
      : [];
  return { schema: `struct<${types.map((pair) => pair.join(":"))}>`, rows: texts.map(Object.values) };
}

/** Both engines give the same columns, and the same `count` rows. */
async function expectAgreement(query: string, count: number) {
  const sorted = ({ schema, rows }) => ({ schema, rows: rows.map((row) => JSON.stringify(row)).sort() });
  const expected = sorted(await judge.run(query));
  expect(sorted(await ours(query)), query).toEqual(expected);
  expect(expected.rows, query).toHaveLength(count);
}

const columns =
  "Id bigint, Name string, code char(3), price decimal(9,2), at timestamp, tags array<string>, parts map<string,int>, pos struct<x:double,y:int>";
const row = (id: number, day: string, shop: string) =>
  `(${id}, 'né ${id}', 'a', ${id}.25, timestamp '2024-03-0${id} 04:05:06.789', array('p', 'q'), map('k', ${id}), named_struct('x', 0.5d, 'y', ${id}), ${day}, ${shop})`;

test.each([
  ["using parquet", "a"],
  ["using orc", "b"],
  ["using json", "c"],
  ["stored as parquet", "d"],
  ["stored as orc", "e"],
  ["row format delimited fields terminated by '|' stored as textfile", "f"],
  ["stored as sequencefile", "g"],
])("each engine reads and appends to the other's table %s", async (storage, suffix) => {
  // In these formats Spark reads a null text partition as its folder's name, and we as NULL.
  const shop = /textfile|sequencefile/.test(storage) ? "'y'" : "null";
  const definition = `(${columns}) ${storage} partitioned by (day date, Shop string)`;
  for (const [name, first, second] of [
    [`theirs_${suffix}`, judge.run, ours],
    [`ours_${suffix}`, ours, judge.run],
  ] as const) {
    await first(`create table ${name} ${definition}`);
    await first(
      `insert into ${name} values ${row(1, "date '2024-01-01'", "'a/b c'")}, ${row(2, "date '2024-01-02'", shop)}`,
    );
    await second(
      `insert into ${name} values ${row(3, "date '2024-01-01'", "'a/b c'")}, ${row(4, "date '2024-01-03'", "'z'")}`,
    );
    await expectAgreement(`select * from ${name}`, 4);
    await expectAgreement(`show partitions ${name}`, 3);
  }
});

test("the metastore prunes partitions", async () => {
  await judge.run("create table pruned (v int) stored as parquet partitioned by (n int, s string, d date)");
  await ours("insert into pruned select id, id, 'k' || id, date_add(date '2024-01-01', int(id)) from range(6)");
  const metastore = await spark.state.shared.metastore();
  const listing = vi.spyOn(metastore, "partitions");
  for (const [condition, count, listed] of [
    ["n >= 4", 2, 2],
    ["s in ('k1', 'k2') and n != 1", 1, 2],
    ["n = 0 or s = 'k5'", 2, 2],
    ["d > '2024-01-05'", 1, 1],
    [`s = 'k1" or s = "k2'`, 0, 6],
    ["n = 0 or v = 3", 2, 6],
  ] as const) {
    await expectAgreement(`select * from pruned where ${condition}`, count);
    expect(await listing.mock.results.at(-1)?.value, condition).toHaveLength(listed);
  }
  listing.mockRestore();
});

test("Spark sees our changes to databases, tables, partitions and views, and we its views", async () => {
  const hdfs = independentHdfs(cluster);
  for (const statement of [
    "create database shop comment 'sales' with dbproperties (k = 'v')",
    "create table shop.draft using parquet partitioned by (p) as select id, id % 3 p from range(6)",
    "alter table shop.draft rename to shop.sales",
    "alter table shop.sales add columns (note string comment 'free text')",
    "alter table shop.sales set tblproperties (team = 'a')",
    "alter table shop.sales drop partition (p = 0)",
    "alter table shop.sales partition (p = 1) rename to partition (p = 7)",
    "insert overwrite shop.sales partition (p = 2) values (50, 'new')",
    "create view shop.big (n) as select id from shop.sales where id > 1",
  ]) {
    await ours(statement);
  }
  await judge.run("create view shop.small as select id + 1 Next, * from shop.sales where id < 5");
  await expectAgreement("select * from shop.sales", 3);
  await expectAgreement("describe shop.sales", 6);
  await expectAgreement("show tblproperties shop.sales ('team')", 1);
  await expectAgreement("select * from shop.big", 2);
  await expectAgreement("select * from shop.small", 2);
  await expectAgreement("show tables in shop", 3);
  expect((await hdfs.list("/warehouse/shop.db/sales")).filter((name) => name.startsWith("p"))).toEqual(["p=2", "p=7"]);

  await spark.range(4).write.mode("overwrite").saveAsTable("shop.sales");
  await expectAgreement("select * from shop.sales", 4);
  await spark.sql("select id, id % 2 p from range(4)").write.partitionBy("p").parquet("/outside");
  await ours(
    "create external table shop.outside (id bigint) stored as parquet partitioned by (p int) location '/outside'",
  );
  await expectAgreement("select * from shop.outside", 0);
  await ours("msck repair table shop.outside");
  await expectAgreement("select * from shop.outside", 4);
  await ours("drop table shop.outside");
});

test("DROP DATABASE needs CASCADE for what is in it, and leaves the files of external tables", async () => {
  const hdfs = independentHdfs(cluster);
  for (const statement of [
    "create database bare",
    "create database mixed",
    "create table mixed.managed using parquet partitioned by (p) as select id, id % 2 p from range(4)",
    "create table mixed.far using parquet location '/far' as select id from range(3)",
    "create table mixed.near using parquet location '/warehouse/mixed.db/near' as select id from range(5)",
    "create view mixed.seen as select * from mixed.managed",
  ]) {
    await ours(statement);
  }
  for (const [statement, errorClass] of [
    ["drop database mixed", "SCHEMA_NOT_EMPTY"],
    ["drop database if exists mixed restrict", "SCHEMA_NOT_EMPTY"],
    ["drop database missing cascade", "SCHEMA_NOT_FOUND"],
  ]) {
    await expect(ours(statement), statement).rejects.toMatchObject({ errorClass });
  }
  await expectAgreement("show tables in mixed", 4);
  await ours("drop database if exists missing");
  await ours("drop database bare restrict");
  await ours("drop database if exists mixed cascade");
  await expectAgreement("show databases like 'bare|mixed|default'", 1);
  expect(await hdfs.list("/warehouse")).not.toContain("bare.db");
  expect(await hdfs.list("/warehouse/mixed.db")).toEqual(["near"]);
  await expectAgreement("select * from parquet.`/far` union all select * from parquet.`/warehouse/mixed.db/near`", 8);
});

// Spark's DESCRIBE prints "0 rows" for a count that is absent, so this reads the metastore's own records.
test("a write removes the row counts from which Hive and Spark would answer", async () => {
  const client = new MetastoreClient([{ host: "127.0.0.1", port, timeoutMs: 120_000, isFramed: false }], "judge");
  await judge.run("create table counted stored as parquet as select id from range(3)");
  await judge.run("analyze table counted compute statistics");
  await ours("create table counted_parts stored as parquet partitioned by (p) as select id, id % 2 p from range(6)");
  const record = (kind: string, field: number, table: string, ...values: string[]) => {
    const name = [wire.text("default"), wire.text(table)];
    const get = async () =>
      read.struct(await client.call(`get_${kind}`, ...name, values.length > 0 ? wire.texts(values) : undefined));
    return {
      async countAsHiveDoes() {
        const raw = await get();
        const counted = { ...read.map(raw[field]), numRows: "3", COLUMN_STATS_ACCURATE: '{"BASIC_STATS":"true"}' };
        // Without this, the metastore takes the mark of accuracy off again.
        const context = wire.struct({ 1: wire.map({ DO_NOT_UPDATE_STATS: "true" }) });
        const changed = wire.struct({ ...raw, [field]: wire.map(counted) });
        await client.call(`alter_${kind}_with_environment_context`, ...name, changed, context);
      },
      async claims() {
        const keys = Object.keys(read.map((await get())[field]));
        return keys.filter((key) => /numRows|ACCURATE/.test(key)).sort();
      },
    };
  };
  const records = [
    record("table", 9, "counted"),
    record("partition", 7, "counted_parts", "0"),
    record("partition", 7, "counted_parts", "1"),
  ];
  const claims = () => Promise.all(records.map((each) => each.claims()));
  for (const each of records) await each.countAsHiveDoes();
  const hives = ["COLUMN_STATS_ACCURATE", "numRows"];
  expect(await claims()).toEqual([[...hives, "spark.sql.statistics.numRows"], hives, hives]);
  await ours("insert into counted values (9)");
  await ours("insert into counted_parts values (9, 0)");
  expect(await claims()).toEqual([[], [], hives]);
  await records[0].countAsHiveDoes();
  await ours("alter table counted set location '/moved/table'");
  await ours("alter table counted_parts partition (p = 1) set location '/moved/partition'");
  expect(await claims()).toEqual([[], [], []]);
});

test("ACID tables and unknown SerDes are refused by name", async () => {
  await judge.run(
    "create table acid (a int, b int) clustered by (a) into 2 buckets stored as orc tblproperties ('transactional' = 'true')",
  );
  await judge.run("create table columnar (a int) stored as rcfile");
  await expect(ours("select * from acid")).rejects.toThrow(
    /does not support ACID tables, such as spark_catalog.default.acid/,
  );
  await expect(ours("truncate table acid")).rejects.toThrow(/ACID/);
  await expect(ours("insert into columnar values (1)")).rejects.toThrow(/does not support the SerDe .*ColumnarSerDe/);
});

test("a table that Spark wrote is queried and appended to from YARN, found through hive-site.xml", async () => {
  await judge.run("create table visits (who string) stored as parquet partitioned by (day int)");
  await judge.run("insert into visits select 'u' || id, int(id % 2) from range(10)");
  const conf = join(folder, "client");
  mkdirSync(conf);
  writeSite(join(conf, "hive-site.xml"), {
    "hive.metastore.uris": `thrift://127.0.0.1:${await freePort()},thrift://127.0.0.1:${port}`,
  });
  const options = { cluster, env: { HIVE_CONF_DIR: conf } };
  const onYarn = ["--master", "yarn", "--num-executors", "1"];
  const program = writeProgram(
    folder,
    `import { SparkSession } from "spindle/sql";
    const spark = SparkSession.builder().enableHiveSupport().getOrCreate();
    await spark.table("visits").where("day = 1").selectExpr("upper(who) who", "2 day").write.mode("append").saveAsTable("visits");
    await spark.stop();`,
  );
  await succeeded(spindle(["submit", ...onYarn, "--deploy-mode", "cluster", program], options));
  const statements = "insert into visits values ('last', 2); select day, count(*) n from visits group by 1 order by 1";
  const { stdout } = await succeeded(spindle(["sql", ...onYarn, "-o", "csv", "-e", statements], options));
  expect(stdout).toBe("day,n\n0,5\n1,5\n2,6\n");
  const { rows } = await judge.run("select who from visits where day = 2 order by 1");
  expect(rows.flat()).toEqual(["U1", "U3", "U5", "U7", "U9", "last"]);
});
