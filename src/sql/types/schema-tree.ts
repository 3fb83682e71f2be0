import { type DataType, type StructType, typeName } from "./data-type.js";
import { userFormOf } from "./user-types.js";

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
    `${indent}-- ${name}: ${userFormOf(part)?.name ?? longNames[part.kind] ?? typeName(part)}${note}`,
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
  if (type.kind !== "struct" || userFormOf(type)) return [];
  return type.fields.flatMap((field) => line(field.name, field.type, ` (nullable = ${field.nullable})`));
}

/** What `printSchema` prints. */
export function schemaTree(schema: StructType, levels = Infinity): string {
  return `${["root", ...treeLines(schema, " |", levels)].join("\n")}\n`;
}
