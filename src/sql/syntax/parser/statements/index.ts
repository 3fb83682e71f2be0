import { notSupported } from "../../../types/errors.js";
import type { Statement } from "../../statement.js";
import type { Cursor } from "../cursor.js";
import { wordSet } from "../keywords.js";
import { properties } from "../properties.js";
import { alter } from "./alter.js";
import { databaseWords, fullPartitionSpec, partitionSpec, written } from "./clauses.js";
import { create } from "./create.js";
import { queryOrInsert } from "./insert.js";
import { describe, show } from "./inspect.js";
import { declare, executeImmediate, reset, set } from "./session.js";
import { createTable } from "./tables.js";

function drop(c: Cursor): Statement {
  const temporary = c.takeOneOf("TEMPORARY", "TEMP") !== undefined;
  const word = temporary
    ? c.expectOneOf("FUNCTION", "VARIABLE", "VAR")
    : c.expectOneOf("TABLE", "VIEW", "FUNCTION", ...databaseWords);
  const target = { ifExists: c.take("IF", "EXISTS"), name: c.name() };
  if (word === "FUNCTION") return { kind: "dropFunction", ...target, temporary };
  if (temporary) return { kind: "dropVariable", ...target };
  if (word === "TABLE") c.take("PURGE");
  if (word === "TABLE" || word === "VIEW") return { kind: "dropTable", ...target, isView: word === "VIEW" };
  return { kind: "dropDatabase", ...target, cascade: c.takeOneOf("CASCADE", "RESTRICT") === "CASCADE" };
}

function analyze(c: Cursor): Statement {
  const isDatabase = c.expectOneOf("TABLE", "TABLES") === "TABLES";
  const name = !isDatabase || c.takeOneOf("FROM", "IN") ? c.name() : [];
  const partition = partitionSpec(c);
  c.expect("COMPUTE", "STATISTICS");
  const scans = !c.take("NOSCAN");
  const columns = c.take("FOR", "ALL", "COLUMNS")
    ? []
    : c.take("FOR", "COLUMNS")
      ? c.list(() => c.identifier())
      : undefined;
  if (c.isName())
    throw c.error("INVALID_SQL_SYNTAX.ANALYZE_TABLE_UNEXPECTED_NOSCAN", "Only NOSCAN can follow STATISTICS.");
  return { kind: "analyze", name, partition, isDatabase, scans, columns };
}

function comment(c: Cursor): Statement {
  c.expect("ON");
  const isTable = c.expectOneOf("TABLE", ...databaseWords) === "TABLE";
  const name = c.name();
  c.expect("IS");
  const text = c.take("NULL") ? "" : c.string();
  if (!isTable) return { kind: "alterDatabase", name, comment: text };
  return { kind: "alterTable", name, isView: false, change: { kind: "setProperties", properties: { comment: text } } };
}

function cache(c: Cursor): Statement {
  const lazy = c.take("LAZY");
  c.expect("TABLE");
  const head = { name: c.name(), options: c.take("OPTIONS") ? properties(c) : undefined };
  const query = c.take("AS") || !c.isAtEnd ? written(c, () => c.grammar.query(c)) : undefined;
  return { kind: "cache", ...head, lazy, query };
}

function repair(c: Cursor): Statement {
  const name = c.name();
  const word = c.takeOneOf("ADD", "DROP", "SYNC");
  if (word) c.expect("PARTITIONS");
  const change = { kind: "repair", adds: word !== "DROP", drops: word === "DROP" || word === "SYNC" } as const;
  return { kind: "alterTable", name, isView: false, change };
}

function refresh(c: Cursor): Statement {
  if (c.take("TABLE")) return { kind: "refresh", name: c.name() };
  do c.next();
  while (!c.isAtEnd);
  return { kind: "refresh" };
}

function use(c: Cursor): Statement {
  if (c.isName(1)) c.takeOneOf(...databaseWords);
  return { kind: "use", name: c.name() };
}

function explain(c: Cursor): Statement {
  const mode = c.takeOneOf("EXTENDED", "FORMATTED", "CODEGEN", "COST")?.toLowerCase();
  if (c.at("LOGICAL")) throw c.error("INVALID_STATEMENT_OR_CLAUSE", "Use EXPLAIN EXTENDED.");
  return { kind: "explain", mode, statement: c.nested(() => statement(c)) };
}

/** Each statement by the words that start it. */
const rules: readonly (readonly [words: string, rule: (c: Cursor) => Statement])[] = [
  ["CREATE", create],
  ["REPLACE TABLE", (c) => createTable(c, { replace: true, temporary: false, external: false })],
  ["ALTER", alter],
  ["DROP", drop],
  ["SHOW", show],
  ["DESCRIBE", describe],
  ["DESC", describe],
  ["SET", set],
  ["RESET", reset],
  ["DECLARE", declare],
  ["EXECUTE IMMEDIATE", executeImmediate],
  ["USE", use],
  ["EXPLAIN", explain],
  ["ANALYZE", analyze],
  ["COMMENT", comment],
  ["CACHE", cache],
  ["UNCACHE TABLE", (c) => ({ kind: "uncache", ifExists: c.take("IF", "EXISTS"), name: c.name() })],
  ["CLEAR CACHE", () => ({ kind: "clearCache" })],
  ["REFRESH", refresh],
  ["TRUNCATE TABLE", (c) => ({ kind: "truncate", name: c.name(), partition: fullPartitionSpec(c) })],
  ["MSCK REPAIR TABLE", repair],
  ["REPAIR TABLE", repair],
];

/** Hive has these, and Spark refuses them too. */
const hiveOnly = wordSet("GRANT REVOKE EXPORT IMPORT LOCK UNLOCK START COMMIT ROLLBACK DFS");
const lacking: Readonly<Record<string, string>> = {
  BEGIN: "SQL scripts (BEGIN ... END)",
  CALL: "stored procedures",
  LOAD: "LOAD DATA. Use INSERT INTO ... SELECT",
  ADD: "ADD JAR, ADD FILE and ADD ARCHIVE. Use sc.addFile()",
  LIST: "LIST JAR, LIST FILE and LIST ARCHIVE",
};

export function statement(c: Cursor): Statement {
  const from = c.index;
  if (hiveOnly.has(c.key()))
    throw c.error("INVALID_STATEMENT_OR_CLAUSE", `${c.key()} is not a statement of Spark SQL.`);
  if (lacking[c.key()]) throw notSupported(lacking[c.key()], c.since(from));
  if (c.at("SET", "PATH", "=")) throw notSupported("SET PATH", c.since(from));
  const [, rule] = rules.find(([words]) => c.take(...words.split(" "))) ?? ["", queryOrInsert];
  return { ...rule(c), origin: c.since(from) };
}
