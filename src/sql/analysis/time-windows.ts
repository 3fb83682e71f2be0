import { constantOf } from "../functions/evaluate.js";
import { functionLibrary } from "../functions/index.js";
import { filter, node } from "../plan/build.js";
import { type Column, type Expr, type Invocation, literal, type Named, newColumn } from "../plan/expression.js";
import type { Plan } from "../plan/plan.js";
import { isStreaming, sessionWindowKey, windowKey, windowLengthsKey } from "../plan/streams.js";
import { ascending, intTerm, operator } from "../syntax/build.js";
import type { Select, Term, WindowSpec } from "../syntax/tree.js";
import { arrayType, bigintType, type DataType, intervalType, timestampType } from "../types/data-type.js";
import { notSupported, SqlError, withOrigin } from "../types/errors.js";
import { parseCalendarInterval } from "../types/intervals.js";
import { Definitions, extend } from "./definitions.js";
import { structOf } from "./fields.js";
import { isConstant } from "./rewriting.js";
import { attributeOf, type BoundTerm, bindIn, type Scope, type TimeWindow } from "./scope.js";
import { builtIn, convert } from "./typing.js";

// `window(time, length, slide, offset)` repeats each row for the windows that hold it, before anything else in a SELECT.

type Call = Term & { kind: "call" };

const microsInDay = 86_400_000_000;
const mostOverlaps = 100_000;

function findCall(term: Term): Call | undefined {
  if (term.kind === "alias" || term.kind === "extract" || term.kind === "cast") return findCall(term.term);
  return term.kind === "call" && /^(session_)?window$/i.test(term.name.join()) ? term : undefined;
}

function keysOf({ groupBy }: Partial<Select>): Term[] {
  return typeof groupBy === "object"
    ? groupBy.flatMap((key) => (key.kind === "term" ? key.term : key.sets.flat()))
    : [];
}

export function timeWindowIn(query: Partial<Select>): Call | undefined {
  return [...keysOf(query), ...(query.items ?? [])].map(findCall).find(Boolean);
}

function microsOf({ expr, text }: BoundTerm): number {
  const value = isConstant(expr) ? constantOf(expr) : null;
  if (value !== null && expr.type.kind === "day-time") return Number(value);
  const interval = typeof value === "string" ? parseCalendarInterval(value) : undefined;
  if (interval?.months === 0) return interval.days * microsInDay + Number(interval.micros);
  throw new SqlError(
    "CANNOT_PARSE_INTERVAL",
    `A window needs a constant length of weeks or less, such as '10 minutes', not ${text}.`,
  );
}

function lengthsOf(args: readonly BoundTerm[]): [length: number, slide: number, offset: number] {
  if (args.length < 2 || args.length > 4) {
    throw new SqlError(
      "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
      "window takes a time, a length, and optionally a slide and an offset.",
    );
  }
  const [length, slide = length, offset = 0] = args.slice(1).map(microsOf);
  if (length <= 0 || slide <= 0) {
    throw new SqlError("DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE", "A window's length and slide must be positive.");
  }
  if (slide > length || Math.abs(offset) >= slide || length / slide > mostOverlaps) {
    throw new SqlError(
      "DATATYPE_MISMATCH.PARAMETER_CONSTRAINT_VIOLATION",
      `A window's slide must be more than its offset, at most its length, and at least 1/${mostOverlaps} of it.`,
    );
  }
  return [length, slide, offset];
}

function windowItem(name: string, expr: Expr, metadata: Column["metadata"]): Named {
  return { column: newColumn(name, expr.type, expr.nullable, metadata), expr };
}

function addWindows(term: Call, input: Plan, scope: Scope): { plan: Plan; window: TimeWindow } {
  const args = term.args.map((arg) => bindIn(scope, arg));
  const [length, slide, offset] = lengthsOf(args);
  const type = args[0].expr.type.kind === "timestamp_ntz" ? args[0].expr.type : timestampType;
  const dialect = type === timestampType ? scope.env.dialect : { ...scope.env.dialect, timeZone: "UTC" };
  const call = (name: string, ...operands: (Expr | number)[]): Expr =>
    builtIn(
      name,
      operands.map((each) => (typeof each === "number" ? literal(each, bigintType) : each)),
      dialect,
    );
  const time = call(
    "unix_micros",
    args[0].expr.type.kind === "timestamp" ? args[0].expr : convert(args[0].expr, timestampType, dialect),
  );
  let start = call("-", time, call("pmod", call("-", time, offset), slide));
  let plan: Plan = filter(input, call("isnotnull", time));
  if (slide < length) {
    const shifts = Array.from({ length: Math.ceil(length / slide) }, (_, index) => index * slide);
    const explode = functionLibrary.bind({
      name: "explode",
      args: [literal(shifts, arrayType(bigintType, false))],
      argNames: [""],
      dialect,
    });
    const shift = newColumn("shift", bigintType, false);
    const generator = (explode as { call: Invocation }).call;
    start = call("-", start, shift);
    plan = node({ kind: "generate", children: [plan], generator, generated: [shift], outer: false });
    plan = filter(plan, call("<", time, call("+", start, length)));
  }
  const edge = (micros: Expr): Expr => convert(call("timestamp_micros", micros), type, dialect);
  const item = windowItem(
    "window",
    structOf(
      [
        ["start", edge(start)],
        ["end", edge(call("+", start, length))],
      ],
      dialect,
    ),
    { [windowKey]: true, [windowLengthsKey]: [length, slide, offset].join("/") },
  );
  const window = { attribute: attributeOf(item.column), args: args.map(({ text }) => text).join() };
  return { plan: extend(plan, [item]), window };
}

/** A session lasts while each row comes within the gap of an earlier one that has the same other keys. */
function addSessions(term: Call, keys: readonly Term[], input: Plan, scope: Scope): ReturnType<typeof addWindows> {
  if (term.args.length !== 2)
    throw new SqlError("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", "session_window takes a time and a gap.");
  const args = term.args.map((arg) => bindIn(scope, arg));
  const cast = (inner: Term, type: DataType): Term => ({ kind: "cast", term: inner, type, isTry: false });
  const time = args[0].expr.type.kind === "timestamp_ntz" ? term.args[0] : cast(term.args[0], timestampType);
  const end = operator("+", [
    time,
    args[1].expr.type.kind === "string" ? cast(term.args[1], intervalType) : term.args[1],
  ]);
  const timely = filter(input, bindIn(scope, operator(">", [end, time])).expr);
  const text = args.map((arg) => arg.text).join();
  if (isStreaming(input)) {
    // Each row is a session by itself, and the stream's state merges them.
    const own = structOf(
      [
        ["start", bindIn(scope, time).expr],
        ["end", bindIn(scope, end).expr],
      ],
      scope.env.dialect,
    );
    const item = windowItem("session_window", own, { [windowKey]: true, [sessionWindowKey]: true });
    return { plan: extend(timely, [item]), window: { attribute: attributeOf(item.column), args: text } };
  }
  const over = (name: string, arg: Term, window: WindowSpec): Term => ({
    kind: "over",
    term: operator(name, [arg]),
    window,
  });
  const inOrder = { partitionBy: keys, orderBy: [ascending(time)] };
  const endSoFar = over("max", end, {
    ...inOrder,
    frame: { unit: "rows", start: "unboundedPreceding", end: intTerm(-1) },
  });
  const number = over("count_if", operator(">", [time, endSoFar]), inOrder);
  const session = { partitionBy: [...keys, number], orderBy: [] };
  const definitions = new Definitions();
  const edges = [over("min", time, session), over("max", end, session)].map(
    (edge) => bindIn({ ...scope, collector: definitions }, edge).expr,
  );
  const struct = structOf(
    [
      ["start", edges[0]],
      ["end", edges[1]],
    ],
    scope.env.dialect,
  );
  const column = definitions.item("session_window", struct);
  const plan = definitions.compute(timely, [column], (expr) => expr);
  return { plan, window: { attribute: attributeOf(column), args: text } };
}

export function withTimeWindow(
  term: Call,
  query: Partial<Select>,
  input: Plan,
  scope: Scope,
): ReturnType<typeof addWindows> {
  try {
    if (term.name[0].toLowerCase() === "window") return addWindows(term, input, scope);
    const keys = keysOf(query);
    if (!keys.some(findCall)) throw notSupported("session_window other than as a key of GROUP BY");
    return addSessions(
      term,
      keys.filter((key) => !findCall(key)),
      input,
      scope,
    );
  } catch (error) {
    throw withOrigin(error, term.origin);
  }
}
