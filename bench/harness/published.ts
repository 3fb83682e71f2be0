// The files in bench/results, from which `npm run bench:report` writes docs/performance.md.
import { join } from "node:path";
import { cachePath, projectRoot } from "../../scripts/setup/cache.js";
import { type Results, writeResults } from "./results.js";
import type { Series } from "./series.js";
import { markdownOfSeries } from "./series-tables.js";
import { headline, summarize } from "./summary.js";
import { workloadNamed } from "./workloads.js";

export const publishedFolder = join(projectRoot, "bench", "results");

export function newResultsFile(name: string): string {
  return cachePath("bench", "results", `${name}-${new Date().toISOString().replace(/\D/g, "")}.json`);
}

function publish(name: string, results: Results | Series): void {
  writeResults(join(publishedFolder, `${name}.json`), results);
  console.error(`Wrote bench/results/${name}.json. To put it on the page: npm run bench:report`);
}

/** Prints and saves the runs. If they have `faults`, it throws those and publishes nothing. */
export function conclude(
  name: string,
  series: Series,
  flags: { readonly output?: string; readonly publish?: boolean },
  faults: readonly string[] = [],
): void {
  const file = flags.output ?? newResultsFile(name);
  writeResults(file, series);
  console.log(`\n${markdownOfSeries(series)}\n\nThe runs are in ${file}`);
  if (faults.length > 0) throw new Error([...new Set(faults)].join("\n"));
  if (flags.publish) publish(name, series);
}

/** The jobs that spill have a file of their own, so that either part can be run again without the other. */
export function partsOf({ version, plan, machine, versions, runs, failures }: Results): Map<string, Results> {
  const partOf = (workload: string): string => (workloadNamed(workload).kind === "large" ? "spilling" : "rdd");
  return new Map(
    plan.workloads.map(partOf).map((part) => [
      part,
      {
        version,
        plan: { ...plan, workloads: plan.workloads.filter((workload) => partOf(workload) === part) },
        machine,
        versions,
        runs: runs.filter(({ workload }) => partOf(workload) === part),
        failures: failures.filter(({ workload }) => partOf(workload) === part),
      },
    ]),
  );
}

export function publishRdd(results: Results): void {
  const parts = partsOf(results);
  const local = parts.get("rdd");
  if (local && !headline(summarize(local).rows, "jobSeconds")) {
    throw new Error("Nothing was published, since the headline needs all its workloads on both Spindle and Spark.");
  }
  for (const [name, part] of parts) publish(name, part);
}
