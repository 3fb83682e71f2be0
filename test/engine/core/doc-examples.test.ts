import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import * as spindle from "spindle";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";
import { examplesModule, pageExamples, sourceExamples } from "../../support/doc-examples.js";

const root = resolve(".");
// The examples of stores need servers, so the `stores` suite runs those. Those of SQL need a session.
const inSource = sourceExamples("src").filter(({ file }) => !/^src.(stores|sql)\b/.test(file));
const pages = [
  "docs/programming-guide.md",
  "docs/testing.md",
  "docs/ordering.md",
  "docs/graph.md",
  "docs/ml.md",
  "docs/streaming.md",
];
const all = [...inSource, ...pages.flatMap((page) => pageExamples(page))];

// Inside the project, where "spindle" resolves to the built package.
const folder = mkdtempSync(resolve("test", ".doc-examples-"));
const modulePath = join(folder, "examples.ts");
writeFileSync(modulePath, examplesModule(all, Object.keys(spindle)));
afterAll(() => rmSync(folder, { recursive: true }));
const { examples } = await import(modulePath);
const sc = sharedContext();

test.each(all.map((example, index) => [example.name, example.file, index]))("%s in %s", async (_name, _file, index) => {
  process.chdir(tempFolder());
  const listening = vi.spyOn(sc, "addSparkListener");
  onTestFinished(() => {
    process.chdir(root);
    for (const [listener] of listening.mock.calls) sc.removeSparkListener(listener);
    listening.mockRestore();
    sc.clearJobGroup();
    sc.clearJobTags();
  });
  expect.assertions(all[index].code.split("// =>").length - 1);
  await examples[index](sc, (actual, expected) => expect(actual).toEqual(expected));
});

test("the examples and the type tests compile against the published types", () => {
  const options = [
    "--ignoreConfig",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2023",
    "--types",
    "node",
  ];
  const files = [relative(root, modulePath), "test/types/inference.ts"];
  const { stdout, status } = spawnSync("node_modules/.bin/tsc", [...options, ...files], { encoding: "utf8" });
  const lines = readFileSync(modulePath, "utf8").split("\n");
  expect(stdout.replace(/^.*examples\.ts\((\d+),\d+\)/gm, (_, line) => lines[line - 1])).toBe("");
  expect(status).toBe(0);
});

test("every public method has an example", () => {
  const documented = new Set(inSource.map(({ name }) => name));
  const methodsOf = (owner) =>
    Object.entries(Object.getOwnPropertyDescriptors(owner))
      .filter(([name, { value }]) => typeof value === "function" && name !== "constructor")
      .map(([name]) => name);
  const { RDD, SparkContext, SparkConf, Broadcast, TaskContext } = spindle;
  const owners = [
    RDD.prototype,
    SparkContext.prototype,
    SparkContext,
    SparkConf.prototype,
    Broadcast.prototype,
    TaskContext.prototype,
    TaskContext,
  ];
  const notPublic = ["getPreferredLocations", "applyStartUpSettings", "parsed"];
  const missing = [...owners.flatMap(methodsOf), ...Object.keys(spindle)].filter(
    (name) => !documented.has(name) && !notPublic.includes(name),
  );
  expect(missing).toEqual([]);
});
