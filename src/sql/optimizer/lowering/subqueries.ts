import { allOf, filter, join, named, node, project, select } from "../../plan/build.js";
import {
  type Column,
  conjunctsOf,
  type Expr,
  isVolatile,
  literal,
  newColumn,
  rewriteExpr,
  type Subquery,
  someExpr,
} from "../../plan/expression.js";
import { type Join, type JoinType, type Plan, planOf } from "../../plan/plan.js";
import { exprsOf, mapExprs, outerColumns } from "../../plan/walk.js";
import { booleanType } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import { copyPlan } from "../copy.js";
import {
  choose,
  coalesce,
  conditionOf,
  definitionsOf,
  idsOf,
  isCall,
  namesAny,
  pairUp,
  partition,
  predicate,
  substitute,
  trueLiteral,
} from "../expressions.js";
import { unnest, withEmptyResults } from "./domain.js";
import { pullThroughGrouping, pullUp } from "./pull-up.js";

function needsJoin(expr: Expr): boolean {
  return expr.kind === "subquery" && (expr.form !== "scalar" || outerColumns(planOf(expr)).size > 0);
}

function hasJoinedSubquery(expr: Expr): boolean {
  return someExpr(expr, needsJoin);
}

/** A join whose right side may name columns of the left. */
function dependentJoin(
  type: JoinType,
  left: Plan,
  right: Plan,
  conditions: readonly Expr[],
  rest: Partial<Join> = {},
): Join {
  const pulled = pullUp(right, idsOf(left.output));
  const sides = pulled ? { ...pulled, left } : unnest(left, right);
  return join(type, sides.left, sides.plan, conditionOf([...conditions, ...sides.conditions]), {
    ...rest,
    lateral: false,
  });
}

/** Drops the steps that cannot change whether there is a row. */
function forExistence(plan: Plan): Plan {
  const keepsAnyRow =
    plan.kind === "project" ||
    plan.kind === "sort" ||
    (plan.kind === "limit" && plan.count > 0 && plan.offset === 0) ||
    (plan.kind === "aggregate" && plan.keys.length > 0);
  return keepsAnyRow ? forExistence(plan.children[0] as Plan) : plan;
}

function equalities({ args }: Subquery, plan: Plan): Expr[] {
  return args.map((arg, place) => predicate("=", arg, plan.output[place]));
}

function unlessFalse(conditions: readonly Expr[]): Expr[] {
  return conditions.map((condition) => (condition.nullable ? coalesce(condition, trueLiteral) : condition));
}

/** An input, to which each subquery is joined in turn. */
class Input {
  constructor(public plan: Plan) {}

  /** Gives an expression over `plan` that has no subquery left, but for uncorrelated scalar ones. */
  absorb(expr: Expr): Expr {
    return rewriteExpr(expr, (part) => (needsJoin(part) ? this.resultOf(part as Subquery) : part));
  }

  /** As a whole condition, EXISTS and IN need no value: they keep or drop the row. */
  keepWhere(condition: Expr): void {
    const isNegated = isCall(condition, "not");
    const test = isNegated ? condition.args[0] : condition;
    if (
      test.kind !== "subquery" ||
      test.form === "scalar" ||
      isConstantExists(test) ||
      test.args.some((arg) => hasJoinedSubquery(arg) || isVolatile(arg))
    ) {
      const absorbed = this.absorb(condition);
      this.plan = filter(this.plan, absorbed);
      return;
    }
    const right = copyPlan(test.form === "exists" ? forExistence(planOf(test)) : planOf(test));
    const matches = equalities(test, right);
    this.plan = dependentJoin(
      isNegated ? "anti" : "semi",
      this.plan,
      right,
      isNegated ? unlessFalse(matches) : matches,
    );
  }

  private resultOf(subquery: Subquery): Expr {
    // One expression may be used in several places of a plan, and each join needs columns of its own.
    const plan = copyPlan(planOf(subquery));
    if (subquery.form === "scalar") return this.aggregateOf(plan) ?? this.singleValueOf(plan);
    if (subquery.form === "in") return this.membershipOf(subquery, plan);
    if (!isConstantExists(subquery)) return this.mark(forExistence(plan), []);
    const first = node({
      kind: "limit",
      children: [project(forExistence(plan), [named(trueLiteral)])],
      count: 1,
      offset: 0,
    });
    return predicate("isnotnull", { ...subquery, form: "scalar", plan: first, nullable: true });
  }

  private mark(right: Plan, conditions: readonly Expr[]): Column {
    const mark = newColumn("exists", booleanType, false);
    this.plan = dependentJoin("mark", this.plan, right, conditions, { mark });
    return mark;
  }

  /** With no match, IN is null if some comparison was null. */
  private membershipOf(original: Subquery, plan: Plan): Expr {
    const items = original.args.map((arg) => (isVolatile(arg) ? named(arg) : undefined));
    const computed = items.filter((item) => item !== undefined);
    if (computed.length > 0)
      this.plan = project(this.plan, [...this.plan.output.map((column) => named(column)), ...computed]);
    const subquery = { ...original, args: original.args.map((arg, place) => items[place]?.column ?? arg) };
    const found = this.mark(plan, equalities(subquery, plan));
    const again = copyPlan(plan);
    const matches = equalities(subquery, again);
    if (!matches.some((match) => match.nullable)) return found;
    // For one column, only a null on either side can make it so, which spares comparing every pair.
    const isUnknown =
      matches.length > 1 ? this.mark(again, unlessFalse(matches)) : this.meetsNull(subquery.args[0], again);
    return choose(found, trueLiteral, choose(isUnknown, literal(null, booleanType), literal(false, booleanType)));
  }

  private meetsNull(value: Expr, plan: Plan): Expr {
    const exists = (rows: Plan): Expr =>
      this.resultOf({ kind: "subquery", form: "exists", args: [], plan: rows, type: booleanType, nullable: false });
    const hasNull = exists(filter(plan, predicate("isnull", plan.output[0])));
    return value.nullable ? choose(predicate("isnull", value), exists(plan), hasNull) : hasNull;
  }

  private singleValueOf(plan: Plan): Expr {
    this.plan = dependentJoin("single", this.plan, plan, []);
    return { ...plan.output[0], nullable: true };
  }

  /** The usual scalar subquery, an aggregate of the rows with equal keys, becomes a join to the groups of all keys. */
  private aggregateOf(top: Plan): Expr | undefined {
    let [plan, value]: [Plan, Expr] = [top, top.output[0]];
    for (; plan.kind === "project" || plan.kind === "filter"; plan = plan.children[0]) {
      if (exprsOf(plan).some(isVolatile)) return undefined;
      value =
        plan.kind === "project"
          ? substitute(value, definitionsOf(plan.items))
          : choose(plan.condition, value, literal(null, value.type));
    }
    if (plan.kind !== "aggregate" || plan.keys.length > 0) return undefined;
    const pulled = pullThroughGrouping(plan, idsOf(this.plan.output));
    if (!pulled) return undefined;
    this.plan = join("left", this.plan, pulled.plan, conditionOf(pulled.conditions));
    return substitute(value, pairUp(plan.output, withEmptyResults(this.plan, plan.aggregates, plan.output)));
  }
}

function isConstantExists(subquery: Subquery): boolean {
  return subquery.form === "exists" && outerColumns(planOf(subquery)).size === 0;
}

function lowerFilter(child: Plan, condition: Expr): Plan {
  const [joined, plain] = partition(conjunctsOf(condition), hasJoinedSubquery);
  const input = new Input(plain.length > 0 ? filter(child, allOf(plain)) : child);
  for (const conjunct of joined) input.keepWhere(conjunct);
  return input.plan;
}

function lowerJoin(plan: Join): Plan {
  const [joined, plain] = partition(conjunctsOf(plan.condition), hasJoinedSubquery);
  const connect = (left: Plan, right: Plan, conditions: Expr[]): Plan =>
    plan.lateral
      ? dependentJoin(plan.type, left, right, conditions, plan)
      : join(plan.type, left, right, conditionOf(conditions), plan);
  if (plan.type === "inner") return lowerFilter(connect(...plan.children, plain), allOf(joined));
  const [left, right] = plan.children.map((child) => new Input(child));
  const [leftIds, rightIds] = plan.children.map(({ output }) => idsOf(output));
  const absorbed = joined.map((conjunct) =>
    rewriteExpr(conjunct, (part) => {
      if (!needsJoin(part)) return part;
      if (!namesAny(part, rightIds)) return left.absorb(part);
      if (plan.lateral || !namesAny(part, leftIds)) return right.absorb(part);
      throw new SqlError(
        "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.UNSUPPORTED_CORRELATED_EXPRESSION_IN_JOIN_CONDITION",
        "A subquery in the condition of this kind of join may name the columns of only one side.",
        part.origin,
      );
    }),
  );
  return connect(left.plan, right.plan, [...plain, ...absorbed]);
}

/** Replaces this node's subqueries, and a lateral join, with ordinary joins. What lies below has been lowered. */
export function lowerSubqueries(plan: Plan): Plan {
  if (!exprsOf(plan).some(hasJoinedSubquery) && !(plan.kind === "join" && plan.lateral)) return plan;
  if (plan.kind === "join") return select(lowerJoin(plan), plan.output);
  if (plan.kind === "filter") return select(lowerFilter(plan.children[0], plan.condition), plan.output);
  const input = new Input(plan.children[0] as Plan);
  const absorbed = mapExprs(plan, (expr) => input.absorb(expr));
  return select(node({ ...absorbed, children: [input.plan] } as Plan), plan.output);
}
