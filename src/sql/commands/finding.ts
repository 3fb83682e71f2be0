import { nearest } from "../../core/internal.js";
import { type Database, fullName, type ObjectName, type Table, type View } from "../catalog/definitions.js";
import { plainField } from "../catalog/table-files.js";
import type { Name } from "../syntax/tree.js";
import { type Field, type StructType, structType } from "../types/data-type.js";
import { SqlError } from "../types/errors.js";
import { objectName, temporaryView } from "./names.js";
import type { SessionState } from "./session-state.js";

export async function requireDatabase(state: SessionState, name: string): Promise<Database> {
  const metastore = await state.shared.metastore();
  const database = await metastore.database(name);
  if (database) return database;
  const meant = nearest(name, await metastore.databaseNames());
  throw new SqlError(
    "SCHEMA_NOT_FOUND",
    `There is no database named ${name}.${meant ? ` Did you mean ${meant}?` : ""}`,
  );
}

export function noSuchTable(name: Name): SqlError {
  return new SqlError(
    "TABLE_OR_VIEW_NOT_FOUND",
    `There is no table or view named ${name.join(".")}. SHOW TABLES lists them.`,
  );
}

export function existsAlready(name: ObjectName): SqlError {
  return new SqlError(
    "TABLE_OR_VIEW_ALREADY_EXISTS",
    `${fullName(name)} exists already. Drop it, or choose another name.`,
  );
}

export async function findStored(state: SessionState, name: Name): Promise<Table | View | undefined> {
  return (await state.shared.metastore()).table(objectName(state.names, name));
}

export async function requireStored(state: SessionState, name: Name): Promise<Table | View> {
  const found = await findStored(state, name);
  if (!found) throw noSuchTable(name);
  return found;
}

/** `operation` is for the message, as in "TRUNCATE TABLE". */
export async function requireTable(state: SessionState, name: Name, operation: string): Promise<Table> {
  const found = temporaryView(state.names, name) ? undefined : await requireStored(state, name);
  if (found && found.kind !== "view") return found;
  throw new SqlError(
    "EXPECT_TABLE_NOT_VIEW.NO_ALTERNATIVE",
    `${operation} needs a table, but ${name.join(".")} is a view.`,
  );
}

/** The columns of a table or of any kind of view, as declared. */
export async function schemaOfNamed(state: SessionState, name: Name): Promise<StructType> {
  const temporary = temporaryView(state.names, name)?.view;
  const found = temporary ? temporary.definition : await requireStored(state, name);
  if (found && (found.kind !== "view" || !found.binding.endsWith("EVOLUTION"))) return found.schema;
  const current = await state.schema({ kind: "table", name });
  return structType(current.fields.map(plainField));
}

export function isSameName(state: SessionState, a: string, b: string): boolean {
  return a === b || (state.settings.get("spark.sql.caseSensitive") !== "true" && a.toLowerCase() === b.toLowerCase());
}

export function findField(state: SessionState, fields: readonly Field[], name: string): Field | undefined {
  return fields.find((field) => isSameName(state, field.name, name));
}

export function requireField(state: SessionState, fields: readonly Field[], name: string): Field {
  const field = findField(state, fields, name);
  if (field) return field;
  const known = fields.map((each) => each.name).join(", ");
  throw new SqlError(
    "UNRESOLVED_COLUMN.WITH_SUGGESTION",
    `There is no column named ${name}. The columns are ${known}.`,
  );
}

export function checkDistinct(
  state: SessionState,
  names: readonly string[],
  errorClass = "COLUMN_ALREADY_EXISTS",
): void {
  const keys =
    state.settings.get("spark.sql.caseSensitive") === "true" ? names : names.map((name) => name.toLowerCase());
  const seen = new Set<string>();
  const repeated = names.find((_, at) => seen.size === seen.add(keys[at]).size);
  if (repeated !== undefined) throw new SqlError(errorClass, `The name ${repeated} is given twice.`);
}
