import { castTo, explicitCast, plainType } from "../functions/coercion.js";
import { typedLiteral } from "../functions/literals.js";
import { type Literal, literal } from "../plan/expression.js";
import type { Term } from "../syntax/tree.js";
import { booleanType, isNested } from "../types/data-type.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { literalName } from "../types/text.js";
import { bindCall, bindUserCall } from "./calls.js";
import { extract, updateField } from "./fields.js";
import { bindName, withFallback } from "./names.js";
import { type BoundTerm, bindIn, noColumns, type Scope } from "./scope.js";
import { bindAll } from "./stars.js";
import { alignedStruct, bindInSubquery, bindSubquery } from "./subqueries.js";
import { applyBuiltIn, builtIn } from "./typing.js";
import { bindOver } from "./windows.js";

function bindCase({ subject, branches, otherwise }: Term & { kind: "case" }, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  const tested = subject && bindIn(scope, subject);
  const conditions = branches.map(([when]) => {
    const bound = bindIn(scope, when);
    if (!tested) return bound;
    return { expr: builtIn("=", [tested.expr, bound.expr], dialect), text: `(${tested.text} = ${bound.text})` };
  });
  const args = conditions.flatMap((condition, index) => [condition, bindIn(scope, branches[index][1])]);
  return applyBuiltIn("when", otherwise ? [...args, bindIn(scope, otherwise)] : args, dialect);
}

function bindInList({ term, list }: Term & { kind: "in" }, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  const [value, ...others] = [bindIn(scope, term), ...bindAll(list, scope)];
  if (others.length === 0) return { expr: literal(false, booleanType), text: `(${value.text} IN ())` };
  const aligned = others.map((other) => {
    const type = alignedStruct(value.expr, other.expr);
    return type ? { ...other, expr: castTo(other.expr, type, dialect) } : other;
  });
  return applyBuiltIn("in", [value, ...aligned], dialect);
}

function bindCast({ term, type: written, isTry, origin }: Term & { kind: "cast" }, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  const inner = bindIn(scope, term);
  const type = plainType(written);
  const expr = explicitCast(inner.expr, type, isTry ? "try" : dialect.ansi ? "ansi" : "legacy", dialect, origin);
  return {
    expr,
    text: isNested(type) ? inner.text : `${isTry ? "TRY_CAST" : "CAST"}(${inner.text} AS ${typeSql(type)})`,
  };
}

function bindLiteral({ value, type }: Pick<Literal, "value" | "type">, { env }: Scope): BoundTerm {
  return { expr: literal(value, type), text: literalName(value, type, env.dialect) };
}

function bindParameter({ key }: Term & { kind: "parameter" }, { env }: Scope): BoundTerm {
  const value = env.lookups.context.parameter?.(key);
  if (value) return bindIn({ env, clause: "VALUES", input: noColumns }, value);
  const name = typeof key === "string" ? `:${key}` : "?";
  throw new SqlError("UNBOUND_SQL_PARAMETER", `The parameter ${name} has no value. Pass one after the SQL text.`);
}

function bindByKind(term: Term, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  switch (term.kind) {
    case "literal":
      return bindLiteral(term, scope);
    case "typedLiteral":
      return bindLiteral(typedLiteral(term.text, term.type, dialect, term.origin), scope);
    case "name":
      return withFallback(scope, (each) => bindName(term, each));
    case "call":
      return bindCall(term, scope);
    case "udf":
      return bindUserCall(term.fn, term.args, scope);
    case "over":
      return bindOver(term, scope);
    case "cast":
      return bindCast(term, scope);
    case "case":
      return bindCase(term, scope);
    case "in":
      return bindInList(term, scope);
    case "subquery":
      return bindSubquery(term, scope);
    case "inSubquery":
      return bindInSubquery(term, scope);
    case "parameter":
      return bindParameter(term, scope);
    case "extract": {
      const key = bindIn(scope, term.key);
      const bind = (each: Scope): BoundTerm => extract(bindIn(each, term.term), key, dialect);
      return term.term.kind === "name" ? withFallback(scope, bind) : bind(scope);
    }
    case "updateField": {
      const struct = bindIn(scope, term.term);
      const value = term.value && bindIn(scope, term.value);
      const text = `update_fields(${struct.text}, ${value ? `WithField(${value.text})` : "dropfield()"})`;
      return { expr: updateField(struct.expr, term.path, value?.expr, dialect), text };
    }
    case "alias": {
      if (term.names.length !== 1) {
        throw new SqlError("MULTI_ALIAS_WITHOUT_GENERATOR", "Only a function that gives rows takes several names.");
      }
      const { expr, text } = bindIn(scope, term.term);
      return { expr, name: term.names[0], text: `${text} AS ${term.names[0]}` };
    }
    case "lambda":
      throw new SqlError("INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION", "A lambda cannot stand here.");
    default:
      throw new SqlError(
        "INVALID_USAGE_OF_STAR_OR_REGEX",
        "A star stands for several columns, but one value is needed here.",
      );
  }
}

export function bindTerm(term: Term, scope: Scope): BoundTerm {
  try {
    return bindByKind(term, scope);
  } catch (error) {
    throw withOrigin(error, term.origin);
  }
}
