import { node } from "./build.js";
import { argsOf, type Column, type Expr, type Invocation, type SortOrder } from "./expression.js";
import { type FrameBound, type Plan, planOf } from "./plan.js";

/** The same object when no child changes. */
export function mapChildren(plan: Plan, change: (child: Plan, index: number) => Plan): Plan {
  const before: readonly Plan[] = plan.children;
  const children = before.map((child, index) => change(child, index));
  return children.every((child, index) => child === before[index]) ? plan : node({ ...plan, children } as Plan);
}

/** Rewrites from the leaves up, without entering subqueries or shared plans. */
export function rewritePlan(plan: Plan, rule: (plan: Plan) => Plan): Plan {
  return rule(mapChildren(plan, (child) => rewritePlan(child, rule)));
}

export function somePlan(plan: Plan, test: (plan: Plan) => boolean): boolean {
  return test(plan) || plan.children.some((child) => somePlan(child, test));
}

function withExprs(plan: Plan, change: (expr: Expr) => Expr): Plan {
  const order = (key: SortOrder): SortOrder => ({ ...key, expr: change(key.expr) });
  const bound = (edge: FrameBound): FrameBound => (typeof edge === "object" ? change(edge) : edge);
  const invoke = (call: Invocation): Invocation => ({
    ...call,
    args: call.args.map(change),
    filter: call.filter && change(call.filter),
  });
  switch (plan.kind) {
    case "scan":
      return { ...plan, filters: plan.filters.map(change) };
    case "project":
      return { ...plan, items: plan.items.map(({ column, expr }) => ({ column, expr: change(expr) })) };
    case "filter":
      return { ...plan, condition: change(plan.condition) };
    case "join":
      return { ...plan, condition: plan.condition && change(plan.condition) };
    case "aggregate":
      return {
        ...plan,
        keys: plan.keys.map(({ column, expr }) => ({ column, expr: change(expr) })),
        aggregates: plan.aggregates.map(({ column, expr }) => ({ column, expr: invoke(expr) })),
      };
    case "expand":
      return { ...plan, projections: plan.projections.map((projection) => projection.map(change)) };
    case "window":
      return {
        ...plan,
        partitionBy: plan.partitionBy.map(change),
        orderBy: plan.orderBy.map(order),
        functions: plan.functions.map(({ column, expr, frame }) => ({
          column,
          expr: invoke(expr),
          frame: { unit: frame.unit, start: bound(frame.start), end: bound(frame.end) },
        })),
      };
    case "generate":
      return { ...plan, generator: invoke(plan.generator) };
    case "sort":
      return { ...plan, orders: plan.orders.map(order) };
    case "repartition":
      return { ...plan, keys: plan.keys.map(order) };
    default:
      return plan;
  }
}

/** Changes the expressions of this node alone. The same object when none changes. */
export function mapExprs(plan: Plan, change: (expr: Expr) => Expr): Plan {
  let hasChanged = false;
  const changed = withExprs(plan, (expr) => {
    const after = change(expr);
    hasChanged ||= after !== expr;
    return after;
  });
  return hasChanged ? changed : plan;
}

export function exprsOf(plan: Plan): Expr[] {
  const exprs: Expr[] = [];
  withExprs(plan, (expr) => {
    exprs.push(expr);
    return expr;
  });
  return exprs;
}

/** The columns that these expressions need from outside, by id, with those that their subqueries need. */
export function columnsIn(exprs: readonly Expr[], found = new Map<number, Column>()): Map<number, Column> {
  for (const expr of exprs) {
    if (expr.kind === "column") found.set(expr.id, expr);
    else columnsIn(argsOf(expr), found);
    if (expr.kind === "lambda") for (const { id } of expr.parameters) found.delete(id);
    if (expr.kind === "subquery") for (const [id, column] of outerColumns(planOf(expr))) found.set(id, column);
  }
  return found;
}

const knownOuterColumns = new WeakMap<Plan, ReadonlyMap<number, Column>>();

/** The columns that a plan names but does not make: none, unless it is correlated. */
export function outerColumns(plan: Plan): ReadonlyMap<number, Column> {
  const known = knownOuterColumns.get(plan);
  if (known) return known;
  const found = plan.kind === "scan" ? new Map<number, Column>() : columnsIn(exprsOf(plan));
  for (const child of plan.children) for (const [id, column] of outerColumns(child)) found.set(id, column);
  for (const child of plan.children) for (const { id } of child.output) found.delete(id);
  knownOuterColumns.set(plan, found);
  return found;
}
