import { arrayType, type DataType, decimalType, type Field, mapType, structType, typeName } from "./data-type.js";
import { notSupported, SqlError } from "./errors.js";

export type TypeJson = string | Readonly<Record<string, unknown>>;

const jsonNames: Readonly<Record<string, string>> = {
  tinyint: "byte",
  smallint: "short",
  int: "integer",
  bigint: "long",
};
const plainKinds = "void boolean float double string binary date timestamp timestamp_ntz interval variant".split(" ");

/** The form in which Spark stores a type in Parquet footers and table properties, before `JSON.stringify`. */
export function typeToJson(type: DataType): TypeJson {
  switch (type.kind) {
    case "array":
      return { type: "array", elementType: typeToJson(type.element), containsNull: type.containsNull };
    case "map":
      return {
        type: "map",
        keyType: typeToJson(type.key),
        valueType: typeToJson(type.value),
        valueContainsNull: type.valueContainsNull,
      };
    case "struct": {
      const fields = type.fields.map(({ name, type, nullable, metadata = {} }) => ({
        name,
        type: typeToJson(type),
        nullable,
        metadata,
      }));
      return type.userType ?? { type: "struct", fields };
    }
    default:
      return jsonNames[type.kind] ?? typeName(type);
  }
}

function namedType(name: string): DataType {
  const kind =
    Object.keys(jsonNames).find((key) => jsonNames[key] === name) ?? plainKinds.find((plain) => plain === name);
  if (kind) return { kind } as DataType;
  if (name === "null") return { kind: "void" };
  if (name === "timestamp_ltz") return { kind: "timestamp" };
  const [, base, size, scale] = /^(decimal|char|varchar|time)(?:\(\s*(\d+)\s*(?:,\s*(-?\d+)\s*)?\))?$/.exec(name) ?? [];
  if (base === "decimal") return decimalType(Number(size ?? 10), Number(scale ?? 0));
  if (base === "time") return { kind: "time", precision: Number(size ?? 6) };
  if (size) return { kind: "string", limit: { length: Number(size), padded: base === "char" } };
  const [, start, end = start] =
    /^interval (year|month|day|hour|minute|second)(?: to (month|hour|minute|second))?$/.exec(name) ?? [];
  if (start) return { kind: start === "year" || start === "month" ? "year-month" : "day-time", start, end } as DataType;
  throw notSupported(`the type ${name}`);
}

function fieldFromJson({ name, type, nullable, metadata }: Record<string, unknown>): Field {
  const hasMetadata = Object.keys(metadata ?? {}).length > 0;
  const field = { name: String(name), type: typeFromJson(type), nullable: nullable !== false };
  return hasMetadata ? { ...field, metadata: metadata as Field["metadata"] } : field;
}

/** Takes what `JSON.parse` gave. */
export function typeFromJson(json: unknown): DataType {
  if (typeof json === "string") return namedType(json);
  const parts = (json ?? {}) as Record<string, unknown>;
  if (parts.type === "array") return arrayType(typeFromJson(parts.elementType), parts.containsNull !== false);
  if (parts.type === "map")
    return mapType(typeFromJson(parts.keyType), typeFromJson(parts.valueType), parts.valueContainsNull !== false);
  if (parts.type === "struct" && Array.isArray(parts.fields)) return structType(parts.fields.map(fieldFromJson));
  if (parts.type === "udt" && parts.sqlType) {
    const stored = typeFromJson(parts.sqlType);
    return stored.kind === "struct" ? { ...stored, userType: parts } : stored;
  }
  throw new SqlError("INVALID_JSON_DATA_TYPE", `${JSON.stringify(json)} does not describe a type.`);
}

export function quoteIfNeeded(name: string): string {
  return /^[a-zA-Z_]\w*$/.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}

/** As a type is written in SQL: `ARRAY<STRUCT<a: INT>>`. */
export function typeSql(type: DataType): string {
  if (type.kind === "array") return `ARRAY<${typeSql(type.element)}>`;
  if (type.kind === "map") return `MAP<${typeSql(type.key)}, ${typeSql(type.value)}>`;
  if (type.kind !== "struct") return typeName(type).toUpperCase();
  const fields = type.fields.map(
    (field) => `${quoteIfNeeded(field.name)}: ${typeSql(field.type)}${field.nullable ? "" : " NOT NULL"}`,
  );
  return `STRUCT<${fields.join(", ")}>`;
}
