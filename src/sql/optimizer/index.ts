import type { Plan } from "../plan/plan.js";
import type { Relation, Statistics } from "../plan/relation.js";
import { mapChildren, rewritePlan } from "../plan/walk.js";
import type { Dialect } from "../types/dialect.js";
import { checkedRule } from "./check.js";
import { createEstimator, type Estimator } from "./costs/estimates.js";
import { orderJoins } from "./costs/order-joins.js";
import { lowerAsyncCalls } from "./lowering/async-calls.js";
import { lowerDistinctAggregates } from "./lowering/distinct-aggregates.js";
import { lowerSetOperation } from "./lowering/set-operations.js";
import { lowerSubqueries } from "./lowering/subqueries.js";
import { eachNode, mapSubqueries, remembering, usersFirst } from "./nested-plans.js";
import { offerFiltersToScan, useNullAwareJoin } from "./rules/last-touches.js";
import { pruneColumns } from "./rules/prune-columns.js";
import { pushFilters } from "./rules/push-filters.js";
import { improveWithSharedPlans, inlineSharedPlans } from "./rules/shared-plans.js";
import { tidy } from "./rules/tidy.js";

type Rule = (plan: Plan) => Plan;

/** Applies rules to each node from the leaves up, in subqueries and shared plans too. */
function everywhere(root: Plan, ...rules: Rule[]): Plan {
  const visit: Rule = remembering((plan) => {
    const entered =
      plan.kind === "shared" ? { ...plan, plan: visit(plan.plan) } : mapSubqueries(mapChildren(plan, visit), visit);
    return rules.reduce((current, rule) => rule(current), entered);
  });
  return visit(root);
}

/** Rewrites what execution cannot run into what it can. */
function lower(plan: Plan): Plan {
  return everywhere(everywhere(plan, lowerSetOperation, lowerSubqueries), lowerDistinctAggregates);
}

/** Files are asked only when there is a join to plan. */
async function statisticsFor(root: Plan): Promise<Map<Relation, Statistics> | undefined> {
  const relations = new Set<Relation>();
  let hasJoin = false;
  for (const plan of usersFirst(root)) {
    eachNode(plan, (node) => {
      if (node.kind === "scan") relations.add(node.relation);
      hasJoin ||= node.kind === "join";
    });
  }
  if (!hasJoin) return undefined;
  return new Map(
    await Promise.all([...relations].map(async (relation) => [relation, await relation.statistics()] as const)),
  );
}

function improver(estimate: Estimator | undefined): Rule {
  const reorder = estimate ? [checkedRule((plan) => orderJoins(plan, estimate), "orderJoins")] : [];
  const [tidied, pushed, pruned] = [tidy, pushFilters, pruneColumns].map((rule) => checkedRule(rule));
  // The second push carries what the first learnt from one join's equalities into the next.
  const rules = [tidied, pushed, tidied, pushed, ...reorder, pruned, tidied];
  const improve: Rule = remembering((plan) =>
    rewritePlan(
      rules.reduce((current, rule) => rule(current), plan),
      (node) => mapSubqueries(node, improve),
    ),
  );
  return improve;
}

/** The plan to run in place of `analysed`, with the same columns. */
export async function optimize(analysed: Plan, dialect: Dialect): Promise<Plan> {
  const lowered = checkedRule(lower)(analysed);
  if (dialect.settings["spindle.sql.optimizer.enabled"] === "false") return everywhere(lowered, lowerAsyncCalls);
  const inlined = inlineSharedPlans(lowered);
  const statistics = await statisticsFor(inlined);
  const estimate = statistics && createEstimator(statistics);
  const improved = improveWithSharedPlans(inlined, improver(estimate));
  const finished = everywhere(improved, useNullAwareJoin, offerFiltersToScan, lowerAsyncCalls);
  return estimate ? everywhere(finished, (plan) => ({ ...plan, rows: estimate(plan).rows })) : finished;
}
