// spindle/ml and spindle/graph beside MLlib, GraphX and plain loops:  npm run bench -- libraries --help
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { Option, Command as Parser } from "commander";
import { projectRoot } from "../../scripts/setup/cache.js";
import { sparkRelease } from "../../scripts/setup/spark.js";
import { positive, someEngines, wholeNumber } from "../harness/flags.js";
import { type Command, confFlags } from "../harness/launch.js";
import { describeMachine } from "../harness/machine.js";
import { outputOf, saveFigures } from "../harness/output.js";
import { withResults } from "../harness/page.js";
import { sparkCommand } from "../harness/spark.js";
import { type Figures, type Results, tableOf, worseAnswers } from "./report.js";
import { type Workload, workloads } from "./workloads.js";

const engineNames = ["spindle", "spark", "plain"] as const;
type EngineName = (typeof engineNames)[number];

interface Flags {
  engines: EngineName[];
  scale: number;
  runs: number;
  publish?: boolean;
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

async function measure(engine: EngineName, chosen: readonly Workload[], runs: number): Promise<Figures> {
  const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
  try {
    const args = [String(runs), ...chosen.map(({ name, size }) => `${name}=${size}`)];
    const output = await outputOf(engine, await commandFor(engine, args, folder));
    const figures: Figures = {};
    for (const [, name, seconds, quality] of output.matchAll(/^RESULT (\S+) (\S+) (\S+)$/gm)) {
      figures[name] = { seconds: [...(figures[name]?.seconds ?? []), Number(seconds)], quality: Number(quality) };
    }
    const missing = chosen.find(({ name }) => !Number.isFinite(figures[name]?.quality));
    if (missing) throw new Error(`${engine} gave no result for ${missing.name}:\n${output.slice(-4000)}`);
    return figures;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function benchmarkLibraries(args: readonly string[]): Promise<void> {
  const names = workloads.map(({ name }) => name);
  const parser = new Parser("npm run bench -- libraries")
    .argument("[workloads...]", `by default all: ${names.join(", ")}`)
    .option("--engines <names>", `some of ${engineNames.join(",")}`, someEngines(engineNames), [...engineNames])
    .option("--scale <factor>", "multiplies the sizes", positive, 1)
    .option("--runs <count>", "timed runs of each workload, of which the fastest counts", wholeNumber, 2)
    .addOption(
      new Option(
        "--publish",
        "write bench/libraries/results.json and the tables in docs/ml.md and docs/graph.md",
      ).conflicts("engines"),
    )
    .parse(args, { from: "user" });
  const { engines, scale, runs, publish } = parser.opts<Flags>();
  const unknown = parser.args.find((name) => !names.includes(name));
  if (unknown) throw new Error(`There is no workload ${unknown}. The workloads are ${names.join(", ")}.`);
  if (publish && parser.args.length > 0) throw new Error("--publish needs all workloads, so name none.");
  const chosen = workloads
    .filter(({ name }) => parser.args.length === 0 || parser.args.includes(name))
    .map((workload) => ({ ...workload, size: Math.floor(workload.size * scale) }));
  const [graphs, fits] = [chosen.filter(({ isGraph }) => isGraph), chosen.filter(({ isGraph }) => !isGraph)];

  const results: Results = {};
  for (const engine of engines) results[engine] = await measure(engine, engine === "plain" ? graphs : chosen, runs);
  const setting = `Measured with \`--scale ${scale} --runs ${runs}\` on ${describeMachine()}, with Node.js ${process.versions.node} and Spark ${sparkRelease}.`;
  const tables = Object.entries({ "ml.md": fits, "graph.md": graphs })
    .filter(([, rows]) => rows.length > 0)
    .map(([page, rows]) => [join(projectRoot, "docs", page), `${tableOf(rows, results)} ${setting}`]);
  for (const [, table] of tables) console.log(`${table}\n`);

  const faults = worseAnswers(chosen, results);
  const isPublished = publish && faults.length === 0;
  saveFigures("libraries", { setting, results }, isPublished ? join(here, "results.json") : undefined);
  if (faults.length > 0) throw new Error(faults.join("\n"));
  if (publish) for (const [page, table] of tables) writeFileSync(page, withResults(readFileSync(page, "utf8"), table));
}
