type Pair = [unknown, unknown];

/** A place in one sorted run. */
class Cursor {
  key: unknown;
  private batch: Pair[] = [];
  private position = 0;

  constructor(
    private readonly batches: Iterator<Pair[]>,
    readonly rank: number,
  ) {}

  get pair(): Pair {
    return this.batch[this.position];
  }

  /** False at the end of the run. */
  advance(): boolean {
    for (this.position++; this.position >= this.batch.length; this.position = 0) {
      const next = this.batches.next();
      if (next.done) return false;
      this.batch = next.value;
    }
    this.key = this.pair[0];
    return true;
  }
}

/** Merges sorted runs. Of equal keys, the one from the earlier run comes first. */
export function* mergeRuns(
  runs: readonly Iterable<Pair[]>[],
  compare: (a: unknown, b: unknown) => number,
  pairsPerBatch: number,
): Generator<Pair[]> {
  const heap = runs.map((run, rank) => new Cursor(run[Symbol.iterator](), rank)).filter((cursor) => cursor.advance());
  const precedes = (a: Cursor, b: Cursor): boolean => (compare(a.key, b.key) || a.rank - b.rank) < 0;
  const sink = (from: number): void => {
    const cursor = heap[from];
    let at = from;
    for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (!precedes(heap[child], cursor)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = cursor;
  };
  const nextBatch = (): Pair[] => {
    const batch: Pair[] = [];
    while (batch.length < pairsPerBatch) {
      batch.push(heap[0].pair);
      if (!heap[0].advance()) {
        const last = heap.pop() as Cursor;
        if (heap.length === 0) break;
        heap[0] = last;
      }
      sink(0);
    }
    return batch;
  };
  for (let at = (heap.length >> 1) - 1; at >= 0; at--) sink(at);
  while (heap.length > 0) yield nextBatch();
}
