import { microsPerDay, microsPerHour, microsPerMinute, microsPerSecond } from "./calendar.js";
import { type DayTimeField, type DayTimeType, typeName, type YearMonthType } from "./data-type.js";
import { fractionText } from "./datetime-text.js";
import { decimalText } from "./decimal.js";
import { SqlError } from "./errors.js";
import { abs, add, exactOfText, fitsBits, fitsLong, multiply, negate, quotient, remainder } from "./exact.js";
import { trimControls } from "./numbers.js";
import type { CalendarInterval, Exact } from "./value.js";

export const dayTimeFields: readonly DayTimeField[] = ["day", "hour", "minute", "second"];

/** Months or microseconds in each field. */
export const fieldSizes = {
  year: 12,
  month: 1,
  day: microsPerDay,
  hour: microsPerHour,
  minute: microsPerMinute,
  second: microsPerSecond,
} as const;

function fieldsOf({ start, end }: DayTimeType): DayTimeField[] {
  return dayTimeFields.slice(dayTimeFields.indexOf(start), dayTimeFields.indexOf(end) + 1);
}

function qualified(body: string, type: YearMonthType | DayTimeType): string {
  return `INTERVAL '${body}' ${typeName(type).slice("interval ".length).toUpperCase()}`;
}

export function yearMonthText(months: number, type: YearMonthType): string {
  const size = Math.abs(months);
  const years = Math.floor(size / 12);
  const body = type.start !== type.end ? `${years}-${size % 12}` : type.start === "year" ? years : size;
  return qualified(`${months < 0 ? "-" : ""}${body}`, type);
}

export function dayTimeText(micros: Exact, type: DayTimeType): string {
  let rest = abs(micros);
  let body = micros < 0 ? "-" : "";
  for (const field of fieldsOf(type)) {
    if (field !== type.start) body += field === "hour" ? " " : ":";
    body += String(quotient(rest, fieldSizes[field])).padStart(field === "day" ? 1 : 2, "0");
    rest = remainder(rest, fieldSizes[field]);
  }
  return qualified(type.end === "second" ? body + fractionText(rest as number, 6) : body, type);
}

export function calendarIntervalText({ months, days, micros }: CalendarInterval): string {
  const counts = {
    years: quotient(months, 12),
    months: months % 12,
    days,
    hours: quotient(micros, microsPerHour),
    minutes: quotient(remainder(micros, microsPerHour), microsPerMinute),
    seconds: decimalText(remainder(micros, microsPerMinute), 6).replace(/\.?0+$/, ""),
  };
  const parts = Object.entries(counts).filter(([, count]) => Number(count) !== 0);
  return parts.map(([unit, count]) => `${count} ${unit}`).join(" ") || "0 seconds";
}

function badInterval(subclass: string, text: string, why: string): SqlError {
  return new SqlError(`INVALID_INTERVAL_FORMAT.${subclass}`, `'${text}' is not an interval: ${why}.`);
}

/** Takes the body out of `INTERVAL -'body' FIELDS`, or takes the text as the body. */
function signedBody(written: string, type: YearMonthType | DayTimeType): [isNegative: boolean, body: string] {
  const text = trimControls(written);
  const [, outerSign, quoted, fields] = /^interval\s+([+-]?)'([^']*)'\s+(\w+(?:\s+to\s+\w+)?)$/i.exec(text) ?? [];
  const isLiteral = fields && `interval ${fields.toLowerCase().replace(/\s+/g, " ")}` === typeName(type);
  const body = isLiteral ? quoted : text;
  return [(outerSign === "-") !== (body[0] === "-"), body.replace(/^[+-]/, "")];
}

export function parseYearMonth(text: string, type: YearMonthType): number {
  const [isNegative, body] = signedBody(text, type);
  const match = (type.start === type.end ? /^(\d+)$/ : /^(\d+)-(\d+)$/).exec(body);
  if (!match)
    throw badInterval("UNMATCHED_FORMAT_STRING", text, `it does not have the form of ${typeName(type).toUpperCase()}`);
  const extra = Number(match[2] ?? 0);
  const size = Number(match[1]) * fieldSizes[type.start] + extra;
  const months = isNegative ? 0 - size : size;
  if (extra > 11 || !fitsBits(months, 32)) throw badInterval("INTERVAL_PARSING", text, "a field is out of range");
  return months;
}

const leadingDigits = { day: 9, hour: 10, minute: 12, second: 13 };

export function parseDayTime(text: string, type: DayTimeType): Exact {
  const [isNegative, body] = signedBody(text, type);
  const fields = fieldsOf(type);
  const groups = fields.map((field) =>
    field === type.start ? `(\\d{1,${leadingDigits[field]}})` : `${field === "hour" ? " " : ":"}(\\d\\d?)`,
  );
  const match = new RegExp(`^${groups.join("")}${type.end === "second" ? "(?:\\.(\\d{1,9}))?" : ""}$`).exec(body);
  if (!match) {
    throw badInterval(
      "UNMATCHED_FORMAT_STRING_WITH_NOTICE",
      text,
      `it does not have the form of ${typeName(type).toUpperCase()}`,
    );
  }
  let size: Exact = Number((match[fields.length + 1] ?? "").padEnd(6, "0").slice(0, 6));
  for (const [place, field] of fields.entries()) {
    const count = Number(match[place + 1]);
    if (place > 0 && count > (field === "hour" ? 23 : 59))
      throw badInterval("DAY_TIME_PARSING", text, `the ${field} is out of range`);
    size = add(size, multiply(count, fieldSizes[field]));
  }
  const micros = isNegative ? negate(size) : size;
  if (!fitsLong(micros)) throw badInterval("DAY_TIME_PARSING", text, "it is too long");
  return micros;
}

const units = new Map<string, readonly [part: keyof CalendarInterval, size: number]>([
  ["year", ["months", 12]],
  ["month", ["months", 1]],
  ["week", ["days", 7]],
  ["day", ["days", 1]],
  ["hour", ["micros", microsPerHour]],
  ["minute", ["micros", microsPerMinute]],
  ["second", ["micros", microsPerSecond]],
  ["millisecond", ["micros", 1000]],
  ["microsecond", ["micros", 1]],
]);

/** Reads counts and units, as in `1 day -2.5 seconds`, after an optional `interval`. */
export function parseCalendarInterval(text: string): CalendarInterval {
  const lower = trimControls(text).toLowerCase();
  if (/^interval\S/.test(lower)) throw badInterval("INVALID_PREFIX", text, "a space must follow INTERVAL");
  const words = lower
    .replace(/^interval/, "")
    .replace(/([+-])\s+/g, "$1")
    .split(/\s+/)
    .filter(Boolean);
  if (words.length === 0) throw badInterval("INPUT_IS_EMPTY", text, "it is empty");
  const sums: Record<keyof CalendarInterval, Exact> = { months: 0, days: 0, micros: 0 };
  for (let at = 0; at < words.length; at += 2) {
    const [, sign, whole = "", fraction] = /^([+-]?)(\d*)(?:\.(\d*))?$/.exec(words[at]) ?? [];
    if (!whole && !fraction) {
      const subclass = /^[+-]$/.test(words[at])
        ? "MISSING_NUMBER"
        : /^[\d.+-]/.test(words[at])
          ? "INVALID_VALUE"
          : "UNRECOGNIZED_NUMBER";
      throw badInterval(subclass, text, `'${words[at]}' is not a number`);
    }
    if (fraction?.length > 9) throw badInterval("INVALID_PRECISION", text, "a fraction has more than nine digits");
    if (at + 1 === words.length) throw badInterval("MISSING_UNIT", text, `no unit follows ${words[at]}`);
    const unit = words[at + 1].replace(/s$/, "");
    const [part, size] = units.get(unit) ?? [];
    if (Number(fraction) > 0 && unit !== "second")
      throw badInterval("INVALID_FRACTION", text, "only seconds may have a fraction");
    if (!part || !size) throw badInterval("INVALID_UNIT", text, `'${words[at + 1]}' is not a unit`);
    const amount = add(multiply(exactOfText(whole), size), Number((fraction ?? "").padEnd(6, "0").slice(0, 6)));
    sums[part] = add(sums[part], sign === "-" ? negate(amount) : amount);
    if (!fitsBits(sums[part], part === "micros" ? 64 : 32))
      throw badInterval("ARITHMETIC_EXCEPTION", text, "it is too long");
  }
  return sums as CalendarInterval;
}
