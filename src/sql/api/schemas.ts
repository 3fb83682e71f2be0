import { SpindleError, showValue } from "../../core/internal.js";
import { parseSchema, parseTypeOrSchema } from "../syntax/parser/index.js";
import { type DataType, type StructType, typeName } from "../types/data-type.js";

/** A type as SQL text, such as `"array<int>"`, or as `df.schema()` gives it. */
export type TypeOrText = DataType | string;
/** Columns as SQL text, such as `"id INT, name STRING"`, or as `df.schema()` gives them. */
export type SchemaOrText = StructType | string;

export function typeOf(type: TypeOrText): DataType {
  if (typeof type === "string") return parseTypeOrSchema(type);
  if (typeof type?.kind === "string") return type;
  throw new SpindleError(`${showValue(type)} is not a type. Give text such as "string" or "array<int>".`);
}

export function schemaOf(schema: SchemaOrText): StructType {
  if (typeof schema === "string") return parseSchema(schema);
  if (schema?.kind === "struct") return schema;
  throw new SpindleError(`${showValue(schema)} is not a schema. Give text such as "id INT, name STRING".`);
}

const longNames: Partial<Record<DataType["kind"], string>> = {
  tinyint: "byte",
  smallint: "short",
  int: "integer",
  bigint: "long",
  array: "array",
  map: "map",
  struct: "struct",
};

function treeLines(type: DataType, indent: string, levels: number): string[] {
  const line = (name: string, part: DataType, note: string): string[] => [
    `${indent}-- ${name}: ${longNames[part.kind] ?? typeName(part)}${note}`,
    ...treeLines(part, `${indent}    |`, levels - 1),
  ];
  if (levels <= 0) return [];
  if (type.kind === "array") return line("element", type.element, ` (containsNull = ${type.containsNull})`);
  if (type.kind === "map") {
    return [
      ...line("key", type.key, ""),
      ...line("value", type.value, ` (valueContainsNull = ${type.valueContainsNull})`),
    ];
  }
  if (type.kind !== "struct") return [];
  return type.fields.flatMap((field) => line(field.name, field.type, ` (nullable = ${field.nullable})`));
}

export function schemaTree(schema: StructType, levels = Infinity): string {
  return `${["root", ...treeLines(schema, " |", levels)].join("\n")}\n`;
}
