// The raw results of the benchmarks that time something inside a running engine, and the ratios that follow from them.
import { geometricMean, median } from "./statistics.js";

/** A value for each run, by engine. */
export type Runs = Record<string, number[]>;

/** One query, fit or job. */
export interface Case {
  readonly name: string;
  readonly title: string;
  readonly seconds: Runs;
  readonly cpuSeconds?: Runs;
  /** How good each engine's answer is. */
  readonly quality?: { readonly measure: string; readonly values: Record<string, number> };
  /** How many records a run of a stream reads. */
  readonly records?: number;
  /** Every batch of each run of a stream, by engine. */
  readonly batchMs?: Record<string, number[][]>;
}

export interface Series {
  readonly version: 1;
  readonly command: string;
  readonly machine: string;
  readonly versions: Record<string, string>;
  /** What a reader must know about these runs. It is printed with them. */
  readonly note?: string;
  readonly cases: readonly Case[];
}

/** How many times as fast as a peer Spindle is, by geometric mean. */
export interface SpeedUp {
  /** Of the medians. */
  readonly ratio: number;
  /** Spindle's slowest runs against the peer's fastest. */
  readonly low: number;
  /** Spindle's fastest runs against the peer's slowest. */
  readonly high: number;
  /** The number of runs behind each median. */
  readonly runs: readonly number[];
}

/** Undefined unless both engines ran every case: a mean of some cases is not the mean of all. */
export function speedUpOver(peer: string, cases: readonly Case[]): SpeedUp | undefined {
  const runs = cases.flatMap(({ seconds }) => [seconds.spindle?.length ?? 0, seconds[peer]?.length ?? 0]);
  if (runs.length === 0 || runs.includes(0)) return undefined;
  const mean = (ratioOf: (theirs: number[], ours: number[]) => number): number =>
    geometricMean(cases.map(({ seconds }) => ratioOf(seconds[peer], seconds.spindle)));
  return {
    ratio: mean((theirs, ours) => median(theirs) / median(ours)),
    low: mean((theirs, ours) => Math.min(...theirs) / Math.max(...ours)),
    high: mean((theirs, ours) => Math.max(...theirs) / Math.min(...ours)),
    runs,
  };
}

export function addRun<T>(runs: Record<string, T[]>, engine: string, value: T): void {
  runs[engine] = [...(runs[engine] ?? []), value];
}
