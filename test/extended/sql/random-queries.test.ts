import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { SparkSession } from "spindle/sql";
import { expect, test } from "vitest";
import { judgeOptions, sparkPython } from "../../../scripts/setup/spark.js";
import { sharedContext, tempFolder } from "../../support/context.js";
import { RandomSql } from "../../support/random-queries.js";

const seed = Number(process.env.SPINDLE_TEST_SEED ?? 1);
const count = Number(process.env.SPINDLE_TEST_QUERIES ?? 120);
const spark = SparkSession.builder().sparkContext(sharedContext()).getOrCreate();

test(`${count} random queries give Spark's rows, with the optimizer on and off (seed ${seed})`, async () => {
  const folder = tempFolder();
  const random = new RandomSql(seed);
  const request = { tables: random.tables(), queries: Array.from({ length: count }, () => random.query()) };
  writeFileSync(join(folder, "request.json"), JSON.stringify(request));
  await promisify(execFile)(sparkPython(), [join(import.meta.dirname, "random-queries.py"), folder], {
    cwd: folder,
    env: { ...process.env, SPARK_SUBMIT_OPTS: judgeOptions },
    maxBuffer: Infinity,
  });
  const answers = JSON.parse(readFileSync(join(folder, "answers.json"), "utf8"));
  expect(answers.filter(({ rows }) => rows?.length > 0).length).toBeGreaterThan(count / 3);

  for (const name of Object.keys(request.tables)) spark.read.parquet(join(folder, name)).createOrReplaceTempView(name);
  for (const optimizes of [true, false]) {
    spark.conf.set("spindle.sql.optimizer.enabled", optimizes);
    for (const [number, query] of request.queries.entries()) {
      if (!answers[number].rows) continue;
      const rows = await spark.sql(query).selectExpr("to_json(struct(*)) json").collect();
      expect(rows.map(({ json }) => json).sort(), `optimizer ${optimizes}: ${query}`).toEqual(
        answers[number].rows.sort(),
      );
    }
  }
});
