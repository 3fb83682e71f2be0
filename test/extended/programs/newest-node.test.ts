import { execFileSync, spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../../../scripts/setup/cache.js";
import { nodeFolder } from "../../../scripts/setup/npm.js";

const newestLts = "26.10.0";

// SPINDLE_NEWEST_NODE_TESTS may name some of the test files, separated by spaces.
test(`the unit and engine suites pass on Node ${newestLts}`, { timeout: 20 * 60_000 }, () => {
  const folder = nodeFolder(newestLts);
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("VITEST"));
  const env = { ...Object.fromEntries(inherited), PATH: folder + delimiter + process.env.PATH };
  expect(execFileSync("node", ["--version"], { env, encoding: "utf8" }).trim()).toBe(`v${newestLts}`);
  const files = process.env.SPINDLE_NEWEST_NODE_TESTS?.split(" ") ?? [];
  const vitest = ["node_modules/vitest/vitest.mjs", "run", "--project", "unit", "--project", "engine", ...files];
  expect(spawnSync(join(folder, "node"), vitest, { cwd: projectRoot, env, stdio: "inherit" }).status).toBe(0);
});
