import {
  disagreements,
  type EngineName,
  type Failure,
  type Figures,
  type Results,
  type Run,
  scaleOf,
} from "./results.js";
import { addRun, type Case } from "./series.js";
import { geometricMean, median, spreadOf } from "./statistics.js";
import { titleAt, type Workload, workloads } from "./workloads.js";

export interface Row {
  readonly workload: string;
  readonly title: string;
  readonly kind: Workload["kind"];
  readonly medians: Partial<Record<EngineName, Medians>>;
}

export interface Medians extends Figures {
  readonly runs: number;
  /** The range of the runs' times, as a share of their median. */
  readonly spread: Record<"seconds" | "jobSeconds", number | undefined>;
}

export interface Summary {
  readonly rows: readonly Row[];
  readonly failures: readonly Failure[];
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

function runsOf(results: Results, name: string, kind: Workload["kind"]): Run[] {
  const runs = results.runs.filter(({ workload }) => workload === name);
  // A plain Node program is all job.
  return runs.map((run) => (run.engine === "node" && kind === "data" ? { ...run, jobSeconds: run.seconds } : run));
}

function rowOf(workload: Workload, results: Results, disputed: readonly Failure[]): Row {
  const { name, kind } = workload;
  const medians: Row["medians"] = {};
  // Nobody knows which engine is right, so a workload with a disagreement has no figures.
  const isDisputed = disputed.some(({ workload }) => workload === name);
  const runs = isDisputed ? [] : runsOf(results, name, kind);
  for (const engine of new Set(runs.map((run) => run.engine))) {
    if (results.failures.some((failure) => failure.workload === name && failure.engine === engine)) continue;
    const own = runs.filter((run) => run.engine === engine);
    const valuesOf = (figure: keyof Figures): (number | undefined)[] => own.map((run) => run[figure]);
    const middle = (figure: keyof Figures): number | undefined => ofAll(valuesOf(figure), median);
    medians[engine] = {
      spread: { seconds: ofAll(valuesOf("seconds"), spreadOf), jobSeconds: ofAll(valuesOf("jobSeconds"), spreadOf) },
      runs: own.length,
      seconds: middle("seconds") as number,
      cpuSeconds: middle("cpuSeconds") as number,
      peakBytes: middle("peakBytes") as number,
      jobSeconds: middle("jobSeconds"),
      idleBytes: middle("idleBytes"),
    };
  }
  return { workload: name, title: titleAt(workload, scaleOf(results.plan, name)), kind, medians };
}

/** The runs behind one figure of these rows, in the form that the other benchmarks have. */
export function casesOf(results: Results, rows: readonly Row[], figure: "seconds" | "jobSeconds"): Case[] {
  return rows.map(({ workload, title, kind, medians }) => {
    const seconds: Case["seconds"] = {};
    for (const run of runsOf(results, workload, kind)) {
      if (medians[run.engine]?.[figure] !== undefined) addRun(seconds, run.engine, run[figure] as number);
    }
    return { name: workload, title, seconds };
  });
}

/** The geometric mean and the least of Spindle's speed-ups over Spark, if every data workload has one. */
export function headline(rows: readonly Row[], figure: keyof Figures): { mean: number; least: number } | undefined {
  const speedUps = workloads
    .filter(({ kind }) => kind === "data")
    .map(({ name }) =>
      speedUp(
        rows.find(({ workload }) => workload === name),
        "spark",
        figure,
      ),
    );
  const mean = ofAll(speedUps, geometricMean);
  return mean === undefined ? undefined : { mean, least: Math.min(...(speedUps as number[])) };
}

export function summarize(results: Results): Summary {
  const disputed = disagreements(results.runs);
  const rows = workloads.map((workload) => rowOf(workload, results, disputed));
  return {
    rows: rows.filter(({ medians }) => Object.keys(medians).length > 0),
    failures: [...results.failures, ...disputed],
  };
}
