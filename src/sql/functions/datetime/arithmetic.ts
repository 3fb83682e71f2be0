import {
  addMonths,
  checkedDays,
  checkedMicros,
  civilOf,
  dayOfMicros,
  daysInMonth,
  daysOf,
  microsAt,
  microsOfDay,
  microsPerDay,
  weekdayNames,
  weekdayOf,
} from "../../types/calendar.js";
import { type DataType, dateType, intType, timestampNtzType, timestampType } from "../../types/data-type.js";
import { floorMod, multiply, quotient, subtract } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import { type Zone, zoneOf } from "../../types/zones.js";
import type { Definition, Family } from "../binding/family.js";
import { isConstant, type Site } from "../binding/site.js";
import { fail } from "../errors.js";
import { shiftTimestamp, zoneFor } from "../operators/temporal.js";

// Moving, rounding and subtracting dates and timestamps.

/** Months in each of the long units, and microseconds in each of the short. */
const longUnits = new Map([
  ["YEAR", 12],
  ["QUARTER", 3],
  ["MONTH", 1],
]);
export const shortUnits = new Map([
  ["WEEK", 7 * microsPerDay],
  ["DAY", microsPerDay],
  ["DAYOFYEAR", microsPerDay],
  ["HOUR", 36e8],
  ["MINUTE", 6e7],
  ["SECOND", 1e6],
  ["MILLISECOND", 1e3],
  ["MICROSECOND", 1],
]);
const unitAliases = new Map([
  ["YYYY", "YEAR"],
  ["YY", "YEAR"],
  ["MM", "MONTH"],
  ["MON", "MONTH"],
  ["DD", "DAY"],
]);

function unitOf(word: string): string {
  return unitAliases.get(word.toUpperCase()) ?? word.toUpperCase();
}

function truncateDays(days: number, unit: string): number | null {
  const months = longUnits.get(unit);
  if (!months) return unit === "WEEK" ? days - weekdayOf(days) : null;
  const { year, month } = civilOf(days);
  return daysOf(year, month - ((month - 1) % months), 1);
}

function truncateTimestamp(micros: Exact, unit: string, zone: Zone): Exact | null {
  const local = zone.toLocal(micros);
  const day = truncateDays(dayOfMicros(local), unit);
  if (day !== null) return checkedMicros(zone.toInstant(microsAt(day)));
  const size = unit === "DAYOFYEAR" ? undefined : shortUnits.get(unit);
  return size
    ? checkedMicros(zone.toInstant(subtract(local, floorMod(local, size)), Number(subtract(local, micros)) / 1e6))
    : null;
}

function checkedUnit(site: Site): void {
  const unit = String(site.fold(0)).toUpperCase();
  if (!longUnits.has(unit) && !shortUnits.has(unit))
    fail("INVALID_PARAMETER_VALUE.DATETIME_UNIT", `${unit} is not a unit of time, such as DAY or HOUR.`);
  site.options = unit;
}

function wholeMonthsBetween(start: Exact, end: Exact): number {
  let lastDay = dayOfMicros(end);
  const firstDay = dayOfMicros(start);
  if (lastDay > firstDay && microsOfDay(end) < microsOfDay(start)) lastDay--;
  else if (lastDay < firstDay && microsOfDay(end) > microsOfDay(start)) lastDay++;
  const [from, to] = [firstDay, lastDay].map(civilOf).map(({ year, month, day }) => (year * 12 + month) * 32 + day);
  return Math.trunc((to - from) / 32);
}

function monthsBetween(end: Exact, start: Exact, rounds: boolean, zone: Zone): number {
  const [a, b] = [end, start].map((micros) => {
    const days = dayOfMicros(zone.toLocal(micros));
    const { year, month, day } = civilOf(days);
    const seconds = Math.trunc(Number(subtract(micros, zone.toInstant(microsAt(days)))) / 1e6);
    return { months: year * 12 + month, day, isLast: day === daysInMonth(year, month), seconds };
  });
  if (a.day === b.day || (a.isLast && b.isLast)) return a.months - b.months;
  const months = a.months - b.months + ((a.day - b.day) * 86_400 + a.seconds - b.seconds) / (31 * 86_400);
  return rounds ? Math.round(months * 1e8) / 1e8 : months;
}

function dayCount(site: Site): DataType {
  if (site.types[1].kind === "string" && !site.dialect.ansi && isConstant(site.args[1])) {
    if (!/^\s*[+-]?\d+\s*$/.test(String(site.constant(1) ?? 0)))
      fail("SECOND_FUNCTION_ARGUMENT_NOT_INTEGER", `The second argument of ${site.name} must be a whole number.`);
    site.cast(1, intType);
  }
  if (site.types[1].kind === "string" && site.dialect.ansi) site.cast(1, intType);
  site.coerce(1, ["int", "smallint", "tinyint"], true);
  return dateType;
}

function addingDays(sign: number, doc: string): Definition {
  return {
    doc,
    takes: "date: date, days: any",
    gives: dayCount,
    nulls: "arguments",
    run: (date: number, days: number) => checkedDays(date + sign * days),
  };
}

export const dateArithmeticFunctions: Family = {
  "date_add dateadd": { ...addingDays(1, "The date that many days later."), label: "date_add" },
  date_sub: addingDays(-1, "The date that many days earlier."),
  "datediff date_diff": {
    doc: "The days from `start` to `end`.",
    takes: "end: date, start: date",
    gives: "int",
    nulls: "arguments",
    run: (end: number, start: number) => end - start,
  },
  add_months: {
    doc: "The date that many months later, or the last day of that month if it is too short.",
    takes: "date: date, months: int",
    nulls: "arguments",
    run: (date: number, months: number) => checkedDays(addMonths(date, months)),
  },
  months_between: {
    doc: "The months from `start` to `end`. Left-over days count as 31sts, and the result has eight places unless `rounds` is false.",
    takes: "end: timestamp, start: timestamp, rounds: boolean = true",
    gives: "double",
    make:
      ({ dialect }) =>
      (end: Exact, start: Exact, rounds: boolean) =>
        monthsBetween(end, start, rounds, zoneOf(dialect.timeZone)),
  },
  last_day: {
    doc: "The last day of the date's month.",
    takes: "date: date",
    run: (date: number) => addMonths(date - civilOf(date).day + 1, 1) - 1,
  },
  next_day: {
    doc: "The first later date that is this day of the week, such as `Mon`.",
    takes: "date: date, weekday: string lit",
    make:
      ({ dialect }) =>
      (date: number, word: string) => {
        const weekday = weekdayNames.findIndex((name) =>
          [name, name.slice(0, 2), name.slice(0, 3)].some((form) => form.toUpperCase() === word.toUpperCase()),
        );
        if (weekday >= 0) return date + 1 + floorMod(weekday - weekdayOf(date + 1), 7);
        return dialect.ansi ? fail("ILLEGAL_DAY_OF_WEEK", `'${word}' is not a day of the week.`) : null;
      },
  },
  trunc: {
    doc: "The first day of the date's `year`, `quarter`, `month` or `week`.",
    takes: "date: date, unit: string lit",
    run: (date: number, unit: string) => truncateDays(date, unitOf(unit)),
  },
  date_trunc: {
    doc: "The start of the timestamp's `year`, `month`, `day`, `hour` or other unit.",
    takes: "unit: string lit, timestamp: timestamp",
    gives: "timestamp",
    make:
      ({ dialect }) =>
      (unit: string, micros: Exact) =>
        truncateTimestamp(micros, unitOf(unit), zoneOf(dialect.timeZone)),
  },
  "timestampadd timestamp_add": {
    doc: "The timestamp that many units later. In SQL the unit, such as `DAY`, has no quotes.",
    takes: "unit: string const, count: bigint, timestamp: datetime",
    label: "timestampadd",
    gives(site) {
      checkedUnit(site);
      return site.types[2];
    },
    make({ type, dialect, options }) {
      const [months, size = 0, zone] = [
        longUnits.get(options as string),
        shortUnits.get(options as string),
        zoneFor(type, dialect),
      ];
      return (_: string, count: Exact, micros: Exact) => {
        if (months) return shiftTimestamp(micros, checkedDays(Number(count) * months), 0, 0, zone);
        const elapsed = checkedMicros(multiply(count, size));
        return size < microsPerDay
          ? shiftTimestamp(micros, 0, 0, elapsed, zone)
          : shiftTimestamp(micros, 0, quotient(elapsed, microsPerDay) as number, 0, zone);
      };
    },
  },
  "timestampdiff timestamp_diff": {
    doc: "The whole units from `start` to `end`. In SQL the unit, such as `DAY`, has no quotes.",
    takes: "unit: string const, start: datetime, end: datetime",
    label: "timestampdiff",
    gives(site) {
      checkedUnit(site);
      const type = site.types.slice(1).every(({ kind }) => kind === "timestamp_ntz") ? timestampNtzType : timestampType;
      for (const place of [1, 2]) site.cast(place, type);
      return { kind: "bigint" };
    },
    make({ args, dialect, options }) {
      const [months, size = 1, zone] = [
        longUnits.get(options as string),
        shortUnits.get(options as string),
        zoneFor(args[1].type, dialect),
      ];
      return (_: string, start: Exact, end: Exact) => {
        const [from, to] = [zone.toLocal(start), zone.toLocal(end)];
        return months ? quotient(wholeMonthsBetween(from, to), months) : quotient(subtract(to, from), size);
      };
    },
  },
};
