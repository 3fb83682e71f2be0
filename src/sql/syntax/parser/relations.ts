import { notSupported } from "../../types/errors.js";
import { selectFrom } from "../build.js";
import type { Query, Term } from "../tree.js";
import { callArguments } from "./calls.js";
import type { Cursor } from "./cursor.js";
import { joinWords } from "./keywords.js";
import { endsItem, isBareTableAlias, isBracketedQuery, startsClause } from "./lookahead.js";
import { properties } from "./properties.js";
import { lateralViews, pivotClause, sampleClause } from "./reshaping.js";

type Join = Query & { kind: "join" };

function withAlias(c: Cursor, input: Query, fallback?: string): Query {
  const from = c.index;
  if (c.at("AS", "(")) return { kind: "alias", input, name: c.next().text, columns: c.identifiers() };
  if (!c.take("AS") && !isBareTableAlias(c)) return fallback ? { kind: "alias", input, name: fallback } : input;
  if (joinWords.has(c.key())) throw c.unexpected("a name");
  const name = c.identifier();
  return { kind: "alias", input, name, columns: c.at("(") ? c.identifiers() : undefined, origin: c.since(from) };
}

function rowOf(term: Term): readonly Term[] {
  const isRow = term.kind === "call" && term.name.length === 1 && term.name[0] === "struct";
  return isRow ? term.args.map((arg) => (arg.kind === "alias" ? arg.term : arg)) : [term];
}

export function inlineTable(c: Cursor): Query {
  const from = c.index;
  c.expect("VALUES");
  const rows = c.list(() => rowOf(c.grammar.term(c)));
  return withAlias(c, { kind: "values", rows, origin: c.since(from) });
}

export function tableOptions(c: Cursor): Readonly<Record<string, string>> | undefined {
  return c.at("WITH", "(") && c.take("WITH") ? properties(c) : undefined;
}

function namedRelation(c: Cursor): Query {
  const from = c.index;
  if (c.at("STREAM") && (c.key(1) === "(" || (c.isName(1) && !endsItem(c, 2) && c.isName(2) && !startsClause(c, 1)))) {
    throw notSupported("STREAM tables in SQL text", c.since(from));
  }
  const name = c.name();
  if (c.take("(")) {
    const call = { kind: "call", name, ...callArguments(c), origin: c.since(from) } as const;
    return withAlias(c, { kind: "tableFunction", call, origin: call.origin });
  }
  const origin = c.since(from);
  if (c.key(c.at("FOR") ? 2 : 1) === "AS" && c.key(c.at("FOR") ? 3 : 2) === "OF") {
    throw c.error("UNSUPPORTED_FEATURE.TIME_TRAVEL", "Tables keep no earlier versions to read.");
  }
  const table: Query = { kind: "table", name, options: tableOptions(c), origin };
  return sampleClause(c)(withAlias(c, table));
}

export function relationPrimary(c: Cursor): Query {
  if (c.at("VALUES") && !endsItem(c, 1) && !startsClause(c, 1)) return inlineTable(c);
  if (!c.at("(")) return namedRelation(c);
  const isSubquery = isBracketedQuery(c);
  const inner = c.bracketed(() => (isSubquery ? c.grammar.query(c) : c.nested(() => relation(c))));
  const sample = sampleClause(c);
  return withAlias(c, sample(inner), isSubquery ? "__auto_generated_subquery_name" : undefined);
}

function joinType(c: Cursor): Join["type"] {
  const word = c.takeOneOf("INNER", "CROSS", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI") ?? "INNER";
  const filtering = word === "LEFT" ? c.takeOneOf("SEMI", "ANTI") : undefined;
  if (!filtering && ["LEFT", "RIGHT", "FULL"].includes(word)) c.take("OUTER");
  return (filtering ?? word).toLowerCase() as Join["type"];
}

function lateralRelation(c: Cursor): Query {
  const from = c.index;
  const isValid = isBracketedQuery(c) || c.key(1) === "(" || c.key(3) === "(";
  const right = relationPrimary(c);
  if (isValid) return right;
  throw c.error(
    "INVALID_SQL_SYNTAX.LATERAL_WITHOUT_SUBQUERY_OR_TABLE_VALUED_FUNC",
    "LATERAL takes a subquery or a table function.",
    from,
  );
}

function checkJoin(c: Cursor, { type, using, lateral }: Join, from: number): void {
  if (using === "natural" && (lateral || type === "cross")) {
    throw c.error(
      "INCOMPATIBLE_JOIN_TYPES",
      `A join cannot be both NATURAL and ${lateral ? "LATERAL" : "CROSS"}.`,
      from,
    );
  }
  if (lateral && using)
    throw c.error("UNSUPPORTED_FEATURE.LATERAL_JOIN_USING", "A LATERAL join takes ON, not USING.", from);
  if (lateral && !["inner", "cross", "left"].includes(type)) {
    throw c.error("INVALID_LATERAL_JOIN_TYPE", "A LATERAL join must be INNER, CROSS or LEFT.", from);
  }
}

/** Undefined if no join comes next. */
export function joinClause(c: Cursor, left: Query): Query | undefined {
  const from = c.index;
  const isNatural = c.take("NATURAL");
  const type = joinType(c);
  if (c.index === from && !c.at("JOIN")) return undefined;
  c.expect("JOIN");
  const lateral = c.take("LATERAL");
  const right = lateral ? lateralRelation(c) : relationPrimary(c);
  if (c.key(1) === "NEAREST" || c.at("NEAREST")) throw notSupported("NEAREST BY joins", c.since(from));
  const on = !isNatural && c.take("ON") ? c.grammar.term(c) : undefined;
  const using = isNatural ? "natural" : !on && c.take("USING") ? c.identifiers() : undefined;
  const join: Join = { kind: "join", type, left, right, on, using, lateral, origin: c.since(from) };
  checkJoin(c, join, from);
  return join;
}

function withExtensions(c: Cursor, first: Query): Query {
  for (let query = first; ; c.link()) {
    const next = joinClause(c, query) ?? pivotClause(c, query);
    if (!next) return query;
    query = next;
  }
}

function relation(c: Cursor): Query {
  c.take("LATERAL");
  return withExtensions(c, relationPrimary(c));
}

/** What follows FROM. A comma binds as tightly as JOIN, unless `spark.sql.ansi.relationPrecedence` is set. */
export function fromList(c: Cursor): Query {
  const commaIsLoose = c.flag("spark.sql.ansi.enabled", true) && c.flag("spark.sql.ansi.relationPrecedence");
  let left = relation(c);
  while (c.take(",")) {
    c.link();
    const lateral = c.take("LATERAL");
    const first = lateral ? lateralRelation(c) : relationPrimary(c);
    const right = commaIsLoose ? withExtensions(c, first) : first;
    left = withExtensions(c, { kind: "join", type: "inner", left, right, lateral });
  }
  const from = c.index;
  const result = lateralViews(c, left);
  if (result !== left && (c.at("PIVOT") || c.at("UNPIVOT"))) {
    const subclass = c.at("PIVOT") ? "LATERAL_WITH_PIVOT" : "LATERAL_WITH_UNPIVOT";
    throw c.error(`NOT_ALLOWED_IN_FROM.${subclass}`, `${c.key()} cannot follow LATERAL VIEW. Use a subquery.`, from);
  }
  return result;
}

/** `TABLE name`. */
export function wholeTable(c: Cursor): Query {
  const from = c.index;
  c.expect("TABLE");
  return selectFrom({ kind: "table", name: c.name(), origin: c.since(from) });
}
