import { allOf, anyOf, filter, project, select } from "../../plan/build.js";
import { conjunctsOf, type Expr, isVolatile, someExpr } from "../../plan/expression.js";
import type { Plan, Shared } from "../../plan/plan.js";
import { columnsIn, exprsOf, rewritePlan, somePlan } from "../../plan/walk.js";
import { copyPlan } from "../copy.js";
import { pairUp, substitute } from "../expressions.js";
import { eachNode, mapSubqueries, remembering, usersFirst } from "../nested-plans.js";

interface Use {
  readonly node: Shared;
  /** Nearest first. */
  readonly above: readonly Plan[];
}

/** A shared plan with only the columns that stood at `places`. */
interface Narrowed {
  readonly plan: Plan;
  readonly places: readonly number[];
}

function usesIn(plan: Plan, uses: Map<Plan, Use[]>): void {
  eachNode(plan, (node, ancestors) => {
    if (node.kind === "shared")
      uses.set(node.plan, [...(uses.get(node.plan) ?? []), { node, above: ancestors.slice(-2).reverse() }]);
  });
}

function rewriteUses(plan: Plan, change: (use: Shared) => Plan): Plan {
  return rewritePlan(plan, (node) =>
    node.kind === "shared" ? change(node) : mapSubqueries(node, (inner) => rewriteUses(inner, change)),
  );
}

const cheapKinds = new Set<Plan["kind"]>(["scan", "values", "range", "project", "filter", "union"]);

function isCheapToRepeat(plan: Plan): boolean {
  const isCostly = (expr: Expr): boolean =>
    isVolatile(expr) || someExpr(expr, ({ kind }) => kind === "udf" || kind === "subquery");
  return !somePlan(plan, (node) => !cheapKinds.has(node.kind) || exprsOf(node).some(isCostly));
}

/** Puts a shared plan in place where it is used once, or where reading it again costs less than keeping its rows. */
export function inlineSharedPlans(root: Plan): Plan {
  const uses = new Map<Plan, Use[]>();
  for (const plan of usersFirst(root)) usesIn(plan, uses);
  const inlined: (plan: Plan) => Plan = remembering((plan) =>
    rewriteUses(plan, (use) => {
      const inner = inlined(use.plan);
      if (uses.get(use.plan)?.length !== 1 && !isCheapToRepeat(inner)) return { ...use, plan: inner };
      const copy = copyPlan(inner);
      return project(
        copy,
        use.output.map((column, place) => ({ column, expr: copy.output[place] })),
      );
    }),
  );
  return inlined(root);
}

function conditionsOn({ node, above: [parent] }: Use): Expr[] {
  if (parent?.kind !== "filter" || isVolatile(parent.condition)) return [];
  return conjunctsOf(parent.condition)
    .filter((part) => !someExpr(part, ({ kind }) => kind === "subquery" || kind === "udf"))
    .map((part) => substitute(part, pairUp(node.output, node.plan.output)));
}

function isRead({ node, above }: Use, place: number): boolean {
  const last = above[0]?.kind === "filter" ? 1 : 0;
  if (above[last]?.kind !== "project" && above[last]?.kind !== "aggregate") return true;
  return columnsIn(above.slice(0, last + 1).flatMap(exprsOf)).has(node.output[place].id);
}

/** Improves `root`, then each shared plan, cut down to the rows and columns that some use of it wants. */
export function improveWithSharedPlans(root: Plan, improve: (plan: Plan) => Plan): Plan {
  const uses = new Map<Plan, Use[]>();
  const improved = new Map<Plan, Narrowed>();
  for (const plan of usersFirst(root)) {
    const own = uses.get(plan) ?? [];
    if (plan !== root && own.length === 0) continue;
    const places = plan.output.flatMap((_, place) =>
      plan === root || own.some((use) => isRead(use, place)) ? [place] : [],
    );
    const conditions = own.map(conditionsOn);
    const isFiltered = plan !== root && conditions.every((list) => list.length > 0);
    const rows = isFiltered ? filter(plan, anyOf(conditions.map(allOf))) : plan;
    const after = improve(
      select(
        rows,
        places.map((place) => plan.output[place]),
      ),
    );
    improved.set(plan, { plan: after, places });
    usesIn(after, uses);
  }
  const linked: (plan: Plan) => Plan = remembering((plan) =>
    rewriteUses((improved.get(plan) as Narrowed).plan, (use) => {
      const output = (improved.get(use.plan) as Narrowed).places.map((place) => use.output[place]);
      return { ...use, plan: linked(use.plan), output };
    }),
  );
  return linked(root);
}
