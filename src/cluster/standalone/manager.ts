import { spawnSync } from "node:child_process";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { isWindows } from "../../base/util/platform.js";
import { entryPath } from "../../base/util/runtime.js";
import type { ClusterManager, ManagerCommand, SettingFlag } from "../manager.js";
import { mastersOf, standaloneSettings, takesAllCores } from "./settings.js";

/** Turns `spark.cores.max` into the number of executors, which is what the scheduler knows. */
function withCoreLimit(settings: Settings): Settings {
  const limit = settings.read(standaloneSettings, "spark.cores.max");
  if (limit === undefined) return settings;
  const cores = settings.get("spark.executor.cores");
  if (limit < cores) {
    throw new SpindleError(
      `spark.cores.max is ${limit}, which is too few for one executor of ${cores} cores. Raise --total-executor-cores, or lower --executor-cores.`,
    );
  }
  const isDynamic = settings.get("spark.dynamicAllocation.enabled");
  const name = isDynamic ? "spark.dynamicAllocation.maxExecutors" : "spark.executor.instances";
  const given = settings.isSet(name) ? (settings.get(name) as number) : Number.POSITIVE_INFINITY;
  return settings.with({ [name]: String(Math.min(given, Math.floor(limit / cores))) });
}

/** The answer is needed at once, so a child process asks the master while this one waits. */
function expectedCores(settings: Settings): number | undefined {
  if (!takesAllCores(settings)) return undefined;
  const { stdout } = spawnSync(process.execPath, [entryPath("standalone-probe")], {
    input: JSON.stringify(settings.entries),
    env: { ...process.env, NODE_OPTIONS: undefined },
    encoding: "utf8",
  });
  return Number(stdout) || undefined;
}

type Run = Extract<ManagerCommand, { run: unknown }>["run"];

/** The daemons and their scripts need process groups, signals and `sh`. */
function notOnWindows(command: string, run: Run): Run {
  if (!isWindows) return run;
  return async () => {
    throw new SpindleError(
      `"spindle ${command}" does not run on Windows. Run it on Linux or in WSL. From Windows, use a local master, or submit to a cluster on Linux.`,
    );
  };
}

const masterFlag: SettingFlag = ["--master <master>", "spark.master", "the masters, as spark://HOST:7077[,HOST2:7077]"];
const hostFlags: SettingFlag[] = [
  masterFlag,
  ["--workers <file>", "spindle.cluster.workersFile", "the workers' hosts, one on each line"],
];
const hosts = () => import("./commands/hosts.js");
const workers = () => import("./commands/workers.js");

const ownCommands: ManagerCommand[] = [
  {
    name: "master",
    description: "run a standalone cluster's master, until it is interrupted",
    flags: [
      ["--host <host>", "spindle.master.host", "the address to listen on"],
      ["--port <port>", "spindle.master.port", "the port, 7077 by default"],
      ["--webui-port <port>", "spark.master.ui.port", "the web page's port, 8080 by default"],
    ],
    run: notOnWindows("master", async (settings) => (await import("./daemon.js")).runDaemon("master", settings)),
  },
  {
    name: "worker",
    description: "offer this machine to a standalone cluster, until it is interrupted or drained",
    argument: ["<masters>", "spark://HOST:7077[,HOST2:7077]"],
    flags: [
      ["--host <host>", "spindle.worker.host", "the address under which other machines reach this one"],
      ["--port <port>", "spindle.worker.port", "the port, a free one by default"],
      ["--cores <count>", "spindle.worker.cores", "the cores to offer"],
      ["--memory <size>", "spindle.worker.memory", "the memory to offer, such as 4g"],
      ["--work-dir <folder>", "spindle.worker.dir", "the folder for logs, programs and scratch files"],
      ["--webui-port <port>", "spark.worker.ui.port", "the web page's port, 8081 by default"],
    ],
    run: notOnWindows("worker", async (settings, masters) =>
      (await import("./daemon.js")).runDaemon("worker", settings.with({ "spark.master": masters })),
    ),
  },
  {
    name: "cluster",
    description: "start, stop and look at a standalone cluster",
    commands: [
      {
        name: "start",
        description: "start the masters, and over SSH a worker on each host in conf/workers",
        flags: hostFlags,
        run: notOnWindows("cluster start", async (settings, _, output) =>
          (await hosts()).startCluster(settings, output),
        ),
      },
      {
        name: "stop",
        description: "stop them, and every driver and executor on the workers",
        flags: hostFlags,
        run: notOnWindows("cluster stop", async (settings, _, output) => (await hosts()).stopCluster(settings, output)),
      },
      {
        name: "status",
        description: "show the leading master, the workers, and the password of their web pages",
        flags: [masterFlag],
        run: async (settings, _, output) => (await workers()).showCluster(settings, output),
      },
      {
        name: "drain",
        description: "give a worker no more work, and wait until it has finished what it has and stopped",
        argument: ["<worker>", "a worker's id or host"],
        flags: [masterFlag],
        run: async (settings, worker, output) => (await workers()).drainWorker(settings, worker, output),
      },
    ],
  },
];

export const standalone: ClusterManager = {
  name: "a standalone cluster",
  masters: ["spark://HOST:PORT"],
  abilities: { remoteExecutors: true, singleExecutor: false, proxiesUi: false, clusterMode: true },
  settings: {
    title: "Standalone cluster",
    table: standaloneSettings,
    families: { "spindle.standalone.driverEnv.": "An environment variable of a cluster-mode driver on a worker." },
  },
  flags: [
    ["--total-executor-cores <count>", "spark.cores.max", "the most cores to take on a standalone cluster"],
    ["--supervise", "spark.driver.supervise", "on a standalone cluster, restart a cluster-mode driver that fails"],
  ],
  ownCommands,
  accept(master, settings) {
    if (!master.startsWith("spark:")) return undefined;
    mastersOf(settings);
    // As in Spark: other applications may hold the cores, so tasks do not wait for a share of the executors.
    const ratio = "spark.scheduler.minRegisteredResourcesRatio";
    return withCoreLimit(settings).with({ [ratio]: settings.entries[ratio] ?? "0" });
  },
  expectedCores,
  createBackend: async (settings) => new (await import("./backend.js")).StandaloneBackend(settings),
  loadCommands: async () => (await import("./commands/index.js")).standaloneCommands,
};
