import { SpindleError } from "../../core/internal.js";
import { isName } from "../options.js";
import type { Cluster, Session } from "./session.js";
import { type CqlField, parseCqlType } from "./types.js";

/** `"shop.orders"`, or `"orders"` if the URL names the keyspace. Names are quoted, so their case counts. */
export type TableName = string | readonly string[];

export interface TableColumn extends CqlField {
  readonly role: "partition_key" | "clustering" | "static" | "regular";
  readonly isFrozen: boolean;
}

/** Plain data. */
export interface Table {
  readonly keyspace: string;
  readonly name: string;
  readonly quoted: string;
  /** Tells it from a namesake in another cluster. A materialized view has that of its table. */
  readonly id: string;
  /** In the order of `SELECT *`, which starts with the primary key. */
  readonly columns: readonly TableColumn[];
}

const roles = ["partition_key", "clustering", "static", "regular"];

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function namesOf(columns: readonly CqlField[]): string {
  return columns.map(({ name }) => quote(name)).join(", ");
}

export function isKey({ role }: TableColumn): boolean {
  return role === "partition_key" || role === "clustering";
}

export function partitionKeyOf({ columns }: Table): TableColumn[] {
  return columns.filter(({ role }) => role === "partition_key");
}

export function tableParts({ address }: Cluster, table: TableName): [keyspace: string, name: string] {
  const given = typeof table === "string" ? table.split(".") : table;
  const parts = given?.length === 1 ? [address.keyspace, ...given] : given;
  if (Array.isArray(parts) && parts.length === 2 && parts.every(isName)) return parts as [string, string];
  throw new SpindleError('A Cassandra table is named "KEYSPACE.TABLE", or "TABLE" if the URL ends in /KEYSPACE.');
}

/** Needs no right to read the table itself. */
export async function describeTable(session: Session, [keyspace, name]: readonly string[]): Promise<Table> {
  const schema = async (from: string, nameColumn?: string): Promise<Record<string, never>[]> => {
    const cql = `SELECT * FROM system_schema.${from} WHERE keyspace_name = ?${nameColumn ? ` AND ${nameColumn} = ?` : ""}`;
    const { rows } = await session.run(cql, nameColumn ? [keyspace, name] : [keyspace], { fetchSize: 2 ** 30 });
    return rows as never;
  };
  const [found, types, tables, views] = await Promise.all([
    schema("columns", "table_name"),
    schema("types"),
    schema("tables", "table_name"),
    schema("views", "view_name"),
  ]);
  if (found.length === 0) session.fail("there is no such table. Names that were made without quotes are in lower case");
  const userTypes = new Map(
    types.map(({ type_name, field_names, field_types }) => [
      type_name,
      (field_names as string[]).map((field, at) => [field, field_types[at]] as const),
    ]),
  );
  const columns = found
    .sort((a, b) => roles.indexOf(a.kind) - roles.indexOf(b.kind) || a.position - b.position)
    .filter(({ type }) => type !== "empty")
    .map(({ column_name, kind, type }) => ({
      name: column_name,
      role: kind,
      type: parseCqlType(type, userTypes),
      isFrozen: (type as string).startsWith("frozen<"),
    }));
  const id = String(views[0]?.base_table_id ?? tables[0]?.id);
  return { keyspace, name, quoted: `${quote(keyspace)}.${quote(name)}`, id, columns };
}

/** The named columns in that order, or all. */
export function chooseColumns(
  session: Session,
  { columns }: Table,
  names: readonly string[] | undefined,
): TableColumn[] {
  return (names ?? columns.map(({ name }) => name)).map((name, at, all) => {
    if (name === "__proto__")
      session.fail("a row cannot have a field named __proto__. Leave it out of the option columns");
    if (all.indexOf(name) !== at) session.fail(`the column ${name} is named twice`);
    return (
      columns.find((column) => column.name === name) ??
      session.fail(`there is no column ${name}, only ${columns.map((column) => column.name).join(", ")}`)
    );
  });
}
