import { AccumulatorV2 } from "../../../core/internal.js";

export interface Sample {
  readonly piece: Uint8Array;
  /** The rows that each of its own stands for. */
  readonly weight: number;
}

export interface Counts {
  tasks: number;
  /** What the source and then each step gave. */
  rows: number[];
  /** What those and then the sink took. */
  milliseconds: number[];
  /** What went to each partition of a shuffle. */
  partRows: number[];
  partBytes: number[];
  samples: Sample[];
}

export function noCounts(): Counts {
  return { tasks: 0, rows: [], milliseconds: [], partRows: [], partBytes: [], samples: [] };
}

/** What a stage's tasks measured. As an accumulator, it counts a task once however often it ran. */
export class Tally extends AccumulatorV2<Counts, Counts> {
  counts: Counts = noCounts();

  get value(): Counts {
    return this.counts;
  }

  isZero(): boolean {
    return this.counts.tasks === 0;
  }

  copy(): Tally {
    const copy = new Tally();
    copy.add(this.counts);
    return copy;
  }

  reset(): void {
    this.counts = noCounts();
  }

  add(more: Counts): void {
    for (const name of ["rows", "milliseconds", "partRows", "partBytes"] as const) {
      const sums = this.counts[name];
      for (const [place, number] of more[name].entries()) sums[place] = (sums[place] ?? 0) + number;
    }
    this.counts.tasks += more.tasks;
    this.counts.samples.push(...more.samples);
  }

  merge(other: Tally): void {
    this.add(other.counts);
  }
}
