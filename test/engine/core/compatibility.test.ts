import { existsSync, readFileSync } from "node:fs";
import { RDD, SparkContext } from "spindle";
import { describe, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";

const page = readFileSync("docs/spark-compatibility.md", "utf8");
const sparkNamesFile = "../shared/reference/spark-api.md";
const sc = sharedContext();

function rowsOf(owner: string) {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${owner}\n`));
  return [...section.matchAll(/^\| (.*`.*) \| (same|different|JVM only|Spindle only) \|(.*)\|$/gm)].flatMap(
    ([, names, state, notes]) =>
      [...names.matchAll(/(~~)?`(.+?)`/g)].map(([, struck, name]) => ({ name, state, notes, exists: !struck })),
  );
}

describe.each([
  ["RDD", [RDD.prototype], []],
  ["SparkContext", [SparkContext.prototype, SparkContext, sc], ["applyStartUpSettings", "length", "name", "prototype"]],
])("the table for %s", (owner, holders, notPublic) => {
  const rows = rowsOf(owner);

  test("lists exactly the names that exist, each once", () => {
    const real = holders
      .flatMap(Object.getOwnPropertyNames)
      .filter((name) => !["constructor", ...notPublic].includes(name));
    const listed = rows.filter(({ exists }) => exists).map(({ name }) => name);
    expect(listed.sort()).toEqual(real.sort());
  });

  test("says how each name differs, or what to use instead", () => {
    const unexplained = rows.filter(({ state, notes }) => /different|JVM/.test(state) && notes.trim() === "");
    expect(unexplained).toEqual([]);
    expect(rows.filter(({ state, exists }) => state === "same" && !exists)).toEqual([]);
  });

  test.runIf(existsSync(sparkNamesFile))("has every name of Spark's", () => {
    const spark = [...readFileSync(sparkNamesFile, "utf8").matchAll(/^\*\*(\w+)\*\*: (.*)/gm)]
      .filter(([, group]) => (group === "SparkContext") === (owner === "SparkContext"))
      .flatMap(([, , names]) => names.split(" "));
    const listed = rows.filter(({ state }) => state !== "Spindle only").map(({ name }) => name);
    expect(listed.sort()).toEqual(spark.sort());
  });
});
