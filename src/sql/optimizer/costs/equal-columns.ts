import type { Column, Expr } from "../../plan/expression.js";
import { isFloating, isNested, sameType } from "../../types/data-type.js";
import { isCall, predicate } from "../expressions.js";

/** The two columns of an equality after which either may stand for the other. */
export function equatedBy(condition: Expr): [Column, Column] | undefined {
  const [a, b] = isCall(condition, "=") ? condition.args : [];
  if (a?.kind !== "column" || b.kind !== "column" || a.id === b.id || !sameType(a.type, b.type)) return undefined;
  const { type } = a;
  return isFloating(type) || isNested(type) || (type.kind === "string" && type.collation) ? undefined : [a, b];
}

/** Sets of columns that are known to be equal. */
export class EqualColumns {
  private readonly sets = new Map<number, Column[]>();

  /** The same array for all of a set's columns. */
  setOf(column: Column): Column[] {
    if (!this.sets.has(column.id)) this.sets.set(column.id, [column]);
    return this.sets.get(column.id) as Column[];
  }

  /** False for a condition that follows from those added before. */
  add(condition: Expr): boolean {
    const [a, b] = equatedBy(condition)?.map((column) => this.setOf(column)) ?? [];
    if (!a || a === b) return !a;
    for (const column of b) this.sets.set(column.id, a);
    a.push(...b);
    return true;
  }

  /** An equality for each pair of columns in a set. */
  equalities(): Expr[] {
    return [...new Set(this.sets.values())].flatMap((set) =>
      set.flatMap((a, place) => set.slice(place + 1).map((b) => predicate("=", a, b))),
    );
  }
}
