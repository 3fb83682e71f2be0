import { castTo, plainType, widerType } from "../functions/coercion.js";
import { type Expr, isVolatile, newColumn } from "../plan/expression.js";
import type { Term } from "../syntax/tree.js";
import { type DataType, isNested, type StructType } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { notSupported, SqlError } from "../types/errors.js";
import { conform } from "./conforming.js";
import type { SqlFunction } from "./context.js";
import {
  type Attribute,
  attributeOf,
  type BoundTerm,
  bindIn,
  type Environment,
  noColumns,
  type Scope,
  type Table,
} from "./scope.js";
import { quoted, sameName } from "./spelling.js";
import { convert } from "./typing.js";

type CallTerm = Term & { kind: "call" };

/** The argument for each parameter, where one is given. */
function arrange({ parameters }: SqlFunction, term: CallTerm, dialect: Dialect): (Term | undefined)[] {
  const name = quoted(term.name);
  const args: (Term | undefined)[] = parameters.map(() => undefined);
  let hasKeyword = false;
  for (const [index, arg] of term.args.entries()) {
    const keyword = term.keywords?.[index];
    if (hasKeyword && !keyword) {
      throw new SqlError("UNEXPECTED_POSITIONAL_ARGUMENT", `In a call of ${name}, named arguments must come last.`);
    }
    hasKeyword = !!keyword;
    const place = keyword ? parameters.findIndex((each) => sameName(each.name, keyword, dialect)) : index;
    if (place < 0) throw new SqlError("UNRECOGNIZED_PARAMETER_NAME", `${name} has no parameter named ${keyword}.`);
    if (args[place]) throw new SqlError("DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT", `${name} is given ${keyword} twice.`);
    args[place] = arg;
  }
  const missing = parameters.find((parameter, index) => !args[index] && !parameter.default);
  if (missing && hasKeyword) throw new SqlError("REQUIRED_PARAMETER_NOT_FOUND", `${name} needs ${missing.name}.`);
  if (missing || args.length > parameters.length) {
    const message = `${name} takes ${parameters.length} arguments, but is given ${term.args.length}.`;
    throw new SqlError("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", message);
  }
  return args;
}

function asType(expr: Expr, declared: DataType, dialect: Dialect): Expr {
  const type = plainType(declared);
  return isNested(type) && widerType(expr.type, type, dialect)
    ? castTo(expr, type, dialect)
    : convert(expr, type, dialect);
}

function dialectOf({ settings }: SqlFunction, caller: Dialect): Dialect {
  if (!settings) return caller;
  const [ansi, timeZone] = [settings["spark.sql.ansi.enabled"] !== "false", settings["spark.sql.session.timeZone"]];
  return { ...caller, ansi, timeZone, settings: { ...caller.settings, ...settings } };
}

/** The body sees only its parameters, which stand for the arguments themselves. */
function enter(fn: SqlFunction, term: CallTerm, scope: Scope): { env: Environment; texts: string[] } {
  const { dialect } = scope.env;
  const env = { ...scope.env, outer: undefined, commonTables: undefined, functionArguments: undefined };
  const texts: string[] = [];
  const functionArguments = arrange(fn, term, dialect).map((arg, index): Attribute => {
    const { name, type, default: fallback } = fn.parameters[index];
    const bound = arg ? bindIn(scope, arg) : bindIn({ env, clause: "VALUES", input: noColumns }, fallback as Term);
    if (isVolatile(bound.expr)) throw notSupported("a random argument to a SQL function");
    if (arg) texts.push(bound.text);
    const expr = asType(bound.expr, type, dialect);
    return { ...attributeOf(newColumn(name, expr.type, expr.nullable), name, (fn.name ?? term.name).slice(-1)), expr };
  });
  return { env: { ...env, functionArguments, dialect: dialectOf(fn, dialect) }, texts };
}

export function bindSqlFunction(fn: SqlFunction, term: CallTerm, scope: Scope): BoundTerm {
  if (!("term" in fn.body)) {
    throw new SqlError("NOT_A_SCALAR_FUNCTION", `${quoted(term.name)} gives a table, so it belongs in FROM.`);
  }
  const { env, texts } = enter(fn, term, scope);
  const { expr } = bindIn({ env, clause: "SELECT", input: noColumns }, fn.body.term);
  const text = `${(fn.name ?? term.name).join(".")}(${texts.join(", ")})`;
  return { expr: fn.returns ? asType(expr, fn.returns, env.dialect) : expr, text };
}

export function bindSqlTableFunction(fn: SqlFunction, term: CallTerm, scope: Scope): Table {
  if (!("table" in fn.body)) {
    throw new SqlError("NOT_A_TABLE_FUNCTION", `${quoted(term.name)} gives a value, so it cannot stand in FROM.`);
  }
  const { env } = enter(fn, term, scope);
  const table = env.bindQuery(fn.body.table, env);
  const result = fn.returns ? conform(table, (fn.returns as StructType).fields, env.dialect, convert) : table;
  const qualifier = term.name.slice(-1);
  return {
    plan: result.plan,
    attributes: result.attributes.map(({ column, name }) => attributeOf(column, name, qualifier)),
  };
}
