import type { Call, Expr } from "../../plan/expression.js";
import {
  addMonths,
  checkedDays,
  checkedMicros,
  civilOf,
  dayOfMicros,
  daysInMonth,
  microsAt,
  microsOfDay,
  microsPerDay,
} from "../../types/calendar.js";
import {
  type DataType,
  dateType,
  dayTimeType,
  intervalType,
  isFloating,
  isIntegral,
  timestampNtzType,
  timestampType,
  yearMonthType,
} from "../../types/data-type.js";
import { powerOfTen } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import {
  add,
  divide,
  fitsBits,
  floorDiv,
  longOfDouble,
  multiply,
  quotient,
  remainder,
  subtract,
} from "../../types/exact.js";
import type { CalendarInterval, Exact } from "../../types/value.js";
import { utc, type Zone, zoneOf } from "../../types/zones.js";
import type { Family, Run } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { castTo } from "../coercion.js";
import { fail, orUse, overflow } from "../errors.js";
import { isDatetime, isInterval, isTimestamp } from "../typing/castable.js";
import { checkedCalendarInterval } from "./numeric.js";

// Arithmetic on dates, times and intervals.

/** The zone on whose clocks a value of this type is read. */
export function zoneFor(type: DataType, dialect: Dialect): Zone {
  return type.kind === "timestamp_ntz" ? utc : zoneOf(dialect.timeZone);
}

/** Months and days move the clock's date, and microseconds are time that passes. */
export function shiftTimestamp(micros: Exact, months: number, days: number, elapsed: Exact, zone: Zone): Exact {
  if (months === 0 && days === 0) return checkedMicros(add(micros, elapsed));
  const local = zone.toLocal(micros);
  const day = months === 0 ? dayOfMicros(local) : addMonths(dayOfMicros(local), months);
  const offset = Number(subtract(local, micros)) / 1e6;
  return checkedMicros(add(zone.toInstant(microsAt(day + days, microsOfDay(local)), offset), elapsed));
}

function shiftKernel({ args, type, dialect }: Call): Run {
  const zone = zoneFor(type, dialect);
  const by = args[1].type.kind;
  if (type.kind === "time") {
    return (nanos: number, micros: Exact) => {
      const shifted = add(nanos, multiply(micros, 1000));
      return shifted >= 0 && shifted < microsPerDay * 1000
        ? shifted
        : fail("DATETIME_OVERFLOW", "The time would leave its day.");
    };
  }
  if (type.kind === "date" && by === "year-month")
    return (days: number, months: number) => checkedDays(addMonths(days, months));
  if (type.kind === "date") {
    return (day: number, { months, days, micros }: CalendarInterval) => {
      if (micros === 0) return checkedDays(addMonths(day, months) + days);
      if (dialect.ansi)
        fail(
          "INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION",
          "Hours, minutes and seconds cannot be added to a date. Cast it to a timestamp.",
        );
      return dayOfMicros(zone.toLocal(shiftTimestamp(zone.toInstant(microsAt(day)), months, days, micros, zone)));
    };
  }
  if (by === "year-month") return (at: Exact, months: number) => shiftTimestamp(at, months, 0, 0, zone);
  if (by === "interval")
    return (at: Exact, { months, days, micros }: CalendarInterval) => shiftTimestamp(at, months, days, micros, zone);
  return (at: Exact, micros: Exact) =>
    shiftTimestamp(at, 0, quotient(micros, microsPerDay) as number, remainder(micros, microsPerDay), zone);
}

function scaleKernel({ args, type, dialect, options: divides }: Call): Run {
  const factor = args[1].type;
  if (type.kind === "interval") {
    return (interval: CalendarInterval, x: number) => {
      if (divides && x === 0)
        return dialect.ansi ? fail("INTERVAL_DIVIDED_BY_ZERO", `Division by zero. ${orUse("try_divide")}`) : null;
      const [months, days, micros] = [interval.months, interval.days, Number(interval.micros)].map((part) =>
        divides ? part / x : part * x,
      );
      const rest = Math.round(micros + microsPerDay * (days - Math.trunc(days)));
      return checkedCalendarInterval(longOfDouble(months), longOfDouble(days), longOfDouble(rest), dialect.ansi);
    };
  }
  const unit = powerOfTen(factor.kind === "decimal" ? factor.scale : 0);
  const scaled = (value: Exact, by: Exact): Exact => {
    if (!isFloating(factor)) return divides ? divide(multiply(value, unit), by) : divide(multiply(value, by), unit);
    const x = divides ? Number(value) / Number(by) : Number(value) * Number(by);
    return Math.abs(x) < 2 ** 63 ? longOfDouble(Math.sign(x) * Math.round(Math.abs(x))) : overflow("The interval");
  };
  return (value: Exact, by: Exact) => {
    if (divides && by === 0) fail("INTERVAL_DIVIDED_BY_ZERO", "Division by zero. Use try_divide to get NULL instead.");
    const result = scaled(value, by);
    if (fitsBits(result, type.kind === "year-month" ? 32 : 64)) return result;
    return divides && isIntegral(factor)
      ? fail(
          "INTERVAL_ARITHMETIC_OVERFLOW.WITH_SUGGESTION",
          "The interval overflows. Use try_divide to get NULL instead.",
        )
      : overflow("The interval");
  };
}

function periodBetween(end: number, start: number): CalendarInterval {
  const [to, from] = [civilOf(end), civilOf(start)];
  const months = (to.year - from.year) * 12 + to.month - from.month;
  const days = to.day - from.day;
  if (months > 0 && days < 0) return { months: months - 1, days: end - addMonths(start, months - 1), micros: 0 };
  return months < 0 && days > 0
    ? { months: months + 1, days: days - daysInMonth(to.year, to.month), micros: 0 }
    : { months, days, micros: 0 };
}

export const temporalSteps: Family = {
  $shift: { takes: "start: any, interval: any", make: shiftKernel },
  $scale: { takes: "interval: any, factor: any", make: scaleKernel },
  $days: { takes: "interval: day-time", run: (micros: Exact) => quotient(micros, microsPerDay) },
  $elapsed: {
    takes: "end: any, start: any",
    make({ args: [{ type }], type: result, dialect }) {
      if (result.kind === "interval")
        return type.kind === "date"
          ? periodBetween
          : (end: Exact, start: Exact) => ({ months: 0, days: 0, micros: subtract(end, start) });
      if (type.kind === "date") return (end: number, start: number) => checkedMicros(microsAt(end - start));
      if (type.kind === "time") return (end: number, start: number) => floorDiv(end - start, 1000);
      const zone = zoneFor(type, dialect);
      return (end: Exact, start: Exact) => checkedMicros(subtract(zone.toLocal(end), zone.toLocal(start)));
    },
  },
};

function isAnyInterval(type: DataType): boolean {
  return isInterval(type) || type.kind === "interval";
}

function swap(site: Site): void {
  site.args.reverse();
  site.names.reverse();
}

/** The left side plus or minus the interval on the right. */
function shifted(site: Site, sign: "+" | "-"): Expr | undefined {
  const [start, by] = site.types;
  const [left, right] = site.names;
  const signed = (expr: Expr): Expr => (sign === "+" ? expr : site.direct("negative", expr.type, [expr]));
  if (start.kind === "date" && by.kind === "day-time" && by.end === "day") {
    const days = `extractansiintervaldays(${right})`;
    site.label = `date_add(${left}, ${sign === "+" ? days : `(- ${days})`})`;
    return site.direct("date_add", start, [
      site.args[0],
      signed(site.direct("$days", { kind: "int" }, [site.args[1]])),
    ]);
  }
  if (by.kind === "year-month" && start.kind !== "date" && !isTimestamp(start)) return undefined;
  site.label = `${left} ${sign} ${right}`;
  const shift = (type: DataType): Expr => site.direct("$shift", type, [site.args[0], signed(site.args[1])]);
  if (start.kind === "time" && by.kind === "day-time")
    return shift({ kind: "time", precision: by.end === "second" ? 6 : start.precision });
  if (start.kind === "date") return shift(by.kind === "day-time" ? site.cast(0, timestampType).type : start);
  const result = shift(site.coerce(0, ["datetime"]));
  return start.kind === "string" ? castTo(result, start, site.dialect) : result;
}

function elapsed(site: Site): Expr | undefined {
  const isLegacy = site.dialect.settings["spark.sql.legacy.interval.enabled"] === "true";
  const [left, right] = site.types;
  if (
    site.types.some(({ kind }) => kind === "time") &&
    site.types.every(({ kind }) => kind === "time" || kind === "string")
  ) {
    for (const place of [0, 1]) site.coerce(place, ["time"]);
    site.label = site.names.join(" - ");
    return site.direct("$elapsed", { ...dayTimeType, start: "hour" });
  }
  if (isTimestamp(left) || isTimestamp(right)) {
    const type = left.kind === "timestamp_ntz" || right.kind === "timestamp_ntz" ? timestampNtzType : timestampType;
    for (const place of [0, 1]) {
      if (site.types[place].kind === "string" && !site.dialect.ansi) site.wrongType(place, "a timestamp");
      site.coerce(place, [type.kind]);
    }
    return site.direct("$elapsed", isLegacy ? intervalType : dayTimeType);
  }
  if (right.kind !== "date" && !(left.kind === "date" && right.kind === "string" && site.dialect.ansi))
    return undefined;
  for (const place of [0, 1]) site.coerce(place, [dateType.kind]);
  return site.direct("$elapsed", isLegacy ? intervalType : { ...dayTimeType, end: "day" });
}

/** Binds `+` or `-`, if it is not an addition of two values of one kind. */
export function temporalSum(site: Site, sign: "+" | "-"): Expr | undefined {
  const empty = site.types.findIndex(({ kind }) => kind === "void");
  const other = site.types[1 - empty];
  // Beside a date or a time, NULL is an interval in a sum and a value of the same type in a difference.
  if (other && (isDatetime(other) || other.kind === "time")) site.cast(empty, sign === "+" ? dayTimeType : other);
  let [left, right] = site.types;
  if (isAnyInterval(right) && left.kind === right.kind) return undefined;
  if ((left.kind === "void" && isInterval(right)) || (right.kind === "void" && isInterval(left))) return undefined;
  const leads = (type: DataType): number =>
    isAnyInterval(type) ? (type.kind === "year-month" ? 2 : 3) : type.kind === "date" ? 0 : 1;
  const isBackwards = isAnyInterval(left)
    ? leads(left) > leads(right) && (left.kind !== "year-month" || right.kind === "date" || isTimestamp(right))
    : right.kind === "date" && left.kind !== "date";
  if (sign === "+" && isBackwards) {
    swap(site);
    [left, right] = site.types;
  }
  if (isAnyInterval(right)) return shifted(site, sign);
  const difference = sign === "-" ? elapsed(site) : undefined;
  if (difference || left.kind !== "date") return difference;
  const name = sign === "+" ? "date_add" : "date_sub";
  site.label = site.printed(name);
  if (right.kind === "string") site.wrongType(1, "a whole number or an interval");
  return site.call(name, ...site.args);
}

/** Binds `*` or `/`, if an interval is scaled. */
export function temporalProduct(site: Site, symbol: "*" | "/"): Expr | undefined {
  if (symbol === "*" && !isAnyInterval(site.types[0]) && isAnyInterval(site.types[1])) swap(site);
  const [{ kind }] = site.types;
  if (!isAnyInterval(site.types[0])) return undefined;
  site.coerce(1, [kind === "interval" ? "double" : "numeric"]);
  if (kind === "interval") site.label = site.printed(symbol === "*" ? "multiply_interval" : "divide_interval");
  const type = kind === "interval" ? intervalType : kind === "year-month" ? yearMonthType : dayTimeType;
  return { ...site.direct("$scale", type, site.args, symbol === "/"), nullable: true };
}
