import { type DataType, isNested } from "./data-type.js";
import { dateText, timestampText, timeText } from "./datetime-text.js";
import { decimalText, scientificText } from "./decimal.js";
import type { Dialect } from "./dialect.js";
import { calendarIntervalText, dayTimeText, yearMonthText } from "./intervals.js";
import { doubleText, floatText } from "./numbers.js";
import { userFormOf } from "./user-types.js";
import type { CalendarInterval, Exact, MapValue, Value } from "./value.js";
import { type Variant, variantText } from "./variant.js";
import { zoneOf } from "./zones.js";

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function hexOf(bytes: Uint8Array): string {
  return bufferOf(bytes).toString("hex").toUpperCase();
}

type Printer = (value: Value) => string;

function bytesOfHex(digits: string): Uint8Array | undefined {
  return /^[\da-f]*$/i.test(digits) ? Buffer.from(digits.length % 2 ? `0${digits}` : digits, "hex") : undefined;
}

/** Reads what `show` prints for a binary value. Gives undefined for other text. */
export function binaryParser({ settings }: Dialect): (text: string) => Uint8Array | undefined {
  const listed = (separator: string, form: RegExp, radix: number, least: number) => (text: string) => {
    if (text === "[]") return Buffer.alloc(0);
    const items = text.replace(/^\[|\]$/g, "").split(separator);
    const bytes = items.map((item) => (form.test(item) ? Number.parseInt(item, radix) : Number.NaN));
    return bytes.every((byte) => byte >= least && byte < least + 256) ? Buffer.from(bytes) : undefined;
  };
  switch (settings["spark.sql.binaryOutputStyle"]?.toUpperCase()) {
    case "UTF-8":
      return (text) => Buffer.from(text);
    case "BASIC":
      return listed(",", /^\s*[+-]?\d+\s*$/, 10, -128);
    case "BASE64":
      return (text) => (/^[A-Za-z\d+/]*={0,2}$/.test(text) ? Buffer.from(text, "base64") : undefined);
    case "HEX":
      return bytesOfHex;
    default:
      return listed(" ", /^[\da-f]+$/i, 16, 0);
  }
}

function binaryPrinter(style = "HEX_DISCRETE"): (bytes: Uint8Array) => string {
  switch (style.toUpperCase()) {
    case "UTF-8":
      return (bytes) => bufferOf(bytes).toString();
    case "BASIC":
      return (bytes) => `[${Int8Array.from(bytes).join(", ")}]`;
    case "BASE64":
      return (bytes) => bufferOf(bytes).toString("base64").replace(/=+$/, "");
    case "HEX":
      return hexOf;
    default:
      return (bytes) => `[${hexOf(bytes).replace(/..(?!$)/g, "$& ")}]`;
  }
}

function presentPrinter(type: DataType, dialect: Dialect, style: "cast" | "show"): Printer {
  const inner = (part: DataType): Printer => printerOf(part, dialect, style);
  switch (type.kind) {
    case "float":
      return floatText as Printer;
    case "double":
      return doubleText as Printer;
    case "decimal": {
      const print = dialect.ansi || style === "show" ? decimalText : scientificText;
      return (value) => print(value as Exact, type.scale);
    }
    case "binary":
      return binaryPrinter(style === "cast" ? "UTF-8" : dialect.settings["spark.sql.binaryOutputStyle"]) as Printer;
    case "date":
      return dateText as Printer;
    case "timestamp": {
      const zone = zoneOf(dialect.timeZone);
      return (value) => timestampText(zone.toLocal(value as Exact));
    }
    case "timestamp_ntz":
      return timestampText as Printer;
    case "time":
      return timeText as Printer;
    case "year-month":
      return (value) => yearMonthText(value as number, type);
    case "day-time":
      return (value) => dayTimeText(value as Exact, type);
    case "interval":
      return (value) => calendarIntervalText(value as CalendarInterval);
    case "variant":
      return (value) => variantText(value as Variant, zoneOf(dialect.timeZone));
    case "array": {
      const element = inner(type.element);
      return (value) => `[${(value as Value[]).map((item) => element(item)).join(", ")}]`;
    }
    case "map": {
      const [key, item] = [inner(type.key), inner(type.value)];
      return (value) => {
        const { keys, values } = value as MapValue;
        return `{${keys.map((k, place) => `${key(k)} -> ${item(values[place])}`).join(", ")}}`;
      };
    }
    case "struct": {
      const form = userFormOf(type);
      if (form) return (value) => String(form.toUser(value));
      const fields = type.fields.map((field) => inner(field.type));
      return (value) => `{${fields.map((field, place) => field((value as Value[])[place])).join(", ")}}`;
    }
    default:
      return String;
  }
}

/** Prints as a cast to a string does, or as `show` does. */
export function printerOf(type: DataType, dialect: Dialect, style: "cast" | "show" = "cast"): Printer {
  const print = presentPrinter(type, dialect, style);
  const nothing = style === "show" ? "NULL" : "null";
  return (value) => (value === null ? nothing : print(value));
}

const prefixes: Readonly<Record<string, string>> = {
  date: "DATE",
  timestamp: "TIMESTAMP",
  timestamp_ntz: "TIMESTAMP_NTZ",
  time: "TIME",
  interval: "INTERVAL",
};
const suffixes: Readonly<Record<string, string>> = {
  tinyint: "Y",
  smallint: "S",
  bigint: "L",
  double: "D",
  float: "F",
  decimal: "BD",
};

/** The name of a column that is this literal. */
export function literalName(value: Value, type: DataType, dialect: Dialect): string {
  if (value === null) return "NULL";
  if (type.kind === "binary") return `X'${hexOf(value as Uint8Array)}'`;
  if (type.kind === "decimal") return scientificText(value as Exact, type.scale);
  if (isNested(type)) return literalSql(value, type, dialect);
  const text = printerOf(type, dialect)(value);
  return type.kind in prefixes ? `${prefixes[type.kind]} '${text}'` : text;
}

/** The value as it would be written in SQL. */
export function literalSql(value: Value, type: DataType, dialect: Dialect): string {
  if (value === null) return "NULL";
  const sql = (part: Value, partType: DataType): string => literalSql(part, partType, dialect);
  switch (type.kind) {
    case "string":
      return `'${(value as string).replace(/['\\]/g, "\\$&")}'`;
    case "array":
      return `ARRAY(${(value as Value[]).map((item) => sql(item, type.element)).join(", ")})`;
    case "map": {
      const { keys, values } = value as MapValue;
      return `MAP(${keys.map((key, place) => `${sql(key, type.key)}, ${sql(values[place], type.value)}`).join(", ")})`;
    }
    case "struct":
      return `NAMED_STRUCT(${type.fields.map((field, place) => `'${field.name}', ${sql((value as Value[])[place], field.type)}`).join(", ")})`;
    default:
      if (typeof value === "number" && !Number.isFinite(value)) return `CAST('${value}' AS ${type.kind.toUpperCase()})`;
      return literalName(value, type, dialect) + (suffixes[type.kind] ?? "");
  }
}
