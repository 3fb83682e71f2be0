import { aggregate, allOf, filter, join, named, project } from "../../plan/build.js";
import { conjunctsOf, type Expr, isVolatile, type Named } from "../../plan/expression.js";
import type { Aggregate, Join, Plan } from "../../plan/plan.js";
import { columnsIn, exprsOf, outerColumns } from "../../plan/walk.js";
import { conditionOf, idsOf, isCall, namesAny, namesOnly, partition } from "../expressions.js";

/** A plan that no longer names the outer row. Filtered by `conditions`, it gives the rows that it gave before. */
export interface Pulled {
  readonly plan: Plan;
  readonly conditions: readonly Expr[];
}

export function dependsOn(plan: Plan, outer: ReadonlySet<number>): boolean {
  return [...outerColumns(plan).keys()].some((id) => outer.has(id));
}

/** Only an equality can pass a grouping: under `inner < outer`, one outer row would need several groups merged. */
export function pullThroughGrouping(plan: Aggregate, outer: ReadonlySet<number>): Pulled | undefined {
  const below = pullUp(plan.children[0], outer);
  if (!below || exprsOf(plan).some((expr) => namesAny(expr, outer))) return undefined;
  const inner = idsOf(below.plan.output);
  const keys: Named[] = [...plan.keys];
  const conditions: Expr[] = [];
  for (const condition of below.conditions) {
    if (!namesAny(condition, inner)) {
      conditions.push(condition);
      continue;
    }
    if (!isCall(condition, "=", "<=>")) return undefined;
    const side = condition.args.findIndex((arg) => namesOnly(arg, inner));
    if (side < 0 || namesAny(condition.args[1 - side], inner)) return undefined;
    const key = named(condition.args[side]);
    if (!keys.some(({ column }) => column.id === key.column.id)) keys.push(key);
    conditions.push({ ...condition, args: condition.args.with(side, key.column) });
  }
  return { plan: aggregate(below.plan, keys, plan.aggregates), conditions };
}

function pullThroughJoin(plan: Join, outer: ReadonlySet<number>): Pulled | undefined {
  if (plan.type === "full" || plan.type === "right") return undefined;
  const [left, right] = plan.children.map((child) => pullUp(child, outer));
  const [lifted, kept] = partition(conjunctsOf(plan.condition), (condition) => namesAny(condition, outer));
  if (!left || !right || lifted.some(isVolatile)) return undefined;
  if (plan.type !== "inner" && lifted.length + right.conditions.length > 0) return undefined;
  return {
    plan: join(plan.type, left.plan, right.plan, conditionOf(kept), plan),
    conditions: [...left.conditions, ...right.conditions, ...lifted],
  };
}

/** Lifts the conditions that name the outer row to the top of a subquery, where they become a join's condition. */
export function pullUp(plan: Plan, outer: ReadonlySet<number>): Pulled | undefined {
  if (!dependsOn(plan, outer)) return { plan, conditions: [] };
  switch (plan.kind) {
    case "filter": {
      const below = pullUp(plan.children[0], outer);
      const [lifted, kept] = partition(conjunctsOf(plan.condition), (condition) => namesAny(condition, outer));
      if (!below || isVolatile(plan.condition)) return undefined;
      const rest = kept.length > 0 ? filter(below.plan, allOf(kept)) : below.plan;
      return { plan: rest, conditions: [...below.conditions, ...lifted] };
    }
    case "project": {
      const below = pullUp(plan.children[0], outer);
      if (!below || plan.items.some(({ expr }) => namesAny(expr, outer) || isVolatile(expr))) return undefined;
      const [needed, given] = [columnsIn(below.conditions), idsOf(plan.output)];
      const carried = below.plan.output.filter(({ id }) => needed.has(id) && !given.has(id));
      return { ...below, plan: project(below.plan, [...plan.items, ...carried.map((column) => named(column))]) };
    }
    case "sort":
    case "repartition":
      return pullUp(plan.children[0], outer);
    case "aggregate":
      return plan.keys.length > 0 ? pullThroughGrouping(plan, outer) : undefined;
    case "join":
      return pullThroughJoin(plan, outer);
    default:
      return undefined;
  }
}
