import { batchRows, type Vector } from "../../../columns/batch.js";
import { Chunk } from "../../../columns/chunk.js";
import type { View } from "../../../columns/view.js";
import type { Expr } from "../../../plan/expression.js";
import { CellColumn, type CellInput, updateCells } from "./cells.js";
import type { Layout } from "./layout.js";
import { hotResults } from "./results.js";
import { type StateColumn, stateColumnOf } from "./states.js";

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
    this.states = layout.library.map(stateColumnOf);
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
      column.merge(views[cells.length + at], groups, count);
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
