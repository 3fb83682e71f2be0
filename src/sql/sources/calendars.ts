import { civilOf, dayOfMicros, daysOf, microsAt, microsOfDay, microsPerSecond } from "../types/calendar.js";
import { add } from "../types/exact.js";
import type { Exact } from "../types/value.js";
import type { Zone } from "../types/zones.js";

// Hive and Spark before 3.0 counted days by the Julian calendar until October 1582, and knew no zone's history before
// 1900. A date or time that they stored is read so that it shows as it did there.

export const firstGregorianDay = daysOf(1582, 10, 15);
export const microsOf1900 = -2_208_988_800_000_000;

/** Days from 1 March of the Julian year 0 to 1970. */
const julianEpoch = 719_470;

export function fromLegacyDays(days: number): number {
  if (days >= firstGregorianDay) return days;
  const quarters = 4 * (days + julianEpoch) + 3;
  const year = Math.floor(quarters / 1461);
  // Years start in March, so a leap day that only the Julian calendar has becomes 1 March.
  return daysOf(year, 3, 1) + ((quarters - year * 1461) >> 2);
}

export function toLegacyDays(days: number): number {
  if (days >= firstGregorianDay) return days;
  const civil = civilOf(days);
  const year = civil.month < 3 ? civil.year - 1 : civil.year;
  // The ten days that the change of calendar left out become the first day after them.
  return Math.min(firstGregorianDay, Math.floor((1461 * year) / 4) + days - daysOf(year, 3, 1) - julianEpoch);
}

/** The offset in seconds that Java's older classes gave a zone before 1900: today's, without summer time. */
export function standardOffset(zone: Zone): number {
  return Math.min(zone.offsetAt(daysOf(2025, 1, 15) * 86_400), zone.offsetAt(daysOf(2025, 7, 15) * 86_400));
}

export function fromLegacyMicros(zone: Zone): (micros: Exact) => Exact {
  const offset = standardOffset(zone) * microsPerSecond;
  return (micros) => {
    if (micros >= microsOf1900) return micros;
    const local = add(micros, offset);
    return zone.toInstant(microsAt(fromLegacyDays(dayOfMicros(local)), microsOfDay(local)));
  };
}
