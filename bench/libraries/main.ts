// spindle/ml and spindle/graph beside MLlib, GraphX and plain loops:  npm run bench:libraries -- --help
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { Command as Parser } from "commander";
import { projectRoot } from "../../scripts/setup/cache.js";
import { sparkRelease } from "../../scripts/setup/spark.js";
import { type Command, confFlags } from "../harness/launch.js";
import { describeMachine } from "../harness/machine.js";
import { withResults } from "../harness/page.js";
import { sparkCommand } from "../harness/spark.js";
import { threeDigits } from "../harness/tables.js";
import { type Workload, workloads } from "./workloads.js";

const parser = new Parser("bench:libraries")
  .description("A run with no arguments also writes bench/libraries/results.json and the tables in the docs.")
  .argument("[workloads...]", workloads.map(({ name }) => name).join(", "))
  .option("--scale <factor>", "multiplies the sizes", Number, 1)
  .option("--runs <count>", "timed runs of each workload, of which the fastest counts", Number, 2)
  .option("--engines <names>", "which to run", "spindle,spark,plain")
  .option("--write", "writes them also after a run with other arguments")
  .parse();
const { scale, runs, engines, write } = parser.opts<{ scale: number; runs: number; engines: string; write?: true }>();
const chosen = workloads.filter(({ name }) => parser.args.length === 0 || parser.args.includes(name));
if (chosen.length < Math.max(1, parser.args.length) || !(scale > 0 && runs >= 1)) parser.help({ error: true });
if (write && (chosen.length < workloads.length || parser.getOptionValueSource("engines") !== "default"))
  parser.error("--write needs all workloads and all engines.");

const here = join(projectRoot, "bench", "libraries");
const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
const shared = {
  "spark.master": `local[${availableParallelism()}]`,
  "spark.ui.enabled": "false",
  "spark.ui.showConsoleProgress": "false",
};
const sizeOf = (workload: Workload): number => Math.floor(workload.size * scale);
const chosenFor = (engine: string): Workload[] => chosen.filter(({ isGraph }) => isGraph || engine !== "plain");

async function commandFor(engine: string): Promise<Command> {
  const args = [String(runs), ...chosenFor(engine).map((workload) => `${workload.name}=${sizeOf(workload)}`)];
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

type Figures = Record<string, { seconds: number[]; quality: number }>;

async function measure(engine: string): Promise<Figures> {
  console.error(`Running ${engine}`);
  const { file, args, environment } = await commandFor(engine);
  const { status, stdout, stderr } = spawnSync(file, args, {
    env: { ...process.env, ...environment },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`${engine} failed:\n${stderr.replace(/^\tat .*\n/gm, "").slice(-4000)}`);
  const figures: Figures = {};
  for (const [, name, seconds, quality] of stdout.matchAll(/^RESULT (\S+) (\S+) (\S+)$/gm)) {
    figures[name] = { seconds: [...(figures[name]?.seconds ?? []), Number(seconds)], quality: Number(quality) };
  }
  const missing = chosenFor(engine).find(({ name }) => !Number.isFinite(figures[name]?.quality));
  if (missing) throw new Error(`${engine} gave no result for ${missing.name}:\n${stdout.slice(-4000)}`);
  return figures;
}

const results: Record<string, Figures> = {};
try {
  for (const engine of engines.split(",")) results[engine] = await measure(engine);
} finally {
  rmSync(folder, { recursive: true, force: true });
}

const secondsOf = (engine: string, { name }: Workload): number =>
  Math.min(...(results[engine]?.[name]?.seconds ?? [Number.NaN]));
const speedUp = (workload: Workload): number => secondsOf("spark", workload) / secondsOf("spindle", workload);
const shown = (value: number, unit: string): string => (Number.isNaN(value) ? "-" : `${threeDigits(value)}${unit}`);
const setting = `Measured with \`--scale ${scale} --runs ${runs}\` on ${describeMachine()}, with Node.js ${process.versions.node} and Spark ${sparkRelease}.`;

function tableOf(rows: readonly Workload[], peer: string): string {
  const columns = ["spindle", "spark", ...(peer === "GraphX" ? ["plain"] : [])];
  const titles = ["Spindle", peer, "Plain loop"].slice(0, columns.length);
  const header = [
    "Workload",
    peer === "GraphX" ? "Edges" : "Rows",
    ...titles,
    "Speed-up",
    `Result (${titles.join(", ")})`,
  ];
  const lines = rows.map((workload) => [
    workload.title,
    sizeOf(workload).toLocaleString("en"),
    ...columns.map((engine) => shown(secondsOf(engine, workload), " s")),
    shown(speedUp(workload), "×"),
    `${workload.quality}: ${columns.map((engine) => Number(results[engine]?.[workload.name]?.quality.toPrecision(5)) || "-").join(", ")}`,
  ]);
  const mean = Math.exp(rows.reduce((sum, workload) => sum + Math.log(speedUp(workload)), 0) / rows.length);
  const table = [header, header.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
  return `${table}\n\nThe geometric mean of the speed-ups over ${peer} is ${shown(mean, "×")}. ${setting}`;
}

const isWritten = write || process.argv.length === 2;
for (const [page, peer] of [
  ["ml.md", "MLlib"],
  ["graph.md", "GraphX"],
]) {
  const rows = chosen.filter(({ isGraph = false }) => isGraph === (peer === "GraphX"));
  if (rows.length === 0) continue;
  const [path, table] = [join(projectRoot, "docs", page), tableOf(rows, peer)];
  console.log(`${table}\n`);
  if (isWritten) writeFileSync(path, withResults(readFileSync(path, "utf8"), table));
}
if (isWritten) writeFileSync(join(here, "results.json"), `${JSON.stringify({ setting, results }, null, 2)}\n`);

// A speed means nothing beside a worse answer. Every quality here is better when it is lower, or must be equal.
for (const { name, isGraph } of chosen) {
  const [ours, theirs] = ["spindle", "spark"].map((engine) => results[engine]?.[name]?.quality);
  if (!(isGraph ? Math.abs(ours / theirs - 1) > 1e-9 : ours / theirs > 1.03)) continue;
  console.error(`The result of ${name} is ${ours} in Spindle, but ${theirs} in Spark.`);
  process.exitCode = 1;
}
