// A windowed count from Kafka beside Spark's Structured Streaming:  npm run bench -- streaming --help
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Broker } from "../../scripts/kafka/broker.js";
import { projectRoot } from "../../scripts/setup/cache.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { sparkPython, sparkRelease } from "../../scripts/setup/spark.js";
import { commandOf, type SuiteFlags, suiteParser } from "../harness/flags.js";
import { type Command, confFlags } from "../harness/launch.js";
import { describeMachine, engineVersions } from "../harness/machine.js";
import { outputOf } from "../harness/output.js";
import { conclude } from "../harness/published.js";
import { addRun, type Case, type Runs } from "../harness/series.js";
import { median } from "../harness/statistics.js";
import { type Batch, isRightAnswer, type Job, jobsFor, query, type Request } from "./jobs.js";

const engineNames = ["spindle", "spark"] as const;
type EngineName = (typeof engineNames)[number];

/** By engine: the batches of each job. */
type Batches = Record<string, Batch[][]>;

const here = join(projectRoot, "bench", "streaming");

function commandFor(engine: EngineName, request: Request): Command {
  if (engine === "spark") {
    const connector = `org.apache.spark:spark-sql-kafka-0-10_2.13:${sparkRelease}`;
    const jars = mavenJarFolder("spark-kafka", [connector], ["org.apache.hadoop:*", "org.scala-lang:*"]);
    const args = [join(here, "spark.py"), JSON.stringify({ ...request, jars })];
    return { file: sparkPython(), args, environment: {} };
  }
  const flags = confFlags({
    "spark.master": "local[2]",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
  });
  const program = [join(here, "spindle.ts"), JSON.stringify(request)];
  const args = [join(projectRoot, "dist", "cli.js"), "submit", ...flags, ...program];
  return { file: process.execPath, args, environment: {} };
}

async function measure(engine: EngineName, request: Request): Promise<Batch[][]> {
  const output = await outputOf(engine, commandFor(engine, request), request.folder);
  const batchesOfJobs: Batch[][] = JSON.parse(output.trim().split("\n").at(-1) as string);
  const wrong = request.jobs.findIndex((job, number) => !isRightAnswer(job, batchesOfJobs[number]));
  if (wrong >= 0) throw new Error(`${engine} gave a wrong answer in job ${wrong}.`);
  return batchesOfJobs;
}

async function measureAll(engines: readonly EngineName[], jobs: readonly Job[]): Promise<Batches> {
  const broker = await Broker.start();
  const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
  try {
    for (const [topic, rows] of new Map(jobs.map((job) => [job.topic, job.rows]))) {
      await broker.ask(`create ${topic} 2`);
      await broker.ask(`produce ${topic} 0 ${rows} none plain`);
    }
    const results: Batches = {};
    for (const engine of engines)
      results[engine] = await measure(engine, { servers: broker.servers, folder, query, jobs });
    return results;
  } finally {
    await broker.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A run over the large topic takes the sum of its batches' times, and one over the small topic their median. */
function caseOf(topic: Job["topic"], jobs: readonly Job[], results: Batches): Case {
  const isTimed = (job: Job): boolean => job.topic === topic && !job.isWarmUp;
  const seconds: Runs = {};
  const batchMs: Record<string, number[][]> = {};
  for (const [engine, batchesOfJobs] of Object.entries(results)) {
    for (const batches of batchesOfJobs.filter((_, number) => isTimed(jobs[number]))) {
      const times = batches.map(({ ms }) => ms);
      addRun(batchMs, engine, times);
      addRun(seconds, engine, (topic === "small" ? median(times) : times.reduce((sum, ms) => sum + ms)) / 1000);
    }
  }
  const { rows, batchRows } = jobs.find(isTimed) as Job;
  const [all, each] = [rows, batchRows].map((count) => count.toLocaleString("en"));
  const title = topic === "small" ? `A batch of ${each} records` : `${all} records in batches of ${each}`;
  return { name: topic, title, records: rows, seconds, batchMs };
}

export async function benchmarkStreaming(args: readonly string[]): Promise<void> {
  const scaling = "multiplies the size of a large batch, which is 500,000 records";
  const parser = suiteParser("streaming", engineNames, scaling).parse(args, { from: "user" });
  const flags = parser.opts<SuiteFlags<EngineName>>();
  const jobs = jobsFor(flags.scale, flags.runs);
  const results = await measureAll(flags.engines, jobs);
  const cases = [caseOf("large", jobs, results), caseOf("small", jobs, results)];
  const origin = { command: commandOf(parser, args), machine: describeMachine(), versions: engineVersions() };
  conclude("streaming", { version: 1, ...origin, cases }, flags);
}
