import { largeBatchRows } from "./batch.js";

// A new array for every column of every batch is cold in the processor's cache, and V8 runs a full collection for
// each 64 MB of them. So a pipeline that keeps nothing of a batch takes the same arrays again for the next.

const mostArrays = 256;
/** V8 keeps an array this short among its own objects, where it costs little. */
const fewValues = 8;

class Shelf<A extends Int32Array | Float64Array> {
  used = 0;
  private readonly arrays: A[] = [];

  constructor(private readonly make: (count: number) => A) {}

  lend(count: number): A {
    if (count <= fewValues || count > largeBatchRows || this.used === mostArrays) return this.make(count);
    const place = this.used++;
    if (place === this.arrays.length || this.arrays[place].length < count)
      this.arrays[place] = this.make(Math.min(largeBatchRows, 2 * count));
    return this.arrays[place].subarray(0, count) as A;
  }
}

const newInts = (count: number): Int32Array => new Int32Array(count);
const newDoubles = (count: number): Float64Array => new Float64Array(count);

export class Recycler {
  readonly ints: Shelf<Int32Array> = new Shelf(newInts);
  readonly doubles: Shelf<Float64Array> = new Shelf(newDoubles);

  /** Takes back all that it has lent. */
  reset(): void {
    this.ints.used = 0;
    this.doubles.used = 0;
  }
}

let current: Recycler | undefined;

export function recycleWith(recycler: Recycler | undefined): void {
  current = recycler;
}

/** Whether the batch that is being read will be done with before the next is asked for. */
export function isRecycling(): boolean {
  return current !== undefined;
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
  return current ? current.ints.lend(count) : new Int32Array(count);
}

/** As `briefInts`. */
export function briefDoubles(count: number): Float64Array {
  return current ? current.doubles.lend(count) : new Float64Array(count);
}

/** The first `count` of `values`, in an array of `briefInts`. */
export function briefCopy(values: Int32Array, count: number): Int32Array {
  const copy = briefInts(count);
  copy.set(values.subarray(0, count));
  return copy;
}
