// Values as Spark's golden files show them, which is as Hive prints them.
import type { DataType, StructType } from "../../../../src/sql/types/data-type.js";
import type { Dialect } from "../../../../src/sql/types/dialect.js";
import { bufferOf, hexOf, printerOf } from "../../../../src/sql/types/text.js";
import type { Exact, MapValue, Value } from "../../../../src/sql/types/value.js";

function binaryText(bytes: Uint8Array, style = "UTF-8"): string {
  switch (style.toUpperCase()) {
    case "HEX":
      return hexOf(bytes);
    case "HEX_DISCRETE":
      return `[${hexOf(bytes).replace(/..(?!$)/g, "$& ")}]`;
    case "BASE64":
      return bufferOf(bytes).toString("base64").replace(/=+$/, "");
    case "BASIC":
      return `[${Int8Array.from(bytes).join(", ")}]`;
    default:
      return bufferOf(bytes).toString();
  }
}

function dayTimeText(value: Exact): string {
  const micros = value < 0 ? -BigInt(value) : BigInt(value);
  const seconds = micros / 1_000_000n;
  const clock = [(seconds / 3600n) % 24n, (seconds / 60n) % 60n, seconds % 60n].map((n) => `${n}`.padStart(2, "0"));
  return `${value < 0 ? "-" : ""}${seconds / 86_400n} ${clock.join(":")}.${`${micros % 1_000_000n}`.padStart(6, "0")}000`;
}

function valueText(value: Value, type: DataType, dialect: Dialect, isNested: boolean): string {
  if (value === null) return isNested ? "null" : "NULL";
  const inner = (part: Value, partType: DataType): string => valueText(part, partType, dialect, true);
  switch (type.kind) {
    case "string":
      return isNested ? `"${value}"` : (value as string);
    case "binary":
      return binaryText(value as Uint8Array, dialect.settings["spark.sql.binaryOutputStyle"]);
    case "year-month": {
      const months = Math.abs(value as number);
      return `${(value as number) < 0 ? "-" : ""}${Math.floor(months / 12)}-${months % 12}`;
    }
    case "day-time":
      return dayTimeText(value as Exact);
    case "array":
      return `[${(value as Value[]).map((element) => inner(element, type.element))}]`;
    case "map": {
      const { keys, values } = value as MapValue;
      return `{${keys.map((key, index) => `${inner(key, type.key)}:${inner(values[index], type.value)}`).sort()}}`;
    }
    case "struct":
      return `{${type.fields.map((field, index) => `"${field.name}":${inner((value as Value[])[index], field.type)}`)}}`;
    default:
      return printerOf(type, dialect, "show")(value);
  }
}

export function rowTexts(rows: readonly (readonly Value[])[], { fields }: StructType, dialect: Dialect): string[] {
  const names = fields.map(({ name }) => name).join();
  if (/^namespace,(table|view)Name,isTemporary$/.test(names)) return rows.map((row) => `${row[1]}`);
  if (names === "col_name,data_type,comment") {
    return rows.map((row) => row.map((value) => `${value ?? ""}`.padEnd(20)).join("\t"));
  }
  return rows.map((row) => row.map((value, index) => valueText(value, fields[index].type, dialect, false)).join("\t"));
}

/** Hides what the golden files hide: times, owners, paths, and whatever looks like the number of a column. */
export function masked(lines: readonly string[], warehouse: string): string[] {
  const hidden = "[not included in comparison]";
  return lines.map((line) =>
    line
      .replace(/#\d+/g, "#x")
      .replaceAll(warehouse, "{warehouse_dir}")
      .replace(/Location.*(?=\{warehouse_dir\}\/)/g, `Location ${hidden}/`)
      .replace(/file:\/*(?=\{warehouse_dir\})/g, `file:${hidden}/`)
      .replace(/(Created By|Created Time|Last Access).*/g, `$1 ${hidden}`)
      .replace(/Owner\t.*/g, `Owner\t${hidden}`),
  );
}
