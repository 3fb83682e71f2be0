// Spark takes minutes over these queries, so tpcds-answers.json keeps digests of its answers. They hold for one set of
// data. For any other, or once the file is deleted, Spark is asked again and the file is rewritten.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { SparkSession } from "spindle/sql";
import { afterAll, beforeAll, expect, test } from "vitest";
import { tpcdsAnswers, tpcdsData, tpcdsQueries, tpcdsScale } from "../../../scripts/setup/tpcds.js";
import { typeName } from "../../../src/sql/types/data-type.js";
import { printerOf } from "../../../src/sql/types/text.js";
import { valuesOf } from "./golden/judge.js";

const recordPath = new URL("tpcds-answers.json", import.meta.url);
const data = tpcdsData(tpcdsScale);
const names = readdirSync(tpcdsQueries())
  .map((file) => parse(file).name)
  .sort();
const textOf = (name) => readFileSync(join(tpcdsQueries(), `${name}.sql`), "utf8");
const digest = (content) => createHash("sha256").update(content).digest("hex").slice(0, 12);

/** Their ORDER BY leaves the order of some rows open. */
const withTies = new Set(["q6"]);

/** The last digits of a sum of doubles depend on the order in which its terms were added. */
function summary(name, schema, { fields }, rows) {
  const round = (text, at) => (text && fields[at].type.kind === "double" ? Number(text).toPrecision(10) : text);
  const lines = rows.map((row) => JSON.stringify(row.map(round)));
  return `schema ${digest(schema)}, ${rows.length} rows ${digest((withTies.has(name) ? lines.sort() : lines).join("\n"))}`;
}

const spark = SparkSession.builder().master("local[2]").config("spark.ui.enabled", "false").getOrCreate();
let record = existsSync(recordPath) && JSON.parse(readFileSync(recordPath, "utf8"));

beforeAll(async () => {
  const files = readdirSync(data).sort();
  for (const file of files) spark.read.parquet(join(data, file)).createOrReplaceTempView(parse(file).name);
  const dataDigest = digest(files.map((file) => digest(readFileSync(join(data, file)))).join());
  if (record.data === dataDigest) return;
  record = { data: dataDigest };
  for (const name of names) {
    const { schema, rows, errorClass } = JSON.parse(
      readFileSync(join(tpcdsAnswers(tpcdsScale), `${name}.json`), "utf8"),
    );
    record[name] = errorClass ?? summary(name, schema, await spark.sql(textOf(name)).schema(), rows);
  }
  writeFileSync(recordPath, `${JSON.stringify(record, null, 2)}\n`);
});
afterAll(() => spark.stop());

test("there are 99 queries", () => {
  expect(new Set(names.map((name) => name.replace(/[ab]$/, ""))).size).toBe(99);
});

test.each(names)("%s gives Spark's schema and rows", async (name) => {
  const ours = await valuesOf(spark, textOf(name)).then(
    ({ schema, rows }) => {
      const printers = schema.fields.map(({ type }) => printerOf(type, spark.state.dialect()));
      const texts = rows.map((row) => row.map((value, at) => (value === null ? null : printers[at](value))));
      return summary(name, typeName(schema), schema, texts);
    },
    (error) => error.errorClass ?? error,
  );
  expect(ours).toBe(record[name]);
});
