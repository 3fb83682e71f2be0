import { batchRows } from "../../columns/batch.js";
import { BatchBuilder, concatenate } from "../../columns/builder.js";
import { Chunk } from "../../columns/chunk.js";
import { firstPassing, rowOrder, type SortKey } from "../../columns/ordering.js";
import { lasting } from "../../columns/recycling.js";
import { sortedRows } from "../../columns/sorting.js";
import type { DataType } from "../../types/data-type.js";
import { selectionBuffer } from "../expressions/numeric-loop.js";
import { type Budget, nothing, type Operator, type Runtime } from "./operator.js";
import { type Spilled, SpillFile } from "./spill.js";

function* sortedChunks(all: Chunk, keys: readonly SortKey[]): Generator<Chunk> {
  const order = sortedRows(all, keys);
  for (let from = 0; from < order.length; from += batchRows) yield all.take(order.subarray(from, from + batchRows));
}

interface Run {
  readonly waiting: Spilled[];
  head: Chunk;
}

const mostRunsAtOnce = 32;

/** A stable sort. What does not fit is written in sorted runs, which are merged at the end. */
export class Sorting implements Operator {
  readonly chunksAre = "copied";
  private readonly held: BatchBuilder;
  private readonly budget: Budget;
  private file: SpillFile | undefined;
  private runs: Spilled[][] = [];

  constructor(
    private readonly types: readonly DataType[],
    private readonly keys: readonly SortKey[],
    private readonly runtime: Runtime,
  ) {
    this.held = new BatchBuilder(types);
    this.budget = runtime.newBudget();
  }

  push(chunk: Chunk): Iterable<Chunk> {
    const { held } = this;
    held.append(chunk);
    // Growing copies what is held, and sorting takes four words for each row and up to two for each key.
    const bytes = 2 * held.bytes + held.length * (16 + 8 * this.keys.length);
    if (!this.budget.allows(bytes, held.length)) this.runs.push(this.written(this.drain()));
    return nothing;
  }

  *finish(): Generator<Chunk> {
    if (!this.file) yield* this.drain();
    else {
      this.runs.push(this.written(this.drain()));
      this.budget.release();
      while (this.runs.length > mostRunsAtOnce) {
        const before = this.runs;
        this.runs = [];
        while (before.length > 0) this.runs.push(this.written(this.merge(before.splice(0, mostRunsAtOnce))));
      }
      yield* this.merge(this.runs);
      this.file.delete();
    }
    this.budget.release();
  }

  private drain(): Iterable<Chunk> {
    return sortedChunks(Chunk.of(this.held.build()), this.keys);
  }

  private written(chunks: Iterable<Chunk>): Spilled[] {
    this.file ??= new SpillFile(this.types, this.runtime);
    const { file } = this;
    return Array.from(chunks, (chunk) => file.write(chunk));
  }

  /** Each round takes from every run what sorts before the end of the head that ends first, and sorts that. */
  private *merge(spilled: readonly Spilled[][]): Generator<Chunk> {
    const { keys, types } = this;
    let runs = spilled.map((waiting): Run => ({ waiting, head: new Chunk(0, []) }));
    for (;;) {
      runs = runs.filter(({ waiting, head }) => head.length > 0 || waiting.length > 0);
      if (runs.length === 0) return;
      for (const run of runs) this.refill(run);
      const lasts = runs.map(({ head }) => head.slice(head.length - 1, head.length));
      const first = lasts.reduce((best, last, at) => (rowOrder(last, lasts[best], keys)(0, 0) < 0 ? at : best), 0);
      const parts = runs.map((run, at) => {
        const { head } = run;
        const order = rowOrder(head, lasts[first], keys);
        // Equal rows of later runs wait, since the first run may have more of them.
        const end = firstPassing(head.length, (row) => order(row, 0) >= (at > first ? 0 : Number.MIN_VALUE));
        run.head = head.slice(end, head.length);
        return head.slice(0, end);
      });
      const given = parts.filter((part) => part.length > 0);
      yield* given.length === 1 ? given : sortedChunks(concatenate(given, types), keys);
    }
  }

  private refill(run: Run): void {
    const next = run.head.length < batchRows / 2 ? run.waiting.shift() : undefined;
    if (!next) return;
    const chunk = (this.file as SpillFile).read(next);
    run.head = run.head.length === 0 ? chunk : concatenate([run.head, chunk], this.types);
  }
}

/** The first rows of a stable sort. Rows that sort after the last of the best so far are dropped at once. */
export class TakingFirst implements Operator {
  readonly chunksAre = "copied";
  private readonly held: BatchBuilder;
  private worst: Chunk | undefined;

  constructor(
    types: readonly DataType[],
    private readonly keys: readonly SortKey[],
    private readonly count: number,
  ) {
    this.held = new BatchBuilder(types);
  }

  push(chunk: Chunk): Iterable<Chunk> {
    const { held, count } = this;
    held.append(this.worst ? this.betterThan(this.worst, chunk) : chunk);
    if (held.length >= 2 * count + 1024) {
      const best = this.best();
      held.append(best);
      this.worst = lasting(() => best.slice(count - 1, count));
    }
    return nothing;
  }

  finish(): Iterable<Chunk> {
    return this.best().slices(batchRows);
  }

  private betterThan(worst: Chunk, chunk: Chunk): Chunk {
    const order = rowOrder(chunk, worst, this.keys);
    const selected = selectionBuffer(chunk.length);
    let count = 0;
    for (let row = 0; row < chunk.length; row++) if (order(row, 0) < 0) selected[count++] = row;
    return chunk.take(selected.slice(0, count));
  }

  private best(): Chunk {
    const all = Chunk.of(this.held.build());
    return all.take(sortedRows(all, this.keys).subarray(0, this.count));
  }
}
