import { castTo } from "../functions/coercion.js";
import { constantOf } from "../functions/evaluate.js";
import type { Expr, Invocation, SortOrder } from "../plan/expression.js";
import type { Frame, FrameBound } from "../plan/plan.js";
import type { Edge, Term, WindowSpec } from "../syntax/tree.js";
import { type DataType, intType, isIntegral, isNumeric, sameType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { isOrderable } from "../types/order.js";
import { bindBuiltIn, kindOfCall } from "./built-ins.js";
import { isConstant } from "./rewriting.js";
import { type BoundTerm, bindIn, type Scope } from "./scope.js";
import { fold, quoted, suggestion } from "./spelling.js";
import { bindAll } from "./stars.js";
import { builtIn, checkOrderable, convert } from "./typing.js";

type WrittenFrame = NonNullable<WindowSpec["frame"]>;

interface BoundFrame {
  readonly frame: Frame;
  readonly text: string;
}

const edgeTexts = {
  unboundedPreceding: "UNBOUNDED PRECEDING",
  current: "CURRENT ROW",
  unboundedFollowing: "UNBOUNDED FOLLOWING",
};
const wholePartition: WrittenFrame = { unit: "rows", start: "unboundedPreceding", end: "unboundedFollowing" };
const peersSoFar: WrittenFrame = { unit: "range", start: "unboundedPreceding", end: "current" };
const rowsSoFar: WrittenFrame = { unit: "rows", start: "unboundedPreceding", end: "current" };

function mismatch(kind: string, message: string): SqlError {
  return new SqlError(`DATATYPE_MISMATCH.${kind}`, message);
}

function takesOffset(key: DataType, offset: DataType): boolean {
  if (key.kind === "date")
    return offset.kind === "int" || offset.kind === "year-month" || typeSql(offset) === "INTERVAL DAY";
  if (key.kind === "timestamp" || key.kind === "timestamp_ntz") return isInterval(offset);
  return key.kind === offset.kind;
}

function isInterval({ kind }: DataType): boolean {
  return kind === "interval" || kind === "year-month" || kind === "day-time";
}

/** The value of the sort key at which a RANGE frame begins or ends. */
function rangeBound(written: Expr, orders: readonly SortOrder[], dialect: Dialect): Expr {
  if (orders.length > 1) throw mismatch("RANGE_FRAME_MULTI_ORDER", "A RANGE frame with an offset needs one sort key.");
  const [{ expr: key, ascending }] = orders;
  const isCastable = isNumeric(written.type) || written.type.kind === "string";
  const offset = isNumeric(key.type) && isCastable ? convert(written, key.type, dialect) : written;
  if (!isNumeric(offset.type) && !isInterval(offset.type)) {
    throw mismatch(
      "SPECIFIED_WINDOW_FRAME_UNACCEPTED_TYPE",
      "The offset of a RANGE frame must be a number or an interval.",
    );
  }
  if (!takesOffset(key.type, offset.type)) {
    const isText = key.type.kind === "string" || key.type.kind === "boolean" || key.type.kind === "binary";
    throw mismatch(
      isText && isNumeric(offset.type) ? "SPECIFIED_WINDOW_FRAME_UNACCEPTED_TYPE" : "RANGE_FRAME_INVALID_TYPE",
      `A sort key of type ${typeSql(key.type)} takes no offset of type ${typeSql(offset.type)}.`,
    );
  }
  const bound = builtIn(ascending ? "+" : "-", [key, offset], dialect);
  return sameType(bound.type, key.type) ? bound : convert(bound, key.type, dialect);
}

function bindFrame({ unit, start, end }: WrittenFrame, orders: readonly SortOrder[], scope: Scope): BoundFrame {
  const { dialect } = scope.env;
  if (start === "unboundedFollowing" || end === "unboundedPreceding") {
    throw mismatch("SPECIFIED_WINDOW_FRAME_INVALID_BOUND", "A window frame cannot end before it begins.");
  }
  if (unit === "range" && orders.length === 0 && (start !== "unboundedPreceding" || end !== "unboundedFollowing")) {
    throw mismatch("RANGE_FRAME_WITHOUT_ORDER", "A RANGE frame needs an ORDER BY in its window.");
  }
  const offsets: Expr[] = [];
  const bindEdge = (edge: Edge): [FrameBound, string] => {
    if (typeof edge === "string") return [edge === "current" ? edge : "unbounded", edgeTexts[edge]];
    const { expr, text } = bindIn(scope, edge);
    if (!isConstant(expr) || constantOf(expr) === null) {
      throw mismatch("SPECIFIED_WINDOW_FRAME_WITHOUT_FOLDABLE", `A frame's offset must be a constant, not ${text}.`);
    }
    offsets.push(expr);
    const isCast = unit === "range" && !sameType(expr.type, orders[0].expr.type) && isNumeric(orders[0].expr.type);
    const shown = text.startsWith("(- ") && !isCast ? `${text.slice(3, -1)} PRECEDING` : `${text} FOLLOWING`;
    if (unit === "range") return [rangeBound(expr, orders, dialect), shown];
    if (!isIntegral(expr.type) || Math.abs(Number(constantOf(expr))) > 2 ** 31 - 1) {
      throw mismatch(
        "SPECIFIED_WINDOW_FRAME_UNACCEPTED_TYPE",
        `The offset of a ROWS frame must be an INT, not ${text}.`,
      );
    }
    return [constantOf(convert(expr, intType, dialect)) as number, shown];
  };
  const [[from, fromText], [to, toText]] = [bindEdge(start), bindEdge(end)];
  if (offsets.length === 2 && isNumeric(offsets[0].type) && constantOf(builtIn(">", offsets, dialect))) {
    throw mismatch("SPECIFIED_WINDOW_FRAME_WRONG_COMPARISON", "A window frame cannot end before it begins.");
  }
  return { frame: { unit, start: from, end: to }, text: `${unit.toUpperCase()} BETWEEN ${fromText} AND ${toText}` };
}

/** Ranks and offsets have a frame of their own, which the user may only repeat. */
function frameOfWindowFunction(call: Invocation, spec: WindowSpec, orders: SortOrder[], scope: Scope): BoundFrame {
  if (orders.length === 0) {
    throw new SqlError("WINDOW_FUNCTION_FRAME_NOT_ORDERED", `${call.name} needs an ORDER BY in its window.`);
  }
  if (call.name === "nth_value") return bindFrame(spec.frame ?? peersSoFar, orders, scope);
  const own = bindFrame(call.name === "cume_dist" ? peersSoFar : rowsSoFar, orders, scope);
  const isOffset = call.name === "lag" || call.name === "lead";
  if (spec.frame && (isOffset || bindFrame(spec.frame, orders, scope).text !== own.text)) {
    throw new SqlError(`_LEGACY_ERROR_TEMP_103${isOffset ? 5 : 6}`, `${call.name} takes no window frame. Remove it.`);
  }
  if (!isOffset) return own;
  const offset = Number(constantOf(castTo(call.args[1], intType, scope.env.dialect))) * (call.name === "lag" ? -1 : 1);
  return { ...own, text: `ROWS BETWEEN ${offset} FOLLOWING AND ${offset} FOLLOWING` };
}

function specOf({ name }: WindowSpec, scope: Scope): WindowSpec | undefined {
  if (name === undefined) return undefined;
  const spec = scope.windows?.get(fold(name, scope.env.dialect));
  if (spec) return spec.name === undefined ? spec : specOf(spec, { ...scope, windows: without(scope, name) });
  const near = suggestion(name, [...(scope.windows?.keys() ?? [])]);
  throw new SqlError("MISSING_WINDOW_SPECIFICATION", `No WINDOW clause defines ${quoted(name)}.${near}`);
}

function without({ windows, env }: Scope, name: string): Scope["windows"] {
  return new Map([...(windows ?? [])].filter(([key]) => key !== fold(name, env.dialect)));
}

function checkPlace(text: string, { clause, inside, collector }: Scope): void {
  if (inside === "aggregate filter") {
    throw new SqlError("INVALID_AGGREGATE_FILTER.CONTAINS_WINDOW_FUNCTION", `A FILTER cannot hold ${text}.`);
  }
  if (inside === "aggregate") {
    throw new SqlError("_LEGACY_ERROR_TEMP_1032", `${text} is inside an aggregate. Move it to a subquery.`);
  }
  if (collector && (clause === "SELECT" || clause === "QUALIFY" || clause === "ORDER BY")) return;
  const isCondition = clause === "WHERE" || clause === "HAVING";
  throw new SqlError(
    isCondition ? "WINDOW_FUNCTION_NOT_ALLOWED_IN_CLAUSE" : "UNSUPPORTED_EXPR_FOR_OPERATOR",
    `The window function ${text} cannot stand in ${clause}. Compute it as a column first.`,
  );
}

export function orderText(text: string, { ascending, nullsFirst }: Omit<SortOrder, "expr">): string {
  return `${text} ${ascending ? "ASC" : "DESC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
}

export function bindOver({ term, window }: Term & { kind: "over" }, outside: Scope): BoundTerm {
  const scope: Scope = { ...outside, inside: "window" };
  const spec = specOf(window, scope) ?? window;
  const kind = kindOfCall(term, scope);
  const bound = term.kind === "call" && kind !== undefined && kind !== "scalar" ? bindBuiltIn(term, scope) : undefined;
  if (bound?.kind !== "aggregate" && bound?.kind !== "window") {
    const message = `${bindIn(scope, term).text} is neither an aggregate nor a window function, so it takes no OVER.`;
    throw new SqlError("UNSUPPORTED_EXPR_FOR_WINDOW", message);
  }
  const { call, name } = bound;
  checkPlace(name, outside);
  if (call.distinct) {
    throw new SqlError("DISTINCT_WINDOW_FUNCTION_UNSUPPORTED", `${name} cannot have both DISTINCT and OVER.`);
  }
  const isWholePartition =
    spec.orderBy.length === 0 &&
    (!spec.frame || (spec.frame.start === wholePartition.start && spec.frame.end === wholePartition.end));
  if (!isWholePartition && /^(percentile_(cont|disc)|median)\(/.test(name)) {
    throw new SqlError(
      "INVALID_WINDOW_SPEC_FOR_AGGREGATION_FUNC",
      `The window of ${name} takes no ORDER BY and no frame.`,
    );
  }
  const keys = bindAll(spec.partitionBy, scope);
  const sorted = spec.orderBy.map((order) => ({ ...order, ...bindIn(scope, order.term) }));
  const orderBy = sorted.map(({ expr, ascending, nullsFirst }) => ({ expr, ascending, nullsFirst }));
  for (const { expr } of orderBy) checkOrderable(expr, "A window's ORDER BY");
  for (const { expr, text } of keys.filter((key) => !isOrderable(key.expr.type))) {
    throw new SqlError(
      "EXPRESSION_TYPE_IS_NOT_ORDERABLE",
      `${text} is of type ${typeSql(expr.type)}, which cannot partition a window.`,
    );
  }
  const { frame, text: frameText } =
    bound.kind === "window"
      ? frameOfWindowFunction(call, spec, orderBy, scope)
      : bindFrame(spec.frame ?? (orderBy.length > 0 ? peersSoFar : wholePartition), orderBy, scope);
  const parts = [
    keys.length > 0 && `PARTITION BY ${keys.map((key) => key.text).join(", ")}`,
    sorted.length > 0 && `ORDER BY ${sorted.map((order) => orderText(order.text, order)).join(", ")}`,
    frameText,
  ];
  const text = `${name} OVER (${parts.filter(Boolean).join(" ")})`;
  const partitionBy = keys.map(({ expr }) => expr);
  const collector = outside.collector as NonNullable<Scope["collector"]>;
  return { expr: collector.window({ call, partitionBy, orderBy, frame }, text), text };
}
