// Spindle beside its peers:  npm run bench -- --help
import { existsSync } from "node:fs";
import { Command, InvalidArgumentError, Option } from "commander";
import { messageOf } from "../src/base/util/errors.js";
import { defaultRuns, publishOption, someEngines, wholeNumber } from "./harness/flags.js";
import { describeMachine, versionsOf } from "./harness/machine.js";
import { megabytes, threeDigits } from "./harness/markdown.js";
import { newResultsFile, publishRdd } from "./harness/published.js";
import {
  type EngineName,
  engineNames,
  type Plan,
  type Results,
  readResults,
  remainingTurns,
  resultsVersion,
  scaleOf,
  writeResults,
} from "./harness/results.js";
import { Runner } from "./harness/runner.js";
import { summarize } from "./harness/summary.js";
import { markdownOf } from "./harness/tables.js";
import { type Workload, workloadNamed, workloads } from "./harness/workloads.js";
import { benchmarkLibraries } from "./libraries/main.js";
import { benchmarkSql } from "./sql/main.js";
import { benchmarkStreaming } from "./streaming/main.js";

interface Flags {
  engines?: EngineName[];
  scale?: number;
  runs?: number;
  conf?: Record<string, string>;
  cluster?: string;
  output?: string;
  resume?: string;
  verbose?: boolean;
  publish?: boolean;
}

function parseScale(text: string): number {
  if (Number(text) > 0 && Number(text) <= 10) return Number(text);
  throw new InvalidArgumentError("A factor must be above 0 and at most 10.");
}

function addSetting(pair: string, earlier: Record<string, string> = {}): Record<string, string> {
  const equals = pair.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("It must be NAME=VALUE.");
  return { ...earlier, [pair.slice(0, equals)]: pair.slice(equals + 1) };
}

function enginesOf(workload: Workload, { engines }: Plan): readonly EngineName[] {
  return engines?.filter((name) => name === "spindle-node" || workload.engines.includes(name)) ?? workload.engines;
}

/** Each word is NAME or NAME@FACTOR. */
function startingPoint(words: string[], flags: Flags): Results {
  const pairs = words.map((word) => word.split("@"));
  const names = pairs.map(([name]) => name);
  const factors = Object.fromEntries(pairs.flatMap(([name, factor]) => (factor ? [[name, parseScale(factor)]] : [])));
  if (flags.resume && Object.keys(factors).length > 0) throw new Error("--resume keeps the sizes of its file.");
  const earlier = flags.resume === undefined ? undefined : readResults(flags.resume);
  const machine = describeMachine();
  if (earlier && earlier.machine !== machine) throw new Error(`${flags.resume} was measured on ${earlier.machine}.`);
  const plan: Plan = {
    workloads: names.length > 0 ? names : (earlier?.plan.workloads ?? workloads.map(({ name }) => name)),
    engines: flags.engines ?? earlier?.plan.engines,
    runs: flags.runs ?? earlier?.plan.runs ?? defaultRuns,
    scale: flags.scale ?? earlier?.plan.scale ?? 1,
    factors: earlier ? earlier.plan.factors : factors,
    spindleSettings: flags.conf ?? earlier?.plan.spindleSettings ?? {},
  };
  if (plan.workloads.map(workloadNamed).every((workload) => enginesOf(workload, plan).length === 0)) {
    throw new Error("None of these engines has a program for these workloads.");
  }
  return { version: resultsVersion, machine, versions: {}, runs: [], failures: [], ...earlier, plan };
}

/** An engine that fails gets no further turn in that workload, and the others go on. */
async function runWorkload(workload: Workload, results: Results, runner: Runner, save: () => void): Promise<void> {
  const done = results.runs.filter((run) => run.workload === workload.name);
  const turns = remainingTurns(enginesOf(workload, results.plan), results.plan.runs, done);
  if (turns.length === 0) return;
  Object.assign(results.versions, versionsOf(workload, turns, flags.cluster));
  const job = workload.job(scaleOf(results.plan, workload.name));
  const failed = new Set<EngineName>();
  for (const engine of turns) {
    if (failed.has(engine)) continue;
    const earlier = results.failures.findIndex((each) => each.workload === workload.name && each.engine === engine);
    if (earlier >= 0) results.failures.splice(earlier, 1);
    try {
      const run = await runner.run(workload, job, engine);
      results.runs.push(run);
      const costs = `${threeDigits(run.seconds)} s, ${threeDigits(run.cpuSeconds)} CPU s, ${megabytes(run.peakBytes)} MB`;
      console.error(`${workload.name} in ${engine}: ${costs}`);
    } catch (error) {
      interruption.signal.throwIfAborted();
      failed.add(engine);
      results.failures.push({ workload: workload.name, engine, message: messageOf(error) });
      console.error(`${workload.name} in ${engine} failed. ${messageOf(error)}`);
    }
    save();
  }
}

async function main(names: string[]): Promise<void> {
  if (process.platform !== "linux") throw new Error("The benchmark needs Linux, whose /proc it reads.");
  const results = startingPoint(names, flags);
  const file = flags.resume ?? flags.output ?? newResultsFile("rdd");
  if (!flags.resume && existsSync(file)) throw new Error(`${file} exists. Remove it, or continue it with --resume.`);
  console.error(`Results go to ${file}`);
  const save = (): void => writeResults(file, { ...results, summary: summarize(results) });
  save();

  const { spindleSettings } = results.plan;
  const runner = new Runner({ ...flags, verbose: !!flags.verbose, spindleSettings, signal: interruption.signal });
  try {
    for (const name of results.plan.workloads) await runWorkload(workloadNamed(name), results, runner, save);
  } catch (error) {
    throw new Error(`${messageOf(error)}\nTo continue: npm run bench -- --resume ${file}`);
  } finally {
    await runner.close();
  }
  const summary = summarize(results);
  console.log(`\n${markdownOf(results, summary)}`);
  if (summary.failures.length > 0) process.exitCode = 1;
  if (flags.publish) publishRdd(results);
}

function fail(error: unknown): void {
  console.error(messageOf(error));
  process.exitCode = 1;
}

const suites = new Map([
  ["sql", benchmarkSql],
  ["streaming", benchmarkStreaming],
  ["libraries", benchmarkLibraries],
]);
const suite = suites.get(process.argv[2]);
if (suite) {
  await suite(process.argv.slice(3)).catch(fail);
  process.exit();
}

const program = new Command("npm run bench --")
  .argument(
    "[workloads...]",
    `NAME, or NAME@FACTOR to multiply its size; by default all: ${workloads.map(({ name }) => name).join(", ")}`,
  )
  .option("--engines <names>", `some of ${engineNames.join(",")}`, someEngines(engineNames))
  .option("--scale <factor>", "multiplies the size of every input (default: 1)", parseScale)
  .option("--runs <count>", "runs of each engine on each workload (default: 3)", wholeNumber)
  .option("--conf <name=value>", "a setting for Spindle alone; may be repeated", addSetting)
  .option("--cluster <folder>", "use the running test cluster in this folder, such as .hadoop")
  .option("--output <file>", "the JSON file to write (default: a new one in .cache/bench/results)")
  .addOption(new Option("--resume <file>", "do the runs that this file lacks").conflicts(["output", "scale", "conf"]))
  .addOption(publishOption())
  .option("--verbose", "show each command and its log, and keep the files that it names")
  .addHelpText("after", "\nFor SQL, streams, and ML and graphs, see: npm run bench -- sql|streaming|libraries --help")
  .parse();
const flags = program.opts<Flags>();

const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => interruption.abort(new Error("Interrupted.")));

await main(program.args).catch(fail);
