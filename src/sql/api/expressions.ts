import { checkFunction, checkOptions } from "../../core/internal.js";
import type { UserAggregator, UserFunction } from "../plan/expression.js";
import { parseName, parseTerm } from "../syntax/parser/index.js";
import { Column, type ColumnOrName, type ColumnOrValue, callFunction, termOf, valueTerm } from "./column.js";
import { here } from "./names.js";
import { type TypeOrText, typeOf } from "./schemas.js";

/** The column of this name. `a.b` is a field of a struct or a column of an aliased table, and `*` is all columns. */
export function col(name: string): Column {
  return new Column(termOf(name));
}

/** The same as `col`. */
export function column(name: string): Column {
  return col(name);
}

/** A constant. A whole number is an INT or a BIGINT, and any other a DOUBLE, unless `type` is given. */
export function lit(value: ColumnOrValue, type?: TypeOrText): Column {
  const constant = new Column(valueTerm(value));
  return type === undefined ? constant : constant.cast(type);
}

/** A column written in SQL, such as `expr("price * 2 AS doubled")`. */
export function expr(text: string): Column {
  return new Column(parseTerm(text));
}

/** `value` where the condition holds. Go on with `.when()` and `.otherwise()`. */
export function when(condition: Column, value: ColumnOrValue): Column {
  return new Column({ kind: "case", branches: [[termOf(condition), valueTerm(value)]], origin: here() });
}

/** Calls a built-in or registered function by its name. */
export function call_function(name: string, ...args: ColumnOrName[]): Column {
  return new Column({ kind: "call", name: parseName(name), args: args.map(termOf), origin: here() });
}

/** The same as `call_function`. */
export function call_udf(name: string, ...args: ColumnOrName[]): Column {
  return call_function(name, ...args);
}

/** The name of the catalog, which is always `spark_catalog`. */
export function current_catalog(): Column {
  return call_function("current_catalog");
}

/** The name of the database in use. */
export function current_database(): Column {
  return call_function("current_database");
}

/** The same as `current_database`. */
export function current_schema(): Column {
  return call_function("current_schema");
}

/** The same as `negative`. */
export function negate(column: ColumnOrName): Column {
  return callFunction("negative", [termOf(column)]);
}

/** An aggregate: the product of the values, as a DOUBLE. SQL has no name for it. */
export function product(column: ColumnOrName): Column {
  return callFunction("$product", [termOf(column)]);
}

/** The path of the file that a row comes from. Use it in the first `select` after reading. */
export function input_file_name(): Column {
  return call_function("input_file_name");
}

/** In a `cube` or `rollup`, 1 in the rows that total over this column, and otherwise 0. */
export function grouping(column: ColumnOrName): Column {
  return callFunction("grouping", [termOf(column)]);
}

/** The results of `grouping` for all grouping columns, as the bits of one number. */
export function grouping_id(...columns: ColumnOrName[]): Column {
  return callFunction("grouping_id", columns.map(termOf));
}

/** The period that a timestamp falls in, as a struct of `start` and `end`. With `slide`, periods overlap. */
export function window(time: ColumnOrName, duration: string, slide?: string, offset?: string): Column {
  const lengths = offset === undefined ? (slide === undefined ? [] : [slide]) : [slide ?? duration, offset];
  return callFunction("window", [termOf(time), ...[duration, ...lengths].map(valueTerm)]);
}

/** A key for `groupBy`: a struct of `start` and `end`, for rows that each follow another within `gap`. */
export function session_window(time: ColumnOrName, gap: string | Column): Column {
  return callFunction("session_window", [termOf(time), valueTerm(gap)]);
}

/** The same as `col(name).asc()`. */
export function asc(column: ColumnOrName): Column {
  return new Column(termOf(column)).asc();
}

/** The same as `col(name).asc_nulls_first()`. */
export function asc_nulls_first(column: ColumnOrName): Column {
  return new Column(termOf(column)).asc_nulls_first();
}

/** The same as `col(name).asc_nulls_last()`. */
export function asc_nulls_last(column: ColumnOrName): Column {
  return new Column(termOf(column)).asc_nulls_last();
}

/** The same as `col(name).desc()`. */
export function desc(column: ColumnOrName): Column {
  return new Column(termOf(column)).desc();
}

/** The same as `col(name).desc_nulls_first()`. */
export function desc_nulls_first(column: ColumnOrName): Column {
  return new Column(termOf(column)).desc_nulls_first();
}

/** The same as `col(name).desc_nulls_last()`. */
export function desc_nulls_last(column: ColumnOrName): Column {
  return new Column(termOf(column)).desc_nulls_last();
}

export interface UdfOptions {
  /** For plans and the names of columns. Default: the function's own. */
  name?: string;
  /** Set to false if equal arguments may give different results, so that no call is moved or repeated. */
  deterministic?: boolean;
  /** Set for a function that returns promises but is not declared `async`. */
  async?: boolean;
}

/** A JavaScript function that can be applied to columns. */
export interface UserDefinedFunction {
  (...columns: ColumnOrName[]): Column;
  /** The same function with `deterministic: false`. */
  asNondeterministic(): UserDefinedFunction;
  /** The same function under another name. */
  withName(name: string): UserDefinedFunction;
  /** @internal */
  readonly definition: UserFunction;
}

export function applicable(fn: UserFunction): UserDefinedFunction {
  const apply = (...columns: ColumnOrName[]): Column =>
    new Column({
      ...(fn.aggregate ? { kind: "call", name: [fn.name] } : { kind: "udf" }),
      fn,
      args: columns.map(termOf),
      origin: here(),
    });
  return Object.assign(apply, {
    definition: fn,
    asNondeterministic: () => applicable({ ...fn, volatile: true }),
    withName: (name: string) => applicable({ ...fn, name }),
  });
}

/**
 * Makes a function usable on columns. It is an ordinary closure, and may be `async`. It takes and gives values as rows
 * hold them, nulls included.
 *
 * @example
 * ```ts
 * const host = udf((url: string) => new URL(url).host, "string");
 * await spark.range(1).select(host(lit("https://example.org/a")).as("h")).first(); // => { h: "example.org" }
 * ```
 */
export function udf(
  run: (...args: never[]) => unknown,
  returns: TypeOrText = "string",
  options: UdfOptions = {},
): UserDefinedFunction {
  checkFunction(run);
  checkOptions("udf", options, ["name", "deterministic", "async"]);
  return applicable({
    name: options.name ?? (run.name || "UDF"),
    run,
    returns: typeOf(returns),
    isAsync: options.async ?? run.constructor.name === "AsyncFunction",
    volatile: options.deterministic === false,
  });
}

/** How to sum up rows. The state must be plain data (values, arrays, objects, `Map`, `Set`), since it travels. */
export interface Aggregator<State, Args extends unknown[] = never[]> {
  /** A new state, for no rows. */
  zero: () => State;
  /** Adds one row's values, nulls included. It may change the state and return it. */
  reduce: (state: State, ...args: Args) => State;
  /** Joins the states of two parts of a group. */
  merge: (state: State, later: State) => State;
  /** The result, which by default is the state. It must leave the state as it is. */
  finish?: (state: State) => unknown;
}

/**
 * Makes an aggregate function of your own, for `agg`, windows and `spark.udf.register`.
 *
 * @example
 * ```ts
 * const product = udaf({ zero: () => 1n, reduce: (p, id: bigint) => p * id, merge: (a, b) => a * b }, "bigint");
 * await spark.range(1, 6).agg(product("id").as("p")).first(); // => { p: 120n }
 * ```
 */
export function udaf<State, Args extends unknown[]>(
  aggregator: Aggregator<State, Args>,
  returns: TypeOrText,
): UserDefinedFunction {
  checkOptions("udaf", aggregator, ["zero", "reduce", "merge", "finish"]);
  const { zero, reduce, merge, finish } = aggregator;
  for (const part of [zero, reduce, merge, finish ?? zero]) checkFunction(part);
  const aggregate = { zero, reduce, merge, finish } as unknown as UserAggregator;
  return applicable({ name: "UDAF", run: zero, aggregate, returns: typeOf(returns), isAsync: false, volatile: false });
}
