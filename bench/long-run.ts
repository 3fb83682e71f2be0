/**
 * Whether a driver stays flat over many jobs, each with a new closure, class, broadcast and shuffle. On Linux.
 * Run: node dist/cli.js submit bench/long-run.ts [JOBS]
 */
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { SparkConf, SparkContext } from "spindle";
import { cpuSeconds } from "./harness/usage.js";

const jobs = Number(process.argv[2] ?? 20_000);
const reports = 10;
const folder = mkdtempSync(join(tmpdir(), "spindle-long-run-"));
const conf = new SparkConf().setAll({ "spark.local.dir": folder, "spark.ui.showConsoleProgress": false });
const sc = new SparkContext("local[1]", "long run", conf);
const base = sc.range(0, 100, 1, 2).cache();

async function runJob(round: number): Promise<void> {
  class Tally {
    constructor(readonly count: number) {}
  }
  const step = sc.broadcast([round]);
  const tallies = await base
    .map((n): [number, Tally] => [(n + step.value[0]) % 3, new Tally(1)])
    .reduceByKey((a, b) => new Tally(a.count + b.count), 1)
    .collect();
  if (tallies.reduce((sum, [, tally]) => sum + tally.count, 0) !== 100) throw new Error(`Job ${round} is wrong.`);
}

function memoryAfterCollection(): { pid: number; heapMb: number; residentMb: number } {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  const { heapUsed, rss } = process.memoryUsage();
  return { pid: process.pid, heapMb: Math.round(heapUsed / 2 ** 20), residentMb: Math.round(rss / 2 ** 20) };
}

const inTask = (): Promise<ReturnType<typeof memoryAfterCollection>> =>
  sc.range(0, 1, 1, 1).map(memoryAfterCollection).first();
const { pid } = await inTask();
const used = (): number => cpuSeconds(process.pid) + cpuSeconds(pid);
for (let done = 0; done < jobs; ) {
  const [before, start] = [used(), done];
  while (done < start + jobs / reports) await runJob(done++);
  const cpuMsPerJob = Number((((used() - before) * 1000) / (done - start)).toFixed(1));
  const files = readdirSync(folder, { recursive: true }).length;
  const { heapMb: taskHeapMb, residentMb: executorMb } = await inTask();
  console.log(
    JSON.stringify({
      jobs: done,
      cpuMsPerJob,
      driverHeapMb: memoryAfterCollection().heapMb,
      taskHeapMb,
      executorMb,
      files,
    }),
  );
}
await sc.stop();
rmSync(folder, { recursive: true, force: true });
