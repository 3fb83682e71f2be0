import { named, node, project } from "../plan/build.js";
import { argsOf, type Column, type Expr, type Invocation, mapArgs, someExpr } from "../plan/expression.js";
import { type Plan, planOf } from "../plan/plan.js";
import { columnsIn, mapExprs, outerColumns, rewritePlan } from "../plan/walk.js";

/** Replaces columns, also where a subquery names them. */
export function substitute(expr: Expr, replacement: (column: Column) => Expr | undefined): Expr {
  if (expr.kind === "column") return replacement(expr) ?? expr;
  const changed = mapArgs(expr, (arg) => substitute(arg, replacement));
  if (changed.kind !== "subquery") return changed;
  const plan = substituteInPlan(planOf(changed), replacement);
  return plan === changed.plan ? changed : { ...changed, plan };
}

/** Replaces the columns that a plan takes from outside. */
export function substituteInPlan(plan: Plan, replacement: (column: Column) => Expr | undefined): Plan {
  const changes = new Map<number, Expr>();
  for (const [id, column] of outerColumns(plan)) {
    const after = replacement(column);
    if (after && after !== column) changes.set(id, after);
  }
  if (changes.size === 0) return plan;
  return rewritePlan(plan, (step) => mapExprs(step, (expr) => substitute(expr, ({ id }) => changes.get(id))));
}

export function idsOf(columns: readonly Column[]): Set<number> {
  return new Set(columns.map(({ id }) => id));
}

export function exprsOfCall({ args, filter }: Invocation): readonly Expr[] {
  return filter ? [...args, filter] : args;
}

const passesColumnsOn = new Set(["project", "filter", "sort", "limit", "repartition", "sample", "window", "generate"]);

/** Makes a plan also give those columns of `exprs` that its projections have dropped. */
export function exposing(plan: Plan, exprs: readonly Expr[]): Plan {
  const missing = columnsIn(exprs);
  const path: Plan[] = [];
  const found: Column[][] = [];
  for (let step = plan; missing.size > 0; step = step.children[0] as Plan) {
    path.push(step);
    found.push(step.output.filter(({ id }) => missing.delete(id)));
    if (!passesColumnsOn.has(step.kind)) break;
  }
  let depth = found.length - 1;
  while (depth > 0 && found[depth].length === 0) depth--;
  if (depth <= 0) return plan;
  let result = path[depth];
  const carried: Column[] = [];
  for (; depth > 0; depth--) {
    carried.push(...found[depth]);
    const step = path[depth - 1];
    result =
      step.kind === "project"
        ? project(result, [...step.items, ...carried.map((column) => named(column))])
        : node({ ...step, children: [result] } as Plan);
  }
  return result;
}

export function isConstant(expr: Expr): boolean {
  const varies = (e: Expr): boolean => e.kind === "subquery" || e.kind === "udf" || (e.kind === "call" && !!e.volatile);
  return expr.kind === "literal" || (!someExpr(expr, varies) && columnsIn([expr]).size === 0);
}

export function hasSubquery(expr: Expr): boolean {
  return expr.kind === "subquery" || argsOf(expr).some(hasSubquery);
}
