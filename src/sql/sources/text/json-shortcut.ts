import type { FormatOptions } from "../../functions/formats/fields.js";
import { jsonReader } from "../../functions/formats/json-values.js";
import { type DataType, isFloating, type StructType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { bitsOf } from "../../types/exact.js";
import type { Value } from "../../types/value.js";
import { cellParser } from "./csv-cells.js";

// `JSON.parse` is several times as fast as the parser of `from_json`, but forgets how a number was written and the
// order of some keys. So it reads only the lines for which that cannot matter.

/** Undefined when the value must be read the long way. */
type Reader = (parsed: unknown) => Value | undefined;

/** A whole number written with a point or an exponent, or any number with more digits than a double keeps. */
const telling = /[:,[]\s*-?\d(?:\d*\.0+[\s,\]}]|[\d.]*[eE]|[\d.]{15})/;

function isObject(parsed: unknown): parsed is Record<string, unknown> {
  return typeof parsed === "object" && !Array.isArray(parsed);
}

function presentReader(type: DataType, options: FormatOptions, dialect: Dialect): Reader {
  if (type.kind === "string") return (parsed) => (typeof parsed === "string" ? parsed : undefined);
  if (type.kind === "boolean") return (parsed) => (typeof parsed === "boolean" ? parsed : undefined);
  if (isFloating(type)) {
    return (parsed) => (typeof parsed !== "number" ? undefined : type.kind === "float" ? Math.fround(parsed) : parsed);
  }
  if (bitsOf[type.kind]) {
    const limit = Math.min(2 ** (bitsOf[type.kind] - 1), 2 ** 53);
    return (parsed) =>
      Number.isInteger(parsed) && Math.abs(parsed as number) < limit ? (parsed as number) + 0 : undefined;
  }
  if (type.kind === "array") {
    const read = presentReader(type.element, options, dialect);
    return (parsed) => {
      const items = Array.isArray(parsed) ? parsed.map((item) => (item === null ? null : read(item))) : undefined;
      return items?.includes(undefined) ? undefined : (items as Value[]);
    };
  }
  if (type.kind === "struct") {
    const names = type.fields.map(({ name }) => name);
    const readers = type.fields.map((field) => presentReader(field.type, options, dialect));
    return (parsed) => {
      if (!isObject(parsed)) return undefined;
      const row: Value[] = [];
      for (let at = 0; at < names.length; at++) {
        // What an object inherits is of no type that a reader takes.
        const given = names[at] === "__proto__" ? () => {} : (parsed[names[at]] ?? null);
        const value = given === null ? null : readers[at](given);
        if (value === undefined) return undefined;
        row.push(value);
      }
      return row;
    };
  }
  if (type.kind === "map" || type.kind === "variant") return () => undefined;
  const parse = cellParser(type, options, dialect);
  if (type.kind === "decimal") return (parsed) => (typeof parsed === "number" ? parse(String(parsed)) : undefined);
  const read = type.kind === "date" ? parse : jsonReader(type, options, dialect, () => {});
  return (parsed) => (typeof parsed === "string" ? (read(parsed) ?? undefined) : undefined);
}

function mindsSpelling(type: DataType): boolean {
  if (type.kind === "array") return mindsSpelling(type.element);
  return type.kind === "struct"
    ? type.fields.some((field) => mindsSpelling(field.type))
    : type.kind === "decimal" || type.kind in bitsOf;
}

/** Reads a line that holds one ordinary object. Undefined for any other line. */
export function shortcutOf(
  schema: StructType,
  options: FormatOptions,
  dialect: Dialect,
): (line: string) => Value[] | undefined {
  const read = presentReader(schema, options, dialect);
  const checks = mindsSpelling(schema);
  // Where it seldom works, trying it only adds to the cost.
  let credit = 100;
  return (line) => {
    if (credit < 0 && ++credit < 0) return undefined;
    let row: Value | undefined;
    try {
      if (line.charCodeAt(0) === 123 && !(checks && telling.test(line))) row = read(JSON.parse(line));
    } catch {
      // Spark's parser accepts more.
    }
    credit = row ? Math.min(100, credit + 1) : credit > 0 ? credit - 1 : -1000;
    return row as Value[] | undefined;
  };
}
