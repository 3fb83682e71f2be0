import * as exported from "spindle/sql";
import { afterAll, expect, test } from "vitest";
import { isLacking } from "../../../src/sql/functions/lacking.js";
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

test("at least 480 of Spark's functions give its results for all of its own examples, and none gives others", async () => {
  const faults = [];
  let whole = 0;
  for (const statements of Object.values(examples).filter(({ length }) => length > 0)) {
    const found = await faultsIn(statements);
    faults.push(...found.filter(({ verdict }) => verdict !== "refused"));
    if (found.length === 0) whole++;
  }
  const names = Object.keys(examples);
  console.log(
    `Of ${names.length} functions, ${names.filter(isLacking).length} are lacking and ${whole} pass all their examples.`,
  );
  expect(faults).toEqual([]);
  expect(whole).toBeGreaterThanOrEqual(480);
});

test("a function that we lack is refused by name", async () => {
  const lacked = Object.keys(examples).filter(isLacking);
  expect(lacked).not.toEqual([]);
  for (const name of lacked)
    await expect(spark.sql(`select ${name}(1)`).schema()).rejects.toThrow(`does not support the function ${name}.`);
});

test("functions give Spark's results at their edges", async () => {
  expect(await faultsIn(probes)).toEqual([]);
});
