import { rewriteExpr } from "../plan/expression.js";
import { type Plan, planOf } from "../plan/plan.js";
import { mapExprs } from "../plan/walk.js";

/** Changes the plans of the subqueries in this node's expressions. */
export function mapSubqueries(plan: Plan, change: (plan: Plan) => Plan): Plan {
  return mapExprs(plan, (expr) =>
    rewriteExpr(expr, (part) => {
      if (part.kind !== "subquery") return part;
      const after = change(planOf(part));
      return after === part.plan ? part : { ...part, plan: after };
    }),
  );
}

/** Gives the same answer for the same plan object, so that what was shared stays shared. */
export function remembering<T>(compute: (plan: Plan) => T): (plan: Plan) => T {
  const known = new Map<Plan, T>();
  return (plan) => {
    if (!known.has(plan)) known.set(plan, compute(plan));
    return known.get(plan) as T;
  };
}

/** Visits parents before children, and enters subqueries, but not shared plans. */
export function eachNode(
  plan: Plan,
  visit: (plan: Plan, ancestors: readonly Plan[]) => void,
  ancestors: Plan[] = [],
): void {
  visit(plan, ancestors);
  mapSubqueries(plan, (inner) => {
    eachNode(inner, visit);
    return inner;
  });
  ancestors.push(plan);
  for (const child of plan.children) eachNode(child, visit, ancestors);
  ancestors.pop();
}

/** `root` and the shared plans that it reaches, each after all that use it. */
export function usersFirst(root: Plan): Plan[] {
  const order: Plan[] = [];
  const add = remembering((plan) => {
    eachNode(plan, (inner) => inner.kind === "shared" && add(inner.plan));
    order.push(plan);
  }) as (plan: Plan) => void;
  add(root);
  return order.reverse();
}
