import { node } from "../plan/build.js";
import { type Column, type Expr, type Named, rewriteExpr } from "../plan/expression.js";
import { type Plan, planOf } from "../plan/plan.js";
import { mapChildren, mapExprs, outerColumns } from "../plan/walk.js";
import { renewed } from "./expressions.js";

/** The same plan with new ids for the columns that it makes, so that it can stand beside the original. */
export function copyPlan(original: Plan): Plan {
  const outer = outerColumns(original);
  const ids = new Map<number, number>();
  const column = (before: Column): Column => {
    if (outer.has(before.id)) return before;
    if (!ids.has(before.id)) ids.set(before.id, renewed(before).id);
    return { ...before, id: ids.get(before.id) as number };
  };
  const item = <T extends Named<unknown>>(before: T): T => ({ ...before, column: column(before.column) });
  const expression = (expr: Expr): Expr => {
    if (expr.kind === "column") return column(expr);
    if (expr.kind === "lambda") return { ...expr, parameters: expr.parameters.map(column) };
    return expr.kind === "subquery" && outerColumns(planOf(expr)).size > 0
      ? { ...expr, plan: copy(planOf(expr)) }
      : expr;
  };
  const withNewColumns = (plan: Plan): Plan => {
    switch (plan.kind) {
      case "project":
        return { ...plan, items: plan.items.map(item) };
      case "aggregate":
        return { ...plan, keys: plan.keys.map(item), aggregates: plan.aggregates.map(item) };
      case "window":
        return { ...plan, functions: plan.functions.map(item) };
      case "generate":
        return { ...plan, generated: plan.generated.map(column) };
      case "join":
        return { ...plan, mark: plan.mark && column(plan.mark) };
      default:
        return { ...plan, output: plan.output.map(column) };
    }
  };
  const copy = (plan: Plan): Plan =>
    node(withNewColumns(mapExprs(mapChildren(plan, copy), (expr) => rewriteExpr(expr, expression))));
  return copy(original);
}
