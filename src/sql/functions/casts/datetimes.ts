import { checkedMicros, dayOfMicros, microsAt, microsPerSecond } from "../../types/calendar.js";
import {
  type DataType,
  type DayTimeType,
  isFloating,
  type TimeType,
  type YearMonthType,
} from "../../types/data-type.js";
import { parseDate, parseTime, parseTimestamp, parseTimestampNtz, truncateTime } from "../../types/datetime-text.js";
import { rescale } from "../../types/decimal.js";
import {
  fitsBits,
  fitsLong,
  greatestLong,
  leastLong,
  longOfDouble,
  multiply,
  remainder,
  subtract,
  wrap,
} from "../../types/exact.js";
import { fieldSizes, parseDayTime, parseYearMonth } from "../../types/intervals.js";
import type { Exact } from "../../types/value.js";
import type { Zone } from "../../types/zones.js";
import type { Converter, Faults } from "./faults.js";

// Casts to dates, times and intervals.

export function toDate(from: DataType, zone: Zone, faults: Faults): Converter {
  if (from.kind === "string") return (text: string) => parseDate(text) ?? faults.invalid(text);
  return from.kind === "timestamp" ? (micros: Exact) => dayOfMicros(zone.toLocal(micros)) : dayOfMicros;
}

export function toTimestampNtz(from: DataType, zone: Zone, faults: Faults): Converter {
  if (from.kind === "string") return (text: string) => parseTimestampNtz(text) ?? faults.invalid(text);
  return from.kind === "date"
    ? (days: number) => checkedMicros(microsAt(days))
    : (micros: Exact) => checkedMicros(zone.toLocal(micros));
}

export function toTimestamp(from: DataType, zone: Zone, faults: Faults): Converter {
  if (from.kind === "string") return (text: string) => parseTimestamp(text, zone) ?? faults.invalid(text);
  if (from.kind === "date") return (days: number) => checkedMicros(zone.toInstant(microsAt(days)));
  if (from.kind === "timestamp_ntz") return (local: Exact) => checkedMicros(zone.toInstant(local));
  if (from.kind === "boolean") return Number;
  if (from.kind === "decimal") return (value: Exact) => wrap(rescale(value, from.scale, 6, "down"), 64);
  if (isFloating(from)) {
    return (seconds: number) => {
      if (!Number.isFinite(seconds)) return faults.invalid(String(seconds));
      const micros = seconds * microsPerSecond;
      return faults.isLegacy || Math.abs(micros) <= 2 ** 63 ? longOfDouble(micros) : faults.overflow(seconds);
    };
  }
  return (seconds: Exact) => {
    const micros = multiply(seconds, microsPerSecond);
    return fitsLong(micros) ? micros : micros < 0 ? leastLong : greatestLong;
  };
}

export function toTime(from: DataType, { precision }: TimeType, faults: Faults): Converter {
  if (from.kind === "time") return (nanos: number) => truncateTime(nanos, precision);
  return (text: string) => {
    const nanos = parseTime(text);
    return nanos === undefined ? faults.invalid(text) : truncateTime(nanos, precision);
  };
}

export function toInterval(from: DataType, to: YearMonthType | DayTimeType, faults: Faults): Converter {
  const unit = fieldSizes[to.end];
  if (from.kind === "string")
    return (text: string) => (to.kind === "day-time" ? parseDayTime(text, to) : parseYearMonth(text, to));
  if (from.kind === to.kind)
    return to.end === "second" ? (value: Exact) => value : (value: Exact) => subtract(value, remainder(value, unit));
  const scale = from.kind === "decimal" ? from.scale : 0;
  return (value: Exact) => {
    const amount =
      to.end === "second"
        ? rescale(value, scale, 6)
        : multiply(rescale(value, scale, 0, to.kind === "day-time" ? "down" : "half-up"), unit);
    return fitsBits(amount, to.kind === "day-time" ? 64 : 32) ? amount : faults.alwaysOverflow(value);
  };
}
