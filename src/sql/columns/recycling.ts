import { batchRows } from "./batch.js";

// A new array for every column of every batch is cold in the processor's cache, and V8 runs a full collection for
// each 64 MB of them. So a pipeline that keeps nothing of a batch takes the same arrays again for the next.

const mostArrays = 256;

export class Recycler {
  private readonly ints: Int32Array[] = [];
  private readonly doubles: Float64Array[] = [];
  private usedInts = 0;
  private usedDoubles = 0;

  /** Takes back all that it has lent. */
  reset(): void {
    this.usedInts = 0;
    this.usedDoubles = 0;
  }

  lendInts(): Int32Array | undefined {
    if (this.usedInts === this.ints.length && this.usedInts < mostArrays) this.ints.push(new Int32Array(batchRows));
    return this.usedInts < mostArrays ? this.ints[this.usedInts++] : undefined;
  }

  lendDoubles(): Float64Array | undefined {
    const { doubles } = this;
    if (this.usedDoubles === doubles.length && this.usedDoubles < mostArrays) doubles.push(new Float64Array(batchRows));
    return this.usedDoubles < mostArrays ? doubles[this.usedDoubles++] : undefined;
  }
}

let current: Recycler | undefined;

export function recycleWith(recycler: Recycler | undefined): void {
  current = recycler;
}

/** For work whose result is kept beyond the current batch. */
export function lasting<T>(work: () => T): T {
  const before = current;
  current = undefined;
  try {
    return work();
  } finally {
    current = before;
  }
}

/** An array that may hold anything, and may be overwritten once the source's next batch is asked for. */
export function briefInts(count: number): Int32Array {
  const lent = count <= batchRows ? current?.lendInts() : undefined;
  return !lent ? new Int32Array(count) : count === batchRows ? lent : lent.subarray(0, count);
}

/** As `briefInts`. */
export function briefDoubles(count: number): Float64Array {
  const lent = count <= batchRows ? current?.lendDoubles() : undefined;
  return !lent ? new Float64Array(count) : count === batchRows ? lent : lent.subarray(0, count);
}

/** The first `count` of `values`, in an array of `briefInts`. */
export function briefCopy(values: Int32Array, count: number): Int32Array {
  const copy = briefInts(count);
  copy.set(values.subarray(0, count));
  return copy;
}
