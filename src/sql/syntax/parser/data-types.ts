import {
  arrayType,
  type DataType,
  type DayTimeField,
  decimalType,
  type Field,
  mapType,
  type SimpleKind,
  type StructType,
  structType,
  type YearMonthField,
} from "../../types/data-type.js";
import { notSupported } from "../../types/errors.js";
import type { Cursor } from "./cursor.js";

const simpleKinds: Readonly<Record<string, SimpleKind>> = {
  BOOLEAN: "boolean",
  TINYINT: "tinyint",
  BYTE: "tinyint",
  SMALLINT: "smallint",
  SHORT: "smallint",
  INT: "int",
  INTEGER: "int",
  BIGINT: "bigint",
  LONG: "bigint",
  FLOAT: "float",
  REAL: "float",
  DOUBLE: "double",
  DATE: "date",
  TIMESTAMP_NTZ: "timestamp_ntz",
  TIMESTAMP_LTZ: "timestamp",
  BINARY: "binary",
  VOID: "void",
  VARIANT: "variant",
};

export const yearMonthFields: readonly string[] = ["year", "month"] satisfies YearMonthField[];
export const dayTimeFields: readonly string[] = ["day", "hour", "minute", "second"] satisfies DayTimeField[];

/** The interval from one field to another, if there is such a type. */
export function intervalOf(start: string, end: string): DataType | undefined {
  const fields = yearMonthFields.includes(start) ? yearMonthFields : dayTimeFields;
  if (!fields.includes(start) || fields.indexOf(end) < fields.indexOf(start)) return undefined;
  return { kind: fields === yearMonthFields ? "year-month" : "day-time", start, end } as DataType;
}

function intervalType(c: Cursor, from: number): DataType {
  const start = c.takeOneOf("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND")?.toLowerCase();
  if (!start) return { kind: "interval" };
  if (!c.take("TO")) return intervalOf(start, start) as DataType;
  const ends = yearMonthFields.includes(start) ? ["MONTH"] : ["HOUR", "MINUTE", "SECOND"];
  const end = c.expectOneOf(...ends).toLowerCase();
  const type = start === end ? undefined : intervalOf(start, end);
  if (!type) throw c.error("_LEGACY_ERROR_TEMP_0028", `No interval runs from ${start} to ${end}.`, from);
  return type;
}

function checkedDecimal(c: Cursor, [precision = 10, scale = 0]: number[], from: number): DataType {
  if (precision > 38) {
    throw c.error("DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", "A decimal has at most 38 digits.", from);
  }
  if (scale > precision) throw c.error("_LEGACY_ERROR_TEMP_1228", "The scale exceeds the precision.", from);
  return decimalType(precision, scale);
}

export function collationName(c: Cursor): string {
  return (c.name().at(-1) as string).toUpperCase();
}

function collated(c: Cursor): { collation?: string } {
  const collation = c.take("COLLATE") ? collationName(c) : undefined;
  return collation && collation !== "UTF8_BINARY" ? { collation } : {};
}

function field(c: Cursor): Field {
  const name = c.identifier();
  c.take(":");
  const type = dataType(c);
  const nullable = !c.take("NOT", "NULL");
  return { name, type, nullable, ...(c.take("COMMENT") && { metadata: { comment: c.string() } }) };
}

function nestedType(c: Cursor, word: "ARRAY" | "MAP" | "STRUCT", from: number): DataType {
  if (word === "STRUCT" && (c.take("<>") || c.take("<", ">"))) return structType([]);
  if (!c.take("<")) {
    const example = { ARRAY: "ARRAY<INT>", MAP: "MAP<STRING, INT>", STRUCT: "STRUCT<id: INT>" }[word];
    throw c.error(`INCOMPLETE_TYPE_DEFINITION.${word}`, `Say what it holds, as in ${example}.`, from);
  }
  let type: DataType;
  if (word === "STRUCT") type = structType(c.list(() => field(c)));
  else if (word === "ARRAY") type = arrayType(dataType(c));
  else {
    const key = dataType(c);
    c.expect(",");
    type = mapType(key, dataType(c));
  }
  c.expect(">");
  return type;
}

export function defaultTimestamp(c: Cursor): DataType {
  const isLocal = c.options.settings?.["spark.sql.timestampType"]?.toUpperCase() === "TIMESTAMP_NTZ";
  return { kind: isLocal ? "timestamp_ntz" : "timestamp" };
}

function sizedType(c: Cursor, word: string, from: number): DataType {
  const sizes = c.at("(") ? c.bracketedList(() => c.integer()) : [];
  if (["DECIMAL", "DEC", "NUMERIC"].includes(word) && sizes.length <= 2) return checkedDecimal(c, sizes, from);
  if (["CHAR", "CHARACTER", "VARCHAR"].includes(word) && sizes.length <= 1) {
    if (sizes.length === 0) throw c.error("DATATYPE_MISSING_SIZE", `Give a length, as in ${word}(10).`, from);
    return { kind: "string", limit: { length: sizes[0], padded: word !== "VARCHAR" }, ...collated(c) };
  }
  if (word === "TIME" && sizes.length <= 1) {
    c.take("WITHOUT", "TIME", "ZONE");
    if (sizes[0] > 6) throw c.error("UNSUPPORTED_TIME_PRECISION", "TIME has 0 to 6 decimal places.", from);
    return { kind: "time", precision: sizes[0] ?? 6 };
  }
  if (sizes.length === 0) {
    if (Object.hasOwn(simpleKinds, word)) return { kind: simpleKinds[word] };
    if (word === "STRING") return { kind: "string", ...collated(c) };
    if (word === "TIMESTAMP") {
      if (c.take("WITH", "LOCAL", "TIME", "ZONE")) return { kind: "timestamp" };
      return c.take("WITHOUT", "TIME", "ZONE") ? { kind: "timestamp_ntz" } : defaultTimestamp(c);
    }
  }
  throw c.error("UNSUPPORTED_DATATYPE", `${c.textSince(from)} is not a type.`, from);
}

export function dataType(c: Cursor): DataType {
  const from = c.index;
  if (c.peek().kind !== "word" && !c.isName()) throw c.unexpected("a type");
  const word = c.next().key;
  if (word === "ARRAY" || word === "MAP" || word === "STRUCT") return c.nested(() => nestedType(c, word, from));
  if (word === "GEOMETRY" || word === "GEOGRAPHY") throw notSupported(`the type ${word}`, c.since(from));
  return word === "INTERVAL" ? intervalType(c, from) : sizedType(c, word, from);
}

/** `id INT NOT NULL, name STRING`. A colon may follow each name. */
export function schema(c: Cursor): StructType {
  return structType(c.list(() => field(c)));
}
