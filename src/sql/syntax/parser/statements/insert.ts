import type { Statement } from "../../statement.js";
import type { Query } from "../../tree.js";
import type { Cursor } from "../cursor.js";
import { isBracketedQuery } from "../lookahead.js";
import { organized } from "../organization.js";
import { fromFirst, queryAfter, withClause } from "../queries.js";
import { fromList, tableOptions } from "../relations.js";
import { select } from "../select.js";
import { ifNotExists, notAllowed, partitionSpec } from "./clauses.js";
import { tableClauses } from "./tables.js";

function insert(c: Cursor, source: () => Query): Statement {
  c.expect("INSERT");
  const overwrite = c.expectOneOf("INTO", "OVERWRITE") === "OVERWRITE";
  const isLocal = overwrite && c.take("LOCAL", "DIRECTORY");
  if (isLocal || (overwrite && c.take("DIRECTORY"))) {
    const path = c.isString() ? c.string() : undefined;
    const { provider, options, hive } = tableClauses(c);
    return { kind: "insertDirectory", path, isLocal, provider, options, hive, query: source() };
  }
  if (c.isName(1)) c.take("TABLE");
  const target = { name: c.name(), options: tableOptions(c), partition: partitionSpec(c), ifNotExists: ifNotExists(c) };
  if (target.ifNotExists && (!overwrite || target.partition?.some(([, value]) => !value))) {
    throw notAllowed(c, "IF NOT EXISTS is for INSERT OVERWRITE into one named partition.");
  }
  const byName = c.take("BY", "NAME");
  if (c.at("REPLACE"))
    throw c.error(
      "UNSUPPORTED_FEATURE.TABLE_OPERATION",
      "Tables of files take no INSERT ... REPLACE. Use INSERT OVERWRITE.",
    );
  const columns = !byName && c.at("(") && !isBracketedQuery(c) ? c.identifiers() : undefined;
  return { kind: "insert", ...target, overwrite, byName, columns, query: source() };
}

/** A query or an INSERT, either of which may start with WITH or with FROM. */
export function queryOrInsert(c: Cursor): Statement {
  const wrapped = withClause(c);
  if (c.at("INSERT")) return insert(c, () => wrapped(c.grammar.query(c)));
  if (["UPDATE", "DELETE", "MERGE"].includes(c.key()) && c.isName(1)) {
    throw c.error("UNSUPPORTED_FEATURE.TABLE_OPERATION", `Tables of files take no ${c.key()}. Use INSERT OVERWRITE.`);
  }
  if (!c.take("FROM")) return { kind: "query", query: wrapped(c.grammar.query(c)) };
  const table = fromList(c);
  if (!c.at("INSERT")) return { kind: "query", query: wrapped(queryAfter(c, fromFirst(c, table))) };
  const statements: Statement[] = [];
  while (c.at("INSERT")) statements.push(insert(c, () => wrapped(organized(c, select(c, table)))));
  return { kind: "several", statements };
}
