import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";
import { examplesModule, pageExamples, sourceExamples } from "../../support/doc-examples.js";

const root = resolve(".");
const inSource = sourceExamples("src/sql").map((example) => ({
  ...example,
  code: `import { col, lit, max, udaf, udf } from "spindle/sql";\n${example.code}`,
}));
const all = [...inSource, ...["docs/sql.md", "docs/sql-tables.md"].flatMap((page) => pageExamples(page))];

// Inside the project, where "spindle" resolves to the built package.
const folder = mkdtempSync(resolve("test", ".doc-examples-"));
const workingFolder = mkdtempSync(join(tmpdir(), "spindle-test-"));
const modulePath = join(folder, "examples.ts");
const session = 'import { SparkSession } from "spindle/sql";\nconst spark = SparkSession.builder().getOrCreate();\n';
writeFileSync(modulePath, session + examplesModule(all, []));
const sc = sharedContext();
const { examples } = await import(modulePath);

beforeAll(() => process.chdir(workingFolder));
afterAll(() => {
  process.chdir(root);
  for (const made of [folder, workingFolder]) rmSync(made, { recursive: true });
});

test.each(all.map((example, index) => [example.name, example.file, index]))("%s in %s", async (_name, _file, index) => {
  expect.assertions(all[index].code.split("// =>").length - 1);
  await examples[index](sc, (actual, expected) => expect(actual).toEqual(expected));
});

test("the examples compile against the published types, and wrong names of columns do not", () => {
  const options = "--ignoreConfig --noEmit --strict --module nodenext --target es2023 --types node".split(" ");
  const files = [relative(root, modulePath), "test/types/sql.ts"];
  const { stdout } = spawnSync(join(root, "node_modules/.bin/tsc"), [...options, ...files], {
    cwd: root,
    encoding: "utf8",
  });
  const lines = readFileSync(modulePath, "utf8").split("\n");
  expect(stdout.replace(/^.*examples\.ts\((\d+),\d+\)/gm, (_, line) => lines[line - 1])).toBe("");
});
