import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SparkSession } from "../../../../dist/sql.js";
import { sparkSqlTests } from "../../../../scripts/setup/spark-sql-tests.js";
import { tpcdsData, tpcdsScale } from "../../../../scripts/setup/tpcds.js";
import { typeName } from "../../../../src/sql/types/data-type.js";
import type { GoldenFile, Settings } from "./files.js";
import { Judge, type Outcome, valuesOf } from "./judge.js";

const wisconsin = `unique1 int, unique2 int, two int, four int, ten int, twenty int, hundred int, thousand int,
  twothousand int, fivethous int, tenthous int, odd int, even int, stringu1 string, stringu2 string, string4 string`;

function tabSeparated(spark: SparkSession, file: string, schema: string) {
  return spark.read
    .option("sep", "\t")
    .schema(schema)
    .csv(join(sparkSqlTests(), "test-data", "postgresql", file));
}

/** The tables that Spark's suite makes before it runs a file. */
const testTables: Record<string, (spark: SparkSession) => ReturnType<SparkSession["sql"]>> = {
  testdata: (spark) => spark.sql("select int(id) key, string(id) value from range(1, 101, 1, 1)"),
  arraydata: (spark) =>
    spark.sql("select sequence(n, n + 2) arraycol, array(sequence(n, n + 2)) nestedarraycol from values 1, 2 t(n)"),
  mapdata: (spark) =>
    spark.sql(`select map_from_entries(transform(sequence(1, 6 - n), k -> (k, chr(96 + k) || n))) mapcol
      from values 1, 2, 3, 4, 5 t(n)`),
  aggtest: (spark) => tabSeparated(spark, "agg.data", "a int, b float"),
  onek: (spark) => tabSeparated(spark, "onek.data", wisconsin),
  tenk1: (spark) => tabSeparated(spark, "tenk.data", wisconsin),
};

/** Spark's suite has these tables too, without rows, and with INT for their keys. */
async function addEmptyTpcdsViews(spark: SparkSession): Promise<void> {
  for (const table of [
    "customer",
    "date_dim",
    "item",
    "store",
    "store_returns",
    "store_sales",
    "catalog_sales",
    "web_sales",
  ]) {
    const { fields } = await spark.read.parquet(join(tpcdsData(tpcdsScale), `${table}.parquet`)).schema();
    const items = fields.map(({ name, type }) => `cast(null as ${typeName(type).replace("bigint", "int")}) ${name}`);
    await spark.execute(`create temporary view ${table} as select ${items} limit 0`);
  }
}

/** Runs golden files on one context, each in a new session that sees nothing of the files before. */
export class Runner {
  private readonly folder = mkdtempSync(join(tmpdir(), "spindle-golden-"));
  private readonly root = SparkSession.builder()
    .master("local[1]")
    .appName("golden")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.warehouse.dir", this.folder)
    .getOrCreate();

  /** A statement passes if it does so with each of the file's sets of settings. */
  async run(file: GoldenFile): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const settings of file.variants) {
      const spark = await this.sessionFor(file);
      const refusal = applySettings(spark, settings);
      if (refusal) return file.statements.map(() => refusal);
      const judge = new Judge(spark, this.folder);
      for (const [index, statement] of file.statements.entries()) {
        const outcome = await judge.judge(statement);
        if ((outcomes[index]?.verdict ?? "pass") === "pass" || outcome.verdict === "wrong") outcomes[index] = outcome;
      }
      await this.dropLeftovers();
    }
    return outcomes;
  }

  async stop(): Promise<void> {
    await this.root.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async dropLeftovers(): Promise<void> {
    const spark = this.root;
    const list = async (sql: string, place = 0) => (await valuesOf(spark, sql)).rows.map((row) => `${row[place]}`);
    for (const name of await list("show databases"))
      if (name !== "default") await spark.execute(`drop database \`${name}\` cascade`);
    for (const name of await list("show views in global_temp", 1))
      await spark.execute(`drop view global_temp.\`${name}\``);
    for (const name of await list("show views", 1)) await spark.execute(`drop view \`${name}\``);
    for (const name of await list("show tables", 1))
      if (!(name in testTables)) await spark.execute(`drop table \`${name}\``);
    for (const name of await list("show user functions")) await spark.execute(`drop function ${name}`);
  }

  private async sessionFor({ name, statements }: GoldenFile): Promise<SparkSession> {
    const spark = this.root.newSession();
    for (const [table, make] of Object.entries(testTables)) {
      const isNamed = new RegExp(`\\b${table}\\b`, "i");
      if (!statements.some(({ sql }) => isNamed.test(sql))) continue;
      await make(spark).write.mode("ignore").saveAsTable(table);
    }
    if (name === "pipe-operators") await addEmptyTpcdsViews(spark);
    if (name.startsWith("postgreSQL/")) {
      await spark.execute("create temporary function boolne(a boolean, b boolean) returns boolean return a != b");
      await spark.execute("create temporary function booleq(a boolean, b boolean) returns boolean return a = b");
      await spark.execute("create temporary function vol(text string) returns string return text");
    }
    return spark;
  }
}

function applySettings({ conf }: SparkSession, settings: Settings): Outcome | undefined {
  try {
    for (const [key, value] of Object.entries(settings)) conf.set(key, value);
  } catch (error) {
    return { verdict: "refused", got: String(error) };
  }
}
