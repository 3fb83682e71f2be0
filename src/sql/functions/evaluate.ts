import type { Column, Expr } from "../plan/expression.js";
import type { Value } from "../types/value.js";
import { compile, type Evaluate, readersOf } from "./compile.js";
import type { KernelContext } from "./definition.js";
import { functionLibrary } from "./index.js";

export { isConstant } from "./binding/site.js";

/** The function takes a row that holds `columns`, in order. */
export function compileExpr(
  expr: Expr,
  columns: readonly Column[],
  context: KernelContext = { partitionId: 0 },
): Evaluate {
  return compile(expr, { library: functionLibrary, context, readers: readersOf(columns) });
}

/** The value of an expression that names no column. */
export function constantOf(expr: Expr): Value {
  return expr.kind === "literal" ? expr.value : compileExpr(expr, [])([]);
}
