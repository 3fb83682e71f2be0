import { microsPerDay } from "../../types/calendar.js";
import { binaryType, type DataType, decimalType, intervalType } from "../../types/data-type.js";
import { parseDecimal, rescale } from "../../types/decimal.js";
import { SqlError, withOrigin } from "../../types/errors.js";
import { add, fitsBits, fitsLong, multiply } from "../../types/exact.js";
import { parseCalendarInterval, parseDayTime, parseYearMonth } from "../../types/intervals.js";
import { type CalendarInterval, exact, type Value } from "../../types/value.js";
import type { Term } from "../tree.js";
import type { Cursor } from "./cursor.js";
import { defaultTimestamp, intervalOf } from "./data-types.js";

type Literal = Term & { kind: "literal" };

function literal(value: Value, type: DataType): Literal {
  return { kind: "literal", value, type };
}

function decimalLiteral(text: string): Literal {
  const { unscaled, scale, precision } = parseDecimal(text) ?? { unscaled: 0, scale: 0, precision: Infinity };
  const digits = scale < 0 ? precision - scale : Math.max(precision, scale);
  if (digits > 38) throw new SqlError("DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", "A decimal has at most 38 digits.");
  return literal(scale < 0 ? rescale(unscaled, scale, 0) : unscaled, decimalType(digits, Math.max(scale, 0)));
}

const integerSuffixes = { Y: ["tinyint", 8], S: ["smallint", 16], L: ["bigint", 64] } as const;

function numberOf(written: string, exponentIsDecimal: boolean): Literal {
  const [, text, suffix] = /^(.*?)(BD|[DFLSY])?$/.exec(written.toUpperCase()) as string[];
  const outOfRange = (kind: string): SqlError =>
    new SqlError("INVALID_NUMERIC_LITERAL_RANGE", `${written} is outside the range of ${kind.toUpperCase()}.`);
  if (suffix === "F" || suffix === "D" || (!suffix && text.includes("E") && !exponentIsDecimal)) {
    const [kind, value] = suffix === "F" ? (["float", Math.fround(+text)] as const) : (["double", +text] as const);
    if (!Number.isFinite(value)) throw outOfRange(kind);
    return literal(value, { kind });
  }
  if (suffix === "BD" || /[.E]/.test(text) || text.length > 100) return decimalLiteral(text);
  const value = exact(BigInt(text));
  if (!suffix)
    return fitsLong(value) ? literal(value, { kind: fitsBits(value, 32) ? "int" : "bigint" }) : decimalLiteral(text);
  const [kind, bits] = integerSuffixes[suffix as keyof typeof integerSuffixes];
  if (!fitsBits(value, bits)) throw outOfRange(kind);
  return literal(value, { kind });
}

function placed(c: Cursor, read: () => Term): Term {
  const from = c.index;
  try {
    return { ...read(), origin: c.since(from) };
  } catch (error) {
    throw withOrigin(error, c.since(from));
  }
}

/** The minus sign is part of the number, so that the smallest INT is an INT. */
export function numberLiteral(c: Cursor): Term {
  return placed(c, () => {
    const sign = c.take("-") ? "-" : "";
    return numberOf(sign + c.next().text, c.flag("spark.sql.legacy.exponentLiteralAsDecimal.enabled"));
  });
}

/** The field of an interval type that each unit counts towards. */
const unitFields: Readonly<Record<string, string>> = {
  year: "year",
  month: "month",
  week: "day",
  day: "day",
  hour: "hour",
  minute: "minute",
  second: "second",
  millisecond: "second",
  microsecond: "second",
  nanosecond: "second",
};
const fieldOrder = ["year", "month", "day", "hour", "minute", "second"];

function fieldOf(word: string): string | undefined {
  const unit = word.toLowerCase().replace(/s$/, "");
  return Object.hasOwn(unitFields, unit) ? unitFields[unit] : undefined;
}

function typedInterval(c: Cursor, interval: CalendarInterval, words: readonly string[]): Literal {
  if (c.flag("spark.sql.legacy.interval.enabled")) return literal(interval, intervalType);
  const fields = fieldOrder.filter((field) => words.some((word) => fieldOf(word) === field));
  const type = intervalOf(fields[0], fields.at(-1) as string);
  if (!type)
    throw new SqlError("_LEGACY_ERROR_TEMP_0029", "An interval has years and months, or days and times, not both.");
  if (type.kind === "year-month") return literal(interval.months, type);
  const micros = add(multiply(interval.days, microsPerDay), interval.micros);
  if (!fitsLong(micros))
    throw new SqlError("INTERVAL_ARITHMETIC_OVERFLOW.WITHOUT_SUGGESTION", "The interval is too long.");
  return literal(micros, type);
}

/** How many tokens the count of an interval takes at `ahead`, or 0 if there is none. */
function countLength(c: Cursor, ahead: number): number {
  const sign = c.key(ahead) === "+" || c.key(ahead) === "-" ? 1 : 0;
  const { kind, text, key } = c.peek(ahead + sign);
  if (kind === "number") return /^[\d.]+$/.test(text) ? sign + 1 : 0;
  return c.isString(ahead + sign) ? sign + (key === ":" ? 2 : 1) : 0;
}

function isCountAndUnit(c: Cursor, ahead: number): boolean {
  const length = countLength(c, ahead);
  return length > 0 && fieldOf(c.key(ahead + length)) !== undefined;
}

export function isInterval(c: Cursor): boolean {
  return c.at("INTERVAL") && isCountAndUnit(c, 1);
}

interface IntervalPart {
  readonly count: string;
  readonly isQuoted: boolean;
  readonly unit: string;
  readonly lastUnit?: string;
}

function intervalPart(c: Cursor): IntervalPart {
  const isNegative = c.takeOneOf("+", "-") === "-";
  const isQuoted = c.isString();
  const text = isQuoted ? c.string() : c.next().text;
  const count = !isNegative ? text : text.startsWith("-") ? text.slice(1) : `-${text.replace(/^\+/, "")}`;
  const unit = c.next().text.toLowerCase();
  const lastUnit = c.take("TO") ? c.expectOneOf("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND") : undefined;
  return { count, isQuoted, unit, lastUnit: lastUnit?.toLowerCase() };
}

function formattedInterval(c: Cursor, { count, isQuoted, unit, lastUnit }: IntervalPart): Literal {
  if (!isQuoted) throw new SqlError("_LEGACY_ERROR_TEMP_0027", "Put the value of this interval in quotes.");
  const type = unit === lastUnit ? undefined : intervalOf(unit, lastUnit as string);
  if (type?.kind !== "year-month" && type?.kind !== "day-time") {
    const detail = `No interval runs from ${unit} to ${lastUnit}.`;
    throw new SqlError("INVALID_INTERVAL_FORMAT.UNSUPPORTED_FROM_TO_EXPRESSION", detail);
  }
  const value = type.kind === "year-month" ? parseYearMonth(count, type) : parseDayTime(count, type);
  if (!c.flag("spark.sql.legacy.interval.enabled")) return literal(value, type);
  if (type.kind === "year-month") return literal({ months: value as number, days: 0, micros: 0 }, intervalType);
  const [days, micros] = [BigInt(value) / BigInt(microsPerDay), BigInt(value) % BigInt(microsPerDay)];
  return literal({ months: 0, days: Number(days), micros: Number(micros) }, intervalType);
}

export function intervalLiteral(c: Cursor): Term {
  return placed(c, () => {
    c.expect("INTERVAL");
    const parts: IntervalPart[] = [];
    while (isCountAndUnit(c, 0)) parts.push(intervalPart(c));
    if (parts.some((part) => part.lastUnit)) {
      if (parts.length === 1) return formattedInterval(c, parts[0]);
      throw new SqlError("_LEGACY_ERROR_TEMP_0024", "An interval written with TO can have no other units.");
    }
    if (parts.some(({ count }) => /[a-z]/i.test(count))) {
      throw new SqlError("_LEGACY_ERROR_TEMP_0026", "Each unit of an interval must follow a number.");
    }
    const interval = parseCalendarInterval(parts.map(({ count, unit }) => `${count} ${unit}`).join(" "));
    const units = parts.map(({ unit }) => unit);
    return typedInterval(c, interval, units);
  });
}

function intervalOfText(text: string): CalendarInterval {
  try {
    return parseCalendarInterval(text);
  } catch (error) {
    throw error instanceof SqlError ? new SqlError("INVALID_TYPED_LITERAL", error.detail) : error;
  }
}

export const literalTypeWords: readonly string[] = [
  "DATE",
  "TIME",
  "TIMESTAMP",
  "TIMESTAMP_LTZ",
  "TIMESTAMP_NTZ",
  "INTERVAL",
  "X",
];

/** A word and then a string, as in `DATE '2024-01-01'`. */
export function typedLiteral(c: Cursor): Term {
  return placed(c, () => {
    const word = c.next().text.toUpperCase();
    const text = c.string();
    if (word === "INTERVAL") return typedInterval(c, intervalOfText(text), text.split(/\s+/));
    if (word === "X") {
      if (/[^\da-f]/i.test(text)) throw new SqlError("INVALID_TYPED_LITERAL", `'${text}' is not hexadecimal.`);
      return literal(Buffer.from(text.length % 2 ? `0${text}` : text, "hex"), binaryType);
    }
    if (!literalTypeWords.includes(word)) {
      const detail = `A string cannot follow ${word}, only ${literalTypeWords.join(", ")}. Is an operator or a comma missing?`;
      throw new SqlError("UNSUPPORTED_TYPED_LITERAL", detail);
    }
    if (word === "TIME") return { kind: "typedLiteral", text, type: { kind: "time", precision: 6 } };
    // A zone in the text makes it an instant, whatever the session's default is.
    const hasZone = /:\d[\d:.]*\s*[a-z+-]/i.test(text);
    if (word === "TIMESTAMP" && !hasZone) return { kind: "typedLiteral", text, type: defaultTimestamp(c) };
    const kind = word === "DATE" ? "date" : word === "TIMESTAMP_NTZ" ? "timestamp_ntz" : "timestamp";
    return { kind: "typedLiteral", text, type: { kind } };
  });
}
