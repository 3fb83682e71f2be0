// TPC-H on HDFS and YARN, in executors far smaller than the data:  npm run bench:sql-heaps -- --help
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Command } from "commander";
import { cachedFolder } from "../../scripts/setup/cache.js";
import { run } from "../../scripts/setup/run.js";
import { duckdbPython, tpch, tpchTables } from "../../scripts/setup/tpch.js";
import { messageOf } from "../../src/base/util/errors.js";
import { Hadoop } from "../harness/storage.js";
import { differenceOf } from "./answers.js";
import { Engine } from "./engine.js";

const program = new Command("npm run bench:sql-heaps --")
  .argument("[queries...]", "by default q1 to q22")
  .option("--scale <factor>", "the scale of the data", Number, 10)
  .option("--heap <size>", "each executor's heap", "512m")
  .option("--cluster <folder>", "a running test cluster (default: a new one)")
  .parse();
const { scale, heap, cluster } = program.opts<{ scale: number; heap: string; cluster?: string }>();

const queries = tpch(0.1).queries.filter(({ name }) => program.args.length === 0 || program.args.includes(name));
const unknown = program.args.find((name) => !queries.some((query) => query.name === name));
if (unknown) program.error(`There is no query ${unknown}. The queries are q1 to q22.`);

// DuckDB's generator would hold all the data in memory.
const data = cachedFolder(`tpchgen-${scale}`, (draft) => {
  run(join(dirname(duckdbPython()), "tpchgen-cli"), ["parquet", "-s", `${scale}`, `--output-dir=${draft}`]);
});
const files = Object.fromEntries(tpchTables.map((table) => [table, join(data, `${table}.parquet`)]));

function containersKilledForMemory({ cluster }: Hadoop): number {
  const logs = cluster.daemons.filter((name) => name.startsWith("nodemanager")).map((name) => cluster.logFile(name));
  return logs.flatMap((log) => readFileSync(log, "utf8").match(/beyond the '\w+' memory limit/g) ?? []).length;
}

/** Gives what went wrong. */
async function runAll(hadoop: Hadoop, folder: string): Promise<string[]> {
  const tables: Record<string, string> = {};
  for (const table of tpchTables) tables[table] = await hadoop.upload(files[table]);
  const killedBefore = containersKilledForMemory(hadoop);
  const judge = new Engine("duckdb", folder);
  const spindle = new Engine("spindle", folder, [
    "spark.master=yarn",
    `spark.hadoop.fs.defaultFS=${hadoop.cluster.site["fs.defaultFS"]}`,
    "spark.executor.instances=2",
    "spark.executor.cores=1",
    `spark.executor.memory=${heap}`,
    // A task that ran out of memory must not be hidden by a second attempt.
    "spark.task.maxFailures=1",
  ]);
  const faults: string[] = [];
  try {
    await Promise.all([judge.ask({ tables: files }), spindle.ask({ tables })]);
    for (const { name, text } of queries) {
      try {
        const { rows, seconds } = await spindle.ask({ text });
        const difference = differenceOf(rows, (await judge.ask({ text })).rows);
        if (difference) throw new Error(`The answer is not DuckDB's: ${difference}.`);
        console.log(`${name}: ${rows.length} rows in ${seconds.toFixed(1)} s`);
      } catch (error) {
        console.log(`${name}: ${messageOf(error)}`);
        faults.push(`${name} failed.`);
      }
    }
  } finally {
    await Promise.all([judge.stop(), spindle.stop()]);
  }
  const killed = containersKilledForMemory(hadoop) - killedBefore;
  return killed > 0 ? [...faults, `YARN killed ${killed} containers for their memory.`] : faults;
}

const hadoop = await Hadoop.connect(cluster);
const folder = mkdtempSync(join(tmpdir(), "spindle-bench-sql-"));
try {
  const faults = await runAll(hadoop, folder);
  console.log(faults.join(" ") || `Every answer is DuckDB's, at scale ${scale} with heaps of ${heap}.`);
  process.exitCode = faults.length > 0 ? 1 : 0;
} finally {
  rmSync(folder, { recursive: true, force: true });
  await hadoop.close();
}
