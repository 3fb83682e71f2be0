import { allOf, filter, join, named, node, project, select } from "../../plan/build.js";
import { conjunctsOf, type Expr, mapArgs, type Named, someExpr } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import { exprsOf, mapExprs } from "../../plan/walk.js";
import { notSupported } from "../../types/errors.js";
import { conditionOf, partition } from "../expressions.js";

function isAsyncCall(expr: Expr): boolean {
  return expr.kind === "udf" && expr.fn.isAsync;
}

function waits(expr: Expr): boolean {
  return someExpr(expr, isAsyncCall);
}

function withColumn(plan: Plan, item: Named): Plan {
  return project(plan, [...plan.output.map((column) => named(column)), item]);
}

/**
 * Moves each asynchronous UDF into a projection of its own, where a whole batch of calls can be awaited together.
 * As with Spark's Python UDFs, it is then called even for rows where a CASE or OR would not have reached it.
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
  const extract = (expr: Expr): Expr => {
    if (expr.kind === "lambda" && waits(expr)) throw notSupported("an asynchronous UDF inside a lambda", expr.origin);
    const own = mapArgs(expr, extract);
    if (!isAsyncCall(own)) return own;
    const item = named(own);
    child = withColumn(child, item);
    return item.column;
  };
  const extracted = mapExprs(plan, extract);
  return select(node({ ...extracted, children: [child] } as Plan), plan.output);
}
