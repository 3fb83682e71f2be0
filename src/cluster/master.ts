import { availableParallelism, totalmem } from "node:os";
import type { Settings } from "../base/conf/settings.js";
import { SpindleError } from "../base/util/errors.js";

export type MasterKind = "local" | "local-cluster" | "yarn";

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

/** Reads `spark.master`, and writes what it says about executors into the settings. */
export function applyMaster(settings: Settings): { kind: MasterKind; settings: Settings } {
  const master = settings.get("spark.master").trim();
  const local = /^local(?:\[\s*(\*|[1-9]\d*)\s*(?:,\s*([1-9]\d*)\s*)?\])?$/.exec(master);
  if (local) return { kind: "local", settings: settings.with(localSettings(settings, local[1], local[2])) };
  // Whoever reaches a debugger's port can run code as the user, and a cluster's nodes are shared.
  if (settings.isSet("spindle.task.debugPort")) {
    throw new SpindleError(`spindle.task.debugPort needs a local master, not "${master}". Use --master local.`);
  }
  const cluster = /^local-cluster\[\s*([1-9]\d*)\s*,\s*([1-9]\d*)\s*,\s*([1-9]\d*)\s*\]$/.exec(master);
  if (cluster) {
    const sizes = {
      "spark.executor.instances": cluster[1],
      "spark.executor.cores": cluster[2],
      "spark.executor.memory": `${cluster[3]}m`,
    };
    return { kind: "local-cluster", settings: settings.with(sizes) };
  }
  if (master === "yarn") return { kind: "yarn", settings };
  if (master === "yarn-client" || master === "yarn-cluster") {
    return {
      kind: "yarn",
      settings: settings.with({ "spark.master": "yarn", "spark.submit.deployMode": master.slice(5) }),
    };
  }
  throw new SpindleError(
    `"${master}" is not a master that Spindle knows. Use local, local[N], local[*], local[N,maxFailures], ` +
      "local-cluster[executors,cores,MB] or yarn.",
  );
}
