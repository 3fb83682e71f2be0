import { fullName, type Table, type View } from "../catalog/definitions.js";
import type { Properties } from "../syntax/statement.js";
import type { Field } from "../types/data-type.js";
import { quoteIfNeeded, typeSql } from "../types/json.js";
import { shownPath, sortedEntries } from "./describe.js";

function quoted(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}

function block(head: string, items: readonly string[]): string | false {
  return items.length > 0 && `${head} (\n  ${items.join(",\n  ")})`;
}

function propertyBlock(head: string, properties: Properties): string | false {
  return block(
    head,
    sortedEntries(properties).map((entry) => entry.map(quoted).join(" = ")),
  );
}

function commentOf({ metadata }: Field): string {
  return metadata?.comment === undefined ? "" : ` COMMENT ${quoted(String(metadata.comment))}`;
}

function columnText(field: Field): string {
  const initial = field.metadata?.CURRENT_DEFAULT;
  const type = typeSql(field.type) + (field.type.kind === "string" ? " COLLATE UTF8_BINARY" : "");
  return `${quoteIfNeeded(field.name)} ${type}${initial ? ` DEFAULT ${initial}` : ""}${commentOf(field)}`;
}

function storageLines({ layout, provider, options }: Table): (string | false)[] {
  if (!layout) return [`USING ${provider}`, propertyBlock("OPTIONS", options)];
  return [
    `ROW FORMAT SERDE ${quoted(layout.serde)}`,
    propertyBlock("WITH SERDEPROPERTIES", options),
    `STORED AS INPUTFORMAT ${quoted(layout.inputFormat)} OUTPUTFORMAT ${quoted(layout.outputFormat)}`,
  ];
}

/** A statement that would make this table or view again. */
export function createText(stored: Table | View): string {
  const { schema, comment, properties } = stored;
  const list = (head: string, names: readonly string[] = []): string | false =>
    names.length > 0 && `${head} (${names.map(quoteIfNeeded).join(", ")})`;
  const commentLine = comment !== undefined && `COMMENT ${quoted(comment)}`;
  const lines =
    stored.kind === "view"
      ? [
          block(
            `CREATE VIEW ${stored.database}.${stored.name}`,
            schema.fields.map((field) => quoteIfNeeded(field.name) + commentOf(field)),
          ),
          commentLine,
          propertyBlock("TBLPROPERTIES", properties),
          `WITH SCHEMA ${stored.binding}`,
          `AS ${stored.text}`,
        ]
      : [
          block(`CREATE TABLE ${fullName(stored)}`, schema.fields.map(columnText)),
          ...storageLines(stored),
          list("PARTITIONED BY", stored.partitionColumns),
          list("CLUSTERED BY", stored.buckets?.columns),
          list("SORTED BY", stored.buckets?.sortedBy),
          stored.buckets && `INTO ${stored.buckets.count} BUCKETS`,
          commentLine,
          stored.kind === "external" && `LOCATION ${quoted(shownPath(stored.location))}`,
          propertyBlock("TBLPROPERTIES", properties),
        ];
  return `${lines.filter(Boolean).join("\n")}\n`;
}
