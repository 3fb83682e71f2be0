import type { DataType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import type { Origin } from "../types/errors.js";
import type { Value } from "../types/value.js";

// Resolved expressions: immutable plain data, typed, with every coercion written out as a cast.

interface Typed {
  readonly type: DataType;
  /** May be true needlessly, but never false wrongly. */
  readonly nullable: boolean;
  readonly origin?: Origin;
}

/** Both a column that a plan gives and a reference to it. One plan node makes it, and its id is unique in the process. */
export interface Column extends Typed {
  readonly kind: "column";
  readonly id: number;
  readonly name: string;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export interface Literal extends Typed {
  readonly kind: "literal";
  readonly value: Value;
}

/**
 * A scalar function, by its name in the registry. Operators are functions too: `=`, `<=>`, `<`, `<=`, `>`, `>=` (both
 * sides of one type), `+`, `-`, `*`, `/`, `%`, `not`, `isnull`, `isnotnull`, `like`.
 */
export interface Call extends Typed {
  readonly kind: "call";
  readonly name: string;
  readonly args: readonly Expr[];
  readonly dialect: Dialect;
  /** What binding worked out for the kernel. Plain data. */
  readonly options?: unknown;
  /** Gives another result each time, or has an effect, so it is never folded, moved or repeated. */
  readonly volatile?: boolean;
}

export interface Cast extends Typed {
  readonly kind: "cast";
  readonly args: readonly [Expr];
  readonly mode: "ansi" | "legacy" | "try";
  readonly dialect: Dialect;
}

/**
 * Forms that evaluate only the arguments they need. `and`, `or` and `coalesce` take any number. `case` takes
 * condition, result, condition, result and so on, and always a last result. `in` takes a value and then its list, all
 * of one type. `try` gives null where its argument fails.
 */
export interface Form extends Typed {
  readonly kind: "and" | "or" | "coalesce" | "case" | "in" | "try";
  readonly args: readonly Expr[];
}

export interface FieldAccess extends Typed {
  readonly kind: "field";
  readonly args: readonly [Expr];
  readonly ordinal: number;
}

/** An argument of a higher-order function. Its type is its body's, and it reaches the kernel as a function. */
export interface Lambda extends Typed {
  readonly kind: "lambda";
  readonly parameters: readonly Column[];
  readonly args: readonly [body: Expr];
}

/** Its state is plain data, since it is shuffled and spilled. */
export interface UserAggregator {
  readonly zero: () => unknown;
  readonly reduce: (state: never, ...args: never[]) => unknown;
  readonly merge: (state: never, later: never) => unknown;
  readonly finish?: (state: never) => unknown;
}

export interface UserFunction {
  /** Set for an aggregate, in place of `run`. */
  readonly aggregate?: UserAggregator;
  readonly name: string;
  /** Takes and gives values as users' rows hold them. May return a promise if `isAsync`. */
  readonly run: (...args: never[]) => unknown;
  readonly returns: DataType;
  readonly isAsync: boolean;
  readonly volatile: boolean;
}

/** After optimizing, an asynchronous one is only ever a whole item of a projection. */
export interface UserCall extends Typed {
  readonly kind: "udf";
  readonly fn: UserFunction;
  /** The last argument is not the function's: it says whether to call it. Other rows get null. */
  readonly isGuarded?: boolean;
  readonly args: readonly Expr[];
  readonly dialect: Dialect;
}

/**
 * `args` is the left side of IN, of the types of the plan's columns. The plan is correlated if it names columns that it
 * does not make. Only uncorrelated scalar ones outlive the optimizer; they are run first, and become literals.
 */
export interface Subquery extends Typed {
  readonly kind: "subquery";
  readonly form: "scalar" | "exists" | "in";
  readonly args: readonly Expr[];
  /** A `Plan`: see `planOf`. */
  readonly plan: { readonly output: readonly Column[] };
}

export type Expr = Column | Literal | Call | Cast | Form | FieldAccess | Lambda | UserCall | Subquery;

export interface SortOrder {
  readonly expr: Expr;
  readonly ascending: boolean;
  readonly nullsFirst: boolean;
}

/** An aggregate, a window function or a generator, by its name in the registry. `count(*)` is `count` of no arguments. */
export interface Invocation extends Typed {
  readonly name: string;
  readonly args: readonly Expr[];
  readonly dialect: Dialect;
  /** What binding worked out. Plain data, except for the closures of a user's aggregator. */
  readonly options?: unknown;
  /** The optimizer removes this from an `aggregate` node. */
  readonly distinct?: boolean;
  readonly filter?: Expr;
  readonly ignoreNulls?: boolean;
}

export interface Named<T = Expr> {
  readonly column: Column;
  readonly expr: T;
}

let nextColumnId = 0;

export function newColumn(name: string, type: DataType, nullable: boolean, metadata?: Column["metadata"]): Column {
  return { kind: "column", id: nextColumnId++, name, type, nullable, ...(metadata && { metadata }) };
}

export function literal(value: Value, type: DataType): Literal {
  return { kind: "literal", value, type, nullable: value === null };
}

export function argsOf(expr: Expr): readonly Expr[] {
  return expr.kind === "column" || expr.kind === "literal" ? [] : expr.args;
}

/** The same object when no argument changes. */
export function mapArgs(expr: Expr, change: (arg: Expr) => Expr): Expr {
  const before = argsOf(expr);
  const args = before.map((arg) => change(arg));
  return args.every((arg, index) => arg === before[index]) ? expr : ({ ...expr, args } as Expr);
}

/** Rewrites from the leaves up, without entering the plans of subqueries. */
export function rewriteExpr(expr: Expr, rule: (expr: Expr) => Expr): Expr {
  return rule(mapArgs(expr, (arg) => rewriteExpr(arg, rule)));
}

export function someExpr(expr: Expr, test: (expr: Expr) => boolean): boolean {
  return test(expr) || argsOf(expr).some((arg) => someExpr(arg, test));
}

export function isVolatile(expr: Expr): boolean {
  return someExpr(expr, (e) => (e.kind === "call" && e.volatile === true) || (e.kind === "udf" && e.fn.volatile));
}

export function conjunctsOf(condition: Expr | undefined): Expr[] {
  if (!condition) return [];
  return condition.kind === "and" ? condition.args.flatMap(conjunctsOf) : [condition];
}

export function typesOf(exprs: readonly Pick<Expr, "type">[]): DataType[] {
  return exprs.map(({ type }) => type);
}
