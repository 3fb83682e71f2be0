import { constantOf, isConstant } from "../functions/evaluate.js";
import { functionLibrary } from "../functions/index.js";
import type { Expr } from "../plan/expression.js";
import { literal } from "../plan/expression.js";
import { intType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";

const comparisons = new Set(["=", "<=>", "<", "<=", ">", ">=", "in", "between"]);

/** The length of a table's CHAR column. */
function charLength(expr: Expr): number | undefined {
  const declared = expr.kind === "column" ? String(expr.metadata?.__CHAR_VARCHAR_TYPE_STRING) : "";
  return declared.startsWith("char(") ? Number.parseInt(declared.slice(5), 10) : undefined;
}

/** A CHAR column is compared with a constant or another CHAR column as if all had the same length. */
export function paddedForComparison<T extends Expr | { kind: "pending-lambda" }>(
  name: string,
  args: readonly T[],
  dialect: Dialect,
): readonly T[] {
  const exprs = args as readonly Expr[];
  if (!comparisons.has(name) || !exprs.some((arg) => charLength(arg) !== undefined)) return args;
  const lengths = exprs.map((arg) => {
    if (!isConstant(arg) || (arg.type.kind !== "string" && arg.type.kind !== "void")) return charLength(arg);
    return [...String(constantOf(arg) ?? "")].length;
  });
  if (lengths.includes(undefined)) return args;
  const longest = Math.max(...(lengths as number[]));
  return exprs.map((arg, at) => {
    if (lengths[at] === longest) return arg;
    const bound = functionLibrary.bind({
      name: "rpad",
      args: [arg, literal(longest, intType)],
      argNames: ["", ""],
      dialect,
    });
    return bound.kind === "scalar" ? bound.expr : arg;
  }) as T[];
}
