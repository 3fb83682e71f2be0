import { type Expr, rewriteExpr } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import { mapExprs, rewritePlan } from "../../plan/walk.js";
import { exact } from "../../types/value.js";

/** Moves the seeds of random functions on, so that each round of a recursion draws other values. */
export function reseeded(plan: Plan, round: number): Plan {
  const shift = (expr: Expr): Expr => {
    if (expr.kind !== "call" || !expr.volatile) return expr;
    const seed = expr.options;
    if (expr.name === "uuid" && typeof seed === "string")
      return round === 0 ? expr : { ...expr, options: `${seed} round ${round}` };
    const isSeed = typeof seed === "number" || typeof seed === "bigint";
    return isSeed ? { ...expr, options: exact(BigInt(seed) + BigInt(round)) } : expr;
  };
  return rewritePlan(plan, (step) => mapExprs(step, (expr) => rewriteExpr(expr, shift)));
}
