import { indices } from "../../../../core/internal.js";
import { withRoom } from "../../../columns/bytes.js";
import { Chunk } from "../../../columns/chunk.js";
import { identity, whole } from "../../../columns/view.js";
import { type Column, type Expr, type Invocation, typesOf } from "../../../plan/expression.js";
import type { DataType } from "../../../types/data-type.js";
import { KeyTable } from "../../keys/key-table.js";
import { type Budget, nothing, type Operator, type Runtime } from "../operator.js";
import { projection } from "../row-wise.js";
import { bucketCount, SpillBuckets } from "../spill.js";
import { Groups, inBatches, inputsOf } from "./groups.js";
import { type Layout, layoutOf } from "./layout.js";

export interface AggregateStep {
  readonly kind: "aggregate";
  /** `partial` turns rows into states, `final` states into results, and `complete` rows into results. */
  readonly mode: "partial" | "final" | "complete";
  /** Of the rows. */
  readonly columns: readonly Column[];
  readonly keys: readonly Expr[];
  readonly calls: readonly Invocation[];
}

/** A table this large has outgrown the processor's caches, and is kept only if keys repeat. */
const manyGroups = 1 << 17;
const leastRowsPerGroup = 1.25;
/** Then one group is too large, and splitting again cannot help. */
const deepestSpill = 4;

export class Aggregating implements Operator {
  readonly chunksAre: "copied" | undefined;
  private readonly keyTypes: DataType[];
  private readonly layout: Layout;
  private readonly budget: Budget;
  private readonly inputsOf: ((chunk: Chunk) => Chunk) | undefined;
  private table: KeyTable;
  private groups: Groups;
  private numbers: Int32Array = new Int32Array(0);
  private rowsInTable = 0;
  private passesRowsOn = false;
  private spilled: SpillBuckets | undefined;

  constructor(
    private readonly step: AggregateStep,
    private readonly runtime: Runtime,
    private readonly level = 0,
  ) {
    this.chunksAre = step.mode === "partial" ? undefined : "copied";
    this.keyTypes = typesOf(step.keys);
    this.layout = layoutOf(step.calls, step.keys.length > 0);
    this.budget = runtime.newBudget(level);
    this.table = this.newTable();
    this.groups = new Groups(this.layout);
    if (step.mode !== "final")
      this.inputsOf = projection([...step.keys, ...inputsOf(this.layout)], step.columns, runtime);
  }

  push(chunk: Chunk): Iterable<Chunk> {
    const { length, views } = this.inputsOf?.(chunk) ?? chunk;
    const { table, groups, keyTypes } = this;
    const rest = views.slice(keyTypes.length);
    if (this.passesRowsOn) {
      const ofRows = new Groups(this.layout);
      ofRows.makeRoom(length);
      ofRows.addRows(rest, identity(length), length);
      return [new Chunk(length, [...views.slice(0, keyTypes.length), ...ofRows.stateColumns(0, length).map(whole)])];
    }
    this.numbers = withRoom(this.numbers, length);
    if (keyTypes.length > 0) table.add(views, length, this.numbers);
    groups.makeRoom(this.groupCount);
    if (this.inputsOf) groups.addRows(rest, this.numbers, length);
    else groups.addStates(rest, this.numbers, length);
    this.rowsInTable += length;
    return this.review();
  }

  *finish(): Generator<Chunk> {
    const { table, groups, spilled } = this;
    groups.makeRoom(this.groupCount);
    if (this.step.mode === "partial") yield* this.drain();
    else if (spilled) yield* this.mergeBuckets(spilled);
    else yield* inBatches(this.groupCount, (from, to) => [...table.keys(from, to), ...groups.resultColumns(from, to)]);
    this.drain();
    this.budget.release();
  }

  private get groupCount(): number {
    return this.keyTypes.length === 0 ? 1 : this.table.size;
  }

  private newTable(): KeyTable {
    return new KeyTable(this.keyTypes, Math.min(1 << 24, this.runtime.memoryBytes / 96));
  }

  private review(): Iterable<Chunk> {
    const { size } = this.table;
    const isPartial = this.step.mode === "partial";
    if (isPartial && size >= manyGroups && this.rowsInTable < size * leastRowsPerGroup) {
      this.passesRowsOn = true;
      return this.drain();
    }
    // Growing holds the old arrays and the new at once.
    if (this.budget.allows(2 * (this.table.bytes + this.groups.bytes), size)) return nothing;
    if (isPartial) return this.drain();
    if (size > 1 && this.level < deepestSpill) {
      const types = [...this.keyTypes, ...this.layout.stateTypes];
      this.spilled ??= new SpillBuckets(types, indices(this.keyTypes.length), this.level, this.runtime);
      for (const states of this.drain()) this.spilled.add(states);
    }
    return nothing;
  }

  /** Gives the states, and starts afresh. */
  private drain(): Iterable<Chunk> {
    const { table, groups, groupCount } = this;
    this.table = this.newTable();
    this.groups = new Groups(this.layout);
    this.rowsInTable = 0;
    return inBatches(groupCount, (from, to) => [...table.keys(from, to), ...groups.stateColumns(from, to)]);
  }

  private *mergeBuckets(spilled: SpillBuckets): Generator<Chunk> {
    for (const states of this.drain()) spilled.add(states);
    this.budget.release();
    for (let bucket = 0; bucket < bucketCount; bucket++) {
      const merging = new Aggregating({ ...this.step, mode: "final" }, this.runtime, this.level + 1);
      for (const states of spilled.read(bucket)) merging.push(states);
      yield* merging.finish();
    }
    spilled.delete();
  }
}
