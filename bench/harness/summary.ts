import { disagreements, type EngineName, type Failure, type Figures, type Results } from "./results.js";
import { type Workload, workloads } from "./workloads.js";

export interface Row {
  readonly workload: string;
  readonly title: string;
  readonly kind: Workload["kind"];
  readonly medians: Partial<Record<EngineName, Figures & { readonly runs: number }>>;
}

export interface Target {
  readonly name: string;
  readonly bound: "above" | "at least" | "below" | "at most";
  readonly limit: number;
  readonly value?: number;
  readonly verdict: "met" | "missed" | "not measured";
}

export interface Summary {
  readonly rows: readonly Row[];
  readonly targets: readonly Target[];
  readonly failures: readonly Failure[];
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** Undefined unless every value is known: a mean of some workloads is not the mean of all. */
function ofAll(values: readonly (number | undefined)[], combine: (known: number[]) => number): number | undefined {
  const known = values.filter((value) => value !== undefined);
  return known.length > 0 && known.length === values.length ? combine(known) : undefined;
}

const quotient = (a?: number, b?: number): number | undefined => ofAll([a, b], (known) => known[0] / known[1]);

/** How many times faster Spindle is than `peer`. */
export function speedUp(row: Row | undefined, peer: EngineName, figure: keyof Figures = "seconds"): number | undefined {
  return quotient(row?.medians[peer]?.[figure], row?.medians.spindle?.[figure]);
}

function rowOf({ name, title, kind }: Workload, results: Results, disputed: readonly Failure[]): Row {
  const medians: Row["medians"] = {};
  // Nobody knows which engine is right, so a workload with a disagreement has no figures.
  const isDisputed = disputed.some(({ workload }) => workload === name);
  const runs = isDisputed ? [] : results.runs.filter(({ workload }) => workload === name);
  for (const engine of new Set(runs.map((run) => run.engine))) {
    if (results.failures.some((failure) => failure.workload === name && failure.engine === engine)) continue;
    const own = runs.filter((run) => run.engine === engine);
    const middle = (figure: keyof Figures): number | undefined =>
      ofAll(
        own.map((run) => run[figure]),
        median,
      );
    medians[engine] = {
      runs: own.length,
      seconds: middle("seconds") as number,
      cpuSeconds: middle("cpuSeconds") as number,
      peakBytes: middle("peakBytes") as number,
      jobSeconds: middle("jobSeconds"),
      idleBytes: middle("idleBytes"),
    };
  }
  return { workload: name, title, kind, medians };
}

function target(name: string, value: number | undefined, bound: Target["bound"], limit: number): Target {
  if (value === undefined) return { name, bound, limit, verdict: "not measured" };
  const holds = { above: value > limit, "at least": value >= limit, below: value < limit, "at most": value <= limit };
  return { name, bound, limit, value, verdict: holds[bound] ? "met" : "missed" };
}

function targetsOf(rows: readonly Row[]): Target[] {
  const row = (name: string): Row | undefined => rows.find(({ workload }) => workload === name);
  const faster = (name: string, peer: EngineName): number | undefined => speedUp(row(name), peer);
  const share = (name: string, peer: EngineName, figure?: keyof Figures): number | undefined =>
    quotient(1, speedUp(row(name), peer, figure));
  const dataSpeedUps = (peer: EngineName) =>
    rows.filter(({ kind }) => kind === "data").map((each) => speedUp(each, peer));
  const leastSpeedUp = ofAll(dataSpeedUps("spark"), (known) => Math.min(...known));
  const memoryShares = rows
    .filter(({ kind }) => kind !== "large")
    .map((each) => share(each.workload, "spark", "peakBytes"));
  const greatestMemory = ofAll(memoryShares, (known) => Math.max(...known));
  const growth = ({ workload, title, medians }: Row): Target => {
    const value = quotient(medians.spindle?.jobSeconds, row(`${workload}-tenth`)?.medians.spindle?.jobSeconds);
    return target(`${title}: slowdown for ten times the data`, value, "at most", 13);
  };
  return [
    target("Least speed-up over Spark on a data workload", leastSpeedUp, "above", 1),
    target("Speed-up over Spark, geometric mean", ofAll(dataSpeedUps("spark"), geometricMean), "at least", 2),
    target("Speed-up over PySpark, geometric mean", ofAll(dataSpeedUps("pyspark"), geometricMean), "at least", 5),
    target("Word count, 1 GB: share of plain Node's time", share("word-count", "node"), "at most", 0.6),
    target("ETL: share of plain Node's time", share("etl", "node"), "at most", 0.6),
    target("Word count, 400 MB: speed-up over plain Node", faster("dictionary", "node"), "above", 1),
    target("Word count, 400 MB: speed-up over PySpark", faster("dictionary", "pyspark"), "above", 1),
    target("Cold start: speed-up over Spark", faster("cold-start", "spark"), "at least", 10),
    target("Empty tasks: speed-up over Spark", faster("empty-tasks", "spark"), "at least", 3),
    target("Small YARN job: speed-up over Spark", faster("yarn-small", "spark"), "at least", 3),
    target("Idle executor: share of Spark's memory", share("idle", "spark", "idleBytes"), "at most", 0.25),
    target("Greatest share of Spark's peak memory", greatestMemory, "below", 1),
    ...rows.filter(({ kind, workload }) => kind === "large" && !workload.endsWith("-tenth")).map(growth),
  ];
}

export function summarize(results: Results): Summary {
  const disputed = disagreements(results.runs);
  const rows = workloads.map((workload) => rowOf(workload, results, disputed));
  return {
    rows: rows.filter(({ medians }) => Object.keys(medians).length > 0),
    targets: targetsOf(rows),
    failures: [...results.failures, ...disputed],
  };
}
