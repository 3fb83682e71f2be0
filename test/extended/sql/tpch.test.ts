import { join } from "node:path";
import { SparkSession } from "spindle/sql";
import { describe, expect, test } from "vitest";
import { tpch, tpchTables } from "../../../scripts/setup/tpch.js";
import { sharedContext } from "../../support/context.js";

const { folder, queries } = tpch(0.1);
sharedContext("local[2]", { "spark.shuffle.spill.numElementsForceSpillThreshold": 20_000 });

/** The published means and quotients have more places than Spark's types give them. */
function isSame(value, published) {
  return String(value) === published || Math.abs(Number(value) - Number(published)) <= 1e-6;
}

describe.each([
  ["as it is", {}],
  ["with no broadcasts", { "spark.sql.autoBroadcastJoinThreshold": "-1" }],
])("TPC-H at scale 0.1 gives the published answers %s", (_, settings) => {
  const spark = SparkSession.builder().getOrCreate().newSession();
  for (const [name, value] of Object.entries({ ...settings, "spark.sql.files.maxPartitionBytes": "4m" }))
    spark.conf.set(name, value);
  for (const table of tpchTables) spark.read.parquet(join(folder, `${table}.parquet`)).createOrReplaceTempView(table);

  test.each(queries)("$name", async ({ text, answer }) => {
    const published = answer
      .replace(/\n$/, "")
      .split("\n")
      .slice(1)
      .map((line) => line.split("|"));
    const rows = (await spark.sql(text).collect()).map((row, at) =>
      Object.values(row).map((value, column) =>
        isSame(value, published[at]?.[column]) ? published[at][column] : value,
      ),
    );
    expect(rows).toEqual(published);
  });
});
