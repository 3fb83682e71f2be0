import { notSupported } from "../../../types/errors.js";
import type { Statement } from "../../statement.js";
import type { Name } from "../../tree.js";
import type { Cursor } from "../cursor.js";
import { isQuery } from "../lookahead.js";
import { propertyKey } from "../properties.js";
import { databaseWords, fullPartitionSpec } from "./clauses.js";

function inDatabase(c: Cursor): Name | undefined {
  return c.takeOneOf("FROM", "IN") && c.name();
}

function pattern(c: Cursor): string | undefined {
  return c.take("LIKE") || c.isString() ? c.string() : undefined;
}

function showFunctions(c: Cursor): Statement {
  const scope = c.at("FUNCTIONS") ? "all" : c.next().key.toLowerCase();
  c.expect("FUNCTIONS");
  if (scope !== "all" && scope !== "user" && scope !== "system") {
    throw c.error("INVALID_SQL_SYNTAX.SHOW_FUNCTIONS_INVALID_SCOPE", "Show ALL, USER or SYSTEM functions.", 1);
  }
  const database = inDatabase(c);
  c.take("LIKE");
  if (c.isAtEnd || c.isString()) return { kind: "showFunctions", scope, database, pattern: pattern(c) };
  const name = c.name();
  return {
    kind: "showFunctions",
    scope,
    database: name.length > 1 ? name.slice(0, -1) : database,
    pattern: name.at(-1),
  };
}

/** From after the word SHOW. */
export function show(c: Cursor): Statement {
  if (c.takeOneOf("DATABASES", "SCHEMAS", "NAMESPACES")) {
    inDatabase(c);
    return { kind: "showDatabases", pattern: pattern(c) };
  }
  if (c.take("CATALOGS")) return { kind: "showCatalogs", pattern: pattern(c) };
  if (c.takeOneOf("TABLES", "VIEWS")) {
    return { kind: "showTables", viewsOnly: c.key(-1) === "VIEWS", database: inDatabase(c), pattern: pattern(c) };
  }
  if (c.take("TABLE", "EXTENDED")) {
    const database = inDatabase(c);
    c.expect("LIKE");
    return { kind: "showTables", extended: true, database, pattern: c.string(), partition: fullPartitionSpec(c) };
  }
  if (c.take("TBLPROPERTIES")) {
    return { kind: "showProperties", name: c.name(), key: c.at("(") ? c.bracketed(() => propertyKey(c)) : undefined };
  }
  if (c.take("COLUMNS")) {
    c.expectOneOf("FROM", "IN");
    return { kind: "showColumns", name: c.name(), database: inDatabase(c) };
  }
  if (c.take("PARTITIONS")) return { kind: "showPartitions", name: c.name(), partition: fullPartitionSpec(c) };
  if (c.take("CREATE", "TABLE")) {
    const name = c.name();
    if (c.at("AS", "SERDE")) throw notSupported("SHOW CREATE TABLE AS SERDE", c.since(c.index));
    return { kind: "showCreateTable", name };
  }
  if (c.take("CURRENT")) return c.expectOneOf(...databaseWords) && { kind: "showCurrentDatabase" };
  if (c.at("PROCEDURES") || c.at("COLLATIONS")) throw notSupported(`SHOW ${c.key()}`, c.since(0));
  if (c.at("FUNCTIONS") || c.key(1) === "FUNCTIONS") return showFunctions(c);
  throw c.unexpected("what to show, such as TABLES");
}

/** From after the word DESCRIBE. */
export function describe(c: Cursor): Statement {
  const isLast = c.peek(1).kind === "end" || c.key(1) === ".";
  const takeExtended = (): boolean => c.peek(1).kind !== "end" && c.takeOneOf("EXTENDED", "FORMATTED") !== undefined;
  if (!isLast && c.take("FUNCTION")) {
    const extended = takeExtended();
    return {
      kind: "describeFunction",
      extended,
      name: c.isString() ? [c.string()] : c.isName() ? c.name() : [c.next().text],
    };
  }
  if (!isLast && c.takeOneOf(...databaseWords))
    return { kind: "describeDatabase", extended: takeExtended(), name: c.name() };
  if (!isLast && (c.take("QUERY") || (!c.at("TABLE") && isQuery(c))))
    return { kind: "describeQuery", query: c.grammar.query(c) };
  if (!isLast) c.take("TABLE");
  const head = { extended: takeExtended(), name: c.name(), partition: fullPartitionSpec(c) };
  const column = c.isAtEnd || c.at("AS", "JSON") ? undefined : c.name(false);
  const asJson = c.take("AS", "JSON");
  if (!c.isAtEnd) throw c.unexpected();
  if (asJson && !head.extended) throw c.error("DESCRIBE_JSON_NOT_EXTENDED", "AS JSON needs DESCRIBE EXTENDED.", 0);
  if (column && asJson)
    throw c.error("UNSUPPORTED_FEATURE.DESC_TABLE_COLUMN_JSON", "AS JSON describes a whole table.", 0);
  if (column && head.partition)
    throw c.error("UNSUPPORTED_FEATURE.DESC_TABLE_COLUMN_PARTITION", "Describe a column or a partition, not both.", 0);
  return { kind: "describeTable", ...head, column, asJson };
}
