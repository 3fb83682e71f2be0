import { expect, test } from "vitest";
import { ownContext, tempFolder } from "../../support/context.js";
import { spindle, writeProgram } from "../../support/submit.js";

test.each([
  ["process.umask(0o027)", "process.umask()", "23"],
  ['process.chdir("/")', "process.cwd()", "/"],
  ['process.env.LATE = "set"', 'execSync("printenv LATE").toString().trim()', "set"],
])("an executor that starts before the program still sees its %s", async (change, look, expected) => {
  const cwd = tempFolder();
  const source = `import { execSync } from "node:child_process";
    import { SparkContext } from "spindle";
    ${change};
    console.log(String(await new SparkContext().range(0, 1).map(() => ${look}).first()));`;
  const { stdout } = await spindle(["submit", "--master", "local[1]", writeProgram(cwd, source)], { cwd });
  expect(stdout).toBe(`${expected}\n`);
});

test("the driver's memory limits the program's own threads too", async () => {
  const cwd = tempFolder();
  const source = `import { getHeapStatistics } from "node:v8";
    import { Worker } from "node:worker_threads";
    const code = 'require("worker_threads").parentPort.postMessage(require("v8").getHeapStatistics().heap_size_limit)';
    new Worker(code, { eval: true }).on("message", (limit) => console.log(String(limit < 2 * getHeapStatistics().heap_size_limit)));`;
  const { stdout } = await spindle(["submit", "--driver-memory", "300m", writeProgram(cwd, source)], { cwd });
  expect(stdout).toBe("true\n");
});

test("each task of a thread gets its own copy of captured bytes and numbers", async () => {
  const [bytes, numbers] = [Uint8Array.of(1), [0.5, 1.5]];
  const tasks = ownContext("local[1]").range(0, 3, 1, 3);
  expect(await tasks.map(() => bytes.fill(bytes[0] + 1)[0]).collect()).toEqual([2, 2, 2]);
  expect(await tasks.map(() => numbers.pop()).collect()).toEqual([1.5, 1.5, 1.5]);
});
