import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { applyLogSettings } from "../../base/conf/logging.js";
import { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { describeFailure } from "../../base/util/failure.js";
// Declares the settings of every manager, which the defaults that we are sent may name.
import "../managers.js";
import { type DaemonRequest, runDaemon } from "./daemon.js";
import { claim, holderOf } from "./pid-file.js";
import { ClusterSecret } from "./secret.js";

// What `spindle cluster start` and `stop` run on each host, in `spindle.cluster.home`. To start a daemon, it runs
// itself again in the background.

const startPatienceMs = 60_000;
const stopPatienceMs = 20_000;

const fileOf = ({ name }: DaemonRequest, suffix: string): string => resolve("daemons", `${name}.${suffix}`);

async function start(request: DaemonRequest): Promise<string> {
  const running = holderOf(fileOf(request, "pid"));
  if (running) return `The ${request.role} runs already, as process ${running}.`;
  mkdirSync("daemons", { recursive: true, mode: 0o700 });
  const logFile = fileOf(request, "log");
  const output = openSync(logFile, "a", 0o600);
  const logStart = statSync(logFile).size;
  const child = fork(resolve(process.argv[1]), { detached: true, stdio: ["ignore", output, output, "ipc"] });
  child.send(request);
  const late = sleep(startPatienceMs, [], { ref: false });
  const [summary] = await Promise.race([once(child, "message"), once(child, "exit").then(() => []), late]);
  if (summary === undefined) {
    child.kill();
    throw new SpindleError(`${readFileSync(logFile).subarray(logStart).toString().trim()}\nIts log is ${logFile}`);
  }
  child.disconnect();
  child.unref();
  return summary;
}

async function stop(request: DaemonRequest): Promise<string> {
  const file = fileOf(request, "pid");
  const pid = holderOf(file);
  if (!pid) return `No ${request.role} was running.`;
  process.kill(pid, "SIGTERM");
  for (const deadline = performance.now() + stopPatienceMs; holderOf(file) === pid; await sleep(20)) {
    if (performance.now() > deadline) process.kill(pid, "SIGKILL");
  }
  return `The ${request.role} has stopped.`;
}

async function serve(request: DaemonRequest): Promise<void> {
  if (claim(fileOf(request, "pid"))) throw new SpindleError(`Another ${request.role} has just been started.`);
  process.chdir(homedir());
  const settings = new Settings(request.settings);
  applyLogSettings(settings);
  await runDaemon(request.role, settings, new ClusterSecret(request.secret), (summary) => process.send?.(summary));
}

try {
  if (process.send) await serve((await once(process, "message"))[0]);
  else {
    const request = (await json(process.stdin)) as DaemonRequest;
    process.stdout.write(`${await (request.action === "start" ? start(request) : stop(request))}\n`);
  }
} catch (error) {
  process.stderr.write(`${describeFailure(error)}\n`, () => process.exit(1));
}
