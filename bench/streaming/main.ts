// A windowed count from Kafka beside Spark's Structured Streaming:  npm run bench -- streaming --help
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Option, Command as Parser } from "commander";
import { Broker } from "../../scripts/kafka/broker.js";
import { projectRoot } from "../../scripts/setup/cache.js";
import { mavenJarFolder } from "../../scripts/setup/maven.js";
import { sparkPython, sparkRelease } from "../../scripts/setup/spark.js";
import { positive, someEngines, wholeNumber } from "../harness/flags.js";
import { type Command, confFlags } from "../harness/launch.js";
import { describeMachine } from "../harness/machine.js";
import { outputOf, saveFigures } from "../harness/output.js";
import { withResults } from "../harness/page.js";
import { threeDigits } from "../harness/tables.js";
import { type Batch, isRightAnswer, type Job, jobsFor, query, type Request } from "./jobs.js";

const engineNames = ["spindle", "spark"] as const;
type EngineName = (typeof engineNames)[number];

interface Flags {
  engines: EngineName[];
  scale: number;
  runs: number;
  publish?: boolean;
}

/** Of the timed jobs. */
interface Figures {
  readonly rowsPerSecond: number[];
  readonly smallBatchMs: number[];
}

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

async function measure(engine: EngineName, request: Request): Promise<Figures> {
  const output = await outputOf(engine, commandFor(engine, request), request.folder);
  const batchesOfJobs: Batch[][] = JSON.parse(output.trim().split("\n").at(-1) as string);
  const figures: Figures = { rowsPerSecond: [], smallBatchMs: [] };
  for (const [number, job] of request.jobs.entries()) {
    const batches = batchesOfJobs[number];
    if (!isRightAnswer(job, batches)) throw new Error(`${engine} gave a wrong answer in job ${number}.`);
    if (job.isWarmUp) continue;
    const times = batches.map(({ ms }) => ms);
    if (job.topic === "small") figures.smallBatchMs.push(...times);
    else figures.rowsPerSecond.push(Math.round((1000 * job.rows) / times.reduce((sum, ms) => sum + ms)));
  }
  console.error(`${engine}: ${JSON.stringify(figures)}`);
  return figures;
}

async function measureAll(engines: readonly EngineName[], jobs: readonly Job[]): Promise<Record<string, Figures>> {
  const broker = await Broker.start();
  const folder = mkdtempSync(join(tmpdir(), "spindle-bench-"));
  try {
    for (const [topic, rows] of new Map(jobs.map((job) => [job.topic, job.rows]))) {
      await broker.ask(`create ${topic} 2`);
      await broker.ask(`produce ${topic} 0 ${rows} none plain`);
    }
    const results: Record<string, Figures> = {};
    for (const engine of engines)
      results[engine] = await measure(engine, { servers: broker.servers, folder, query, jobs });
    return results;
  } finally {
    await broker.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

function tableOf(results: Record<string, Figures>): string {
  const medians = (figure: keyof Figures): number[] =>
    engineNames.map((engine) => {
      const sorted = results[engine]?.[figure].toSorted((a, b) => a - b) ?? [Number.NaN];
      return sorted[sorted.length >> 1];
    });
  const shown = (value: number, unit: string): string => (Number.isNaN(value) ? "-" : `${threeDigits(value)}${unit}`);
  const [rates, times] = [medians("rowsPerSecond"), medians("smallBatchMs")];
  return [
    ["Measure", "Spindle", "Spark", "Speed-up"],
    ["---", "--:", "--:", "--:"],
    [
      "Records a second, in large batches",
      ...rates.map((rate) => shown(rate / 1e6, " million")),
      shown(rates[0] / rates[1], "×"),
    ],
    ["Time for a batch of 100 records", ...times.map((ms) => shown(ms, " ms")), shown(times[1] / times[0], "×")],
  ]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n");
}

export async function benchmarkStreaming(args: readonly string[]): Promise<void> {
  const { engines, scale, runs, publish } = new Parser("npm run bench -- streaming")
    .option("--engines <names>", `some of ${engineNames.join(",")}`, someEngines(engineNames), [...engineNames])
    .option("--scale <factor>", "multiplies the size of a large batch, which is 500,000 records", positive, 1)
    .option("--runs <count>", "timed runs over the large topic", wholeNumber, 3)
    .addOption(
      new Option("--publish", "write bench/streaming/results.json and the table in docs/streaming.md").conflicts(
        "engines",
      ),
    )
    .parse(args, { from: "user" })
    .opts<Flags>();
  const results = await measureAll(engines, jobsFor(scale, runs));
  const setting = `Measured with \`--scale ${scale} --runs ${runs}\` on ${describeMachine()}, with Node.js ${process.versions.node} and Spark ${sparkRelease}.`;
  const table = `${tableOf(results)}\n\n${setting}`;
  console.log(`${table}\n`);
  saveFigures("streaming", { setting, results }, publish ? join(here, "results.json") : undefined);
  const page = join(projectRoot, "docs", "streaming.md");
  if (publish) writeFileSync(page, withResults(readFileSync(page, "utf8"), table));
}
