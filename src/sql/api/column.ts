import { SpindleError, showValue } from "../../core/internal.js";
import { call, operator, textTerm } from "../syntax/build.js";
import type { Ordering, Query, Term } from "../syntax/tree.js";
import type { Dialect } from "../types/dialect.js";
import { fromUser, inferType } from "../types/rows.js";
import { columnTerm, here, partsOf } from "./names.js";
import { type TypeOrText, typeOf } from "./schemas.js";
import type { WindowSpec } from "./window.js";

/** A column, or the name of one. */
export type ColumnOrName = Column | string;
/** A column, or a JavaScript value that stands for itself. A string is a value here, not a name. */
export type ColumnOrValue = Column | string | number | bigint | boolean | null | object;

/**
 * A value that is worked out for each row: a column of a DataFrame, or an expression of several. JavaScript's operators
 * do not work on it, so it has methods in their place.
 *
 * @example
 * ```ts
 * await spark.range(5).where(col("id").mod(2).eq(0).and(col("id").gt(0))).count(); // => 2
 * ```
 */
export class Column {
  /** @internal */
  readonly term: Term;
  /** @internal */
  readonly order: Omit<Ordering, "term"> | undefined;

  /** @internal */
  constructor(term: Term, order?: Omit<Ordering, "term">) {
    this.term = term;
    this.order = order;
  }

  private operate(name: string, ...others: ColumnOrValue[]): Column {
    return new Column(operator(name, [this.term, ...others.map(valueTerm)], here()));
  }

  /** Whether the two are equal. Null if either is null. */
  eq(other: ColumnOrValue): Column {
    return this.operate("=", other);
  }

  /** Like `eq`, but two nulls are equal, and the result is never null. */
  eqNullSafe(other: ColumnOrValue): Column {
    return this.operate("<=>", other);
  }

  /** Whether this is greater. */
  gt(other: ColumnOrValue): Column {
    return this.operate(">", other);
  }

  /** Whether this is greater or equal. */
  geq(other: ColumnOrValue): Column {
    return this.operate(">=", other);
  }

  /** Whether this is less. */
  lt(other: ColumnOrValue): Column {
    return this.operate("<", other);
  }

  /** Whether this is less or equal. */
  leq(other: ColumnOrValue): Column {
    return this.operate("<=", other);
  }

  /** Whether both hold. */
  and(other: ColumnOrValue): Column {
    return this.operate("and", other);
  }

  /** Whether either holds. */
  or(other: ColumnOrValue): Column {
    return this.operate("or", other);
  }

  /** The sum. */
  plus(other: ColumnOrValue): Column {
    return this.operate("+", other);
  }

  /** The difference. */
  minus(other: ColumnOrValue): Column {
    return this.operate("-", other);
  }

  /** The product. */
  multiply(other: ColumnOrValue): Column {
    return this.operate("*", other);
  }

  /** The quotient, with its fraction. */
  divide(other: ColumnOrValue): Column {
    return this.operate("/", other);
  }

  /** The remainder, with the sign of this value. */
  mod(other: ColumnOrValue): Column {
    return this.operate("%", other);
  }

  /** The bits that both have. */
  bitwiseAND(other: ColumnOrValue): Column {
    return this.operate("&", other);
  }

  /** The bits that either has. */
  bitwiseOR(other: ColumnOrValue): Column {
    return this.operate("|", other);
  }

  /** The bits that only one has. */
  bitwiseXOR(other: ColumnOrValue): Column {
    return this.operate("^", other);
  }

  /** Whether the text fits an SQL pattern, in which `%` is any text and `_` one character. */
  like(other: ColumnOrValue): Column {
    return this.operate("like", other);
  }

  /** Like `like`, ignoring case. */
  ilike(other: ColumnOrValue): Column {
    return this.operate("ilike", other);
  }

  /** Whether a Java regular expression matches part of the text. */
  rlike(other: ColumnOrValue): Column {
    return new Column(call("rlike", [this.term, valueTerm(other)], here()));
  }

  /** Whether the text holds the other. */
  contains(other: ColumnOrValue): Column {
    return new Column(call("contains", [this.term, valueTerm(other)], here()));
  }

  /** Whether the text starts with the other. */
  startsWith(other: ColumnOrValue): Column {
    return new Column(call("startswith", [this.term, valueTerm(other)], here()));
  }

  /** Whether the text ends with the other. */
  endsWith(other: ColumnOrValue): Column {
    return new Column(call("endswith", [this.term, valueTerm(other)], here()));
  }

  /** The same as `eq`. */
  equalTo(other: ColumnOrValue): Column {
    return this.eq(other);
  }

  /** Whether the two differ. Null if either is null. */
  notEqual(other: ColumnOrValue): Column {
    return this.eq(other).not();
  }

  /** The opposite of a condition. */
  not(): Column {
    return this.operate("not");
  }

  /** The number with its sign changed. */
  negate(): Column {
    return this.operate("negative");
  }

  /** Whether the value is null. */
  isNull(): Column {
    return this.operate("isnull");
  }

  /** Whether the value is not null. */
  isNotNull(): Column {
    return this.operate("isnotnull");
  }

  /** Whether the value is the floating-point NaN. */
  isNaN(): Column {
    return new Column(call("isnan", [this.term], here()));
  }

  /** Whether the value is from `lower` to `upper`, both included. */
  between(lower: ColumnOrValue, upper: ColumnOrValue): Column {
    return this.geq(lower).and(this.leq(upper));
  }

  /** Whether the value is one of these, or is in the one column of a DataFrame. An array counts as its items. */
  isin(...values: ColumnOrValue[]): Column {
    const [first] = values;
    if (values.length === 1 && typeof first === "object" && first !== null && "sparkSession" in first) {
      const { term } = this;
      const terms = term.kind === "call" && term.name[0] === "struct" ? term.args : [term];
      return new Column({
        kind: "inSubquery",
        terms,
        query: (first as unknown as { query: Query }).query,
        origin: here(),
      });
    }
    const list = values.length === 1 && (Array.isArray(first) || first instanceof Set) ? [...first] : values;
    return new Column({ kind: "in", term: this.term, list: list.map(valueTerm), origin: here() });
  }

  /** `length` characters from `start`, where the first is 1. */
  substr(start: Column | number, length: Column | number): Column {
    return new Column(call("substr", [this.term, valueTerm(start), valueTerm(length)], here()));
  }

  /** An item of an array, counted from 0, or a map's value for a key. */
  getItem(key: ColumnOrValue): Column {
    return new Column({ kind: "extract", term: this.term, key: valueTerm(key), origin: here() });
  }

  /** A field of a struct. */
  getField(name: string): Column {
    return new Column({ kind: "extract", term: this.term, key: textTerm(name), origin: here() });
  }

  /** The struct with a field added or replaced. `a.b` names a field of a field. */
  withField(name: string, value: Column): Column {
    return new Column({
      kind: "updateField",
      term: this.term,
      path: partsOf(name),
      value: valueTerm(value),
      origin: here(),
    });
  }

  /** The struct without these fields. */
  dropFields(...names: string[]): Column {
    const drop = (term: Term, name: string): Term => ({
      kind: "updateField",
      term,
      path: partsOf(name),
      origin: here(),
    });
    return new Column(names.reduce(drop, this.term));
  }

  /** The value as another type, such as `"int"`. One that does not fit is an error. */
  cast(type: TypeOrText): Column {
    return new Column({ kind: "cast", term: this.term, type: typeOf(type), isTry: false, origin: here() });
  }

  /** Like `cast`, but a value that does not fit becomes null. */
  try_cast(type: TypeOrText): Column {
    return new Column({ kind: "cast", term: this.term, type: typeOf(type), isTry: true, origin: here() });
  }

  /** Names the column. A generator of several columns, such as `posexplode`, takes an array of names. */
  as(name: string | readonly string[], metadata?: Record<string, unknown>): Column {
    const term = this.term.kind === "alias" ? this.term.term : this.term;
    return new Column({ kind: "alias", term, names: [name].flat(), metadata, origin: here() });
  }

  /** Names the column, or the columns of a generator. */
  alias(...names: [string, ...string[]]): Column {
    return this.as(names);
  }

  /** The same as `as`. */
  name(name: string): Column {
    return this.as(name);
  }

  /** Works out an aggregate or a window function for each row, from the rows in its window. By default that is all. */
  over(window?: WindowSpec): Column {
    const definition = window?.definition ?? { partitionBy: [], orderBy: [] };
    return new Column({ kind: "over", term: this.term, window: definition, origin: here() });
  }

  /** Adds a case to a column made by `when`. */
  when(condition: Column, value: ColumnOrValue): Column {
    const term = this.openCase("when");
    return new Column({ ...term, branches: [...term.branches, [termOf(condition), valueTerm(value)]] });
  }

  /** The value when no case of `when` holds. Without it, that is null. */
  otherwise(value: ColumnOrValue): Column {
    return new Column({ ...this.openCase("otherwise"), otherwise: valueTerm(value) });
  }

  private openCase(method: string): Term & { kind: "case" } {
    if (this.term.kind === "case" && !this.term.subject && !this.term.otherwise) return this.term;
    throw new SpindleError(`${method}() must follow when(), and come before otherwise().`);
  }

  /** In a DataFrame that is used as a subquery, marks a column of the query around it. */
  outer(): Column {
    return new Column(this.term);
  }

  /** Passes this column to a function, to keep a chain of calls in order. */
  transform(change: (column: Column) => Column): Column {
    return change(this);
  }

  /** For sorting: smallest first, after the nulls. */
  asc(): Column {
    return new Column(this.term, { ascending: true, nullsFirst: true });
  }

  /** The same as `asc`. */
  asc_nulls_first(): Column {
    return new Column(this.term, { ascending: true, nullsFirst: true });
  }

  /** For sorting: smallest first, and nulls last. */
  asc_nulls_last(): Column {
    return new Column(this.term, { ascending: true, nullsFirst: false });
  }

  /** For sorting: largest first, and nulls last. */
  desc(): Column {
    return new Column(this.term, { ascending: false, nullsFirst: false });
  }

  /** For sorting: largest first, after the nulls. */
  desc_nulls_first(): Column {
    return new Column(this.term, { ascending: false, nullsFirst: true });
  }

  /** The same as `desc`. */
  desc_nulls_last(): Column {
    return new Column(this.term, { ascending: false, nullsFirst: false });
  }

  /** Makes `col("a") > 1` an error, where JavaScript would give false. */
  valueOf(): never {
    throw new SpindleError("JavaScript's operators do not work on a Column. Use its methods, such as gt() and plus().");
  }
}

/** A string is a column's name. */
export function termOf(column: ColumnOrName): Term {
  if (typeof column === "string") return columnTerm(column);
  if (!(column instanceof Column)) {
    const advice = typeof column === "boolean" ? "Compare columns with eq(), not ===." : "For a value, use lit().";
    throw new SpindleError(`Expected a Column or a column's name, but got ${showValue(column)}. ${advice}`);
  }
  if (column.order) throw new SpindleError("asc() and desc() belong in orderBy(), sort() and windows.");
  return column.term;
}

export function orderingOf(column: ColumnOrName): Ordering {
  if (column instanceof Column && column.order) return { term: column.term, ...column.order };
  return { term: termOf(column), ascending: true, nullsFirst: true };
}

/** The values whose type is inferred mean the same in every session. */
const anyDialect: Dialect = { ansi: true, caseSensitive: false, timeZone: "UTC", now: 0, settings: {} };

/** A string is a value. */
export function valueTerm(value: unknown): Term {
  if (value instanceof Column) return termOf(value);
  if (value === undefined) throw new SpindleError("Expected a value, but got undefined. For SQL's NULL, use null.");
  if (Array.isArray(value) && value.some((item) => item instanceof Column)) return call("array", value.map(valueTerm));
  const type = inferType(value);
  return { kind: "literal", type, value: fromUser(type, anyDialect)(value) };
}

export function callFunction(
  name: string,
  args: readonly (Term | Column)[],
  extra?: { readonly distinct?: boolean; readonly ignoreNulls?: boolean },
): Column {
  const terms = args.map((arg) => (arg instanceof Column ? termOf(arg) : arg));
  return new Column({ ...call(name, terms, here()), ...extra });
}

let lambdaDepth = 0;

/** Calls `body` once, with a column for each parameter that it declares. */
export function lambdaTerm(body: (...parameters: Column[]) => ColumnOrValue): Term {
  if (typeof body !== "function" || body.length < 1 || body.length > 3) {
    throw new SpindleError("Expected a function of one to three columns, such as (x) => x.plus(1).");
  }
  // The depth keeps an inner lambda's parameters apart from an outer one's.
  const parameters = ["x", "y", "z"].slice(0, body.length).map((letter) => `${letter}_${lambdaDepth}`);
  lambdaDepth++;
  try {
    const result = body(...parameters.map((name) => new Column({ kind: "name", parts: [name] })));
    return { kind: "lambda", parameters, body: valueTerm(result), origin: here() };
  } finally {
    lambdaDepth--;
  }
}
