import { conjunctsOf, type Expr, isVolatile, someExpr } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import { idsOf, isCall, isLiteral, namesAny } from "../expressions.js";

/** Tells a scan of the filter above it, which stays. */
export function offerFiltersToScan(plan: Plan): Plan {
  if (plan.kind !== "filter" || plan.children[0].kind !== "scan" || isVolatile(plan.condition)) return plan;
  const filters = conjunctsOf(plan.condition).filter((part) => !someExpr(part, ({ kind }) => kind === "udf"));
  return { ...plan, children: [{ ...plan.children[0], filters }] };
}

/** NOT IN on one column becomes a hash join that minds nulls, instead of a comparison of every pair. */
export function useNullAwareJoin(plan: Plan): Plan {
  if (plan.kind !== "join" || plan.type !== "anti" || plan.condition?.kind !== "coalesce") return plan;
  const [equality, otherwise] = plan.condition.args;
  if (!isCall(equality, "=") || !isLiteral(otherwise, true)) return plan;
  const [left, right] = plan.children.map(({ output }) => idsOf(output));
  const isOf = (expr: Expr, own: Set<number>, other: Set<number>): boolean =>
    namesAny(expr, own) && !namesAny(expr, other);
  const hasKeys = isOf(equality.args[0], left, right) && isOf(equality.args[1], right, left);
  return hasKeys ? { ...plan, condition: equality, nullAware: true } : plan;
}
