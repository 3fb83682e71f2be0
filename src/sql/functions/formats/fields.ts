import { dayOfMicros, microsAt, microsOfDay } from "../../types/calendar.js";
import {
  bigintType,
  booleanType,
  type DataType,
  dateType,
  decimalType,
  doubleType,
  intType,
  isNested,
  isNumeric,
  stringType,
  timestampNtzType,
  timestampType,
  voidType,
} from "../../types/data-type.js";
import {
  parseDate,
  parseTimestamp,
  parseTimestampNtz,
  timestampParts,
  truncateTime,
} from "../../types/datetime-text.js";
import { fitDecimal, mostDigits, parseDecimal } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { bitsOf, exactOfText, fitsBits } from "../../types/exact.js";
import { printerOf } from "../../types/text.js";
import type { Exact, Value } from "../../types/value.js";
import { utc, zoneOf } from "../../types/zones.js";
import { converterOf } from "../casts/index.js";
import { formatterOf, hasLegacyPatterns, parserOf } from "../datetime/patterns.js";
import { excerpt, fail } from "../errors.js";
import { sessionTimestampType } from "../literals.js";
import { isDatetime } from "../typing/castable.js";
import { widerTypeWithoutStrings } from "../typing/widening.js";

// Single values in CSV, JSON and XML, with Spark's options.

/** By names in lower case. */
export type FormatOptions = Readonly<Record<string, string | undefined>>;

export function isOn(option: string | undefined, fallback = false): boolean {
  return option === undefined ? fallback : option.toLowerCase() === "true";
}

const patternOptions: Readonly<Record<string, string>> = {
  date: "dateformat",
  timestamp: "timestampformat",
  timestamp_ntz: "timestampntzformat",
  time: "timeformat",
};

type Parser = (text: string) => Value | undefined;

function datetimeParser(type: DataType, options: FormatOptions, dialect: Dialect): Parser | undefined {
  const zone = zoneOf(options.timezone ?? dialect.timeZone);
  const pattern = options[patternOptions[type.kind]];
  if (pattern === undefined) {
    if (type.kind === "timestamp_ntz")
      return (text) => (timestampParts(text)?.zone ? undefined : parseTimestampNtz(text));
    return type.kind === "date"
      ? parseDate
      : type.kind === "timestamp"
        ? (text) => parseTimestamp(text, zone)
        : undefined;
  }
  const parse = parserOf(pattern, hasLegacyPatterns(dialect));
  return (text) => {
    const micros = parse(text, type.kind === "timestamp" ? zone : undefined);
    if (micros === undefined) return undefined;
    return type.kind === "date"
      ? dayOfMicros(micros)
      : type.kind === "time"
        ? truncateTime(microsOfDay(micros) * 1000, type.precision)
        : micros;
  };
}

/** Gives undefined for text that is not of the type. */
export function fieldParser(type: DataType, options: FormatOptions, dialect: Dialect): Parser {
  const bits = bitsOf[type.kind];
  if (type.kind === "string") return (text) => text;
  if (type.kind === "void") return () => null;
  if (type.kind === "boolean") return (text) => (/^(true|false)$/i.test(text) ? text.length === 4 : undefined);
  if (bits)
    return (text) => (/^[+-]?\d+$/.test(text) && fitsBits(exactOfText(text), bits) ? exactOfText(text) : undefined);
  if (type.kind === "decimal") {
    return (text) => {
      const parsed = parseDecimal(text.replaceAll(",", ""));
      return parsed && fitDecimal(parsed, type);
    };
  }
  const convert = converterOf(stringType, type, "try", dialect);
  if (!isNumeric(type))
    return (
      (type.kind in patternOptions && datetimeParser(type, options, dialect)) || ((text) => convert(text) ?? undefined)
    );
  const special = new Map([
    [options.nanvalue ?? "NaN", Number.NaN],
    [options.positiveinf ?? "Inf", Infinity],
    [options.negativeinf ?? "-Inf", -Infinity],
  ]);
  return (text) => special.get(text) ?? (/inf$/i.test(text) ? undefined : (convert(text) ?? undefined));
}

const defaultPatterns: Readonly<Record<string, string>> = {
  timestamp: "yyyy-MM-dd'T'HH:mm:ss.SSSXXXXX",
  timestamp_ntz: "yyyy-MM-dd'T'HH:mm:ss.SSS",
};

/** Takes a value that is not null. */
export function fieldPrinter(type: DataType, options: FormatOptions, dialect: Dialect): (value: Value) => string {
  const pattern =
    (type.kind in patternOptions ? options[patternOptions[type.kind]] : undefined) ?? defaultPatterns[type.kind];
  if (pattern === undefined)
    return printerOf(type, { ...dialect, ansi: false }, type.kind === "binary" ? "show" : "cast");
  const format = formatterOf(pattern, hasLegacyPatterns(dialect));
  const zone = type.kind === "timestamp" ? zoneOf(options.timezone ?? dialect.timeZone) : utc;
  if (type.kind === "date") return (days) => format(microsAt(days as number), zone);
  return type.kind === "time"
    ? (nanos) => format(Math.floor((nanos as number) / 1000), zone)
    : (micros) => format(micros as Exact, zone);
}

/** Gives the first type that can read a text. */
export function fieldInferrer(options: FormatOptions, dialect: Dialect): (text: string) => DataType {
  const dates = isOn(options.preferdate, true) ? [dateType] : [];
  const timestamps =
    sessionTimestampType(dialect).kind === "timestamp_ntz" ? [timestampNtzType, timestampType] : [timestampType];
  const parsers = [intType, bigintType, doubleType, ...dates, ...timestamps, booleanType].map((type) => ({
    type,
    parse: fieldParser(type, { dateformat: "yyyy-MM-dd", ...options }, dialect),
  }));
  return (text) => {
    if (text === "" || text === options.nullvalue) return voidType;
    const type = parsers.find(({ parse }) => parse(text) !== undefined)?.type ?? stringType;
    const whole = type === doubleType ? parseDecimal(text) : undefined;
    return whole?.scale === 0 && whole.precision <= mostDigits ? decimalType(whole.precision, 0) : type;
  };
}

export function inferField(text: string, options: FormatOptions, dialect: Dialect): DataType {
  return fieldInferrer(options, dialect)(text);
}

const lenient: Dialect = { ansi: false, caseSensitive: true, timeZone: "UTC", now: 0, settings: {} };

/** What has nothing else in common is a string. */
export function mergeFieldTypes(a: DataType, b: DataType): DataType {
  if (a.kind === "void" || b.kind === "void") return a.kind === "void" ? b : a;
  const meets =
    (isNumeric(a) && isNumeric(b)) || (isDatetime(a) && isDatetime(b)) || (a.kind === b.kind && !isNested(a));
  return (meets && widerTypeWithoutStrings(a, b, lenient)) || stringType;
}

/** What `from_json` and its kin give for a text that they could read only in part, or not at all. */
export function malformedHandler(
  type: DataType,
  options: FormatOptions,
  dialect: Dialect,
): (text: string, partial: Value) => Value {
  if (options.mode?.toUpperCase() === "FAILFAST") {
    return (text) =>
      fail(
        "MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION",
        `${excerpt(text)} does not fit the schema. The mode PERMISSIVE gives NULL instead.`,
      );
  }
  if (type.kind !== "struct") return (_, partial) => partial;
  const corrupt =
    options.columnnameofcorruptrecord ?? dialect.settings["spark.sql.columnNameOfCorruptRecord"] ?? "_corrupt_record";
  return (text, partial) =>
    type.fields.map(({ name }, place) => (name === corrupt ? text : ((partial as Value[] | null)?.[place] ?? null)));
}
