import { batchRows } from "../../../columns/batch.js";
import { BatchBuilder } from "../../../columns/builder.js";
import { Chunk } from "../../../columns/chunk.js";
import { nullsOf } from "../../../columns/view.js";
import { typesOf } from "../../../plan/expression.js";
import { chunkOfWords } from "../../keys/key-set.js";
import { type Budget, nothing, type Operator, type Runtime } from "../operator.js";
import { fewRows, inInputOrder } from "../row-wise.js";
import { bucketCount, SpillBuckets } from "../spill.js";
import { BuildTable } from "./build.js";
import { type Joined, Matcher, remainderOf } from "./matcher.js";
import type { JoinStep } from "./step.js";

/** Bytes for each row of a table's index, at worst, and for finding it. */
const indexBytesPerRow = 56;

export function* buildRemainder(step: JoinStep, build: Chunk, matched: Uint8Array): Generator<Chunk> {
  const remainder = remainderOf(step, "build");
  for (let from = 0; from < build.length; from += batchRows) {
    yield remainder(build.slice(from, from + batchRows), matched.subarray(from, from + batchRows)).chunk;
  }
}

function bitsOf(flags: Uint8Array): Chunk {
  const words = new Int32Array(Math.ceil(flags.length / 32));
  for (let row = 0; row < flags.length; row++) words[row >> 5] |= flags[row] << row;
  return chunkOfWords(words);
}

/**
 * A hash join, which without keys is a nested loop. If the build side does not fit, both sides go to disk in buckets
 * by key. A bucket that still does not fit is joined one part at a time, so even a single key may be of any size.
 */
export class Joining implements Operator {
  private readonly matcher: Matcher;
  private readonly probeRemainder: ReturnType<typeof remainderOf> | undefined;
  private readonly budget: Budget;
  private table: BuildTable | undefined;
  private buildMatched: Uint8Array | undefined;
  private spilled: { readonly build: SpillBuckets; readonly probe: SpillBuckets } | undefined;
  private buildRows = 0;
  private buildHasNullKey = false;

  constructor(
    private readonly step: JoinStep,
    build: BuildTable | Iterable<Chunk>,
    private readonly runtime: Runtime,
  ) {
    this.matcher = new Matcher(step, runtime);
    this.probeRemainder = step.probeRemainder === "none" ? undefined : remainderOf(step, "probe");
    this.budget = runtime.newBudget();
    if (build instanceof BuildTable) {
      this.note(build.chunk);
      this.table = build;
    } else this.table = this.load(build);
    this.buildMatched = this.table && this.flagsFor(this.table);
  }

  get isSatisfied(): boolean {
    const { probeRemainder } = this.step;
    return (
      this.buildHasNullKey || (this.buildRows === 0 && (probeRemainder === "none" || probeRemainder === "matched"))
    );
  }

  push(given: Chunk): Iterable<Chunk> {
    const chunk = this.step.nullAware && this.buildRows > 0 ? this.withoutNullKeys(given) : given;
    if (this.isSatisfied || chunk.length === 0) return nothing;
    if (this.table) return this.probe(chunk, this.table);
    this.spilled?.probe.add(chunk);
    return nothing;
  }

  *finish(): Generator<Chunk> {
    const { table, buildMatched, spilled, step } = this;
    this.table = undefined;
    if (table && buildMatched) {
      yield* step.buildRemainder === "bits" ? [bitsOf(buildMatched)] : buildRemainder(step, table.chunk, buildMatched);
    }
    this.budget.release();
    if (!spilled) return;
    for (let bucket = 0; bucket < bucketCount; bucket++) {
      yield* this.joinBucket(spilled.build.read(bucket), () => spilled.probe.read(bucket));
    }
    spilled.build.delete();
    spilled.probe.delete();
  }

  private note({ views, length }: Chunk): void {
    this.buildRows += length;
    if (this.step.nullAware)
      this.buildHasNullKey ||= nullsOf(views[this.step.keys[0].build], length)?.includes(1) ?? false;
  }

  private withoutNullKeys(chunk: Chunk): Chunk {
    const nulls = nullsOf(chunk.views[this.step.keys[0].probe], chunk.length);
    return nulls ? chunk.take(Int32Array.from(nulls.keys()).filter((row) => !nulls[row])) : chunk;
  }

  private flagsFor(table: BuildTable): Uint8Array | undefined {
    return this.step.buildRemainder === "none" ? undefined : new Uint8Array(table.chunk.length);
  }

  private load(chunks: Iterable<Chunk>): BuildTable | undefined {
    const { step, runtime } = this;
    const held = new BatchBuilder(typesOf(step.buildColumns));
    const bucketsOf = (side: "build" | "probe"): SpillBuckets => {
      const keys = step.keys.map((key) => key[side]);
      return new SpillBuckets(typesOf(side === "build" ? step.buildColumns : step.probeColumns), keys, 0, runtime);
    };
    for (const chunk of chunks) {
      this.note(chunk);
      if (this.spilled) this.spilled.build.add(chunk);
      else held.append(chunk);
      if (this.spilled || fits(held, this.budget)) continue;
      this.spilled = { build: bucketsOf("build"), probe: bucketsOf("probe") };
      for (const slice of Chunk.of(held.build()).slices(batchRows)) this.spilled.build.add(slice);
      this.budget.release();
    }
    return this.spilled ? undefined : new BuildTable(held.build(), step.keys);
  }

  private *probe(chunk: Chunk, table: BuildTable): Generator<Chunk> {
    const { probeRemainder, step } = this;
    const matched = probeRemainder && new Uint8Array(chunk.length);
    const keepsOrder = matched && step.givesPairs && chunk.length <= fewRows;
    const held: Joined[] = [];
    for (const pairs of this.matcher.match(chunk, table, matched, this.buildMatched)) {
      if (keepsOrder && held.length === 0) held.push(pairs);
      else yield pairs.chunk;
    }
    if (!matched) return;
    const rest = probeRemainder(chunk, matched);
    const types = typesOf([...step.probeColumns, ...step.buildColumns]);
    if (held.length === 0) yield rest.chunk;
    else {
      yield inInputOrder(
        [...held, rest],
        step.output.map((place) => types[place]),
      );
    }
  }

  private *joinBucket(build: Iterable<Chunk>, readProbe: () => Iterable<Chunk>): Generator<Chunk> {
    const { step, probeRemainder } = this;
    const probeMatched: Uint8Array[] = [];
    for (const { table, isLast } of this.partsOf(build)) {
      const buildMatched = this.flagsFor(table);
      let place = 0;
      for (const chunk of readProbe()) {
        if (probeRemainder) probeMatched[place] ??= new Uint8Array(chunk.length);
        const matched = probeMatched[place++];
        for (const pairs of this.matcher.match(chunk, table, matched, buildMatched)) yield pairs.chunk;
        if (isLast && probeRemainder) yield probeRemainder(chunk, matched).chunk;
      }
      if (buildMatched) yield* buildRemainder(step, table.chunk, buildMatched);
    }
  }

  private *partsOf(build: Iterable<Chunk>): Generator<{ table: BuildTable; isLast: boolean }> {
    const held = new BatchBuilder(typesOf(this.step.buildColumns));
    const budget = this.runtime.newBudget(1);
    for (const chunk of build) {
      if (held.length > 0 && !fits(held, budget))
        yield { table: new BuildTable(held.build(), this.step.keys), isLast: false };
      held.append(chunk);
    }
    yield { table: new BuildTable(held.build(), this.step.keys), isLast: true };
    budget.release();
  }
}

function fits({ bytes, length }: BatchBuilder, budget: Budget): boolean {
  return budget.allows(1.5 * bytes + indexBytesPerRow * length, length);
}
