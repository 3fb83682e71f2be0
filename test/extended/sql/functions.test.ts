import * as exported from "spindle/sql";
import { afterAll, expect, test } from "vitest";
import { sparksAnswers, timeZone } from "./functions/answers.js";
import type { Statement } from "./golden/files.js";
import { Judge } from "./golden/judge.js";

const { examples, probes } = sparksAnswers();
const spark = exported.SparkSession.builder()
  .master("local[1]")
  .config("spark.ui.enabled", "false")
  .config("spark.sql.session.timeZone", timeZone)
  .config("spark.sql.binaryOutputStyle", "UTF-8")
  .getOrCreate();
afterAll(() => spark.stop());

/** These give other rows from run to run, or leave a choice open, so only their columns are compared. */
const varying =
  /\b(current_(date|time|timestamp|user)|curdate|now|localtime(stamp)?|(session_)?user|version|uuid|shuffle|collect_(set|union)|mode)\b|\b(rand|randn|random|unix_timestamp)\(\)|aes_encrypt/i;

async function faultsIn(statements: readonly Statement[]) {
  const judge = new Judge(spark);
  const faults = [];
  for (const statement of statements) {
    const { verdict, got } = await judge.judge(statement);
    const isOpen = verdict === "wrong" && varying.test(statement.sql) && got.startsWith(`${statement.schema}\n`);
    if (verdict !== "pass" && !isOpen) faults.push({ ...statement, verdict, got });
  }
  return faults;
}

test("at least 480 of Spark's functions give its results for all of its own examples", async () => {
  const tried = Object.entries(examples).filter(([, statements]) => statements.length > 0);
  const faults = [];
  for (const [, statements] of tried) faults.push(...(await faultsIn(statements)));
  expect(faults).toEqual([]);
  expect(tried.length).toBeGreaterThanOrEqual(480);
  console.log(
    `${tried.length} of ${Object.keys(examples).length} functions, ${tried.flatMap(([, all]) => all).length} examples`,
  );
});

test("the rest of Spark's functions are refused by name", async () => {
  const untried = Object.keys(examples).filter((name) => examples[name].length === 0);
  expect(untried).not.toEqual([]);
  for (const name of untried)
    await expect(spark.sql(`select ${name}(1)`).schema(), name).rejects.toThrow(/NOT_SUPPORTED_BY_SPINDLE/);
});

test("functions give Spark's results at their edges", async () => {
  expect(await faultsIn(probes)).toEqual([]);
});
