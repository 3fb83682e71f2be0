import type { Vector } from "../../../columns/batch.js";
import { withRoom } from "../../../columns/bytes.js";
import { compact, type NumberView, nullsOf, numbersOf, type View, valuesIn } from "../../../columns/view.js";
import type { DataType } from "../../../types/data-type.js";
import { type Exact, exact } from "../../../types/value.js";
import { safeKeys } from "../../keys/key-set.js";
import { loopFor, type Reads } from "../../loops.js";
import type { CellKind } from "./layout.js";

const safe = Number.MAX_SAFE_INTEGER;

/** One number for each group. What is beyond the safe integers is kept beside it. */
export class CellColumn {
  numbers: Float64Array = new Float64Array(0);
  readonly wide = new Map<number, bigint>();

  constructor(readonly kind: CellKind) {}

  get bytes(): number {
    return this.numbers.byteLength + 80 * this.wide.size;
  }

  makeRoom(groups: number): void {
    const before = this.numbers.length;
    if (groups <= before) return;
    this.numbers = withRoom(this.numbers, groups);
    // NaN is the greatest double in SQL.
    if (this.kind === "min") this.numbers.fill(Number.NaN, before);
    if (this.kind === "max") this.numbers.fill(Number.NEGATIVE_INFINITY, before);
  }

  addWide(group: number, value: bigint): void {
    const known = this.wide.get(group);
    if (this.kind === "doubleSum") this.numbers[group] += Number(value);
    else if (this.kind === "sum") this.wide.set(group, (known ?? 0n) + value);
    else if (known === undefined || value < known === (this.kind === "min")) this.wide.set(group, value);
  }

  /** Makes way in a sum for a value that would take it past the safe integers. */
  carry(group: number, value: number): void {
    this.addWide(group, BigInt(this.numbers[group]));
    this.numbers[group] = value;
  }

  at(group: number): Exact {
    const [number, wide] = [this.numbers[group], this.wide.size > 0 ? this.wide.get(group) : undefined];
    if (wide === undefined) return number;
    if (this.kind === "sum") return exact(wide + BigInt(number));
    return (this.kind === "min" ? number < wide : number > wide) ? number : wide;
  }

  vector(from: number, to: number): Vector {
    if (this.wide.size === 0) return numbersOf(this.numbers.subarray(from, to));
    return { kind: "values", values: Array.from({ length: to - from }, (_, i) => this.at(from + i)) };
  }
}

export interface CellInput {
  readonly column: CellColumn;
  /** Differs from the column's own kind when partial counts are added up. */
  readonly kind: CellKind;
  readonly view?: View;
  readonly type?: DataType;
}

type UpdateLoop = (
  columns: readonly CellColumn[],
  views: readonly NumberView[],
  groups: Int32Array,
  count: number,
) => void;

function updateCode(kind: CellKind, at: number, value: string, isNull: string): string {
  const cell = `cells${at}[group]`;
  if (kind === "rows") return `${cell} += 1;`;
  // A null is held as 0, so sums need not look.
  if (kind === "doubleSum") return `${cell} += ${value};`;
  if (kind === "sum") {
    return `const sum${at} = ${cell} + ${value};
      if (Math.abs(sum${at}) <= ${safe}) ${cell} = sum${at}; else columns[${at}].carry(group, ${value});`;
  }
  const isBetter =
    kind === "min" ? `${value} < ${cell} || ${cell} !== ${cell}` : `${value} > ${cell} || ${value} !== ${value}`;
  return `if (!${isNull} && (${isBetter})) ${cell} = ${value};`;
}

function updateLoop(kinds: readonly CellKind[], views: readonly NumberView[]): UpdateLoop {
  const write = (reads: Reads): string => {
    let next = 0;
    const updates = kinds.map((kind, at) =>
      kind === "rows" ? updateCode(kind, at, "", "") : updateCode(kind, at, reads.value(next), reads.isNull(next++)),
    );
    return `function (columns, views, groups, count) {
      ${reads.setUp}
      ${kinds.map((_, at) => `const cells${at} = columns[${at}].numbers;`).join("\n")}
      for (let i = 0; i < count; i++) {
        ${reads.locate}
        const group = groups[i];
        ${updates.join("\n")}
      }
    }`;
  };
  return loopFor(`update ${kinds}`, views, write);
}

/** Adds the values that are too large for a double, and gives the rest. */
function withoutWide(column: CellColumn, given: View, type: DataType, groups: Int32Array, count: number): NumberView {
  const view = compact(given, type, count);
  if (view.vector.kind === "numbers") return view as NumberView;
  const values = valuesIn(view, type, count);
  for (let i = 0; i < count; i++) if (typeof values[i] === "bigint") column.addWide(groups[i], values[i] as bigint);
  return safeKeys(view, type, count);
}

/** More arrays than this no longer fit the processor's registers. */
const mostCellsInALoop = 6;

export function updateCells(inputs: readonly CellInput[], groups: Int32Array, count: number): void {
  const looped = inputs.filter(({ kind }) => kind !== "nulls");
  for (let from = 0; from < looped.length; from += mostCellsInALoop) {
    const some = looped.slice(from, from + mostCellsInALoop);
    const views: NumberView[] = [];
    for (const { column, view, type } of some)
      if (view) views.push(withoutWide(column, view, type as DataType, groups, count));
    const [kinds, columns] = [some.map(({ kind }) => kind), some.map(({ column }) => column)];
    updateLoop(kinds, views)(columns, views, groups, count);
  }
  for (const { kind, column, view } of inputs) {
    const nulls = kind === "nulls" && nullsOf(view as View, count);
    if (nulls) for (let i = 0; i < count; i++) column.numbers[groups[i]] += nulls[i];
  }
}
