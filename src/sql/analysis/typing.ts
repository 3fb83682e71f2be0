import { castTo, explicitCast } from "../functions/coercion.js";
import { functionLibrary } from "../functions/index.js";
import type { Expr } from "../plan/expression.js";
import { booleanType, type DataType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { isOrderable } from "../types/order.js";
import { paddedForComparison } from "./padding.js";
import type { BoundTerm } from "./scope.js";

export function applyBuiltIn(name: string, args: readonly BoundTerm[], dialect: Dialect): BoundTerm {
  const argNames = args.map(({ text }) => text);
  const bound = functionLibrary.bind({
    name,
    args: paddedForComparison(
      name,
      args.map(({ expr }) => expr),
      dialect,
    ),
    argNames,
    dialect,
  });
  if (bound.kind !== "scalar") throw new Error(`${name} is not a scalar function.`);
  return { expr: bound.expr, text: bound.name };
}

/** A scalar function that the analyser itself needs. */
export function builtIn(name: string, args: readonly Expr[], dialect: Dialect): Expr {
  const terms = args.map((expr) => ({ expr, text: expr.kind === "column" ? expr.name : "…" }));
  return applyBuiltIn(name, terms, dialect).expr;
}

/** As if the user had written CAST. */
export function convert(expr: Expr, type: DataType, dialect: Dialect): Expr {
  return explicitCast(expr, type, dialect.ansi ? "ansi" : "legacy", dialect, expr.origin);
}

export function asBoolean(expr: Expr, what: string, errorClass: string, dialect: Dialect): Expr {
  if (expr.type.kind === "boolean") return expr;
  if (expr.type.kind === "void") return castTo(expr, booleanType, dialect);
  throw new SqlError(errorClass, `${what} must be a BOOLEAN, but is of type ${typeSql(expr.type)}.`, expr.origin);
}

export function checkOrderable({ type, origin }: Expr, user: string): void {
  if (isOrderable(type)) return;
  const message = `${user} cannot compare values of type ${typeSql(type)}.`;
  throw new SqlError("DATATYPE_MISMATCH.INVALID_ORDERING_TYPE", message, origin);
}
