import type { Value } from "../../types/value.js";

// Greenwald and Khanna's summary of ranks. When it takes values in and thins them out decides the estimates, so it
// does both at the same moments as Spark's.

interface Sample {
  readonly value: Value;
  /** How far its least possible rank is from that of the sample before. */
  readonly step: number;
  /** How much greater its rank may be. */
  readonly doubt: number;
}

/** Plain data. */
export interface RankSummary {
  samples: Sample[];
  /** Of the values that the samples stand for. */
  count: number;
  waiting: Value[];
  isThinned: boolean;
}

const mostWaiting = 50_000;
const mostUnthinned = 10_000;

export class RankSummaries {
  /** `error` is how far a rank may be out, as a share of all values. */
  constructor(
    private readonly compare: (a: Value, b: Value) => number,
    private readonly error: number,
  ) {}

  create(): RankSummary {
    return { samples: [], count: 0, waiting: [], isThinned: true };
  }

  add(summary: RankSummary, value: Value): void {
    summary.isThinned = false;
    if (summary.waiting.push(value) < mostWaiting) return;
    this.takeIn(summary);
    if (summary.samples.length >= mostUnthinned) this.settle(summary);
  }

  merge(given: RankSummary, later: RankSummary): RankSummary {
    const [a, b] = [given, later].map((summary) => this.settle({ ...summary }));
    if (a.count === 0 || b.count === 0) return { ...(a.count === 0 ? b : a), waiting: [] };
    const samples: Sample[] = [];
    let [i, j] = [0, 0];
    while (i < a.samples.length && j < b.samples.length) {
      const isFromA = this.compare(a.samples[i].value, b.samples[j].value) < 0;
      // A sample between two of the other summary's is as unsure of its rank there as they are.
      const added = (isFromA ? j : i) > 0 ? Math.floor(this.slack(isFromA ? b.count : a.count)) : 0;
      const sample = isFromA ? a.samples[i++] : b.samples[j++];
      samples.push({ ...sample, doubt: sample.doubt + added });
    }
    const all = samples.concat(a.samples.slice(i), b.samples.slice(j));
    return this.settle({ samples: all, count: a.count + b.count, waiting: [], isThinned: false });
  }

  /** Undefined if there are no values. */
  finder(summary: RankSummary): ((share: number) => Value) | undefined {
    const { samples, count } = this.settle(summary);
    if (count === 0) return undefined;
    const leeway = Math.floor(samples.reduce((most, { step, doubt }) => Math.max(most, step + doubt), 0) / 2);
    return (share) => {
      if (share <= this.error) return samples[0].value;
      const rank = Math.ceil(share * count);
      let least = 0;
      for (const { value, step, doubt } of share < 1 - this.error ? samples : []) {
        least += step;
        if (least + doubt - leeway <= rank && rank <= least + leeway) return value;
      }
      return samples[samples.length - 1].value;
    };
  }

  private slack(count: number): number {
    return 2 * this.error * count;
  }

  private takeIn(summary: RankSummary): void {
    const { samples: old } = summary;
    const values = summary.waiting.toSorted(this.compare);
    const samples: Sample[] = [];
    let next = 0;
    for (const [place, value] of values.entries()) {
      while (next < old.length && this.compare(old[next].value, value) <= 0) samples.push(old[next++]);
      const isExtreme = samples.length === 0 || (next === old.length && place === values.length - 1);
      summary.count++;
      samples.push({ value, step: 1, doubt: isExtreme ? 0 : Math.floor(this.slack(summary.count)) });
    }
    summary.samples = samples.concat(old.slice(next));
    summary.waiting = [];
  }

  /** From the greatest down, each sample takes over as many before it as the error allows. The least one stays. */
  private settle(summary: RankSummary): RankSummary {
    if (summary.isThinned) return summary;
    this.takeIn(summary);
    const { samples } = summary;
    const slack = this.slack(summary.count);
    const kept: Sample[] = [];
    for (let at = samples.length - 1; at >= 0; ) {
      const { value, doubt } = samples[at];
      let { step } = samples[at--];
      while (at > 0 && step + samples[at].step + doubt < slack) step += samples[at--].step;
      kept.push({ value, step, doubt });
    }
    summary.samples = kept.reverse();
    summary.isThinned = true;
    return summary;
  }
}
