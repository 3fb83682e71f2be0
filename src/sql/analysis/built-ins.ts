import type { Bound, PendingLambda, Usage } from "../functions/definition.js";
import { functionLibrary } from "../functions/index.js";
import { userAggregateName } from "../functions/user-aggregate.js";
import { type Expr, isVolatile, newColumn, type UserFunction } from "../plan/expression.js";
import type { Name, Term } from "../syntax/tree.js";
import { SqlError } from "../types/errors.js";
import { paddedForComparison } from "./padding.js";
import { attributeOf, bindIn, type Scope } from "./scope.js";
import { fold, quoted, suggestion } from "./spelling.js";
import { bindNamed } from "./stars.js";
import { asBoolean } from "./typing.js";

export type CallTerm = Term & { kind: "call" };

/** The name in the library, which `builtin.abs` and `system.builtin.abs` also reach. */
export function builtInName(name: Name): string | undefined {
  const prefix = name.slice(0, -1).join(".").toLowerCase();
  return ["", "builtin", "system.builtin"].includes(prefix) ? name[name.length - 1].toLowerCase() : undefined;
}

export function userAggregateOf(term: CallTerm, { env }: Pick<Scope, "env">): UserFunction | undefined {
  const own = term.fn ?? env.lookups.userFunction(term.name);
  return own && "aggregate" in own ? own : undefined;
}

function bindUserAggregate(
  { name, aggregate, returns }: UserFunction,
  { args, argNames, distinct, dialect }: Usage,
): Bound {
  const call = {
    name: userAggregateName,
    args: args as Expr[],
    options: aggregate,
    type: returns,
    nullable: true,
    distinct,
    dialect,
  };
  return { kind: "aggregate", name: `${name}(${distinct ? "DISTINCT " : ""}${argNames.join(", ")})`, call };
}

export function kindOfCall(term: Term, { env }: Pick<Scope, "env">): Bound["kind"] | undefined {
  if (term.kind === "call" && userAggregateOf(term, { env })) return "aggregate";
  if (term.kind !== "call" || env.lookups.userFunction(term.name)) return undefined;
  return functionLibrary.kindOf(builtInName(term.name) ?? "");
}

function pendingLambda(term: Term & { kind: "lambda" }, scope: Scope, describe: (text: string) => void): PendingLambda {
  const names = term.parameters;
  if (new Set(names.map((name) => fold(name, scope.env.dialect))).size < names.length) {
    throw new SqlError(
      "INVALID_LAMBDA_FUNCTION_CALL.DUPLICATE_ARG_NAMES",
      "A lambda's parameters need different names.",
    );
  }
  return {
    kind: "pending-lambda",
    arity: names.length,
    bind(types) {
      const parameters = types.map(({ type, nullable }, index) => newColumn(names[index] ?? "_", type, nullable));
      const attributes = parameters.slice(0, names.length).map((column) => attributeOf(column));
      const lambdaVariables = { attributes, beneath: scope.lambdaVariables };
      const { expr, text } = bindIn({ ...scope, lambdaVariables }, term.body);
      describe(`lambdafunction(${[text, ...names.map(() => "namedlambdavariable()")].join(", ")})`);
      return { kind: "lambda", parameters, args: [expr], type: expr.type, nullable: expr.nullable };
    },
  };
}

function isCountOfRows(name: string, { args, distinct }: CallTerm): boolean {
  if (name === "count" && args.length === 0) {
    throw new SqlError("WRONG_NUM_ARGS.WITH_SUGGESTION", "count needs an argument. To count rows, write count(*).");
  }
  if (name !== "count" || args.length !== 1 || args[0].kind !== "star" || distinct || args[0].except) return false;
  if (!args[0].target?.length) return true;
  throw new SqlError(
    "INVALID_USAGE_OF_STAR_WITH_TABLE_IDENTIFIER_IN_COUNT",
    "count(table.*) is unclear. Write count(*), or name the columns.",
  );
}

function usageOf(name: string, term: CallTerm, scope: Scope): Usage {
  const args: (Expr | PendingLambda)[] = [];
  const argNames: string[] = [];
  const ownNames: (string | undefined)[] = [];
  const keywords: (string | undefined)[] = [];
  const one: Term = { kind: "literal", value: 1, type: { kind: "int" } };
  for (const [index, arg] of (isCountOfRows(name, term) ? [one] : term.args).entries()) {
    if (arg.kind === "lambda") {
      const place = argNames.push("lambdafunction()") - 1;
      args.push(pendingLambda(arg, scope, (text) => argNames.splice(place, 1, text)));
      keywords.push(term.keywords?.[index]);
      continue;
    }
    for (const { expr, text, name: own } of bindNamed(arg, scope)) {
      ownNames[args.length] = own;
      args.push(expr);
      argNames.push(text);
      keywords.push(term.keywords?.[index]);
    }
  }
  const withinGroup = term.withinGroup?.map(({ term: key, ascending, nullsFirst }) => {
    const { expr, text } = bindIn(scope, key);
    return { expr, name: text, ascending, nullsFirst };
  });
  const { distinct, ignoreNulls, operator, origin } = term;
  const { dialect } = scope.env;
  return {
    name,
    args: paddedForComparison(name, args, dialect),
    argNames,
    ownNames,
    keywords: term.keywords && keywords,
    distinct,
    ignoreNulls,
    withinGroup,
    operator,
    dialect,
    origin,
  };
}

function unknownFunction(name: Name, { env }: Scope): SqlError {
  const known = [...functionLibrary.names(), ...(env.lookups.context.functionNames?.() ?? [])];
  const near = suggestion(
    name[name.length - 1],
    known.filter((each) => /^\w+$/.test(each)),
  );
  return new SqlError("UNRESOLVED_ROUTINE", `There is no function named ${quoted(name)}.${near}`);
}

/** A built-in function of any kind, with its FILTER. The caller finds a place in the plan for what is not scalar. */
export function bindBuiltIn(term: CallTerm, scope: Scope): Bound {
  const own = userAggregateOf(term, scope);
  const name = own ? userAggregateName : builtInName(term.name);
  if (name === undefined || !(own || functionLibrary.kindOf(name))) throw unknownFunction(term.name, scope);
  const usage = usageOf(name, term, scope);
  const bound = own ? bindUserAggregate(own, usage) : functionLibrary.bind(usage);
  if (!term.filter) return bound;
  if (bound.kind !== "aggregate") {
    throw new SqlError(
      "INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX",
      `${name} is no aggregate, so it takes no FILTER.`,
    );
  }
  const { expr, text } = bindIn({ ...scope, inside: "aggregate filter" }, term.filter);
  const filter = asBoolean(expr, "A FILTER", "INVALID_AGGREGATE_FILTER.NOT_BOOLEAN", scope.env.dialect);
  if (isVolatile(filter)) {
    throw new SqlError("INVALID_AGGREGATE_FILTER.NON_DETERMINISTIC", `The FILTER ${text} must not be random.`);
  }
  return { ...bound, name: `${bound.name} FILTER (WHERE ${text})`, call: { ...bound.call, filter } };
}
