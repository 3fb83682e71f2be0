import { readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { HadoopCluster } from "../../docker/cluster/cluster.js";
import { hadoopRelease } from "../../docker/cluster/jars.js";
import { projectRoot } from "../../scripts/setup/cache.js";
import { run } from "../../scripts/setup/run.js";
import { sparkPython, sparkRelease } from "../../scripts/setup/spark.js";
import type { EngineName } from "./results.js";
import type { Workload } from "./workloads.js";

export function describeMachine(): string {
  const memory = (totalmem() / 2 ** 30).toFixed(0);
  return `${availableParallelism()} cores (${cpus()[0]?.model.trim()}) with ${memory} GiB of memory, ${type()}`;
}

/** For a benchmark that runs Spindle and Spark. */
export const engineVersions = (): Record<string, string> => ({ ...ownVersions(), Spark: sparkRelease });

function ownVersions(): Record<string, string> {
  const { version } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  return { Spindle: version, "Node.js": process.versions.node };
}

/** The versions of what `engines` run on. Installs Spark if it is one of them. */
export function versionsOf(
  workload: Workload,
  engines: readonly EngineName[],
  cluster?: string,
): Record<string, string> {
  const versions = ownVersions();
  if (engines.includes("spark") || engines.includes("pyspark")) {
    versions.Python = run(sparkPython(), ["--version"]).trim().split(" ")[1];
    versions.Spark = sparkRelease;
    versions.Java = run("java", ["--version"]).split(" ")[1];
  }
  if (workload.hdfs || workload.yarn) versions.Hadoop = cluster ? HadoopCluster.open(cluster).version : hadoopRelease();
  return versions;
}
