import { type DataType, isIntegral, isNested, type StructType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { notSupported, SqlError } from "../../types/errors.js";
import { keyOf } from "../../types/order.js";
import { bufferOf, printerOf } from "../../types/text.js";
import type { MapValue, Value } from "../../types/value.js";
import { zoneOf } from "../../types/zones.js";
import type { Options } from "../options.js";
import { textReaderOf } from "../text-values.js";

// Rows as Hive's LazySimpleSerDe has them: each level of nesting has its own separator.

export interface HiveMarks {
  readonly separators: readonly string[];
  readonly nullText: string;
  readonly escape: string | undefined;
  readonly escapesLineEnds: boolean;
  readonly lastTakesRest: boolean;
}

/** A number stands for the byte of that value. */
function markOf(text: string | undefined): string | undefined {
  if (!text) return undefined;
  return /^-?\d{1,3}$/.test(text) && Math.abs(Number(text) + 0.5) < 128
    ? String.fromCharCode(Number(text) & 255)
    : text[0];
}

export function hiveMarksOf(options: Options): HiveMarks {
  const given = [
    options.text("field.delim") ?? options.text("serialization.format"),
    // Hive 2 misspells it.
    options.text("collection.delim") ?? options.text("colelction.delim"),
    options.text("mapkey.delim"),
  ];
  const codes = [1, 2, 3, 4, 5, 6, 7, 8, 11, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 28, 29, 30, 31];
  if (!["\n", "10"].includes(options.text("line.delim") ?? "\n"))
    throw notSupported("Hive tables whose lines do not end in \\n");
  if (options.number("skip.footer.line.count", 0) > 0) throw notSupported("skip.footer.line.count");
  return {
    separators: codes.map((code, level) => markOf(given[level]) ?? String.fromCharCode(code)),
    nullText: options.text("serialization.null.format") ?? "\\N",
    escape: markOf(options.text("escape.delim")),
    escapesLineEnds: options.flag("serialization.escape.crlf", false),
    lastTakesRest: options.flag("serialization.last.column.takes.rest", false),
  };
}

function separatorAt({ separators }: HiveMarks, level: number): string {
  if (level < separators.length) return separators[level];
  throw notSupported(`types nested more than ${separators.length} deep in Hive's text`);
}

/** Leaves escapes in the pieces. */
function cut(text: string, separator: string, escapeMark: string | undefined): string[] {
  if (escapeMark === undefined || !text.includes(escapeMark)) return text.split(separator);
  const pieces: string[] = [];
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === escapeMark) at++;
    else if (text[at] === separator) {
      pieces.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return [...pieces, text.slice(start)];
}

function unescaped(text: string, { escape: escapeMark, escapesLineEnds }: HiveMarks): string {
  if (escapeMark === undefined || !text.includes(escapeMark)) return text;
  let plain = "";
  for (let at = 0; at < text.length; at++) {
    const isEscaped = text[at] === escapeMark && at + 1 < text.length;
    const char = text[isEscaped ? ++at : at];
    plain += isEscaped && escapesLineEnds ? (char === "n" ? "\n" : char === "r" ? "\r" : char) : char;
  }
  return plain;
}

type Reader = (text: string | undefined) => Value;

function presentReader(
  type: DataType,
  level: number,
  marks: HiveMarks,
  dialect: Dialect,
  onBad: () => void,
): (text: string) => Value | undefined {
  const inner = (part: DataType, deeper: number): Reader => valueReader(part, level + deeper, marks, dialect, onBad);
  const separator = isNested(type) ? separatorAt(marks, level) : "";
  const pieces = (text: string): string[] => (text === "" ? [] : cut(text, separator, marks.escape));
  if (type.kind === "string") return (text) => unescaped(text, marks);
  if (type.kind === "binary") return (text) => Buffer.from(text, /^[\w+/=\s-]*$/.test(text) ? "base64" : "utf8");
  if (type.kind === "array") {
    const read = inner(type.element, 1);
    return (text) => pieces(text).map(read);
  }
  if (type.kind === "struct") {
    const readers = type.fields.map((field) => inner(field.type, 1));
    return (text) => {
      const cells = cut(text, separator, marks.escape);
      return readers.map((read, place) => read(cells[place]));
    };
  }
  if (type.kind === "map") {
    const [readKey, readValue, identityOf] = [inner(type.key, 2), inner(type.value, 2), keyOf(type.key)];
    const between = separatorAt(marks, level + 1);
    return (text) => {
      const entries = new Map<unknown, [Value, Value]>();
      for (const piece of pieces(text)) {
        const [first, ...rest] = cut(piece, between, marks.escape);
        const key = readKey(first);
        if (key !== null && !entries.has(identityOf(key)))
          entries.set(identityOf(key), [key, readValue(rest.length > 0 ? rest.join(between) : undefined)]);
      }
      return {
        keys: [...entries.values()].map(([key]) => key),
        values: [...entries.values()].map(([, value]) => value),
      };
    };
  }
  const read = textReaderOf(type, zoneOf(dialect.timeZone));
  if (type.kind === "date") return (text) => (/^\d{4}-\d\d?-\d\d?/.test(text) ? read(text) : undefined);
  if (type.kind === "timestamp")
    return (text) => (/^\d{4}-\d\d?-\d\d? \d\d?:\d\d?:\d/.test(text) ? read(text) : undefined);
  return isIntegral(type) ? (text) => read(text) ?? read(text.replace(/\.\d*$/, "")) : read;
}

/** As in Hive, text that is not of the type is null. */
function valueReader(type: DataType, level: number, marks: HiveMarks, dialect: Dialect, onBad: () => void): Reader {
  const read = presentReader(type, level, marks, dialect, onBad);
  return (text) => {
    if (text === undefined || text === marks.nullText) return null;
    const value = read(text);
    if (value === undefined && text !== "") onBad();
    return value ?? null;
  };
}

export function hiveRowReader(
  { fields }: StructType,
  ordinals: readonly number[],
  marks: HiveMarks,
  dialect: Dialect,
  onBad: () => void,
): (line: string) => Value[] {
  const readers = ordinals.map((ordinal) => valueReader(fields[ordinal].type, 1, marks, dialect, onBad));
  const [separator] = marks.separators;
  return (line) => {
    const cells = cut(line, separator, marks.escape);
    if (marks.lastTakesRest && cells.length > fields.length)
      cells.push(cells.splice(fields.length - 1).join(separator));
    return readers.map((read, at) => read(cells[ordinals[at]]));
  };
}

type Writer = (value: Value) => string;

/** Hive would write a separator inside a value as it is, and the row would read back as another. */
function stringWriter(level: number, marks: HiveMarks, endsAtLines: boolean): Writer {
  const { escape: escapeMark, escapesLineEnds } = marks;
  const breaks = escapeMark !== undefined && escapesLineEnds ? ["\n", "\r"] : [];
  const patternOf = (chars: readonly string[]): RegExp =>
    new RegExp(`[${chars.map((char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`).join("")}]`, "g");
  const separators = marks.separators.slice(0, level);
  const escaped = patternOf(
    escapeMark === undefined ? [] : [escapeMark, ...marks.separators.slice(0, 8), ...separators, ...breaks],
  );
  const refused = patternOf([
    ...(escapeMark === undefined ? separators : []),
    ...(endsAtLines && breaks.length === 0 ? ["\n", "\r"] : []),
  ]);
  return (value) => {
    const text = value as string;
    if (text.search(refused) < 0)
      return text.replace(escaped, (char) => escapeMark + (char === "\n" ? "n" : char === "\r" ? "r" : char));
    throw new SqlError(
      "TASK_WRITE_FAILED",
      `The value ${JSON.stringify(text.slice(0, 80))} holds a line break or a separator of the table. Give the table ` +
        "ESCAPED BY and the SerDe property serialization.escape.crlf, or store it as Parquet.",
    );
  };
}

function presentWriter(
  type: DataType,
  level: number,
  marks: HiveMarks,
  dialect: Dialect,
  endsAtLines: boolean,
): Writer {
  const inner = (part: DataType, deeper: number): Writer => {
    const write = presentWriter(part, level + deeper, marks, dialect, endsAtLines);
    return (value) => (value === null ? marks.nullText : write(value));
  };
  const separator = isNested(type) ? separatorAt(marks, level) : "";
  if (type.kind === "array") {
    const write = inner(type.element, 1);
    return (items) => (items as Value[]).map(write).join(separator);
  }
  if (type.kind === "struct") {
    const writers = type.fields.map((field) => inner(field.type, 1));
    return (row) => writers.map((write, place) => write((row as Value[])[place])).join(separator);
  }
  if (type.kind === "map") {
    const [writeKey, writeValue, between] = [inner(type.key, 2), inner(type.value, 2), separatorAt(marks, level + 1)];
    return (map) =>
      (map as MapValue).keys
        .map((key, at) => writeKey(key) + between + writeValue((map as MapValue).values[at]))
        .join(separator);
  }
  const writeString = stringWriter(level, marks, endsAtLines);
  if (type.kind === "binary") return (bytes) => writeString(bufferOf(bytes as Uint8Array).toString("base64"));
  const print = printerOf(type, dialect);
  return type.kind === "string" ? writeString : (value) => writeString(print(value));
}

export function hiveRowWriter(
  schema: StructType,
  marks: HiveMarks,
  dialect: Dialect,
  endsAtLines: boolean,
): (row: readonly Value[]) => string {
  return presentWriter(schema, 0, marks, dialect, endsAtLines);
}
