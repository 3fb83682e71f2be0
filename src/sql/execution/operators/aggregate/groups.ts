import { batchRows, type Vector } from "../../../columns/batch.js";
import { sizeOfValues } from "../../../columns/builder.js";
import { Chunk } from "../../../columns/chunk.js";
import { vectorOf } from "../../../columns/values.js";
import { type View, valuesIn } from "../../../columns/view.js";
import type { Aggregator } from "../../../functions/definition.js";
import { functionLibrary } from "../../../functions/index.js";
import type { Expr } from "../../../plan/expression.js";
import { withOrigin } from "../../../types/errors.js";
import type { Value } from "../../../types/value.js";
import { CellColumn, type CellInput, updateCells } from "./cells.js";
import type { Layout, LibraryAggregate } from "./layout.js";
import { hotResults } from "./results.js";

const checksBetweenMeasures = 4;

/** The library's states of one aggregate, by group. */
class StateColumn {
  private readonly states: unknown[] = [];
  private readonly aggregator: Aggregator;
  private measured = 0;
  private checks = 0;

  constructor(private readonly aggregate: LibraryAggregate) {
    this.aggregator = functionLibrary.aggregatorOf(aggregate.call);
  }

  get bytes(): number {
    if (this.checks++ % checksBetweenMeasures === 0) this.measured = sizeOfValues(this.states);
    return this.measured;
  }

  makeRoom(groups: number): void {
    while (this.states.length < groups) this.states.push(this.aggregator.create());
  }

  add(views: readonly View[], groups: Int32Array, count: number): void {
    const { states, aggregate } = this;
    const aggregator = this.aggregator as { add(state: unknown, ...args: Value[]): unknown };
    const args = aggregate.inputs.map(({ type }, at) => valuesIn(views[at], type, count));
    const isChosen = aggregate.call.filter && args.pop();
    const row = new Array<Value>(args.length).fill(null);
    this.located(() => {
      for (let i = 0; i < count; i++) {
        if (isChosen && !isChosen[i]) continue;
        const group = groups[i];
        for (let at = 0; at < row.length; at++) row[at] = args[at][i];
        states[group] =
          row.length === 1 ? aggregator.add(states[group], row[0]) : aggregator.add(states[group], ...row);
      }
    });
  }

  merge(later: readonly unknown[], groups: Int32Array): void {
    const { states, aggregator } = this;
    this.located(() => {
      for (let i = 0; i < later.length; i++) states[groups[i]] = aggregator.merge(states[groups[i]], later[i]);
    });
  }

  vector(from: number, to: number): Vector {
    return { kind: "values", values: this.states.slice(from, to) as Value[] };
  }

  results(from: number, to: number): Vector {
    const values = this.located(() => this.states.slice(from, to).map((state) => this.aggregator.finish(state)));
    return vectorOf(values, this.aggregate.call.type);
  }

  private located<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw withOrigin(error, this.aggregate.call.origin);
    }
  }
}

/** The expressions whose columns `addRows` takes. */
export function inputsOf({ cells, library }: Layout): Expr[] {
  return [...cells.flatMap(({ input }) => input ?? []), ...library.flatMap(({ inputs }) => inputs)];
}

/** The aggregates of numbered groups. */
export class Groups {
  private readonly cells: CellColumn[];
  private readonly states: StateColumn[];

  constructor(private readonly layout: Layout) {
    this.cells = layout.cells.map(({ kind }) => new CellColumn(kind));
    this.states = layout.library.map((aggregate) => new StateColumn(aggregate));
  }

  get bytes(): number {
    return [...this.cells, ...this.states].reduce((sum, column) => sum + column.bytes, 0);
  }

  makeRoom(groups: number): void {
    for (const column of this.cells) column.makeRoom(groups);
    for (const column of this.states) column.makeRoom(groups);
  }

  addRows(views: readonly View[], groups: Int32Array, count: number): void {
    let next = 0;
    const inputs = this.layout.cells.map(
      ({ kind, input }, at): CellInput => ({
        column: this.cells[at],
        kind,
        view: input && views[next++],
        type: input?.type,
      }),
    );
    updateCells(inputs, groups, count);
    for (const [at, { inputs }] of this.layout.library.entries()) {
      this.states[at].add(views.slice(next, next + inputs.length), groups, count);
      next += inputs.length;
    }
  }

  addStates(views: readonly View[], groups: Int32Array, count: number): void {
    const { cells, states } = this;
    const { stateTypes } = this.layout;
    const inputs = cells.map((column, at): CellInput => {
      const kind = column.kind === "rows" || column.kind === "nulls" ? "doubleSum" : column.kind;
      return { column, kind, view: views[at], type: stateTypes[at] };
    });
    updateCells(inputs, groups, count);
    for (const [at, column] of states.entries()) {
      column.merge(valuesIn(views[cells.length + at], stateTypes[cells.length + at], count), groups);
    }
  }

  stateColumns(from: number, to: number): Vector[] {
    return [...this.cells, ...this.states].map((column) => column.vector(from, to));
  }

  resultColumns(from: number, to: number): Vector[] {
    const { results, library } = this.layout;
    return results.map((result) =>
      "inputs" in result
        ? this.states[library.indexOf(result)].results(from, to)
        : hotResults(result, this.cells, from, to),
    );
  }
}

export function* inBatches(count: number, columnsOf: (from: number, to: number) => Vector[]): Generator<Chunk> {
  for (let from = 0; from < count; from += batchRows) {
    const to = Math.min(count, from + batchRows);
    yield Chunk.of({ length: to - from, columns: columnsOf(from, to) });
  }
}
