import { version } from "../../core/internal.js";
import { catalogName, type Partition, partitionFields, type Table, type View } from "../catalog/definitions.js";
import type { Properties, StatementOf } from "../syntax/statement.js";
import { type Field, typeName } from "../types/data-type.js";
import { notSupported, SqlError } from "../types/errors.js";
import { requireDatabase, requireField, requireStored, schemaOfNamed } from "./finding.js";
import { databaseName, temporaryView } from "./names.js";
import { requirePartition } from "./partitions.js";
import { type Handlers, rowsOf } from "./results.js";
import type { Rows, SessionState } from "./session-state.js";
import { redacted } from "./settings.js";

export type Detail = readonly [label: string, value: string];
type Line = readonly (string | null)[];

const columnHeads = ["col_name", "data_type", "comment"];

function present(details: Record<string, string | false | undefined>): Detail[] {
  return Object.entries(details).filter((detail): detail is [string, string] => typeof detail[1] === "string");
}

export function sortedEntries(properties: Properties): Detail[] {
  return Object.keys(properties)
    .sort()
    .map((key) => [key, redacted(key, properties[key])]);
}

function propertyList(properties: Properties): string | false {
  const entries = sortedEntries(properties);
  return entries.length > 0 && `[${entries.map((entry) => entry.join("=")).join(", ")}]`;
}

function quotedList(names: readonly string[] | undefined): string | undefined {
  return names && `[${names.map((name) => `\`${name}\``).join(", ")}]`;
}

/** As Hadoop writes a local path. */
export function shownPath(location: string): string {
  return location.replace(/^file:\/\/\//, "file:/");
}

function bucketDetails({ buckets }: Table): Record<string, string | undefined> {
  return {
    "Num Buckets": buckets?.count.toString(),
    "Bucket Columns": quotedList(buckets?.columns),
    "Sort Columns": quotedList(buckets?.sortedBy),
  };
}

function storageDetails({ layout, options }: Table, location: string): Record<string, string | false | undefined> {
  return {
    Location: shownPath(location),
    "Serde Library": layout?.serde,
    InputFormat: layout?.inputFormat,
    OutputFormat: layout?.outputFormat,
    "Storage Properties": propertyList(options),
  };
}

export function detailsOf(stored: Table | View): Detail[] {
  const [table, view] = stored.kind === "view" ? [undefined, stored] : [stored, undefined];
  const isPartitioned = table !== undefined && table.partitionColumns.length > 0;
  return present({
    Catalog: stored.database !== "" && catalogName,
    Database: stored.database || undefined,
    Table: stored.name,
    "Created Time": new Date(stored.createdAt).toISOString(),
    "Last Access": "UNKNOWN",
    "Created By": `Spindle ${version}`,
    Type: stored.kind.toUpperCase(),
    Provider: table?.provider,
    ...(table && bucketDetails(table)),
    Comment: stored.comment,
    "View Text": view?.text,
    "View Original Text": stored.database !== "" && view?.text,
    "View Schema Mode": view?.binding,
    "View Catalog and Namespace": view && `${catalogName}.${view.home}`,
    "View Query Output Columns": quotedList(view?.queryColumns),
    "Table Properties": propertyList(stored.properties),
    ...(table && storageDetails(table, table.location)),
    "Partition Provider": isPartitioned && !table.findsPartitions && "Catalog",
  });
}

export function partitionDetails(table: Table, { values, location }: Partition): Detail[] {
  return present({
    "Partition Values": `[${table.partitionColumns.map((column, at) => `${column}=${values[at]}`).join(", ")}]`,
    ...storageDetails(table, location),
    "Created Time": "UNKNOWN",
    "Last Access": "UNKNOWN",
  });
}

function columnLine({ name, type, metadata }: Field): Line {
  return [name, typeName(type), (metadata?.comment as string | undefined) ?? null];
}

function section(title: string, lines: readonly Line[]): Line[] {
  return lines.length === 0
    ? []
    : [["", "", ""], [`# ${title}`, "", ""], ...lines.map((line) => [line[0], line[1], line[2] ?? ""])];
}

function describeColumn(
  state: SessionState,
  fields: readonly Field[],
  { column = [], extended }: StatementOf<"describeTable">,
): Rows {
  const field = requireField(state, fields, column.at(-1) as string);
  const [name, type, comment] = columnLine(field);
  const statistics = extended
    ? ["min", "max", "num_nulls", "distinct_count", "avg_col_len", "max_col_len", "histogram"]
    : [];
  const lines = [
    ["col_name", name],
    ["data_type", type],
    ["comment", comment ?? "NULL"],
    ...statistics.map((label) => [label, "NULL"]),
  ];
  return rowsOf(["info_name", "info_value"], lines);
}

export const describeCommands: Handlers<"describeTable" | "describeQuery" | "describeDatabase"> = {
  async describeTable(state, statement, action) {
    const { name, extended, partition: spec } = statement;
    if (statement.asJson) throw notSupported("DESCRIBE ... AS JSON");
    const { fields } = await schemaOfNamed(state, name);
    if (statement.column) return describeColumn(state, fields, statement);
    const stored = temporaryView(state.names, name) ? undefined : await requireStored(state, name);
    const table = stored?.kind === "view" ? undefined : stored;
    if (spec && !table)
      throw new SqlError("FORBIDDEN_OPERATION", `${name.join(".")} is a view, which has no partitions.`);
    const lines = fields.map(columnLine);
    if (table?.partitionColumns.length) {
      lines.push(
        ["# Partition Information", "", ""],
        ["# col_name", "data_type", "comment"],
        ...partitionFields(table).map(columnLine),
      );
    }
    const partition = spec && table && (await requirePartition(state, table, spec, action));
    if (extended && partition) {
      lines.push(
        ...section("Detailed Partition Information", [
          ["Database", table.database],
          ["Table", table.name],
          ...partitionDetails(table, partition),
        ]),
      );
      lines.push(
        ...section(
          "Storage Information",
          present({ ...bucketDetails(table), ...storageDetails(table, table.location) }),
        ),
      );
    } else if (extended && stored) {
      const evolved =
        stored.kind === "view" && stored.binding === "EVOLUTION"
          ? { ...stored, queryColumns: fields.map((field) => field.name) }
          : stored;
      lines.push(...section("Detailed Table Information", detailsOf(evolved)));
    }
    const withDefault = table ? fields.filter(({ metadata }) => metadata?.CURRENT_DEFAULT) : [];
    lines.push(
      ...section(
        "Column Default Values",
        withDefault.map(({ name, type, metadata }) => [name, typeName(type), String(metadata?.CURRENT_DEFAULT)]),
      ),
    );
    return rowsOf(columnHeads, lines);
  },

  async describeQuery(state, { query }) {
    return rowsOf(columnHeads, (await state.schema(query)).fields.map(columnLine));
  },

  async describeDatabase(state, { name, extended }) {
    const database = await requireDatabase(state, databaseName(name));
    const pairs = sortedEntries(database.properties).map((entry) => `(${entry.join(",")})`);
    const details = present({
      "Catalog Name": catalogName,
      "Namespace Name": database.name,
      Comment: database.comment ?? "",
      Location: shownPath(database.location),
      Owner: database.owner ?? "",
      Properties: extended && (pairs.length > 0 ? `(${pairs.join(", ")})` : ""),
    });
    return rowsOf(["info_name", "info_value"], details);
  },
};
