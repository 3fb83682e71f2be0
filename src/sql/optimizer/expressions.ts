import { allOf } from "../plan/build.js";
import {
  argsOf,
  type Call,
  type Column,
  type Expr,
  type Invocation,
  isVolatile,
  literal,
  type Named,
  newColumn,
  rewriteExpr,
} from "../plan/expression.js";
import { type Plan, planOf } from "../plan/plan.js";
import { columnsIn, mapExprs, outerColumns, rewritePlan } from "../plan/walk.js";
import { bigintType, booleanType, intType, typeName } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";

export type Substitution = ReadonlyMap<number, Expr>;

export const trueLiteral: Expr = literal(true, booleanType);

/** For the operators that rules write, none of which depends on a setting. */
const anyDialect: Dialect = { ansi: true, caseSensitive: false, timeZone: "UTC", now: 0, settings: {} };
const neverNull = new Set(["<=>", "isnull", "isnotnull"]);

export function predicate(name: string, ...args: Expr[]): Call {
  const nullable = !neverNull.has(name) && args.some((arg) => arg.nullable);
  return { kind: "call", name, args, type: booleanType, nullable, dialect: anyDialect };
}

export function isCall<Name extends string>(expr: Expr, ...names: Name[]): expr is Call & { readonly name: Name } {
  return expr.kind === "call" && names.includes(expr.name as Name);
}

export function isLiteral(expr: Expr | undefined, value: unknown): boolean {
  return expr?.kind === "literal" && expr.value === value;
}

export function coalesce(first: Expr, otherwise: Expr): Expr {
  return {
    kind: "coalesce",
    args: [first, otherwise],
    type: first.type,
    nullable: first.nullable && otherwise.nullable,
  };
}

export function choose(condition: Expr, result: Expr, otherwise: Expr): Expr {
  const nullable = result.nullable || otherwise.nullable;
  return { kind: "case", args: [condition, result, otherwise], type: result.type, nullable };
}

/** Nulls match each other, as they do in a group. */
export function sameValues(left: readonly Expr[], right: readonly Expr[]): Expr[] {
  return left.map((expr, place) => predicate(expr.nullable && right[place].nullable ? "<=>" : "=", expr, right[place]));
}

export function conditionOf(conditions: readonly Expr[]): Expr | undefined {
  return conditions.length > 0 ? allOf(conditions) : undefined;
}

export function rowNumber(): Named<Invocation> {
  const expr = { name: "row_number", args: [], type: intType, nullable: false, dialect: anyDialect };
  return { column: newColumn("row_number", intType, false), expr };
}

export function countRows(): Invocation {
  return { name: "count", args: [], type: bigintType, nullable: false, dialect: anyDialect };
}

export function firstNotNull(arg: Expr): Invocation {
  return { name: "first", args: [arg], type: arg.type, nullable: true, ignoreNulls: true, dialect: anyDialect };
}

export function renewed(column: Column, nullable = column.nullable): Column {
  return newColumn(column.name, column.type, nullable, column.metadata);
}

export function idsOf(columns: readonly Column[]): Set<number> {
  return new Set(columns.map(({ id }) => id));
}

export function namesOnly(expr: Expr, ids: ReadonlySet<number>): boolean {
  return [...columnsIn([expr]).keys()].every((id) => ids.has(id));
}

export function namesAny(expr: Expr, ids: ReadonlySet<number>): boolean {
  return [...columnsIn([expr]).keys()].some((id) => ids.has(id));
}

export function pairUp(from: readonly Column[], to: readonly Expr[]): Map<number, Expr> {
  return new Map(from.map(({ id }, place) => [id, to[place]]));
}

export function definitionsOf(items: readonly Named[]): Map<number, Expr> {
  return new Map(items.map(({ column, expr }) => [column.id, expr]));
}

/** Reaches the outer references of subqueries too. */
export function substitute(expr: Expr, substitution: Substitution): Expr {
  return rewriteExpr(expr, (part) => {
    if (part.kind === "column") return substitution.get(part.id) ?? part;
    if (part.kind !== "subquery" || outerColumns(planOf(part)).size === 0) return part;
    const replace = (plan: Plan): Plan => mapExprs(plan, (inner) => substitute(inner, substitution));
    return { ...part, plan: rewritePlan(planOf(part), replace) };
  });
}

export function partition<T>(items: readonly T[], test: (item: T) => boolean): [passed: T[], failed: T[]] {
  const groups: [T[], T[]] = [[], []];
  for (const item of items) groups[test(item) ? 0 : 1].push(item);
  return groups;
}

const objectNumbers = new WeakMap<object, number>();
let nextObjectNumber = 0;

function identityOf(object: object): number {
  if (!objectNumbers.has(object)) objectNumbers.set(object, nextObjectNumber++);
  return objectNumbers.get(object) as number;
}

function ownKey(expr: Expr): unknown {
  switch (expr.kind) {
    case "column":
      return expr.id;
    case "literal":
      if (typeof expr.value === "object" && expr.value) return `#${identityOf(expr.value)}`;
      return `${typeName(expr.type)} ${Object.is(expr.value, -0) ? "-0" : JSON.stringify(String(expr.value))} ${expr.nullable}`;
    case "call": {
      const { name, options, dialect } = expr;
      const detail = JSON.stringify(options, (_, value) => (typeof value === "bigint" ? `${value}n` : value));
      return expr.type.kind === "boolean"
        ? `${name} ${detail}`
        : `${name} ${detail} ${dialect.ansi} ${dialect.timeZone}`;
    }
    case "cast":
      return `${typeName(expr.type)} ${expr.mode} ${expr.dialect.timeZone}`;
    case "field":
      return expr.ordinal;
    case "udf":
      return identityOf(expr.fn);
    case "subquery":
      return identityOf(expr.plan);
    default:
      return "";
  }
}

/** Equal for expressions that are sure to give the same value. */
export function keyOf(expr: Expr): string {
  if (isVolatile(expr)) return `#${identityOf(expr)}`;
  const spell = (part: Expr): string => `${part.kind} ${ownKey(part)}(${argsOf(part).map(spell)})`;
  return spell(expr);
}

export function withoutRepeats(exprs: readonly Expr[]): Expr[] {
  const seen = new Set<string>();
  return exprs.filter((expr) => seen.size < seen.add(keyOf(expr)).size);
}
