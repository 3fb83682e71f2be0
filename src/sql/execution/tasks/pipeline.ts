import { isAsync } from "../../../core/internal.js";
import type { Chunk } from "../../columns/chunk.js";
import { Recycler, recycleWith } from "../../columns/recycling.js";
import { Aggregating } from "../operators/aggregate/aggregating.js";
import type { BuildTable } from "../operators/join/build.js";
import { Joining } from "../operators/join/joining.js";
import type { JoinStep } from "../operators/join/step.js";
import { bloomBuilding, KeyFiltering } from "../operators/key-filters.js";
import { nothing, type Operator, type Runtime } from "../operators/operator.js";
import { expanding, filtering, generating, Limiting, mapping, projection, sampling } from "../operators/row-wise.js";
import { Sorting, TakingFirst } from "../operators/sort.js";
import { type AwaitStep, awaiting } from "../operators/user-calls.js";
import { Windowing } from "../operators/window/windowing.js";
import type { Step } from "./spec.js";
import type { Counts } from "./tally.js";

export type Chunks = Iterable<Chunk> | AsyncIterable<Chunk>;

/** The inputs that steps name. */
export interface SideInputs {
  buildSide(step: JoinStep): BuildTable | Iterable<Chunk>;
  words(input: number): Int32Array;
}

function operatorOf(step: Exclude<Step, AwaitStep>, sides: SideInputs, runtime: Runtime): Operator {
  switch (step.kind) {
    case "pick":
      return mapping((chunk) => chunk.pick(step.ordinals));
    case "project":
      return mapping(projection(step.exprs, step.columns, runtime));
    case "filter":
      return filtering(step.condition, step.columns, runtime);
    case "keyFilter":
      return new KeyFiltering(step, (input) => sides.words(input));
    case "bloom":
      return bloomBuilding(step.ordinal, step.type, step.keys);
    case "expand":
      return expanding(step.projections, step.columns, runtime);
    case "generate":
      return generating(step, runtime);
    case "sample":
      return sampling(step, runtime);
    case "limit":
      return new Limiting(step.offset, step.count);
    case "sort":
      return step.first
        ? new TakingFirst(step.types, step.keys, step.first)
        : new Sorting(step.types, step.keys, runtime);
    case "aggregate":
      return new Aggregating(step, runtime);
    case "join":
      return new Joining(step, sides.buildSide(step), runtime);
    case "window":
      return new Windowing(step, runtime);
  }
}

/** Charges the time that passes to one position of a pipeline. Position 0 is the source. */
class Meter {
  private position = 0;
  private since = performance.now();

  constructor(
    readonly counts: Counts,
    steps: number,
  ) {
    counts.tasks = 1;
    counts.rows = new Array(steps + 1).fill(0);
    counts.milliseconds = new Array(steps + 2).fill(0);
  }

  turnTo(position: number): void {
    const now = performance.now();
    this.counts.milliseconds[this.position] += now - this.since;
    this.position = position;
    this.since = now;
  }
}

function* withRecycler<T>(recycler: Recycler | undefined, results: Iterable<T>): Generator<T> {
  recycleWith(recycler);
  for (const result of results) {
    recycleWith(undefined);
    yield result;
    recycleWith(recycler);
  }
}

/** Operators that need no waiting, each of which pushes what it gives through the rest. */
class Segment<Out> {
  /** `operators[0]` takes what `position` gives. The last one's results leave the segment. */
  constructor(
    private readonly operators: readonly Operator<unknown>[],
    private readonly position: number,
    private readonly meter: Meter,
    private readonly runtime: Runtime,
  ) {}

  /** Whether, by the time the source's next chunk is asked for, nothing refers to the last. */
  private get keepsNoChunks(): boolean {
    return this.operators.find(({ chunksAre }) => chunksAre !== undefined)?.chunksAre === "copied";
  }

  run(source: Chunks): Iterable<Out> | AsyncIterable<Out> {
    return isAsync(source) ? this.runLater(source) : this.runNow(source);
  }

  private *runNow(source: Iterable<Chunk>): Generator<Out> {
    // The source and the consumer may be pipelines too, which must not get arrays from this one's recycler.
    const recycler = this.keepsNoChunks ? new Recycler() : undefined;
    try {
      recycleWith(recycler);
      for (const chunk of this.isSatisfied(0) ? nothing : source) {
        yield* withRecycler(recycler, this.feed([chunk], 0));
        if (this.isSatisfied(0)) break;
        recycler?.reset();
      }
      yield* withRecycler(undefined, this.finish());
    } finally {
      recycleWith(undefined);
    }
  }

  private async *runLater(source: AsyncIterable<Chunk>): AsyncGenerator<Out> {
    for await (const chunk of this.isSatisfied(0) ? nothing : source) {
      yield* this.feed([chunk], 0);
      if (this.isSatisfied(0)) break;
    }
    yield* this.finish();
  }

  private isSatisfied(from: number): boolean {
    for (let place = from; place < this.operators.length; place++) if (this.operators[place].isSatisfied) return true;
    return false;
  }

  private *feed(given: Iterable<unknown>, place: number): Generator<Out> {
    const { meter, operators } = this;
    const giver = this.position + place;
    if (place === operators.length) {
      yield* given as Iterable<Out>;
      return;
    }
    for (const chunk of given as Iterable<Chunk>) {
      this.runtime.poll();
      if (chunk.length === 0) continue;
      meter.counts.rows[giver] += chunk.length;
      meter.turnTo(giver + 1);
      yield* this.feed(operators[place].push(chunk), place + 1);
      meter.turnTo(giver);
      if (this.isSatisfied(place)) break;
    }
  }

  private *finish(): Generator<Out> {
    for (const [place, operator] of this.operators.entries()) {
      if (!operator.finish || this.isSatisfied(place + 1)) continue;
      this.meter.turnTo(this.position + place + 1);
      yield* this.feed(operator.finish(), place + 1);
    }
    this.meter.turnTo(0);
  }
}

async function* eachAwaited(chunks: Chunks, change: (chunk: Chunk) => Promise<Chunk>): AsyncGenerator<Chunk> {
  for await (const chunk of chunks) yield await change(chunk);
}

export interface Pipeline<Out> {
  readonly source: Chunks;
  readonly steps: readonly Step[];
  readonly sink: Operator<Out>;
  readonly sides: SideInputs;
  readonly runtime: Runtime;
  readonly counts: Counts;
}

/** Synchronous unless the source or a user's function is not. */
export function runPipeline<Out>(pipeline: Pipeline<Out>): Iterable<Out> | AsyncIterable<Out> {
  const { steps, sides, runtime } = pipeline;
  const meter = new Meter(pipeline.counts, steps.length);
  let { source } = pipeline;
  let operators: Operator<unknown>[] = [];
  let start = 0;
  for (const [place, step] of steps.entries()) {
    meter.turnTo(place + 1);
    if (step.kind !== "await") {
      operators.push(operatorOf(step, sides, runtime));
      continue;
    }
    const before = new Segment<Chunk>([...operators, mapping((chunk) => chunk)], start, meter, runtime);
    source = eachAwaited(before.run(source), awaiting(step, runtime));
    [operators, start] = [[], place + 1];
  }
  meter.turnTo(0);
  return new Segment<Out>([...operators, pipeline.sink], start, meter, runtime).run(source);
}
