import { type Call, literal } from "../../plan/expression.js";
import {
  checkedDays,
  checkedMicros,
  daysOf,
  isValidDate,
  microsAt,
  microsPerDay,
  microsPerHour,
  microsPerMinute,
} from "../../types/calendar.js";
import { type DataType, decimalType, intType, timestampNtzType, timestampType } from "../../types/data-type.js";
import { add, fitsBits, fitsLong, multiply } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import { zoneOf } from "../../types/zones.js";
import type { Definition, Family, Run } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { fail, orNull, orUse, overflow } from "../errors.js";
import { sessionTimestampType } from "../literals.js";

// Dates, timestamps and intervals from their fields.

function outOfBounds(what: string): never {
  return fail("DATETIME_FIELD_OUT_OF_BOUNDS.WITH_SUGGESTION", `There is no ${what}. ${orUse("try_make_timestamp")}`);
}

function lenientUnlessAnsi({ dialect }: Call, run: Run): Run {
  return dialect.ansi ? run : orNull(run);
}

function dayOf(year: number, month: number, day: number): number {
  return isValidDate(year, month, day) && Math.abs(year) < 1e9
    ? checkedDays(daysOf(year, month, day))
    : outOfBounds(`date ${year}-${month}-${day}`);
}

/** Seconds take part as whole microseconds. */
export function microsecondsAt(site: Site, place: number, precision: number): void {
  site.coerce(place, ["decimal"]);
  site.cast(place, decimalType(precision, 6));
}

function timestampKernel(call: Call): Run {
  const instantOf = (local: Exact, zone = call.dialect.timeZone): Exact =>
    checkedMicros(call.type.kind === "timestamp" ? zoneOf(zone).toInstant(local) : local);
  if (call.args.length <= 3)
    return (days: number, nanos = 0, zone?: string) => instantOf(microsAt(days, Math.floor(nanos / 1000)), zone);
  return lenientUnlessAnsi(
    call,
    (year: number, month: number, day: number, hour: number, minute: number, micros: number, zone?: string) => {
      if (micros > 60e6 && micros < 61e6)
        fail("INVALID_FRACTION_OF_SECOND", `A leap second cannot have a fraction. ${orUse("try_make_timestamp")}`);
      const days = dayOf(year, month, day);
      if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || micros < 0 || micros > 60e6)
        outOfBounds(`time ${hour}:${minute}:${Number(micros) / 1e6}`);
      return instantOf(microsAt(days, hour * microsPerHour + minute * microsPerMinute + micros), zone);
    },
  );
}

function timestampMakers(suffix: string, what: string, typeOf: (site: Site) => DataType): Family {
  const name = `make_timestamp${suffix}`;
  const takes = "first: any, ...fields: any";
  return {
    [name]: {
      doc: `${what} from a year, month, day, hour, minute and second, or from a date and a time${suffix === "_ntz" ? "" : ". A zone may follow"}.`,
      takes,
      gives(site) {
        const isShort = site.args.length <= 3;
        const wanted = [
          ...(isShort ? ["date", "time"] : ["int", "int", "int", "int", "int", "decimal"]),
          ...(suffix === "_ntz" ? [] : ["string"]),
        ];
        if (site.args.length > wanted.length || site.args.length < (isShort ? (suffix ? 2 : 1) : 6))
          site.wrongCount("2, 3, 6 or 7");
        for (const place of site.args.keys()) site.coerce(place, [wanted[place]], isShort);
        if (isShort && suffix === "_ltz") site.label = site.printed("make_timestamp");
        if (!isShort) microsecondsAt(site, 5, 16);
        return isShort && !suffix ? timestampType : typeOf(site);
      },
      make: timestampKernel,
    },
    [`try_${name}`]: {
      doc: `As \`${name}\`, but null for fields that are out of range.`,
      takes,
      label(site) {
        if (!suffix && site.args.length > 3) return site.printed(site.name, site.names.slice(0, 6));
        if (site.args.length > 3 || !suffix) return site.printed();
        return suffix === "_ltz" ? site.printed("make_timestamp") : `${site.name}(${site.printed(name)})`;
      },
      expand: (site) => site.attempt(name),
    },
  };
}

/** Missing fields are 0. */
function intervalFields(site: Site, count: number): void {
  while (site.args.length < count) {
    site.names.push(site.args.length === count - 1 ? "0.000000" : "0");
    site.args.push(literal(0, intType));
  }
  microsecondsAt(site, count - 1, 18);
}

function clockMicros(hours: number, minutes: number, micros: Exact): Exact {
  return add(add(multiply(hours, microsPerHour), multiply(minutes, microsPerMinute)), micros);
}

function intervalOverflow(): never {
  return fail("INTERVAL_ARITHMETIC_OVERFLOW.WITHOUT_SUGGESTION", "The interval is too long.");
}

function calendarInterval(
  years: number,
  months: number,
  weeks: number,
  days: number,
  hours: number,
  minutes: number,
  micros: Exact,
): Value {
  const interval = { months: years * 12 + months, days: weeks * 7 + days, micros: clockMicros(hours, minutes, micros) };
  return fitsBits(interval.months, 32) && fitsBits(interval.days, 32) && fitsLong(interval.micros)
    ? interval
    : overflow("The interval", "try_make_interval");
}

const makeInterval: Definition = {
  doc: "A calendar interval. Fields that are left out are 0.",
  takes: "years?: int, months?: int, weeks?: int, days?: int, hours?: int, minutes?: int, seconds?: any",
  gives(site) {
    intervalFields(site, 7);
    return { kind: "interval" };
  },
  make: (call) => lenientUnlessAnsi(call, calendarInterval),
};

export const dateMakingFunctions: Family = {
  make_date: {
    doc: "A date from its fields.",
    takes: "year: int, month: int, day: int",
    gives: "date",
    make: (call) => lenientUnlessAnsi(call, dayOf),
  },
  ...timestampMakers("", "A timestamp", ({ dialect }) => sessionTimestampType(dialect)),
  ...timestampMakers("_ltz", "An instant", () => timestampType),
  ...timestampMakers("_ntz", "A timestamp with no zone", () => timestampNtzType),
  make_interval: makeInterval,
  try_make_interval: {
    doc: "As `make_interval`, but null if it overflows.",
    takes: makeInterval.takes.replace("?", ""),
    expand(site) {
      intervalFields(site, 7);
      return site.attempt("make_interval");
    },
  },
  make_ym_interval: {
    doc: "An interval of years and months.",
    takes: "years: int = 0, months: int = 0",
    gives: "year-month",
    run: (years: number, months: number) =>
      fitsBits(years * 12 + months, 32) ? years * 12 + months : intervalOverflow(),
  },
  make_dt_interval: {
    doc: "An interval of days and time. Fields that are left out are 0.",
    takes: "days?: int, hours?: int, minutes?: int, seconds?: any",
    gives(site) {
      intervalFields(site, 4);
      return { kind: "day-time", start: "day", end: "second" };
    },
    run(days: number, hours: number, minutes: number, micros: Exact) {
      const total = add(multiply(days, microsPerDay), clockMicros(hours, minutes, micros));
      return fitsLong(total) ? total : intervalOverflow();
    },
  },
};
