import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundleProgram } from "../../../../cli/bundle/index.js";
import { projectRoot } from "../../../../scripts/setup/cache.js";
import { SpindleError } from "../../../../src/base/util/errors.js";
import { tempFolder } from "../../../support/context.js";
import { awkwardPackages, runNode, userProject } from "../../../support/projects.js";

async function bundle(files, options = {}) {
  const folder = userProject({ ...awkwardPackages, ...files });
  const outFolder = tempFolder();
  const entry = join(folder, "app.ts");
  const { main } = await bundleProgram({ entry, outFolder, ...options });
  const run = (...args) => runNode(outFolder, ["--import", join(projectRoot, "dist/index.js"), main, ...args]);
  return { folder, entry, outFolder, run };
}

function contents(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map(({ parentPath, name }) => [
    join(parentPath, name).slice(folder.length),
    readFileSync(join(parentPath, name), "utf8"),
  ]);
}

test("a bundle has its own copy of each version of a package, and is the same every time", async () => {
  const { entry, outFolder, run } = await bundle({
    "app.ts":
      'import { Name, where } from "greeter"; import mark from "mark"; console.log(new Name("a").greet(), mark, where());',
  });
  expect((await run()).stdout).toBe(`hello a! ? ${outFolder}/node_modules/greeter\n`);
  const again = tempFolder();
  await bundleProgram({ entry, outFolder: again });
  expect(contents(again)).toEqual(contents(outFolder));
});

test("files keep their own location, and stacks name their lines", async () => {
  const { folder, run } = await bundle({
    "app.ts": 'import { fail } from "./lib/fail.js";\nconsole.log(import.meta.dirname);\nfail();',
    "lib/fail.ts": "type Unused = 1;\n\nexport function fail() {\n  throw new Error(__filename);\n}",
  });
  const { stdout, stderr } = await run();
  expect(stdout).toBe(`${folder}\n`);
  expect(stderr).toContain(`Error: ${folder}/lib/fail.ts\n    at fail (${folder}/lib/fail.ts:4:9)`);
});

test("revealing an arrow's this changes nothing else", async () => {
  const { run } = await bundle({
    "app.ts": `
      class Base { constructor(public early: () => number) {} size() { return 1; } }
      class Job extends Base {
        #k = 2;
        static self = () => this.name;
        field = () => this.#k;
        constructor() { super(() => this.#k); }
        size(read = () => this.#k) { return (() => super.size() + this.#k + read() + arguments.length)(); }
      }
      const job = new Job();
      console.log(Job.self(), job.field(), job.field.name, job.early(), job.size());`,
  });
  expect((await run()).stdout).toBe("Job 2 field 2 5\n");
});

test.each([
  ["Job", "export class Job { static async main(args) { console.log(args); } }"],
  ["run", "export function run(args) { console.log(args); }"],
  ["etl.Job", "module.exports = { etl: { Job: { main: (args) => console.log(args) } } };"],
])("--class %s is called with the arguments", async (className, text) => {
  const { run } = await bundle({ "app.ts": text }, { className });
  expect((await run("a b")).stdout).toBe("[ 'a b' ]\n");
});

test("a --class that is not there is named", async () => {
  const { run } = await bundle({ "app.ts": "export class Job {}" }, { className: "Job" });
  expect(await run()).toMatchObject({ status: 1, stderr: expect.stringContaining('app.ts has no export named "Job"') });
});

test.each([
  [{ "app.ts": "\nconst a = ;" }, /app\.ts:2:11: Unexpected ";"\n {2}const a = ;\n {12}\^/],
  [{ "app.ts": "import.meta.url;\n)" }, /app\.ts:2:1: Unexpected "\)"/],
  [{ "app.ts": 'import "@left/pad/x";' }, /npm install @left\/pad\n/],
  [{}, /There is no program at .*app\.ts/],
])("fault %# gets a plain message", async (files, message) => {
  const error = await bundle(files).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SpindleError);
  expect(error.message).toMatch(message);
});
