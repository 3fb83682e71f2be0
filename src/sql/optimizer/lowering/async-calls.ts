import { allOf, filter, join, named, node, project, select } from "../../plan/build.js";
import type { Invocation } from "../../plan/expression.js";
import { conjunctsOf, type Expr, type Form, literal, mapArgs, type Named, someExpr } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import { exprsOf, mapExprs } from "../../plan/walk.js";
import { booleanType } from "../../types/data-type.js";
import { notSupported } from "../../types/errors.js";
import { choose, conditionOf, partition, predicate, trueLiteral } from "../expressions.js";

function isAsyncCall(expr: Expr): boolean {
  return expr.kind === "udf" && expr.fn.isAsync;
}

function waits(expr: Expr): boolean {
  return someExpr(expr, isAsyncCall);
}

function withColumn(plan: Plan, item: Named): Plan {
  return project(plan, [...plan.output.map((column) => named(column)), item]);
}

function isLazy(expr: Expr): expr is Form {
  return expr.kind === "case" || expr.kind === "and" || expr.kind === "or" || expr.kind === "coalesce";
}

/** Whether a form looks further after this argument. Never null. */
function goesOn({ kind }: Form, value: Expr): Expr {
  if (kind === "coalesce") return predicate("isnull", value);
  return predicate("not", predicate("<=>", value, literal(kind !== "and", booleanType)));
}

/** Null, with nothing evaluated, in rows that are not reached. */
function onlyIf(reached: Expr, expr: Expr): Expr {
  return reached === trueLiteral ? expr : choose(reached, expr, literal(null, expr.type));
}

/**
 * Moves each asynchronous UDF into a projection of its own, where a whole batch of calls can be awaited together.
 * What decides whether a CASE, AND, OR or COALESCE reaches the call is worked out before it, and other rows make none.
 */
export function lowerAsyncCalls(plan: Plan): Plan {
  if (!exprsOf(plan).some(waits)) return plan;
  if (plan.kind === "join") {
    if (plan.type !== "inner")
      throw notSupported(
        "an asynchronous UDF in the condition of a join that is not inner; compute it in a column first",
      );
    const [waiting, plain] = partition(conjunctsOf(plan.condition), waits);
    return lowerAsyncCalls(filter(join("inner", ...plan.children, conditionOf(plain), plan), allOf(waiting)));
  }
  if (plan.kind === "filter") {
    const [waiting, plain] = partition(conjunctsOf(plan.condition), waits);
    if (plain.length > 0) return lowerAsyncCalls(filter(filter(plan.children[0], allOf(plain)), allOf(waiting)));
  }
  let child = plan.children[0] as Plan;
  const held = (expr: Expr): Expr => {
    if (expr.kind === "column") return expr;
    const item = named(expr);
    child = withColumn(child, item);
    return item.column;
  };
  const extractFromForm = (form: Form, reached: Expr): Expr => {
    const last = form.args.map(waits).lastIndexOf(true);
    let [undecided, chosen] = [reached, reached];
    const args = form.args.map((arg, place) => {
      if (form.kind === "case" && place % 2 === 1) return extract(arg, chosen);
      if (place >= last) return extract(arg, undecided);
      const value = held(onlyIf(undecided, extract(arg, undecided)));
      if (form.kind === "case") chosen = predicate("<=>", value, trueLiteral);
      undecided = held(allOf([undecided, goesOn(form, value)]));
      return value;
    });
    return { ...form, args };
  };
  const extract = (expr: Expr, reached: Expr): Expr => {
    if (!waits(expr)) return expr;
    if (expr.kind === "lambda") throw notSupported("an asynchronous UDF inside a lambda", expr.origin);
    if (isLazy(expr)) return extractFromForm(expr, reached);
    const own = mapArgs(expr, (arg) => extract(arg, reached));
    if (own.kind !== "udf" || !own.fn.isAsync) return own;
    if (reached === trueLiteral) return held(own);
    return held({ ...own, isGuarded: true, args: [...own.args.map((arg) => onlyIf(reached, arg)), reached] });
  };
  const extractFiltered = ({ column, expr: call }: Named<Invocation>): Named<Invocation> => {
    if (!call.filter || !call.args.some(waits)) return { column, expr: call };
    const passes = held(predicate("<=>", extract(call.filter, trueLiteral), trueLiteral));
    return { column, expr: { ...call, filter: passes, args: call.args.map((arg) => extract(arg, passes)) } };
  };
  const guarded = plan.kind === "aggregate" ? { ...plan, aggregates: plan.aggregates.map(extractFiltered) } : plan;
  const extracted = mapExprs(guarded, (expr) => extract(expr, trueLiteral));
  return select(node({ ...extracted, children: [child] } as Plan), plan.output);
}
