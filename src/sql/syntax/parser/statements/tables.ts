import type { Field } from "../../../types/data-type.js";
import type { Buckets, HiveStorage, IfExists, Statement, TableClauses } from "../../statement.js";
import type { Cursor } from "../cursor.js";
import { collationName } from "../data-types.js";
import { isBracketedQuery } from "../lookahead.js";
import { properties } from "../properties.js";
import { anyOrder, columnDefinition, ifNotExists, notAllowed } from "./clauses.js";

function delimiters(c: Cursor): Record<string, string> {
  const found: Record<string, string> = {};
  if (c.take("FIELDS", "TERMINATED", "BY")) {
    found["field.delim"] = found["serialization.format"] = c.string();
    if (c.take("ESCAPED", "BY")) found["escape.delim"] = c.string();
  }
  // Hive 2 reads the key with this spelling, and later releases still do.
  if (c.take("COLLECTION", "ITEMS", "TERMINATED", "BY")) found["colelction.delim"] = c.string();
  if (c.take("MAP", "KEYS", "TERMINATED", "BY")) found["mapkey.delim"] = c.string();
  if (c.take("LINES", "TERMINATED", "BY")) {
    found["line.delim"] = c.string();
    if (found["line.delim"] !== "\n")
      throw c.error("_LEGACY_ERROR_TEMP_0064", "Lines can only end with '\\n'.", c.index - 1);
  }
  if (c.take("NULL", "DEFINED", "AS")) found["serialization.null.format"] = c.string();
  return found;
}

export function hiveClause(c: Cursor): HiveStorage | undefined {
  if (c.take("ROW", "FORMAT", "DELIMITED")) return { serdeProperties: delimiters(c) };
  if (c.take("ROW", "FORMAT", "SERDE")) {
    return { serde: c.string(), serdeProperties: c.take("WITH", "SERDEPROPERTIES") ? properties(c) : {} };
  }
  if (c.at("STORED", "BY")) throw c.error("INVALID_STATEMENT_OR_CLAUSE", "STORED BY is not supported.");
  if (!c.take("STORED", "AS")) return undefined;
  if (!c.take("INPUTFORMAT")) return { storedAs: c.identifier().toLowerCase() };
  const inputFormat = c.string();
  c.expect("OUTPUTFORMAT");
  return { inputFormat, outputFormat: c.string() };
}

function buckets(c: Cursor): Buckets {
  const columns = c.identifiers();
  const sortColumn = (): string => {
    const name = c.identifier();
    if (c.takeOneOf("ASC", "DESC") === "DESC")
      throw notAllowed(c, "Buckets are sorted in ascending order.", c.index - 1);
    return name;
  };
  const sortedBy = c.take("SORTED", "BY") ? c.bracketedList(sortColumn) : [];
  c.expect("INTO");
  const count = c.integer();
  c.expect("BUCKETS");
  return { columns, sortedBy, count };
}

function partitionColumn(c: Cursor): Field | string {
  if (c.key(1) === "(" && !c.at("IDENTIFIER")) {
    throw c.error(
      "UNSUPPORTED_FEATURE.TABLE_OPERATION",
      "A table of files is partitioned by columns, not expressions.",
    );
  }
  return [",", ")"].includes(c.key(c.at("IDENTIFIER", "(") ? c.pastBrackets(1) : 1))
    ? c.identifier()
    : columnDefinition(c);
}

function tableClause(c: Cursor): (TableClauses & HiveStorage) | undefined {
  if (c.take("USING")) return { provider: c.name().join(".") };
  if (c.take("OPTIONS")) return { options: properties(c) };
  if (c.take("PARTITIONED", "BY")) return { partitionBy: c.bracketedList(() => partitionColumn(c)) };
  if (c.take("CLUSTERED", "BY")) return { buckets: buckets(c) };
  if (c.take("CLUSTER", "BY")) return { clusterBy: c.bracketedList(() => c.name().join(".")) };
  if (c.take("LOCATION")) return { location: c.string() };
  if (c.take("COMMENT")) return { comment: c.string() };
  if (c.take("DEFAULT", "COLLATION")) return { collation: collationName(c) };
  if (c.take("TBLPROPERTIES")) return { properties: properties(c) };
  if (c.at("SKEWED", "BY")) throw c.error("INVALID_STATEMENT_OR_CLAUSE", "SKEWED BY is not supported.");
  return hiveClause(c);
}

export function tableClauses(c: Cursor): TableClauses {
  const all = anyOrder(c, () => tableClause(c));
  const { storedAs, inputFormat, outputFormat, serde, serdeProperties, ...clauses } = all;
  if (!storedAs && !inputFormat && !serdeProperties) return clauses;
  if (clauses.provider && clauses.provider.toLowerCase() !== "hive") {
    throw notAllowed(c, "A table has either USING, or STORED AS and ROW FORMAT.");
  }
  return { ...clauses, hive: { storedAs, inputFormat, outputFormat, serde, serdeProperties } };
}

/** From after the word TABLE. */
export function createTable(c: Cursor, kind: { replace: boolean; temporary: boolean; external: boolean }): Statement {
  const ifExists: IfExists = kind.replace ? "replace" : ifNotExists(c) ? "skip" : "fail";
  const name = c.name();
  const like = c.take("LIKE") ? c.name() : undefined;
  const columns = c.at("(") && !isBracketedQuery(c) ? c.bracketedList(() => columnDefinition(c)) : undefined;
  const clauses = tableClauses(c);
  const query = !like && (c.take("AS") || !c.isAtEnd) ? c.grammar.query(c) : undefined;
  if (query && columns) throw notAllowed(c, "A table takes its columns from either a list or a query, not both.");
  if (query && clauses.partitionBy?.some((column) => typeof column !== "string")) {
    throw notAllowed(c, "With AS SELECT, name the partition columns without types.");
  }
  if (!kind.temporary)
    return { kind: "createTable", name, ifExists, external: kind.external, columns, query, like, ...clauses };
  if (query || !clauses.provider || ifExists === "skip") throw notAllowed(c, "Use CREATE TEMPORARY VIEW.");
  const options = { ...clauses.options, ...(clauses.location && { path: clauses.location }) };
  return {
    kind: "createViewOfFiles",
    name,
    scope: "temporary",
    ifExists,
    columns,
    provider: clauses.provider,
    options,
  };
}
