import { castTo } from "../functions/coercion.js";
import { functionLibrary } from "../functions/index.js";
import { type Expr, literal, type UserFunction } from "../plan/expression.js";
import type { Term } from "../syntax/tree.js";
import { booleanType, stringType } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { bindAggregate, bindGrouping } from "./aggregates.js";
import { bindBuiltIn, builtInName, type CallTerm, userAggregateOf } from "./built-ins.js";
import { fieldsOf, structOf } from "./fields.js";
import { boundAttribute } from "./names.js";
import { type BoundTerm, bindIn, type Scope } from "./scope.js";
import { bindSqlFunction } from "./sql-functions.js";
import { bindAll, bindNamed } from "./stars.js";
import { asBoolean, builtIn } from "./typing.js";

/** Walks with a list, since generated SQL has chains of thousands. */
function bindConnective(kind: "and" | "or", term: CallTerm, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  const operands: Term[] = [];
  let head: Term = term;
  for (
    ;
    head.kind === "call" && head.name.length === 1 && head.name[0] === kind && head.args.length > 1;
    head = head.args[0]
  ) {
    operands.push(...head.args.slice(1).reverse());
  }
  if (head === term) throw new SqlError("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", `${kind} takes two arguments.`);
  const bound = [head, ...operands.reverse()].map((operand) => bindIn(scope, operand));
  const kinds = new Set(bound.map(({ expr }) => expr.type.kind));
  const errorClass = `DATATYPE_MISMATCH.BINARY_OP_${kinds.size > 1 ? "DIFF_TYPES" : "WRONG_TYPE"}`;
  const args = bound.map(({ expr }) =>
    expr.type.kind === "string" && dialect.ansi && kinds.has("boolean")
      ? castTo(expr, booleanType, dialect)
      : asBoolean(expr, `Each side of ${kind.toUpperCase()}`, errorClass, dialect),
  );
  const text = bound.map((each) => each.text).reduce((left, right) => `(${left} ${kind.toUpperCase()} ${right})`);
  return { expr: { kind, args, type: booleanType, nullable: args.some((arg) => arg.nullable) }, text };
}

function bindStruct(term: CallTerm, scope: Scope): BoundTerm {
  const args = term.args.flatMap((arg) => bindNamed(arg, scope));
  const fields = args.map((arg, index) => [arg.name ?? `col${index + 1}`, arg.expr] as const);
  const unaliased = ({ text, name }: BoundTerm): string =>
    text.endsWith(` AS ${name}`) ? text.slice(0, -` AS ${name}`.length) : text;
  const text = !term.operator
    ? `struct(${args.map((arg) => arg.text).join(", ")})`
    : `named_struct(${args.map((arg, index) => `${fields[index][0]}, ${unaliased(arg)}`).join(", ")})`;
  return { expr: structOf(fields, scope.env.dialect), text };
}

function bindTimeWindow(term: CallTerm, scope: Scope): BoundTerm {
  const args = term.args.map((arg) => bindIn(scope, arg).text).join();
  if (scope.timeWindow?.args === args) return boundAttribute(scope.timeWindow.attribute);
  throw notSupported(`${term.name} other than once in a SELECT, as a whole item or a key of GROUP BY`);
}

const fileFunctions = new Map([
  ["input_file_name", "file_path"],
  ["input_file_block_start", "file_block_start"],
  ["input_file_block_length", "file_block_length"],
]);

function bindFileFunction(name: string, term: CallTerm, { input, env }: Scope): BoundTerm {
  if (term.args.length > 0) throw new SqlError("WRONG_NUM_ARGS.WITHOUT_SUGGESTION", `${name} takes no arguments.`);
  const sources = input.hidden?.filter(({ isMetadata }) => isMetadata) ?? [];
  if (sources.length > 1)
    throw new SqlError(
      "MULTI_SOURCES_UNSUPPORTED_FOR_EXPRESSION",
      `${name} cannot tell which of the joined files is meant. Use it before the join.`,
    );
  if (sources.length === 0) throw notSupported(`${name} other than in the first SELECT or select() over files`);
  const [, field] = fieldsOf(sources[0].column).find(([each]) => each === fileFunctions.get(name)) as [string, Expr];
  // This function writes a local path with an empty host, which `_metadata` leaves out.
  const withHost = [field, literal("^file:", stringType), literal("file://", stringType)];
  return {
    expr: name === "input_file_name" ? builtIn("regexp_replace", withHost, env.dialect) : field,
    text: `${name}()`,
  };
}

export function bindUserCall(fn: UserFunction, terms: readonly Term[], scope: Scope): BoundTerm {
  const bound = bindAll(terms, scope);
  const args = bound.map(({ expr }) => expr);
  return {
    expr: { kind: "udf", fn, args, dialect: scope.env.dialect, type: fn.returns, nullable: true },
    text: `${fn.name}(${bound.map(({ text }) => text).join(", ")})`,
  };
}

export function bindCall(term: CallTerm, scope: Scope): BoundTerm {
  if (userAggregateOf(term, scope)) return bindAggregate(term, scope);
  const own = scope.env.lookups.userFunction(term.name);
  if (own) return "body" in own ? bindSqlFunction(own, term, scope) : bindUserCall(own, term.args, scope);
  const name = builtInName(term.name);
  if (name === "and" || name === "or") return bindConnective(name, { ...term, name: [name] }, scope);
  if (name && fileFunctions.has(name)) return bindFileFunction(name, term, scope);
  if (name === "struct") return bindStruct(term, scope);
  if (name === "grouping" || name === "grouping_id") return bindGrouping(name, term, scope);
  if (name === "window" || name === "session_window") return bindTimeWindow(term, scope);
  const kind = functionLibrary.kindOf(name ?? "");
  if (kind === "aggregate") return bindAggregate(term, scope);
  const bound = bindBuiltIn(term, scope);
  if (bound.kind === "scalar") return { expr: bound.expr, text: bound.name };
  if (bound.kind !== "generator") {
    throw new SqlError("WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE", `The window function ${name} needs an OVER clause.`);
  }
  throw scope.clause === "SELECT" || scope.clause === "FROM"
    ? new SqlError(
        "UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS",
        `${name} gives rows, so it must be a whole item of SELECT.`,
      )
    : new SqlError(
        "UNSUPPORTED_GENERATOR.OUTSIDE_SELECT",
        `${name} gives rows, so it cannot stand in ${scope.clause}.`,
      );
}
