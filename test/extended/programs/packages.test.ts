import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { runNode } from "../../support/projects.js";
import { cliPath } from "../../support/submit.js";
import { appFiles, compilerOptions, installed, project, tsx } from "./packages.js";

/** What the same expressions give in one process. */
const expected = {
  recordSetUp: "2.34",
  dayjs: ["3 April", 1970],
  decimal: ["2.34", "0.333", "0.3"],
  luxon: "2024-03-02",
  weeks: [26, 26],
  helpers: ["a!", "B"],
  decorators: ['{"email":"a@b.org","age":20,"place":{"city":"Ur"}}', 0, 1],
  zod: [false, true, true, false],
  logger: "warn",
  caches: [2, 1, 9, 3, true],
  made: ["0.333", true, false],
  filled: expect.stringMatching(
    /captures filled, an object of the package lru-cache.* cases.ts:\d+.*has filled or changed it/,
  ),
  current: 6,
  local: expect.stringMatching(/captures Local, an object of the package zod.*top level/),
  durations: "PT36H",
  luxonKeys: 3,
  records: [
    -1,
    "2.1",
    "0.667",
    "2.5",
    "1970-01-01T01:00:00+01:00",
    "1970-01-01T00:00:00Z",
    "1970-01-01T01:00:00.000+01:00",
  ],
  keys: "1,2 1,2 1,2 1,2 1,2 1,2",
  errors: [true, 2, true, 1],
  files: "3 1970-01-01T09:00:00.000+09:00",
  ownSetUp: "0.1",
  laterJob: ["0.1"],
  fsExtra: "x",
};

const imports = 'import { writeFileSync } from "node:fs";\nimport { runCases } from "./cases.js";\n';
const save = 'runCases().then((results) => writeFileSync("results.json", JSON.stringify(results)))';
const sources = {
  ...appFiles,
  "main.ts": `${imports}${save};`,
  "main.test.ts": `${imports}test("cases", () => ${save}, 200_000);`,
};

/** As `tsc` compiles them, with the metadata of decorators. */
function compiled(module) {
  const typescript = createRequire(join(installed(), "index.js"))("typescript");
  const options = { ...compilerOptions, module, emitDecoratorMetadata: true, inlineSourceMap: true };
  return Object.fromEntries(
    Object.entries(sources).map(([fileName, text]) => [
      fileName.replace(/ts$/, "js"),
      typescript.transpileModule(text, { fileName, compilerOptions: options }).outputText,
    ]),
  );
}

const jest = () => [join(installed(), "jest/bin/jest.js"), "--runInBand", "--config", '{"transform":{}}'];
const vitest = [join(projectRoot, "node_modules/vitest/vitest.mjs"), "run", "--globals"];

test.each([
  ["tsx, as ES modules", "module", () => sources, () => [tsx, "main.ts"]],
  ["tsx, as CommonJS", "commonjs", () => sources, () => [tsx, "main.ts"]],
  ["submit", "module", () => sources, () => [cliPath, "submit", "main.ts"]],
  ["submit, as CommonJS", "commonjs", () => compiled("commonjs"), () => [cliPath, "submit", "main.js"]],
  ["node, with packages that executors copy", "commonjs", () => compiled("commonjs"), () => ["main.js"], "true"],
  ["Vitest", "module", () => sources, () => vitest],
  ["Jest, as CommonJS", "commonjs", () => compiled("commonjs"), jest],
  ["Jest, as ES modules", "module", () => compiled("es2022"), () => ["--experimental-vm-modules", ...jest()]],
])("tasks use packages as the driver does under %s", async (_runner, type, files, args, copies = "false") => {
  const folder = project(type, files());
  const { status, stdout, stderr } = await runNode(folder, args(), { env: { PLACES: "3", COPY: copies, TZ: "UTC" } });
  expect(status, stdout + stderr).toBe(0);
  expect.soft(JSON.parse(readFileSync(join(folder, "results.json"), "utf8"))).toEqual(expected);
  expect
    .soft((stdout + stderr).match(/WARN .*/g))
    .toEqual([expect.stringMatching(/cases.ts:\d+ acts on fs-extra, .* might repeat an outside effect/)]);
  expect(readFileSync(join(folder, "effects.txt"), "utf8")).toBe("x");
});
