import { newColumn } from "../plan/expression.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError, withOrigin } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { fieldsOf, ordinalOf, structOf } from "./fields.js";
import {
  boundAttribute,
  boundMatch,
  descendantOf,
  findIn,
  hasQualifier,
  preferSides,
  unresolvedColumn,
} from "./names.js";
import { type Attribute, attributeOf, type BoundTerm, bindIn, type Layer, type Scope } from "./scope.js";
import { quoted, sameName, suggestion } from "./spelling.js";

type Star = Term & { kind: "star" | "regex" };

export function isStar(term: Term): term is Star {
  return term.kind === "star" || term.kind === "regex";
}

function columnsOfDataFrame(from: Query, scope: Scope): BoundTerm[] {
  const candidates = (scope.env.instances.get(from) ?? []).flatMap((instance) => {
    const attributes = instance.attributes.map((attribute) => descendantOf(scope.input, attribute));
    return attributes.includes(undefined) ? [] : [{ instance, attributes: attributes as Attribute[] }];
  });
  const [first, second] = preferSides(candidates);
  if (first && !second) return first.attributes.map((attribute) => boundAttribute(attribute));
  throw second
    ? new SqlError(
        "AMBIGUOUS_COLUMN_REFERENCE",
        'Both sides of a join come from this DataFrame. Use df.as("a") and "a.*".',
      )
    : new SqlError("CANNOT_RESOLVE_DATAFRAME_COLUMN", "The columns of that DataFrame are not all in this one.");
}

function columnsOfTarget(target: Name, input: Layer, dialect: Dialect): BoundTerm[] | undefined {
  const all = [...(input.hidden ?? []).filter(({ isMetadata }) => !isMetadata), ...input.attributes];
  const ofTable = all.filter((attribute) => hasQualifier(attribute, target, target.length, dialect));
  if (ofTable.length > 0) return ofTable.map((attribute) => boundAttribute(attribute));
  const match = findIn(input, target, dialect);
  if (!match) return undefined;
  const { expr, text } = boundMatch(match, target, dialect);
  if (expr.type.kind !== "struct") {
    const message = `Only a table or a struct has a star, but ${quoted(target)} is of type ${typeSql(expr.type)}.`;
    throw new SqlError("_LEGACY_ERROR_TEMP_1050", message);
  }
  return fieldsOf(expr).map(([name, field]) => ({ expr: field, name, text: `${text}.${name}` }));
}

function columnsOf(star: Star, scope: Scope): BoundTerm[] {
  const { input, env } = scope;
  if (star.from) return columnsOfDataFrame(star.from, scope);
  const { target } = star;
  if (!target?.length) return input.attributes.map((attribute) => boundAttribute(attribute));
  const local = columnsOfTarget(target, input, env.dialect);
  if (local) return local;
  for (let outer = env.outer; outer; outer = outer.scope.env.outer) {
    const found = columnsOfTarget(target, outer.scope.input, env.dialect);
    if (found) return found.map((bound) => ({ ...bound, attribute: undefined }));
  }
  const tables = input.attributes.flatMap(({ qualifier }) => qualifier.slice(-1));
  const near = suggestion(target[target.length - 1], tables);
  throw new SqlError("CANNOT_RESOLVE_STAR_EXPAND", `There is no table or struct named ${quoted(target)}.${near}`);
}

/** `paths` has, for each column, the fields to drop from it. An empty path drops the column. */
function without(columns: readonly BoundTerm[], paths: readonly (readonly Name[])[], dialect: Dialect): BoundTerm[] {
  return columns.flatMap((column, index) => {
    const own = paths[index];
    if (own.length === 0) return [column];
    if (own.some((path) => path.length === 0)) {
      if (own.length === 1) return [];
      throw new SqlError("EXCEPT_OVERLAPPING_COLUMNS", `EXCEPT names ${quoted(column.text)}, or a part of it, twice.`);
    }
    const { type } = column.expr;
    if (type.kind !== "struct") {
      throw new SqlError(
        "INVALID_EXTRACT_BASE_FIELD_TYPE",
        `${quoted(column.text)} is not a struct, so it has no fields.`,
      );
    }
    for (const [name] of own) ordinalOf(type, name, dialect);
    const fields = fieldsOf(column.expr).map(([name, expr]) => ({ expr, name, text: name }));
    const inner = fields.map(({ name }) =>
      own.filter(([head]) => sameName(head, name, dialect)).map((path) => path.slice(1)),
    );
    const kept = without(fields, inner, dialect).map(({ name, expr }) => [name as string, expr] as const);
    return [{ expr: structOf(kept, dialect), name: column.name, text: column.text }];
  });
}

function except(columns: readonly BoundTerm[], names: readonly Name[], dialect: Dialect): BoundTerm[] {
  const attributes = columns.map(
    ({ attribute, name = "", expr }) => attribute ?? attributeOf(newColumn(name, expr.type, expr.nullable)),
  );
  const paths = columns.map((): Name[] => []);
  for (const parts of names) {
    const match = findIn({ attributes }, parts, dialect);
    if (!match) throw unresolvedColumn(parts, attributes);
    for (const [index, { identity }] of attributes.entries()) {
      if (identity === match.attribute.identity) paths[index].push(parts.slice(match.length));
    }
  }
  return without(columns, paths, dialect);
}

function patternOf(pattern: string, dialect: Dialect): RegExp {
  try {
    // Java's possessive quantifiers match the same whole names as greedy ones, but for the idiom `(a|b)?+.+`.
    const source = pattern.replace(/^\((.*)\)\?\+\.\+$/, "(?!(?:$1)$$).+");
    return new RegExp(`^(?:${source})$`, dialect.caseSensitive ? "" : "i");
  } catch {
    throw new SqlError("INVALID_PARAMETER_VALUE.PATTERN", `${quoted(pattern)} is not a regular expression.`);
  }
}

export function expandStar(star: Star, scope: Scope): BoundTerm[] {
  const { dialect } = scope.env;
  try {
    const columns = columnsOf(star, scope);
    if (star.kind === "star") return star.except?.length ? except(columns, star.except, dialect) : columns;
    const pattern = patternOf(star.pattern, dialect);
    return columns.filter(({ name }) => pattern.test(name as string));
  } catch (error) {
    throw withOrigin(error, star.origin);
  }
}

export function bindAll(terms: readonly Term[], scope: Scope): BoundTerm[] {
  return terms.flatMap((term) => (isStar(term) ? expandStar(term, scope) : [bindIn(scope, term)]));
}

/** For an argument that may become a field. There `a[0].b` and `m['b']` are named `b`, as `a.b` is. */
export function bindNamed(term: Term, scope: Scope): BoundTerm[] {
  const bound = bindAll([term], scope);
  const key = term.kind === "extract" ? term.key : undefined;
  const isNamed = key?.kind === "literal" && key.type.kind === "string" && key.value !== null;
  return isNamed ? [{ ...bound[0], name: String(key.value) }] : bound;
}
