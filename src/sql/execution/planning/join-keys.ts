import { allOf } from "../../plan/build.js";
import { conjunctsOf, type Expr, isVolatile } from "../../plan/expression.js";
import type { Join } from "../../plan/plan.js";
import { columnsIn } from "../../plan/walk.js";

export interface EqualKeys {
  readonly sides: readonly [left: Expr, right: Expr];
  readonly matchesNull: boolean;
}

/** A join's condition as the equalities between its sides, and the rest. */
export function splitCondition({ children, condition, nullAware }: Join): { keys: EqualKeys[]; rest?: Expr } {
  const isOf = (expr: Expr, side: number): boolean => {
    const ids = [...columnsIn([expr]).keys()];
    return (
      (ids.length > 0 || nullAware === true) &&
      ids.every((id) => children[side].output.some((column) => column.id === id))
    );
  };
  const keys: EqualKeys[] = [];
  const rest: Expr[] = [];
  for (const part of conjunctsOf(condition)) {
    const isEquality =
      part.kind === "call" && (part.name === "=" || part.name === "<=>") && (nullAware || !isVolatile(part));
    const orders = isEquality ? [part.args, [...part.args].reverse()] : [];
    const sides = orders.find(([left, right]) => isOf(left, 0) && isOf(right, 1));
    if (isEquality && sides) keys.push({ sides: [sides[0], sides[1]], matchesNull: part.name === "<=>" });
    else rest.push(part);
  }
  return { keys, rest: rest.length > 0 ? allOf(rest) : undefined };
}
