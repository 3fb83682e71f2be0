// spindle/ml and spindle/graph beside MLlib, GraphX and plain loops:  npm run bench -- libraries --help
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { projectRoot } from "../../scripts/setup/cache.js";
import { chosenBy, commandOf, type SuiteFlags, suiteParser } from "../harness/flags.js";
import { type Command, confFlags } from "../harness/launch.js";
import { describeMachine, engineVersions } from "../harness/machine.js";
import { outputOf } from "../harness/output.js";
import { conclude } from "../harness/published.js";
import { addRun, type Runs } from "../harness/series.js";
import { sparkCommand } from "../harness/spark.js";
import { worseAnswers } from "./answers.js";
import { type Workload, workloads } from "./workloads.js";

const engineNames = ["spindle", "spark", "plain"] as const;
type EngineName = (typeof engineNames)[number];

interface Trials {
  readonly workload: Workload;
  readonly seconds: Runs;
  readonly qualities: Record<string, number>;
}

const here = join(projectRoot, "bench", "libraries");
const shared = {
  "spark.master": `local[${availableParallelism()}]`,
  "spark.ui.enabled": "false",
  "spark.ui.showConsoleProgress": "false",
};

async function commandFor(engine: EngineName, args: string[], folder: string): Promise<Command> {
  if (engine === "spark") {
    const settings = {
      ...shared,
      "spark.driver.memory": "4g",
      // Spark deserializes a task's lineage by recursion, and that of a loop is deep.
      "spark.driver.defaultJavaOptions": "-Xss32m",
      "spark.sql.shuffle.partitions": String(availableParallelism()),
    };
    return sparkCommand({ program: "libraries", args, folder, spindleSettings: {} }, settings, join(here, "java"));
  }
  const program =
    engine === "plain"
      ? ["--import", "tsx"]
      : [join(projectRoot, "dist", "cli.js"), "submit", ...confFlags({ ...shared, "spark.executor.memory": "4g" })];
  return {
    file: process.execPath,
    args: [...program, join(here, `${engine}.ts`), ...args],
    environment: { SPINDLE_LOG_LEVEL: "error" },
  };
}

async function measure(engine: EngineName, chosen: readonly Trials[], runs: number): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
  try {
    const args = [String(runs), ...chosen.map(({ workload }) => `${workload.name}=${workload.size}`)];
    const output = await outputOf(engine, await commandFor(engine, args, folder));
    for (const { workload, seconds, qualities } of chosen) {
      for (const [, time, quality] of output.matchAll(new RegExp(`^RESULT ${workload.name} (\\S+) (\\S+)$`, "gm"))) {
        addRun(seconds, engine, Number(time));
        qualities[engine] = Number(quality);
      }
      if (!Number.isFinite(qualities[engine])) {
        throw new Error(`${engine} gave no result for ${workload.name}:\n${output.slice(-4000)}`);
      }
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function benchmarkLibraries(args: readonly string[]): Promise<void> {
  const parser = suiteParser("libraries", engineNames, "multiplies the sizes")
    .argument("[workloads...]", `by default all: ${workloads.map(({ name }) => name).join(", ")}`)
    .parse(args, { from: "user" });
  const flags = parser.opts<SuiteFlags<EngineName>>();
  const chosen = chosenBy(parser, workloads).map(
    (workload): Trials => ({
      workload: { ...workload, size: Math.floor(workload.size * flags.scale) },
      seconds: {},
      qualities: {},
    }),
  );
  const graphs = chosen.filter(({ workload }) => workload.isGraph);
  for (const engine of flags.engines) await measure(engine, engine === "plain" ? graphs : chosen, flags.runs);

  const cases = chosen.map(({ workload: { name, title, size, quality, isGraph }, seconds, qualities }) => ({
    name,
    title: `${title}, ${size.toLocaleString("en")} ${isGraph ? "edges" : "rows"}`,
    seconds,
    quality: { measure: quality, values: qualities },
  }));
  const origin = { command: commandOf(parser, args), machine: describeMachine(), versions: engineVersions() };
  conclude("libraries", { version: 1, ...origin, cases }, flags, worseAnswers(cases));
}
