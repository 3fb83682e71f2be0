import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { projectRoot } from "../../scripts/setup/cache.js";
import { duckdbPython } from "../../scripts/setup/tpch.js";
import { type Command, confFlags, type Launch, type SettingValues } from "./launch.js";
import type { EngineName } from "./results.js";
import { pysparkCommand, sparkCommand } from "./spark.js";

const localHeapMb = 4096;
/** Spark refuses to start with much less. */
const leastSparkHeapMb = 512;
const driverHeapMb = 512;
const dist = join(projectRoot, "dist");
const programFile = (...names: string[]): string => join(projectRoot, "bench", "programs", ...names);

/** What Spindle and Spark both get. No task or executor may fail, so a retry cannot hide in a time. */
function commonSettings({ yarn }: Launch): SettingValues {
  const quiet = { "spark.ui.showConsoleProgress": "false", "spark.shuffle.compress": "false" };
  if (!yarn) return { ...quiet, "spark.master": "local[2]" };
  return {
    ...quiet,
    "spark.master": "yarn",
    "spark.driver.memory": "1g",
    "spark.executor.instances": String(yarn.executors),
    "spark.executor.cores": "1",
    "spark.executor.memory": `${yarn.heapMb}m`,
    ...(yarn.overheadMb && {
      "spark.executor.memoryOverhead": `${yarn.overheadMb}m`,
      "spark.yarn.am.memoryOverhead": `${yarn.overheadMb}m`,
    }),
    "spark.task.maxFailures": "1",
    "spark.yarn.maxAppAttempts": "1",
    "spark.yarn.tags": yarn.tag,
  };
}

/** In local mode Spark's driver and executor share one heap, so Spindle's two heaps add up to that. */
function spindleSettings(launch: Launch): SettingValues {
  const local = {
    "spark.driver.memory": `${driverHeapMb}m`,
    "spark.executor.memory": `${localHeapMb - driverHeapMb}m`,
  };
  return { ...commonSettings(launch), ...(!launch.yarn && local), ...launch.spindleSettings };
}

function sparkSettings(launch: Launch): SettingValues {
  const settings = { "spark.driver.memory": `${localHeapMb}m`, ...commonSettings(launch) };
  if (!launch.yarn || launch.yarn.heapMb >= leastSparkHeapMb) return settings;
  const overhead = { "spark.executor.memoryOverhead": "1g", "spark.yarn.am.memoryOverhead": "1g" };
  return { ...settings, ...overhead, "spark.executor.memory": `${leastSparkHeapMb}m` };
}

function submitted(folder: string, launch: Launch): Command {
  const flags = confFlags(spindleSettings(launch));
  const args = [join(dist, "cli.js"), "submit", ...flags, programFile(folder, `${launch.program}.ts`), ...launch.args];
  return { file: process.execPath, args, environment: { ...launch.hadoop?.cluster.environment } };
}

/** Compiles a program for plain `node`, before the clock starts. */
function compiled(engine: "node" | "spindle", { program, folder }: Launch): string {
  const outfile = join(folder, `${engine}-${program}.mjs`);
  const spindle = join(dist, "index.js");
  buildSync({
    entryPoints: [programFile(engine, `${program}.ts`)],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    alias: { spindle },
    external: [spindle],
  });
  return outfile;
}

export const engines: Record<EngineName, (launch: Launch) => Command | Promise<Command>> = {
  spindle: (launch) => submitted("spindle", launch),

  "spindle-sql": (launch) => submitted("spindle-sql", launch),

  "spark-sql": (launch) => engines.spark({ ...launch, program: `${launch.program}-sql` }),

  duckdb({ program, args }) {
    const file = programFile("duckdb", `${program.replaceAll("-", "_")}.py`);
    return { file: duckdbPython(), args: ["-B", file, ...args], environment: {} };
  },

  "spindle-node"(launch) {
    const settingsFile = join(launch.folder, "settings.json");
    writeFileSync(settingsFile, JSON.stringify(spindleSettings(launch)));
    const environment = { ...launch.hadoop?.cluster.environment, SPINDLE_SETTINGS_FILE: settingsFile };
    return { file: process.execPath, args: [compiled("spindle", launch), ...launch.args], environment };
  },

  spark: (launch) => sparkCommand(launch, sparkSettings(launch), programFile("java")),

  pyspark: (launch) => pysparkCommand(launch, sparkSettings(launch), programFile("pyspark")),

  node(launch) {
    const args = [`--max-old-space-size=${localHeapMb}`, compiled("node", launch), ...launch.args];
    return { file: process.execPath, args, environment: {} };
  },
};
