import { allOf, filter, join } from "../../plan/build.js";
import { argsOf, conjunctsOf, type Expr, isVolatile, type Named, someExpr } from "../../plan/expression.js";
import type { Join, JoinType, Plan } from "../../plan/plan.js";
import { mapChildren } from "../../plan/walk.js";
import { isFloating, isNested } from "../../types/data-type.js";
import {
  conditionOf,
  definitionsOf,
  idsOf,
  isLiteral,
  keyOf,
  namesOnly,
  pairUp,
  partition,
  type Substitution,
  substitute,
  withoutRepeats,
} from "../expressions.js";
import { impliedByEqualities, impliedFor, rejectsNulls } from "./implied.js";
import { simplify } from "./simplify.js";

const largestCopied = 40;

function sizeOf(expr: Expr): number {
  return argsOf(expr).reduce((sum, arg) => sum + sizeOf(arg), 1);
}

/** Whether computing it a second time, for a condition, is harmless and cheap. */
export function canRepeat(expr: Expr): boolean {
  return !isVolatile(expr) && !someExpr(expr, ({ kind }) => kind === "udf") && sizeOf(expr) <= largestCopied;
}

/** 0.0 and -0.0 share a group, and a condition may tell them apart. */
function isExactKey({ type }: Expr): boolean {
  return !isFloating(type) && !isNested(type) && !(type.kind === "string" && type.collation);
}

function where(plan: Plan, conditions: readonly Expr[]): Plan {
  return conditions.length > 0 ? filter(plan, allOf(withoutRepeats(conditions))) : plan;
}

function rewritten(conditions: readonly Expr[], substitution: Substitution): Expr[] {
  return conditions
    .flatMap((condition) => conjunctsOf(simplify(substitute(condition, substitution))))
    .filter((condition) => !isLiteral(condition, true));
}

/** Passes down the conditions that name only what `through` defines. */
function pushPast(plan: Plan, conditions: readonly Expr[], through: readonly Named[]): Plan {
  const ids = idsOf(through.map(({ column }) => column));
  const [passing, staying] = partition(conditions, (condition) => namesOnly(condition, ids));
  const implied = staying.flatMap((condition) => impliedFor(condition, ids) ?? []);
  return where(
    mapChildren(plan, (child) => push(child, rewritten([...passing, ...implied], definitionsOf(through)))),
    staying,
  );
}

function stop(plan: Plan, conditions: readonly Expr[]): Plan {
  return where(mapChildren(plan, pushFilters), conditions);
}

/** An outer join is inner on a side whose rows of nulls would be dropped anyway. */
function tightenedType({ type, children }: Join, conditions: readonly Expr[]): JoinType {
  const [needsLeft, needsRight] = children.map(({ output }) => {
    const ids = idsOf(output);
    return conditions.some((condition) => rejectsNulls(condition, ids));
  });
  if (type === "full") return needsLeft ? (needsRight ? "inner" : "left") : needsRight ? "right" : "full";
  return (type === "left" && needsRight) || (type === "right" && needsLeft) ? "inner" : type;
}

function pushIntoJoin(plan: Join, conditions: readonly Expr[]): Plan {
  const type = tightenedType(plan, conditions);
  const own = conjunctsOf(plan.condition).filter((condition) => !isLiteral(condition, true));
  if (own.some(isVolatile)) return stop(plan, conditions);
  let [on, above] = type === "inner" ? [[...own, ...conditions], []] : [own, [...conditions]];
  const implied = impliedByEqualities(on, [...on, ...above.filter(() => type !== "full")]);
  // A filter may enter a side whose columns pass unchanged; the join's own condition, a side whose unmatched rows are dropped.
  const takesFilter = [type !== "right" && type !== "full", type === "right"];
  const takesOwn = [type === "inner" || type === "semi" || type === "right", type !== "right" && type !== "full"];
  const [left, right] = plan.children.map((child, side) => {
    const ids = idsOf(child.output);
    const entering: Expr[] = [];
    const take = (from: Expr[]): Expr[] => {
      const [passing, staying] = partition(from, (condition) => namesOnly(condition, ids));
      entering.push(...passing, ...staying.flatMap((condition) => impliedFor(condition, ids) ?? []));
      return staying;
    };
    if (takesOwn[side]) {
      on = take(on);
      take(implied);
    }
    if (takesFilter[side]) above = take(above);
    return push(child, entering.flatMap(conjunctsOf));
  });
  return where(join(type, left, right, conditionOf(withoutRepeats(on)), plan), above);
}

function push(plan: Plan, conditions: readonly Expr[]): Plan {
  const unchanged = (exprs: readonly Expr[]): Named[] =>
    exprs.flatMap((expr) => (expr.kind === "column" ? [{ column: expr, expr }] : []));
  switch (plan.kind) {
    case "filter":
      if (isVolatile(plan.condition)) return stop(plan, conditions);
      // The lower filter may guard the upper, as `b <> 0` guards `a / b > 1`, so it stays first.
      return push(plan.children[0], [
        ...conjunctsOf(plan.condition).filter((part) => !isLiteral(part, true)),
        ...conditions,
      ]);
    case "project":
      if (plan.items.some(({ expr }) => isVolatile(expr))) return stop(plan, conditions);
      return pushPast(
        plan,
        conditions,
        plan.items.filter(({ expr }) => canRepeat(expr)),
      );
    case "aggregate":
      if (plan.keys.length === 0) return stop(plan, conditions);
      return pushPast(
        plan,
        conditions,
        plan.keys.filter(({ expr }) => canRepeat(expr) && isExactKey(expr)),
      );
    case "window":
      return pushPast(plan, conditions, unchanged(plan.partitionBy.filter(isExactKey)));
    case "generate":
      return pushPast(plan, conditions, unchanged(plan.children[0].output));
    case "expand": {
      const items = plan.output.map((column, place) => ({ column, expr: plan.projections[0][place] }));
      const isSameInAll = ({ expr }: Named, place: number): boolean =>
        canRepeat(expr) && plan.projections.every((projection) => keyOf(projection[place]) === keyOf(expr));
      return pushPast(plan, conditions, items.filter(isSameInAll));
    }
    case "sort":
    case "repartition":
      return mapChildren(plan, (child) => push(child, conditions));
    case "union":
      return mapChildren(plan, (child) => push(child, rewritten(conditions, pairUp(plan.output, child.output))));
    case "join":
      return pushIntoJoin(plan, conditions);
    default:
      return stop(plan, conditions);
  }
}

/** Moves each condition as near to the data as it can go. None passes a limit, a sample or anything volatile. */
export function pushFilters(plan: Plan): Plan {
  return push(plan, []);
}
