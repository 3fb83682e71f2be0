import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { settingsReference } from "../../../scripts/settings-reference.js";
import { Settings, settingsTable } from "../../../src/base/conf/settings.js";

test("docs/settings.md is current (`npm run docs` rewrites it) and has every setting", async () => {
  const page = settingsReference();
  expect(Object.keys(settingsTable).filter((name) => !page.includes(`| \`${name}\` |`))).toEqual([]);
  await expect(page).toMatchFileSnapshot("../../../docs/settings.md");
});

test("the template's settings exist and are valid", () => {
  const lines = readFileSync("conf/spark-defaults.conf.template", "utf8").matchAll(
    /^# ((?:spark|spindle)\.\S+) {2,}(\S+)$/gm,
  );
  const entries = Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));
  expect(Object.keys(entries).length).toBeGreaterThan(10);
  expect(new Settings(entries).check()).toEqual([]);
});

test("the manual names no setting that does not exist", () => {
  // These two pages name Spark's own settings too.
  const pages = readdirSync("docs").filter(
    (name) => name.endsWith(".md") && !/^(performance|coming-from-spark)/.test(name),
  );
  const named = ["README.md", ...pages.map((name) => `docs/${name}`)].flatMap((page) =>
    Array.from(readFileSync(page, "utf8").matchAll(/`((?:spark|spindle)\.[\w.-]*\w)[`=]/g), ([, name]) => name),
  );
  const notSettings = ["spark.scheduler.pool", "spindle.objects.version"];
  const sessionMember = /^spark\.(sql|read|catalog|conf\.set|udf\.register|streams\.addListener)$/;
  const unknown = named.filter(
    (name) => !Object.hasOwn(settingsTable, name) && !notSettings.includes(name) && !sessionMember.test(name),
  );
  expect(new Settings(Object.fromEntries(unknown.map((name) => [name, ""]))).check()).toEqual([]);
});
