import { type Call, literal } from "../../plan/expression.js";
import {
  checkedMicros,
  civilOf,
  dayOfMicros,
  microsOfDay,
  microsPerDay,
  microsPerHour,
  microsPerMinute,
} from "../../types/calendar.js";
import { type DataType, decimalType, isFloating, type StructType, timestampType } from "../../types/data-type.js";
import { parseTime, truncateTime } from "../../types/datetime-text.js";
import { rescale } from "../../types/decimal.js";
import { add, divide, multiply, quotient, remainder, subtract } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import { zoneOf } from "../../types/zones.js";
import type { Definition, Family, Run } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import type { Site } from "../binding/site.js";
import { excerpt, fail } from "../errors.js";
import { shiftTimestamp, zoneFor } from "../operators/temporal.js";
import { isTimestamp } from "../typing/castable.js";
import { shortUnits } from "./arithmetic.js";
import { microsecondsAt } from "./making.js";
import { parserOf } from "./patterns.js";

// Times of day, and buckets of time.

const timeType: DataType = { kind: "time", precision: 6 };

function nanosOf(micros: Exact, isValid = true): number {
  if (isValid && micros >= 0 && micros < microsPerDay) return Number(micros) * 1000;
  return fail("DATETIME_FIELD_OUT_OF_BOUNDS.WITHOUT_SUGGESTION", "A time must be from 00:00:00 to 23:59:59.999999.");
}

function nanosIn(unit: string): number {
  const micros = shortUnits.get(unit.toUpperCase()) ?? microsPerDay;
  return micros < microsPerDay
    ? micros * 1000
    : fail(
        "INVALID_PARAMETER_VALUE.TIME_UNIT",
        `${excerpt(unit)} is not HOUR, MINUTE, SECOND, MILLISECOND or MICROSECOND.`,
      );
}

function timeFrom(unit: string, digits: number): Definition {
  return {
    doc: `The time that many ${unit} after midnight.`,
    takes: digits === 6 ? "count: numeric" : "count: integral",
    gives: "time",
    make({ args: [{ type }] }) {
      if (isFloating(type)) return (count: number) => nanosOf(Math.trunc(count * 10 ** digits));
      return (count: Exact) => nanosOf(rescale(count, type.kind === "decimal" ? type.scale : 0, digits, "down"));
    },
  };
}

function timeTo(unit: string, nanos: number, gives: Definition["gives"] = "bigint"): Definition {
  return {
    doc: `The ${unit} since midnight.`,
    takes: "time: time",
    gives,
    run: (time: number) => Math.floor(time / nanos),
  };
}

function bucketType(site: Site): DataType {
  if (((site.constant(0) ?? 1) as number) <= 0) site.mismatch("VALUE_OUT_OF_RANGE", "a bucket's size must be positive");
  const type = site.types.slice(1).find(isTimestamp) ?? timestampType;
  if (site.args.length === 2) {
    site.args.push(literal(zoneFor(type, site.dialect).toInstant(0), type));
    site.names.push(`${type.kind.toUpperCase()} '1970-01-01 00:00:00'`);
  }
  for (const place of [1, 2]) site.coerce(place, [type.kind], true);
  site.constant(2);
  return type;
}

function bucketKernel({ args, type, dialect }: Call): Run {
  const zone = zoneFor(type, dialect);
  const isMonths = args[0].type.kind === "year-month";
  const monthOf = (micros: Exact): number => {
    const { year, month } = civilOf(dayOfMicros(zone.toLocal(micros)));
    return year * 12 + month;
  };
  return (size: Exact, at: Exact, origin: Exact) => {
    const startOf = (count: Exact): Exact => {
      if (isMonths) return shiftTimestamp(origin, Number(multiply(count, size)), 0, 0, zone);
      const elapsed = multiply(count, size);
      if (size < microsPerDay) return add(origin, elapsed);
      return shiftTimestamp(origin, 0, Number(quotient(elapsed, microsPerDay)), remainder(elapsed, microsPerDay), zone);
    };
    // The guess can be out by one where months or days differ in length.
    let count = divide(isMonths ? monthOf(at) - monthOf(origin) : subtract(at, origin), size, "floor");
    while (startOf(count) > at) count = add(count, -1);
    while (!isMonths && size >= microsPerDay && startOf(add(count, 1)) <= at) count = add(count, 1);
    return checkedMicros(startOf(count));
  };
}

const parsers = remember(parserOf);

export const timeFunctions: Family = {
  "current_time localtime": {
    doc: "The time of day at which the query began.",
    takes: "precision: int const = 6",
    label: "current_time",
    expand(site) {
      const precision = site.present(0) as number;
      if (precision < 0 || precision > 6) site.mismatch("VALUE_OUT_OF_RANGE", "the precision must be from 0 to 6");
      const nanos = microsOfDay(zoneOf(site.dialect.timeZone).toLocal(site.dialect.now)) * 1000;
      return literal(truncateTime(nanos, precision), { kind: "time", precision });
    },
  },
  make_time: {
    doc: "A time of day from its fields.",
    takes: "hour: int, minute: int, second: any",
    gives(site) {
      microsecondsAt(site, 2, 16);
      return timeType;
    },
    run: (hour: number, minute: number, micros: Exact) =>
      nanosOf(
        add(hour * microsPerHour + minute * microsPerMinute, micros),
        hour >= 0 && minute >= 0 && minute < 60 && micros >= 0 && micros < 60e6,
      ),
  },
  to_time: {
    doc: "Reads a time of day by a pattern such as `HH.mm`, or else as a cast does.",
    takes: "text: string, pattern?: string",
    isExact: true,
    gives: "time",
    run(text: string, pattern?: string) {
      const time = pattern === undefined ? parseTime(text) : parsers(pattern)(text);
      if (time === undefined)
        return fail("CANNOT_PARSE_TIME", `${excerpt(text)} is not a time of day. Use try_to_time to get NULL instead.`);
      return pattern === undefined ? truncateTime(time as number, 6) : microsOfDay(time) * 1000;
    },
  },
  try_to_time: {
    doc: "As `to_time`, but null for bad text.",
    takes: "text: any, pattern?: any",
    label: (site) => `try_to_time(${site.printed("to_time")})`,
    expand: (site) => site.attempt("to_time"),
  },
  time_trunc: {
    doc: "The start of the time's `HOUR`, `MINUTE` or smaller unit.",
    takes: "unit: string, time: time",
    gives: ({ types }) => types[1],
    run: (unit: string, time: number) => time - (time % nanosIn(unit)),
  },
  time_diff: {
    doc: "The whole units, such as `HOUR`, from `start` to `end`.",
    takes: "unit: string, start: time, end: time",
    gives: "bigint",
    run: (unit: string, start: number, end: number) => quotient(end - start, nanosIn(unit)),
  },
  time_from_seconds: timeFrom("seconds", 6),
  time_from_millis: timeFrom("milliseconds", 3),
  time_from_micros: timeFrom("microseconds", 0),
  time_to_seconds: timeTo("seconds", 1e3, () => decimalType(14, 6)),
  time_to_millis: timeTo("milliseconds", 1e6),
  time_to_micros: timeTo("microseconds", 1e3),
  window_time: {
    doc: "The last microsecond of a `window` or a `session_window`.",
    takes: "window: struct",
    gives(site) {
      const { fields } = site.types[0] as StructType;
      return fields?.length === 2 && isTimestamp(fields[1].type) ? fields[1].type : site.wrongType(0, "a window");
    },
    run: ([, end]: (Exact | null)[]) => (end === null ? null : subtract(end, 1)),
  },
  time_bucket: {
    doc: "The start of the bucket that holds the timestamp. Buckets have this size, and one starts at `origin`, or when 1970 began.",
    takes: "size: day-time|year-month const, timestamp: any, origin?: any",
    isExact: true,
    gives: bucketType,
    make: bucketKernel,
  },
};
