import type { Expr } from "../plan/expression.js";
import { type DataType, isFloating, isIntegral, isNested } from "../types/data-type.js";
import { bitsOf } from "../types/exact.js";
import type { Value } from "../types/value.js";

// Filters, reduced to what the least and greatest values of some rows can rule out.

/** Strings are compared as UTF-8, so that a bound which was cut inside a character still holds. */
export type Bound = number | bigint | Uint8Array;

type Operator = "<" | "<=" | ">" | ">=" | "!=";

/** Plain data. */
export type Test =
  | { readonly kind: "and" | "or"; readonly tests: readonly Test[] }
  | { readonly kind: "null" | "present"; readonly column: number }
  | { readonly kind: Operator | "prefix"; readonly column: number; readonly value: Bound }
  | { readonly kind: "in"; readonly column: number; readonly values: readonly Bound[] };

/** What is known of a column in some rows. No value lies outside `min` and `max`. */
export interface Bounds {
  readonly min?: Bound;
  readonly max?: Bound;
  readonly hasNoNulls?: boolean;
  readonly hasOnlyNulls?: boolean;
}

const mirrored: Readonly<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const negated: Readonly<Record<string, Operator>> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=" };

export function boundOf(value: Value | undefined): Bound | undefined {
  if (typeof value === "string") return Buffer.from(value);
  if (typeof value === "boolean") return Number(value);
  if (typeof value === "number") return Number.isNaN(value) ? undefined : value;
  return typeof value === "bigint" || value instanceof Uint8Array ? value : undefined;
}

/** Statistics of floating numbers leave out NaN, which SQL sorts above all others, so their greatest says nothing. */
export function boundsOf(
  type: DataType,
  min: Bound | undefined,
  max: Bound | undefined,
  nulls: number | undefined,
  rows: number,
): Bounds {
  const isSound = !isFloating(type) || (min !== undefined && max !== undefined);
  return {
    min: isSound ? min : undefined,
    max: isFloating(type) ? undefined : max,
    hasNoNulls: nulls === 0,
    hasOnlyNulls: nulls === rows,
  };
}

export function compareBounds(a: Bound, b: Bound): number {
  if (typeof a === "object") return Buffer.compare(a, b as Uint8Array);
  return a < (b as number) ? -1 : a > (b as number) ? 1 : 0;
}

function keepsValues(from: DataType, to: DataType): boolean {
  if (from.kind === "decimal")
    return to.kind === "decimal" && to.scale === from.scale && to.precision >= from.precision;
  if (!isIntegral(from)) return from.kind === "float" && to.kind === "double";
  return isIntegral(to) ? bitsOf[to.kind] >= bitsOf[from.kind] : to.kind === "double" && from.kind !== "bigint";
}

/** A test that every row passes which passes all `filters`. `columns` gives the ids of the columns it may name. */
export function testOf(filters: readonly Expr[], columns: readonly number[]): Test | undefined {
  function placeOf(expr: Expr): number {
    if (isNested(expr.type) || (expr.type.kind === "string" && expr.type.collation)) return -1;
    if (expr.kind === "cast") return keepsValues(expr.args[0].type, expr.type) ? placeOf(expr.args[0]) : -1;
    return expr.kind === "column" ? columns.indexOf(expr.id) : -1;
  }
  const constant = (expr: Expr): Bound | undefined => (expr.kind === "literal" ? boundOf(expr.value) : undefined);

  function connect(kind: "and" | "or", exprs: readonly Expr[], isNegated: boolean): Test | undefined {
    const tests = exprs.map((expr) => convert(expr, isNegated)).filter((test) => test !== undefined);
    return tests.length === 0 || (kind === "or" && tests.length < exprs.length) ? undefined : { kind, tests };
  }

  function convert(expr: Expr, isNegated: boolean): Test | undefined {
    if (expr.kind === "and" || expr.kind === "or") {
      return connect((expr.kind === "and") === isNegated ? "or" : "and", expr.args, isNegated);
    }
    if (expr.kind === "column") {
      return placeOf(expr) < 0 ? undefined : { kind: "in", column: placeOf(expr), values: [isNegated ? 0 : 1] };
    }
    if (expr.kind === "in") {
      const [subject, ...list] = expr.args;
      const values = list.filter((item) => item.kind !== "literal" || item.value !== null).map(constant);
      if (isNegated || placeOf(subject) < 0 || values.includes(undefined)) return undefined;
      return { kind: "in", column: placeOf(subject), values: (values as Bound[]).sort(compareBounds) };
    }
    if (expr.kind !== "call" || expr.args.length === 0) return undefined;
    if (expr.name === "not") return convert(expr.args[0], !isNegated);
    const isMirrored = expr.args.length === 2 && expr.args[0].kind === "literal";
    const [subject, other] = isMirrored ? expr.args.toReversed() : expr.args;
    const column = placeOf(subject);
    const name = isMirrored ? (mirrored[expr.name] ?? expr.name) : expr.name;
    if (column < 0) return undefined;
    if (name === "isnull" || name === "isnotnull") {
      return { kind: (name === "isnull") === isNegated ? "present" : "null", column };
    }
    const value = expr.args.length === 2 ? constant(other) : undefined;
    if (value === undefined) return undefined;
    if (isNegated) return Object.hasOwn(negated, name) ? { kind: negated[name], column, value } : undefined;
    if (name === "=" || name === "<=>") return { kind: "in", column, values: [value] };
    if (name === "startswith" && !isMirrored) return { kind: "prefix", column, value };
    if (name === "like" && !isMirrored && expr.options === undefined) {
      const prefix = /^[^%_\\]+/.exec(Buffer.from(value as Uint8Array).toString())?.[0];
      return prefix ? { kind: "prefix", column, value: Buffer.from(prefix) } : undefined;
    }
    return Object.hasOwn(mirrored, name) ? { kind: name as Operator, column, value } : undefined;
  }

  return connect("and", filters, false);
}

function hasValueWithin(sorted: readonly Bound[], { min, max }: Bounds): boolean {
  let low = 0;
  for (let high = min === undefined ? 0 : sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (compareBounds(sorted[middle], min as Bound) < 0) low = middle + 1;
    else high = middle;
  }
  return low < sorted.length && (max === undefined || compareBounds(sorted[low], max) <= 0);
}

/** False only if no row within the bounds can pass. */
export function mayPass(test: Test | undefined, boundsAt: (column: number) => Bounds): boolean {
  if (!test) return true;
  if ("tests" in test) {
    const passes = (part: Test): boolean => mayPass(part, boundsAt);
    return test.kind === "and" ? test.tests.every(passes) : test.tests.some(passes);
  }
  const bounds = boundsAt(test.column);
  if (test.kind === "null") return !bounds.hasNoNulls;
  if (bounds.hasOnlyNulls) return false;
  if (test.kind === "in") return hasValueWithin(test.values, bounds);
  if (!("value" in test)) return true;
  const { min, max } = bounds;
  const { value } = test;
  const least = min === undefined ? -1 : compareBounds(min, value);
  const greatest = max === undefined ? 1 : compareBounds(max, value);
  switch (test.kind) {
    case "<":
      return least < 0;
    case "<=":
      return least <= 0;
    case ">":
      return greatest > 0;
    case ">=":
      return greatest >= 0;
    case "!=":
      return least !== 0 || greatest !== 0;
    default:
      return (
        greatest >= 0 &&
        (least <= 0 || compareBounds((min as Uint8Array).subarray(0, (value as Uint8Array).length), value) === 0)
      );
  }
}
