import type { Literal } from "../plan/expression.js";
import type { Name, Query, Term } from "../syntax/tree.js";
import type { Dialect } from "../types/dialect.js";
import { SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import { literalSql } from "../types/text.js";
import { extractPath } from "./fields.js";
import { type Attribute, type BoundTerm, bindIn, type Instance, type Layer, noColumns, type Scope } from "./scope.js";
import { fold, quoted, sameName, suggestion } from "./spelling.js";

export type NameTerm = Term & { kind: "name" };

interface Match {
  readonly attribute: Attribute;
  /** How many parts of the name it took. The rest name fields. */
  readonly length: number;
}

const longestQualifier = 3;
const fallibleLookups = new Set(["AMBIGUOUS_REFERENCE", "FIELD_NOT_FOUND", "INVALID_EXTRACT_BASE_FIELD_TYPE"]);
const functionsWithoutBrackets = new Set([
  "current_date",
  "current_time",
  "localtime",
  "current_timestamp",
  "current_user",
  "session_user",
  "user",
]);

export function hasQualifier({ qualifier }: Attribute, parts: Name, length: number, dialect: Dialect): boolean {
  const skipped = qualifier.length - length;
  if (skipped < 0) return false;
  for (let index = 0; index < length; index++) {
    if (!sameName(qualifier[skipped + index], parts[index], dialect)) return false;
  }
  return true;
}

function matchIn(
  attributes: readonly Attribute[],
  parts: Name,
  dialect: Dialect,
  ambiguity: string,
): Match | undefined {
  for (let length = Math.min(parts.length - 1, longestQualifier); length >= 0; length--) {
    const name = parts[length];
    const found = attributes.filter(
      (each) => sameName(each.name, name, dialect) && hasQualifier(each, parts, length, dialect),
    );
    if (found.length === 0) continue;
    if (found.every(({ identity }) => identity === found[0].identity))
      return { attribute: found[0], length: length + 1 };
    const choices = found.map((each) => quoted([...each.qualifier, each.name])).join(", ");
    throw new SqlError(
      ambiguity,
      `${quoted(parts)} could mean any of ${choices}. Qualify it, or give them other names.`,
    );
  }
  return undefined;
}

export function findIn(layer: Layer | undefined, parts: Name, dialect: Dialect): Match | undefined {
  for (let at = layer; at; at = at.beneath) {
    const found =
      matchIn(at.attributes, parts, dialect, "AMBIGUOUS_REFERENCE") ??
      matchIn(
        at.hidden?.filter(({ isMetadata }) => isMetadata || parts.length > 1) ?? [],
        parts,
        dialect,
        "AMBIGUOUS_REFERENCE",
      );
    if (found) return found;
  }
  return undefined;
}

export function boundAttribute(attribute: Attribute, name = attribute.name): BoundTerm {
  return { expr: attribute.expr ?? attribute.column, text: name, name, attribute };
}

function namesOf(scope: Scope): Layer {
  const { input, names, inside } = scope;
  if (!names) return input;
  return inside === "aggregate" || inside === "aggregate filter" ? { ...input, beneath: names } : names;
}

/** The attributes in `layer` that come from these of a DataFrame. */
export function descendantOf(layer: Layer | undefined, { identity }: Attribute): Attribute | undefined {
  const isIt = (attribute: Attribute): boolean => attribute.identity === identity;
  for (let at = layer; at; at = at.beneath) {
    const found = at.attributes.find(isIt) ?? at.hidden?.find(isIt);
    if (found) return found;
  }
  return undefined;
}

/** A DataFrame that is joined with one made from it is read twice. Its own side of the join is then the one meant. */
export function preferSides<T extends { instance: Instance }>(candidates: readonly T[]): readonly T[] {
  const sides = candidates.filter(({ instance }) => instance.isSideOfJoin);
  return sides.length > 0 ? sides : candidates;
}

/** What `df.col(name)` may mean here, in the order of the plan. */
export function dataFrameMatches(from: Query, parts: Name, scope: Scope): Match[] {
  const names = namesOf(scope);
  const candidates = (scope.env.instances.get(from) ?? []).flatMap((instance) => {
    const match = findIn(instance, parts, scope.env.dialect);
    const attribute = match && descendantOf(names, match.attribute);
    return attribute ? [{ attribute, length: match.length, instance }] : [];
  });
  return [...preferSides(candidates)];
}

function findLocally({ parts, from }: NameTerm, scope: Scope): Match | undefined {
  if (!from) return findIn(namesOf(scope), parts, scope.env.dialect);
  const matches = dataFrameMatches(from, parts, scope);
  if (matches.length <= 1) return matches[0];
  throw new SqlError(
    "AMBIGUOUS_COLUMN_REFERENCE",
    `Both sides of a join come from the DataFrame of ${quoted(parts)}. Name them with df.as("a") and df.as("b"), and write col("a.${parts.join(".")}").`,
  );
}

export function boundMatch(match: Match, parts: Name, dialect: Dialect, text?: (name: string) => string): BoundTerm {
  const name = parts[match.length - 1];
  const base = boundAttribute(match.attribute, name);
  return extractPath(text ? { ...base, text: text(name) } : base, parts.slice(match.length), dialect);
}

function findLateralAlias({ parts }: NameTerm, scope: Scope): BoundTerm | undefined {
  const { dialect } = scope.env;
  const match = scope.lateralAliases && matchIn(scope.lateralAliases, parts, dialect, "AMBIGUOUS_LATERAL_COLUMN_ALIAS");
  if (!match) return undefined;
  if (scope.inside || scope.clause === "GROUP BY") {
    const place = scope.inside === "window" ? "WINDOW" : scope.inside ? "AGGREGATE_FUNC" : "GROUP_BY";
    throw new SqlError(
      `UNSUPPORTED_FEATURE.LATERAL_COLUMN_ALIAS_IN_${place}`,
      `The alias ${quoted(parts[0])} of this SELECT list cannot be used here. Repeat its expression, or use a subquery.`,
    );
  }
  return boundMatch(match, parts, dialect, (name) => `lateralAliasReference(${name})`);
}

function findOutside(term: NameTerm, scope: Scope): BoundTerm | undefined {
  const passed: string[][] = [];
  for (let outer = scope.env.outer; outer; outer = outer.scope.env.outer) {
    passed.push(outer.used);
    const match = findLocally(term, outer.scope);
    if (!match) continue;
    for (const used of passed) used.push(term.parts[match.length - 1]);
    const text = (name: string): string => `outer(${[...match.attribute.qualifier, name].join(".")})`;
    return { ...boundMatch(match, term.parts, scope.env.dialect, text), attribute: undefined };
  }
  return undefined;
}

function findSpecial({ parts, origin }: NameTerm, scope: Scope): BoundTerm | undefined {
  const name = parts.length === 1 ? parts[0].toLowerCase() : "";
  if (parts[0].toLowerCase() === scope.timeWindow?.attribute.name) {
    return boundMatch({ attribute: scope.timeWindow.attribute, length: 1 }, parts, scope.env.dialect);
  }
  if (name !== "grouping__id" && !functionsWithoutBrackets.has(name)) return undefined;
  const call = name === "grouping__id" ? "grouping_id" : name;
  const bound = bindIn(scope, { kind: "call", name: [call], args: [], origin });
  return name === "grouping__id" ? { ...bound, name } : bound;
}

function valueSql({ value, type }: Literal, dialect: Dialect): string {
  return value === null && type.kind !== "void" ? `CAST(NULL AS ${typeSql(type)})` : literalSql(value, type, dialect);
}

function findVariable({ parts }: NameTerm, { env }: Scope): BoundTerm | undefined {
  const argument = env.functionArguments && findIn({ attributes: env.functionArguments }, parts, env.dialect);
  if (argument) return { ...boundMatch(argument, parts, env.dialect), attribute: undefined };
  for (let length = Math.min(parts.length, longestQualifier); length > 0; length--) {
    const term = env.lookups.context.variable?.(parts.slice(0, length));
    if (!term) continue;
    const name = parts[length - 1];
    const { expr, text } = bindIn({ env, clause: "VALUES", input: noColumns }, term);
    const value = expr.kind === "literal" ? valueSql(expr, env.dialect) : text;
    const base = { expr, name, text: `variablereference(system.session.${name}=${value})` };
    return extractPath(base, parts.slice(length), env.dialect);
  }
  return undefined;
}

export function unresolvedColumn(parts: Name, attributes: readonly Attribute[]): SqlError {
  const isQualified = parts.length > 1;
  const candidates = attributes.map(({ name, qualifier }) => (isQualified ? [...qualifier.slice(-1), name] : name));
  return new SqlError(
    `UNRESOLVED_COLUMN.${attributes.length > 0 ? "WITH" : "WITHOUT"}_SUGGESTION`,
    `There is no column named ${quoted(parts)}.${suggestion(parts[parts.length - 1], candidates)}`,
  );
}

function notFound({ parts, from }: NameTerm, scope: Scope): SqlError {
  if (!from) return unresolvedColumn(parts, (scope.names ?? scope.input).attributes);
  const [instance] = scope.env.instances.get(from) ?? [];
  if (instance && !findIn(instance, parts, scope.env.dialect)) return unresolvedColumn(parts, instance.attributes);
  return new SqlError(
    "CANNOT_RESOLVE_DATAFRAME_COLUMN",
    `${quoted(parts)} belongs to another DataFrame, or has been dropped or replaced. To go by name alone, write col("${parts.join(".")}").`,
  );
}

/** In ORDER BY and HAVING, a name that is ambiguous or lacks the part asked for is tried on the next layer. */
export function withFallback(scope: Scope, bind: (scope: Scope) => BoundTerm): BoundTerm {
  try {
    return bind(scope);
  } catch (error) {
    const names = scope.clause === "ORDER BY" || scope.clause === "HAVING" ? scope.names?.beneath : undefined;
    if (!names || !(error instanceof SqlError && fallibleLookups.has(error.errorClass))) throw error;
    try {
      return bind({ ...scope, names });
    } catch {
      throw error;
    }
  }
}

export function bindName(term: NameTerm, scope: Scope): BoundTerm {
  const { dialect } = scope.env;
  const variable = term.from ? undefined : findIn(scope.lambdaVariables, term.parts, dialect);
  if (variable) {
    return { ...boundMatch(variable, term.parts, dialect, () => "namedlambdavariable()"), attribute: undefined };
  }
  const local = findLocally(term, scope);
  if (local) return boundMatch(local, term.parts, dialect);
  const found = term.from
    ? findOutside(term, scope)
    : (findSpecial(term, scope) ??
      findLateralAlias(term, scope) ??
      findOutside(term, scope) ??
      findVariable(term, scope));
  if (!found) throw notFound(term, scope);
  return found;
}

/** For the steps that take a column by its name alone. */
export function attributeNamed({ attributes }: Layer, name: string, dialect: Dialect): Attribute | undefined {
  return matchIn(attributes, [name], dialect, "AMBIGUOUS_REFERENCE")?.attribute;
}

export function firstOfEachName(attributes: readonly Attribute[], dialect: Dialect): Attribute[] {
  const seen = new Set<string>();
  return attributes.filter(({ name }) => seen.size < seen.add(fold(name, dialect)).size);
}
