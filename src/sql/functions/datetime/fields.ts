import type { Expr } from "../../plan/expression.js";
import {
  civilOf,
  daysOf,
  isoWeekOf,
  microsOfDay,
  microsPerHour,
  microsPerMinute,
  monthNames,
  weekdayNames,
  weekdayOf,
} from "../../types/calendar.js";
import { type DataType, decimalType, intType, tinyintType } from "../../types/data-type.js";
import { quotient, remainder } from "../../types/exact.js";
import { dayTimeFields, fieldSizes } from "../../types/intervals.js";
import type { CalendarInterval, Exact, Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { isConstant, type Site } from "../binding/site.js";
import { castTo } from "../coercion.js";
import { fail, quoted } from "../errors.js";
import { zoneFor } from "../operators/temporal.js";
import { isInterval } from "../typing/castable.js";

// The fields of dates, times and intervals.

function dateField(doc: string | undefined, run: (days: number) => Value, gives = "int"): Definition {
  return { doc, takes: "date: date", gives, nulls: "arguments", run };
}

function clockField(doc: string | undefined, ofMicros: (micros: number) => number): Definition {
  return {
    doc,
    takes: "time: datetime|time",
    gives: doc ? "int" : () => decimalType(8, 6),
    nulls: "arguments",
    make({ args: [{ type }], dialect }) {
      if (type.kind === "time") return (nanos: number) => ofMicros(Math.floor(nanos / 1000));
      const zone = zoneFor(type, dialect);
      return (micros: Exact) => ofMicros(microsOfDay(zone.toLocal(micros)));
    },
  };
}

/** For each function, the words that name its field. */
const fieldWords: Readonly<Record<string, string>> = {
  year: "year y years yr yrs",
  $yearofweek: "yearofweek",
  quarter: "quarter qtr",
  month: "month mon mons months",
  weekofyear: "week w weeks",
  day: "day d days",
  dayofweek: "dayofweek dow",
  $dayofweek_iso: "dayofweek_iso dow_iso",
  dayofyear: "doy",
  hour: "hour h hours hr hrs",
  minute: "minute m min mins minutes",
  second: "second s sec seconds secs",
};

function hasField(type: DataType, field: string): boolean {
  const clock = ["hour", "minute", "second"];
  if (type.kind === "time") return clock.includes(field);
  if (type.kind === "year-month") return field === type.start || field === type.end;
  if (type.kind !== "day-time") return type.kind !== "interval" || field in fieldSizes;
  return dayTimeFields
    .slice(dayTimeFields.indexOf(type.start), dayTimeFields.indexOf(type.end) + 1)
    .some((one) => one === field);
}

function bindExtract(site: Site): Expr {
  const [word, source] = site.args;
  if (!isConstant(word)) fail("NON_FOLDABLE_ARGUMENT", `The field of ${site.name} must be a constant.`);
  const text = site.constant(0);
  if (text === null) return castTo(word, { kind: "double" }, site.dialect);
  const field = Object.keys(fieldWords).find((name) =>
    fieldWords[name].split(" ").includes(String(text).toLowerCase()),
  );
  if (!field || !hasField(source.type, field))
    return fail("INVALID_EXTRACT_FIELD", `${quoted(source.type)} has no field ${text}.`);
  if (!isInterval(source.type) && source.type.kind !== "interval")
    return site.call(field === "second" ? "$seconds" : field, source);
  const type = field === "second" ? decimalType(8, 6) : field === "year" || field === "day" ? intType : tinyintType;
  return site.direct("$interval_field", type, [source], field);
}

const intervalFields: Readonly<Record<string, (amount: Exact) => Exact>> = {
  year: (months) => quotient(months, 12),
  month: (months) => remainder(months, 12),
  day: (micros) => quotient(micros, fieldSizes.day),
  hour: (micros) => remainder(quotient(micros, microsPerHour), 24),
  minute: (micros) => remainder(quotient(micros, microsPerMinute), 60),
  second: (micros) => remainder(micros, microsPerMinute),
};

const extraction = { takes: "field: any, source: any", expand: bindExtract };

export const fieldFunctions: Family = {
  year: dateField("The year.", (days) => civilOf(days).year),
  quarter: dateField("The quarter, from 1 to 4.", (days) => Math.ceil(civilOf(days).month / 3)),
  month: dateField("The month, from 1 to 12.", (days) => civilOf(days).month),
  "day dayofmonth": dateField("The day of the month.", (days) => civilOf(days).day),
  dayofyear: dateField("The day of the year, from 1.", (days) => days - daysOf(civilOf(days).year, 1, 0)),
  dayofweek: dateField("The day of the week, from 1 for Sunday to 7.", (days) => weekdayOf(days + 1) + 1),
  weekday: dateField("The day of the week, from 0 for Monday to 6.", weekdayOf),
  weekofyear: dateField("The ISO week of the year.", (days) => isoWeekOf(days).week),
  dayname: dateField(
    "The day of the week, as three letters.",
    (days) => weekdayNames[weekdayOf(days)].slice(0, 3),
    "string",
  ),
  monthname: dateField(
    "The month, as three letters.",
    (days) => monthNames[civilOf(days).month - 1].slice(0, 3),
    "string",
  ),
  $yearofweek: dateField(undefined, (days) => isoWeekOf(days).year),
  $dayofweek_iso: dateField(undefined, (days) => weekdayOf(days) + 1),
  hour: clockField("The hour, from 0 to 23.", (micros) => Math.floor(micros / microsPerHour)),
  minute: clockField("The minute.", (micros) => Math.floor(micros / microsPerMinute) % 60),
  second: clockField("The second, without its fraction.", (micros) => Math.floor(micros / 1e6) % 60),
  $seconds: clockField(undefined, (micros) => micros % microsPerMinute),
  extract: {
    ...extraction,
    doc: "A field of a date, time or interval. Written `extract(YEAR FROM source)`.",
    label: ({ names }) => `extract(${names[0]} FROM ${names[1]})`,
  },
  "date_part datepart": {
    ...extraction,
    doc: "As `extract`, with the field as a string.",
    label: (site) => site.printed(site.name, site.name === "datepart" ? [site.names.join(" FROM ")] : site.names),
  },
  $interval_field: {
    takes: "interval: any",
    make({ args, options }) {
      const field = intervalFields[options as string];
      if (args[0].type.kind !== "interval") return field;
      if (options === "day") return ({ days, micros }: CalendarInterval) => days + Number(field(micros));
      return ({ months, micros }: CalendarInterval) =>
        field(options === "year" || options === "month" ? months : micros);
    },
  },
};
