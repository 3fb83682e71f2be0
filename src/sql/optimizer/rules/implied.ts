import { allOf, anyOf } from "../../plan/build.js";
import { conjunctsOf, type Expr, isVolatile } from "../../plan/expression.js";
import { isFloating, isNested } from "../../types/data-type.js";
import { isCall, namesAny, namesOnly } from "../expressions.js";

// Conditions that follow from others. They are added beside the originals, to drop rows sooner.

const comparisons = ["=", "<", "<=", ">", ">="];
const nullForNull = [...comparisons, "+", "-", "*", "/", "%", "not", "like", "substring", "upper", "lower"];

function isNullWithout(expr: Expr, ids: ReadonlySet<number>): boolean {
  if (expr.kind === "column") return ids.has(expr.id);
  if (expr.kind === "cast" || expr.kind === "field" || expr.kind === "in") return isNullWithout(expr.args[0], ids);
  return isCall(expr, ...nullForNull) && expr.args.some((arg) => isNullWithout(arg, ids));
}

/** Whether the condition is never true for a row in which all of these columns are null. */
export function rejectsNulls(condition: Expr, ids: ReadonlySet<number>): boolean {
  if (condition.kind === "and") return condition.args.some((arg) => rejectsNulls(arg, ids));
  if (condition.kind === "or") return condition.args.every((arg) => rejectsNulls(arg, ids));
  return isNullWithout(
    condition.kind === "call" && condition.name === "isnotnull" ? condition.args[0] : condition,
    ids,
  );
}

/** A derived condition meets rows that the original never saw, so it must not be able to fail. */
function cannotFail(expr: Expr): boolean {
  if (expr.kind === "column" || expr.kind === "literal") return true;
  const isSafe =
    expr.kind === "and" ||
    expr.kind === "or" ||
    expr.kind === "in" ||
    isCall(expr, ...comparisons, "not", "isnull", "isnotnull");
  return isSafe && expr.args.every(cannotFail);
}

/** From `(a.x = 1 and b.y = 2) or (a.x = 3 and b.y = 4)`, gives `a.x = 1 or a.x = 3` for the columns of `a`. */
export function impliedFor(condition: Expr, ids: ReadonlySet<number>): Expr | undefined {
  if (isVolatile(condition) || !namesAny(condition, ids)) return undefined;
  if (namesOnly(condition, ids)) return cannotFail(condition) ? condition : undefined;
  if (condition.kind !== "and" && condition.kind !== "or") return undefined;
  const parts = condition.args.map((arg) => impliedFor(arg, ids)).filter((part) => part !== undefined);
  if (condition.kind === "and") return parts.length > 0 ? allOf(parts) : undefined;
  return parts.length === condition.args.length ? anyOf(parts) : undefined;
}

/** From `a = b` and `a < 5`, gives `b < 5`. */
export function impliedByEqualities(equalities: readonly Expr[], facts: readonly Expr[]): Expr[] {
  const bounds = facts.flatMap(conjunctsOf).flatMap((fact) => {
    if (fact.kind !== "in" && !isCall(fact, ...comparisons)) return [];
    const [subject, ...constants] = fact.args;
    return subject.kind === "column" && constants.every(({ kind }) => kind === "literal")
      ? [{ fact, subject, constants }]
      : [];
  });
  return equalities.flatMap((equality) => {
    if (!isCall(equality, "=") || isFloating(equality.args[0].type) || isNested(equality.args[0].type)) return [];
    return equality.args.flatMap((known, side) => {
      const other = equality.args[1 - side];
      if (known.kind !== "column" || other.kind !== "column") return [];
      return bounds
        .filter(({ subject }) => subject.id === known.id)
        .map(({ fact, constants }): Expr => ({ ...fact, args: [other, ...constants], nullable: true }));
    });
  });
}
