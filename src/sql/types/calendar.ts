import { SqlError } from "./errors.js";
import { add, fitsLong, floorDiv, floorMod, multiply } from "./exact.js";
import type { Exact } from "./value.js";

// The proleptic Gregorian calendar, on days and microseconds since 1970.

export const microsPerSecond = 1_000_000;
export const microsPerMinute = 60_000_000;
export const microsPerHour = 3_600_000_000;
export const microsPerDay = 86_400_000_000;

const daysPerEra = 146_097;
/** Years are counted from March, so that the leap day comes last. This is 0000-03-01. */
const firstMarch = -719_468;

export interface Civil {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export function daysOf(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const leapDays = Math.floor(marchYear / 4) - Math.floor(marchYear / 100) + Math.floor(marchYear / 400);
  const daysBeforeMonth = ((153 * (month <= 2 ? month + 9 : month - 3) + 2) / 5) | 0;
  return firstMarch + marchYear * 365 + leapDays + daysBeforeMonth + day - 1;
}

export function civilOf(days: number): Civil {
  const era = Math.floor((days - firstMarch) / daysPerEra);
  const ofEra = (days - firstMarch - era * daysPerEra) | 0;
  const years = ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
  const ofYear = ofEra - (365 * years + (years >> 2) - ((years / 100) | 0));
  const fromMarch = ((5 * ofYear + 2) / 153) | 0;
  return {
    year: era * 400 + years + (fromMarch < 10 ? 0 : 1),
    month: fromMarch < 10 ? fromMarch + 3 : fromMarch - 9,
    day: ofYear - (((153 * fromMarch + 2) / 5) | 0) + 1,
  };
}

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function isValidDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
}

/** 0 for Monday. */
export function weekdayOf(days: number): number {
  return floorMod(days + 3, 7);
}

/** The ISO week, and the year that it belongs to. */
export function isoWeekOf(days: number): { year: number; week: number } {
  const thursday = days - weekdayOf(days) + 3;
  const { year } = civilOf(thursday);
  return { year, week: Math.floor((thursday - daysOf(year, 1, 1)) / 7) + 1 };
}

export function addMonths(days: number, months: number): number {
  const { year, month, day } = civilOf(days);
  const total = year * 12 + month - 1 + months;
  const newYear = Math.floor(total / 12);
  const newMonth = total - newYear * 12 + 1;
  return daysOf(newYear, newMonth, Math.min(day, daysInMonth(newYear, newMonth)));
}

export function dayOfMicros(micros: Exact): number {
  return floorDiv(micros, microsPerDay) as number;
}

export function microsOfDay(micros: Exact): number {
  return floorMod(micros, microsPerDay);
}

export function microsAt(days: number, sinceMidnight = 0): Exact {
  return add(multiply(days, microsPerDay), sinceMidnight);
}

export function checkedMicros(micros: Exact): Exact {
  if (fitsLong(micros)) return micros;
  throw new SqlError("DATETIME_OVERFLOW", "The result is outside the range of a timestamp.");
}

export function checkedDays(days: number): number {
  if ((days | 0) === days) return days;
  throw new SqlError("DATETIME_OVERFLOW", "The result is outside the range of a date.");
}

export const monthNames = "January February March April May June July August September October November December".split(
  " ",
);
export const weekdayNames = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");
