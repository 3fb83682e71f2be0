import type { CommonTable, Query } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { isBracketedQuery, isPipe } from "./lookahead.js";
import { organized } from "./organization.js";
import { pipeOperator } from "./pipes.js";
import { fromList, inlineTable, wholeTable } from "./relations.js";
import { select } from "./select.js";

/** `FROM t`, alone or before SELECT clauses, whose rows are put together. */
export function fromFirst(c: Cursor, table: Query): Query {
  if (!c.at("SELECT")) return table;
  let left = organized(c, select(c, table));
  while (c.at("SELECT")) {
    c.link();
    left = { kind: "setOperation", operation: "union", all: true, left, right: organized(c, select(c, table)) };
  }
  return left;
}

function queryPrimary(c: Cursor): Query {
  if (c.at("SELECT")) return select(c);
  if (c.take("FROM")) return fromFirst(c, fromList(c));
  if (c.at("TABLE")) return wholeTable(c);
  if (c.at("VALUES")) return inlineTable(c);
  if (c.at("(")) return c.bracketed(() => query(c));
  throw c.unexpected("SELECT or another statement");
}

const setWords = ["UNION", "EXCEPT", "MINUS", "INTERSECT"] as const;

function setOperation(c: Cursor, left: Query, words: readonly string[], operand: () => Query): Query | undefined {
  const from = c.index;
  const word = c.takeOneOf(...words);
  if (!word) return undefined;
  const origin = c.since(from);
  c.link();
  const all = c.takeOneOf("ALL", "DISTINCT") === "ALL";
  const operation = word === "UNION" ? "union" : word === "INTERSECT" ? "intersect" : "except";
  return { kind: "setOperation", operation, all, left, right: c.unchained(operand), origin };
}

function chain(c: Cursor, first: Query, words: readonly string[], operand: () => Query): Query {
  for (let left = first; ; ) {
    const next = setOperation(c, left, words, operand);
    if (!next) return left;
    left = next;
  }
}

/** INTERSECT binds tighter than UNION and EXCEPT. */
function setOperations(c: Cursor, first: Query): Query {
  const primary = (): Query => queryPrimary(c);
  if (c.flag("spark.sql.legacy.setopsPrecedence.enabled")) return chain(c, first, setWords, primary);
  const intersection = (left: Query): Query => chain(c, left, ["INTERSECT"], primary);
  return chain(c, intersection(first), setWords, () => intersection(primary()));
}

function piped(c: Cursor, first: Query): Query {
  let input = first;
  while (isPipe(c)) {
    const from = ++c.index;
    c.link();
    const next = setOperation(c, input, setWords, () => queryPrimary(c)) ?? pipeOperator(c, input);
    input = { origin: c.since(from), ...next };
  }
  return input;
}

function commonTable(c: Cursor): CommonTable {
  const name = c.identifier();
  const columns = c.at("(") && !isBracketedQuery(c) ? c.identifiers() : undefined;
  const mostRounds = c.take("MAX", "RECURSION", "LEVEL") ? c.integer() : undefined;
  c.take("AS");
  return { name, columns, mostRounds, query: c.bracketed(() => query(c)) };
}

/** Reads a WITH clause, if there is one, to be put round the query that follows. */
export function withClause(c: Cursor): (input: Query) => Query {
  const from = c.index;
  if (!c.take("WITH")) return (input) => input;
  const recursive = c.key(1) !== "AS" && c.key(1) !== "(" && c.take("RECURSIVE");
  const tables = c.list(() => commonTable(c));
  if (!recursive && tables.some((table) => table.mostRounds !== undefined)) {
    throw c.error("_LEGACY_ERROR_TEMP_0035", "MAX RECURSION LEVEL needs WITH RECURSIVE.", from);
  }
  const names = new Set<string>();
  for (const { name } of tables) {
    const key = c.flag("spark.sql.caseSensitive") ? name : name.toLowerCase();
    if (names.has(key)) throw c.error("DUPLICATED_CTE_NAMES", `WITH defines ${name} twice.`, from);
    names.add(key);
  }
  const origin = c.since(from);
  return (input) => ({ kind: "with", tables, recursive, input, origin });
}

/** The rest of a query whose first operand has been read. */
export function queryAfter(c: Cursor, first: Query): Query {
  return organized(c, piped(c, setOperations(c, first)));
}

export function query(c: Cursor): Query {
  return c.nested(() => {
    const { inSelectList } = c;
    c.inSelectList = false;
    const result = withClause(c)(queryAfter(c, queryPrimary(c)));
    c.inSelectList = inSelectList;
    return result;
  });
}
