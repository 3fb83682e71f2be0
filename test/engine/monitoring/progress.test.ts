import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ensureSystemPackages } from "../../../scripts/setup/system-packages.js";
import { eraseBelow } from "../../../src/base/util/status-area.js";
import { tempFolder } from "../../support/context.js";
import { cliPath, start, succeeded, writeProgram } from "../../support/submit.js";

// The last task keeps its thread busy until the test has seen what it is waiting for.
const program = `import { existsSync } from "node:fs";
import { SparkConf, SparkContext } from "spindle";
const sc = new SparkContext(new SparkConf().setMaster("local[1]").set("spark.ui.enabled", "false"));
const numbers = sc.range(0, 4, 1, 4).map((number) => {
  if (number < 3) return number;
  console.log("out from a task");
  console.error("error from a task");
  while (!existsSync("go")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  return number;
});
console.log("sum", await numbers.sum());`;

async function runUntil(progress: RegExp, command: string, args: string[]) {
  const cwd = tempFolder();
  writeProgram(cwd, program);
  const env = { TERM: "xterm", NO_COLOR: "1", SHELL: "/bin/sh", NODE: process.execPath, CLI: cliPath };
  const app = start(command, args, { cwd, env });
  onTestFinished(() => void app.child.kill());
  await Promise.all([/out from a task/, /error from a task/, progress].map(app.printed));
  writeFileSync(join(cwd, "go"), "");
  return succeeded(app.ended);
}

test("on a terminal, a running stage is a bar, which is erased before the result", async () => {
  ensureSystemPackages([{ name: "bsdutils", provides: "script" }]);
  const bar = /Stage 0 sum at app\.ts:11 +━+─+ 3\/4 tasks {2}.* left/;
  const { stdout } = await runUntil(bar, "script", ["-qec", '"$NODE" "$CLI" submit app.ts', "/dev/null"]);
  expect(stdout.split(eraseBelow).at(-1)).toBe("sum 6\r\n");
});

test("elsewhere it is plain lines on stderr, and a task's output shows while it runs", async () => {
  const line = /Stage 0 sum at app\.ts:11: 3\/4 tasks, .* left, .*1 running\n/;
  const { stdout, stderr } = await runUntil(line, process.execPath, [cliPath, "submit", "app.ts"]);
  expect(stdout).toBe("out from a task\nsum 6\n");
  expect(stderr).toMatch(/^error from a task\n/m);
  expect(stderr).toMatch(/Stage 0 sum at app\.ts:11: done after .*\n$/);
  expect(stderr).not.toContain("\x1b");
});
