import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { disagreement } from "./answers.js";

export const engineTitles = {
  spindle: "Spindle",
  "spindle-node": "Spindle under plain node",
  spark: "Spark (JVM)",
  pyspark: "PySpark",
  node: "Plain Node",
  "spindle-sql": "Spindle DataFrames",
  "spark-sql": "Spark DataFrames",
  duckdb: "DuckDB",
};
export type EngineName = keyof typeof engineTitles;
export const engineNames = Object.keys(engineTitles) as EngineName[];

export interface Figures {
  /** From the start of the command to its exit. */
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakBytes: number;
  /** Without the engine's start and stop, where the program prints it. */
  readonly jobSeconds?: number;
  readonly idleBytes?: number;
}

export interface Run extends Figures {
  readonly workload: string;
  readonly engine: EngineName;
  readonly finishedAt: string;
  readonly answer: unknown;
}

export interface Failure {
  readonly workload: string;
  readonly engine: EngineName;
  readonly message: string;
}

export interface Plan {
  readonly workloads: readonly string[];
  /** By default, each workload's own. */
  readonly engines?: readonly EngineName[];
  readonly runs: number;
  readonly scale: number;
  /** Further factors for the sizes of single workloads. */
  readonly factors?: Readonly<Record<string, number>>;
  /** Settings for Spindle beyond those that all engines get. */
  readonly spindleSettings: Readonly<Record<string, string>>;
}

export const scaleOf = (plan: Plan, workload: string): number => plan.scale * (plan.factors?.[workload] ?? 1);

export const resultsVersion = 1;

export interface Results {
  readonly version: typeof resultsVersion;
  readonly plan: Plan;
  readonly machine: string;
  readonly versions: Record<string, string>;
  readonly runs: Run[];
  readonly failures: Failure[];
}

export function readResults<T = Results>(file: string): T {
  const results = JSON.parse(readFileSync(file, "utf8"));
  if (results?.version !== resultsVersion)
    throw new Error(`${file} is not a results file of version ${resultsVersion}.`);
  return results;
}

/** An interruption leaves the old file or the new one. */
export function writeResults(file: string, results: object): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.draft`, `${JSON.stringify(results, null, 2)}\n`);
  renameSync(`${file}.draft`, file);
}

/** The runs still to do, in order. Engines take turns, and each round starts with the next one. */
export function remainingTurns(engines: readonly EngineName[], rounds: number, done: readonly Run[]): EngineName[] {
  const turns: EngineName[] = [];
  for (let round = 0; round < rounds; round++) {
    for (let place = 0; place < engines.length; place++) {
      const engine = engines[(round + place) % engines.length];
      if (done.filter((run) => run.engine === engine).length <= round) turns.push(engine);
    }
  }
  return turns;
}

/** Every run whose answer differs from that of its workload's first run. */
export function disagreements(runs: readonly Run[]): Failure[] {
  return runs.flatMap(({ workload, engine, answer }) => {
    const first = runs.find((run) => run.workload === workload) as Run;
    const found = disagreement(answer, first.answer);
    return found ? [{ workload, engine, message: `It disagrees with ${first.engine}: ${found}.` }] : [];
  });
}
