import { readdirSync } from "node:fs";
import { defineConfig } from "vitest/config";
import { judgeOptions } from "./scripts/setup/spark.js";

const minutes = 60_000;
const env = { SPINDLE_LOG_LEVEL: process.env.SPINDLE_LOG_LEVEL ?? "warn" };

function project(name: string, folder: string, options: object) {
  const setup = readdirSync(folder).includes("setup.ts") ? [`${folder}/setup.ts`] : [];
  return {
    test: {
      name,
      include: [`${folder}/**/*.test.ts`],
      globalSetup: setup,
      // The built package must load natively, as it does for users.
      server: { deps: { external: [/\/dist\//] } },
      env,
      ...options,
    },
  };
}

const oneFileAtATime = { fileParallelism: false, testTimeout: 5 * minutes, hookTimeout: 15 * minutes };
const withQuickSpark = { ...oneFileAtATime, env: { ...env, SPARK_SUBMIT_OPTS: judgeOptions } };
const optionsOf = (suite: string) =>
  ["libraries", "spark", "streaming"].includes(suite) ? withQuickSpark : oneFileAtATime;

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: ["test/support/build.ts"],
    projects: [
      project("unit", "test/unit", { testTimeout: minutes }),
      project("engine", "test/engine", { testTimeout: 2 * minutes, hookTimeout: minutes }),
      project("hadoop", "test/hadoop", oneFileAtATime),
      project("kubernetes", "test/kubernetes", oneFileAtATime),
      project("setups", "test/setups", oneFileAtATime),
      ...readdirSync("test/extended").map((suite) => project(suite, `test/extended/${suite}`, optionsOf(suite))),
    ],
  },
});
