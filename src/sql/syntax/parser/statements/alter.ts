import type { ColumnChange, PartitionSpec, Statement, TableChange } from "../../statement.js";
import type { Cursor } from "../cursor.js";
import { collationName, dataType } from "../data-types.js";
import { properties, propertyKey } from "../properties.js";
import {
  columnDefinition,
  databaseWords,
  fullPartitionSpec,
  ifNotExists,
  notAllowed,
  writtenWithoutMarkers,
} from "./clauses.js";
import { schemaBinding } from "./create.js";

function alterDatabase(c: Cursor): Statement {
  const name = c.name();
  if (c.take("SET", "LOCATION")) return { kind: "alterDatabase", name, location: c.string() };
  const isSet = c.expectOneOf("SET", "UNSET") === "SET";
  c.expectOneOf("DBPROPERTIES", "PROPERTIES");
  if (isSet) return { kind: "alterDatabase", name, properties: properties(c) };
  return { kind: "alterDatabase", name, unset: c.bracketedList(() => propertyKey(c)) };
}

function position(c: Cursor): boolean {
  return c.take("FIRST") || (c.take("AFTER") && c.identifier() !== undefined);
}

function columnChange(c: Cursor): ColumnChange {
  const column = c.name(false);
  if (c.isAtEnd) throw notAllowed(c, "Say what to change: TYPE, COMMENT, SET DEFAULT or DROP DEFAULT.");
  if (c.take("TYPE")) return { column, type: dataType(c) };
  if (c.at("COMMENT") && c.isString(1) && c.take("COMMENT")) return { column, comment: c.string() };
  if (c.take("SET", "NOT", "NULL")) return { column, nullable: false };
  if (c.take("DROP", "NOT", "NULL")) return { column, nullable: true };
  if (c.take("DROP", "DEFAULT")) return { column, default: null };
  if (c.take("SET", "DEFAULT")) return { column, default: writtenWithoutMarkers(c, () => c.grammar.term(c)).text };
  if (position(c)) return { column, moves: true };
  const { name, type, metadata } = columnDefinition(c);
  return { column, newName: name, type, comment: metadata?.comment as string | undefined, moves: position(c) };
}

function unsupported(c: Cursor, operation: string): TableChange {
  while (!c.isAtEnd) {
    if (c.at("IDENTIFIER", "(")) c.name(false);
    else c.next();
  }
  return { kind: "unsupported", operation };
}

function requiredSpec(c: Cursor): PartitionSpec {
  const spec = fullPartitionSpec(c);
  if (!spec) throw c.unexpected("PARTITION");
  return spec;
}

function addition(c: Cursor): TableChange {
  if (c.at("CONSTRAINT")) return unsupported(c, "ADD CONSTRAINT");
  if (c.takeOneOf("COLUMN", "COLUMNS")) {
    let moves = false;
    const column = () => {
      const field = columnDefinition(c);
      moves = position(c) || moves;
      return field;
    };
    const columns = c.at("(") ? c.bracketedList(column) : c.list(column);
    return moves ? unsupported(c, "ADD COLUMN with FIRST or AFTER") : { kind: "addColumns", columns };
  }
  const skips = ifNotExists(c);
  const partitions = [];
  do partitions.push({ spec: requiredSpec(c), location: c.take("LOCATION") ? c.string() : undefined });
  while (c.at("PARTITION"));
  return { kind: "addPartitions", partitions, ifNotExists: skips };
}

function removal(c: Cursor): TableChange {
  if (c.takeOneOf("COLUMN", "COLUMNS", "CONSTRAINT")) return unsupported(c, `DROP ${c.key(-1)}`);
  const ifExists = c.take("IF", "EXISTS");
  const specs = c.list(() => requiredSpec(c));
  c.take("PURGE");
  return { kind: "dropPartitions", specs, ifExists };
}

function tableChange(c: Cursor): TableChange {
  if (c.take("ADD")) return addition(c);
  if (c.take("DROP")) return removal(c);
  if (c.take("RECOVER", "PARTITIONS")) return { kind: "repair", adds: true, drops: false };
  if (c.take("DEFAULT", "COLLATION")) return { kind: "setCollation", collation: collationName(c) };
  const partition = fullPartitionSpec(c);
  if (partition && c.take("RENAME", "TO")) return { kind: "renamePartition", from: partition, to: requiredSpec(c) };
  if (c.take("SET", "LOCATION")) return { kind: "setLocation", location: c.string(), partition };
  if (c.take("SET", "SERDEPROPERTIES")) return { kind: "setSerde", properties: properties(c), partition };
  if (c.take("SET", "SERDE")) {
    return {
      kind: "setSerde",
      serde: c.string(),
      properties: c.take("WITH", "SERDEPROPERTIES") ? properties(c) : {},
      partition,
    };
  }
  if (c.at("RENAME", "COLUMN") || c.at("REPLACE", "COLUMNS") || c.at("CLUSTER", "BY"))
    return unsupported(c, `${c.key()} ${c.key(1)}`);
  c.expectOneOf("ALTER", "CHANGE");
  if (partition) throw c.error("UNSUPPORTED_FEATURE.TABLE_OPERATION", "A column is changed for the whole table.", 0);
  c.take("COLUMN");
  return { kind: "changeColumns", changes: c.list(() => columnChange(c)) };
}

function change(c: Cursor, isView: boolean): TableChange {
  if (c.take("RENAME", "TO")) return { kind: "rename", to: c.name(false) };
  if (c.take("SET", "TBLPROPERTIES")) return { kind: "setProperties", properties: properties(c) };
  if (c.take("UNSET", "TBLPROPERTIES")) {
    return { kind: "unsetProperties", ifExists: c.take("IF", "EXISTS"), keys: c.bracketedList(() => propertyKey(c)) };
  }
  if (!isView) return tableChange(c);
  if (c.at("ADD") || c.at("DROP")) throw c.error("INVALID_STATEMENT_OR_CLAUSE", "A view has no partitions.");
  const binding = schemaBinding(c);
  if (binding) return { kind: "setBinding", binding };
  c.take("AS");
  return { kind: "setQuery", query: writtenWithoutMarkers(c, () => c.grammar.query(c)) };
}

/** From after the word ALTER. */
export function alter(c: Cursor): Statement {
  if (c.takeOneOf(...databaseWords)) return alterDatabase(c);
  const isView = c.expectOneOf("TABLE", "VIEW") === "VIEW";
  return { kind: "alterTable", name: c.name(), isView, change: change(c, isView) };
}
