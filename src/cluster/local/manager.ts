import { randomUUID } from "node:crypto";
import { availableParallelism, totalmem } from "node:os";
import type { Settings } from "../../base/conf/settings.js";
import type { ClusterManager } from "../manager.js";
import { LocalBackend } from "./backend.js";
import { startEarly } from "./processes.js";

const gigabyte = 2 ** 30;

/** A gigabyte a thread, as on a cluster, unless that is more than half of this machine. */
function defaultLocalMemory(threads: number): string {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return `${Math.floor(Math.min(threads * gigabyte, machine / 2) / 2 ** 20)}m`;
}

function localSettings(settings: Settings, threadText = "1", maxFailures?: string): Record<string, string> {
  const threads = threadText === "*" ? availableParallelism() : Number(threadText);
  const { entries } = settings;
  return {
    "spark.executor.instances": "1",
    "spark.executor.cores": String(threads),
    // In Spark's local mode the driver's memory is the executor's.
    "spark.executor.memory":
      entries["spark.executor.memory"] ?? entries["spark.driver.memory"] ?? defaultLocalMemory(threads),
    "spark.task.maxFailures": maxFailures ?? entries["spark.task.maxFailures"] ?? "1",
    "spark.dynamicAllocation.enabled": "false",
  };
}

/** Executors as threads of one child process. */
export const local: ClusterManager = {
  name: "local mode",
  masters: ["local", "local[N]", "local[*]", "local[N,maxFailures]"],
  abilities: { remoteExecutors: false, singleExecutor: true, proxiesUi: false, clusterMode: false },
  accept(master, settings) {
    const match = /^local(?:\[\s*(\*|[1-9]\d*)\s*(?:,\s*([1-9]\d*)\s*)?\])?$/.exec(master);
    return match ? settings.with(localSettings(settings, match[1], match[2])) : undefined;
  },
  newApplicationId: () => `local-${Date.now()}-${randomUUID().slice(0, 4)}`,
  prepare: startEarly,
  // Not imported on demand: it is small, and its first process has to start before the program's next line runs.
  createBackend: async (settings) => new LocalBackend(settings),
};

/** Executors as several child processes. */
export const localCluster: ClusterManager = {
  ...local,
  masters: ["local-cluster[executors,cores,MB]"],
  abilities: { ...local.abilities, singleExecutor: false },
  accept(master, settings) {
    const match = /^local-cluster\[\s*([1-9]\d*)\s*,\s*([1-9]\d*)\s*,\s*([1-9]\d*)\s*\]$/.exec(master);
    if (!match) return undefined;
    return settings.with({
      "spark.executor.instances": match[1],
      "spark.executor.cores": match[2],
      "spark.executor.memory": `${match[3]}m`,
    });
  },
};
