// `npm run bench:standalone [-- --help]`: a small job, from the command's start to its exit, on a warm standalone
// cluster of Spindle's and on one of Spark's. Each has a master and a worker with two cores, on loopback.
import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command as Parser } from "commander";
import { projectRoot } from "../../scripts/setup/cache.js";
import { run } from "../../scripts/setup/run.js";
import { sparkHome } from "../../scripts/setup/spark.js";
import { defaultRuns, publishOption, wholeNumber } from "../harness/flags.js";
import { type Command, confFlags, type Launch } from "../harness/launch.js";
import { describeMachine, engineVersions } from "../harness/machine.js";
import { conclude } from "../harness/published.js";
import { sparkCommand } from "../harness/spark.js";

const { runs, publish } = new Parser("npm run bench:standalone --")
  .option("--runs <count>", "timed runs on each cluster", wholeNumber, defaultRuns)
  .addOption(publishOption())
  .parse()
  .opts<{ runs: number; publish?: boolean }>();
const folder = mkdtempSync(join(tmpdir(), "spindle-bench-standalone-"));
const daemons: ChildProcess[] = [];
const listening = ["--host", "127.0.0.1", "--webui-port", "0"];
const offering = [...listening, "--cores", "2", "--memory", "2g", "--work-dir"];
const job = { "spark.executor.cores": "2", "spark.executor.memory": "1g", "spark.ui.enabled": "false" };

async function freePort(): Promise<string> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return String(port);
}

function startDaemon({ file, args, environment }: Command, ready: RegExp): Promise<void> {
  const child = spawn(file, args, { env: { ...process.env, ...environment }, stdio: ["ignore", "ignore", "pipe"] });
  daemons.push(child);
  let output = "";
  return new Promise((resolve, reject) => {
    child.once("exit", () => reject(new Error(`${file} ended:\n${output}`)));
    child.stderr.on("data", (text) => {
      output += text;
      if (ready.test(output)) resolve();
    });
  });
}

async function startSpindle(): Promise<Command> {
  const environment = { SPINDLE_SECRET: randomBytes(32).toString("hex"), SPINDLE_LOG_LEVEL: "notice" };
  const cli = join(projectRoot, "dist", "cli.js");
  const spindle = (...args: string[]): Command => ({ file: process.execPath, args: [cli, ...args], environment });
  const port = await freePort();
  const url = `spark://127.0.0.1:${port}`;
  await startDaemon(spindle("master", ...listening, "--port", port), /leads/);
  await startDaemon(spindle("worker", ...offering, join(folder, "spindle"), url), /Joined/);
  return spindle(
    "submit",
    "--master",
    url,
    ...confFlags(job),
    join(projectRoot, "bench/programs/spindle/cold-start.ts"),
  );
}

async function startSpark(): Promise<Command> {
  const environment = {
    ...{ SPARK_HOME: sparkHome(), SPARK_LOCAL_IP: "127.0.0.1", SPARK_SCALA_VERSION: "2.13" },
    SPARK_MASTER_OPTS: "-Dspark.master.rest.enabled=false",
  };
  const file = join(environment.SPARK_HOME, "bin", "spark-class");
  const daemon = (name: string, ...args: string[]): Command => ({
    ...{ file, environment },
    args: [`org.apache.spark.deploy.${name}`, ...args],
  });
  const port = await freePort();
  const url = `spark://127.0.0.1:${port}`;
  await startDaemon(daemon("master.Master", ...listening, "--port", port), /elected leader/);
  await startDaemon(daemon("worker.Worker", ...offering, join(folder, "spark"), url), /Successfully registered/);
  const launch: Launch = { program: "cold-start", args: [], folder, spindleSettings: {} };
  return sparkCommand(launch, { ...job, "spark.master": url }, join(projectRoot, "bench/programs/java"));
}

function secondsOf({ file, args, environment }: Command): number {
  const started = performance.now();
  const output = run(file, [...args], { cwd: folder, env: { ...process.env, ...environment }, timeout: 120_000 });
  if (!/^ANSWER 20$/m.test(output)) throw new Error(`${file} gave a wrong answer:\n${output}`);
  return (performance.now() - started) / 1000;
}

try {
  const commands = await Promise.all([startSpindle(), startSpark()]);
  // The first round warms the clusters. The engines take turns, so that a noisy moment falls on both.
  const rounds = Array.from({ length: runs + 1 }, () => commands.map(secondsOf)).slice(1);
  const seconds = { spindle: rounds.map((round) => round[0]), spark: rounds.map((round) => round[1]) };
  const cases = [{ name: "submit", title: "A job of two tasks, the whole command", seconds }];
  const command = `npm run bench:standalone${runs === defaultRuns ? "" : ` -- --runs ${runs}`}`;
  const origin = { command, machine: describeMachine(), versions: engineVersions() };
  conclude("standalone", { version: 1, ...origin, cases }, { publish });
} finally {
  const running = daemons.filter((child) => child.exitCode === null && child.signalCode === null);
  for (const child of running) child.kill();
  await Promise.all(running.map((child) => once(child, "exit")));
  rmSync(folder, { recursive: true, force: true });
}
