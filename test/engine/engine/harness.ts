import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ownContext, tempFolder } from "../../support/context.js";
import { until } from "../../support/waiting.js";

export function filesIn(folder: string, prefix: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.name.startsWith(prefix)).map((entry) => join(entry.parentPath, entry.name));
}

/** True for one caller only, in whichever process. */
export function isFirst(folder: string, name = "first") {
  try {
    writeFileSync(join(folder, name), String(process.pid), { flag: "wx" });
    return true;
  } catch {
    return false;
  }
}

/** A context that records its events, with a folder of its own that also holds the executors' scratch files. */
export function start(master: string, settings: Record<string, string> = {}) {
  const folder = tempFolder();
  const sc = ownContext(master, { "spark.local.dir": folder, ...settings });
  sc.setLogLevel("ERROR");
  const [added, removed, ended] = [[], [], []];
  sc.addSparkListener({
    onExecutorAdded: (event) => added.push(event),
    onExecutorRemoved: (event) => removed.push(event),
    onTaskEnd: (event) => ended.push({ ...event.task, reason: event.reason }),
  });
  return { sc, folder, added, removed, ended };
}

/** Two executors with one thread each, both registered. */
export async function startPair(settings: Record<string, string> = {}) {
  const cluster = start("local-cluster[2,1,256]", settings);
  await until(() => cluster.added.length === 2);
  return cluster;
}
