import { named, node, project, select, values } from "../../plan/build.js";
import { argsOf, conjunctsOf, type Expr, isVolatile, literal, someExpr } from "../../plan/expression.js";
import type { Join, Limit, Plan, Project, Union } from "../../plan/plan.js";
import { mapChildren, mapExprs, rewritePlan } from "../../plan/walk.js";
import { definitionsOf, isLiteral, substitute } from "../expressions.js";
import { simplify } from "./simplify.js";

function isEmpty(plan: Plan): boolean {
  return plan.kind === "values" && plan.data.length === 0;
}

function isNever(condition: Expr | undefined): boolean {
  return conjunctsOf(condition).some((part) => isLiteral(part, false) || isLiteral(part, null));
}

function countUses(expr: Expr, uses: Map<number, number>, weight: number): void {
  if (expr.kind === "column") uses.set(expr.id, (uses.get(expr.id) ?? 0) + weight);
  for (const arg of argsOf(expr)) countUses(arg, uses, expr.kind === "lambda" ? 2 : weight);
}

function depthOf(expr: Expr): number {
  return argsOf(expr).reduce((deepest, arg) => Math.max(deepest, depthOf(arg)), 0) + 1;
}

const deepestMerged = 30;

/** Two projections become one, unless that would compute something twice, or put a failure under a `try`. */
function mergeProjects(plan: Project): Plan {
  const [child] = plan.children;
  if (plan.items.every(({ column, expr }) => expr.kind === "column" && expr.id === column.id)) {
    if (select(child, plan.output) === child) return child;
  }
  if (child.kind !== "project") return plan;
  const uses = new Map<number, number>();
  for (const { expr } of plan.items) countUses(expr, uses, someExpr(expr, ({ kind }) => kind === "try") ? 2 : 1);
  const canMerge = child.items.every(({ column, expr }) => {
    if (expr.kind === "column" || expr.kind === "literal") return true;
    return (uses.get(column.id) ?? 0) <= 1 && !isVolatile(expr) && depthOf(expr) < deepestMerged;
  });
  if (!canMerge) return plan;
  const definitions = definitionsOf(child.items);
  return project(
    child.children[0],
    plan.items.map(({ column, expr }) => ({ column, expr: simplify(substitute(expr, definitions)) })),
  );
}

function tidyJoin(plan: Join): Plan {
  const {
    type,
    children: [left, right],
  } = plan;
  if (isEmpty(left) && type !== "right" && type !== "full") return values(plan.output, []);
  if ((!isEmpty(right) && !isNever(plan.condition)) || type === "right" || type === "full") return plan;
  if (type === "inner" || type === "semi") return values(plan.output, []);
  const missing = plan.output
    .slice(left.output.length)
    .map((column) => ({ column, expr: literal(type === "mark" ? false : null, column.type) }));
  return project(left, [...left.output.map((column) => named(column)), ...missing]);
}

function tidyUnion(plan: Union): Plan {
  const children = plan.children
    .flatMap((child) => (child.kind === "union" ? child.children : [child]))
    .filter((child) => !isEmpty(child));
  if (children.length > 1) return { ...plan, children };
  if (children.length === 0) return values(plan.output, []);
  return project(
    children[0],
    plan.output.map((column, place) => ({ column, expr: children[0].output[place] })),
  );
}

/** A limit goes beneath projections, which then compute less, and so comes to stand on its sort. */
function tidyLimit(plan: Limit): Plan {
  const [child] = plan.children;
  if (plan.count === 0) return values(plan.output, []);
  if (child.kind === "limit") {
    const count = Math.max(0, Math.min(plan.count, child.count - plan.offset));
    return tidyLimit({ ...child, count, offset: child.offset + plan.offset });
  }
  if (child.kind !== "project" || child.items.some(({ expr }) => isVolatile(expr))) return plan;
  return project(tidyLimit(node({ ...plan, children: child.children })), child.items);
}

function withoutSort(plan: Plan): Plan {
  if (plan.kind === "sort") return plan.children[0];
  const keepsRows = plan.kind === "project" && !plan.items.some(({ expr }) => isVolatile(expr));
  return keepsRows ? mapChildren(plan, withoutSort) : plan;
}

function tidyNode(original: Plan): Plan {
  const plan = mapExprs(original, simplify);
  const givesOneRow = plan.kind === "aggregate" && plan.keys.length === 0;
  if (plan.children.length === 1 && !givesOneRow && isEmpty(plan.children[0] as Plan)) return values(plan.output, []);
  switch (plan.kind) {
    case "filter":
      if (isNever(plan.condition)) return values(plan.output, []);
      return isLiteral(plan.condition, true) ? plan.children[0] : plan;
    case "project":
      return mergeProjects(plan);
    case "join":
      return tidyJoin(mapChildren(plan, withoutSort) as Join);
    case "union":
      return tidyUnion(plan);
    case "limit":
      return tidyLimit(plan);
    case "sort": {
      const orders = plan.orders.filter(({ expr }) => expr.kind !== "literal");
      return orders.length > 0 ? { ...plan, orders } : plan.children[0];
    }
    default:
      return plan;
  }
}

/** Simplifies expressions, and removes or merges the nodes that do nothing of their own. */
export function tidy(plan: Plan): Plan {
  return rewritePlan(plan, tidyNode);
}
