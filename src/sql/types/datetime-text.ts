import { civilOf, dayOfMicros, daysOf, isValidDate, microsAt, microsOfDay, microsPerSecond } from "./calendar.js";
import { fitsLong } from "./exact.js";
import { trimControls } from "./numbers.js";
import type { Exact } from "./value.js";
import { findZone, type Zone } from "./zones.js";

// Dates and times as casts read and print them.

const twoDigits = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, "0"));

export function dateText(days: number): string {
  const { year, month, day } = civilOf(days);
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return `${sign}${String(Math.abs(year)).padStart(4, "0")}-${twoDigits[month]}-${twoDigits[day]}`;
}

/** `.25` for 250000 of 6 digits, and nothing for 0. */
export function fractionText(fraction: number, digits: number): string {
  return fraction === 0 ? "" : `.${String(fraction).padStart(digits, "0").replace(/0+$/, "")}`;
}

export function timeText(nanos: number): string {
  const seconds = Math.floor(nanos / 1e9);
  const clock = `${twoDigits[(seconds / 3600) | 0]}:${twoDigits[((seconds / 60) | 0) % 60]}:${twoDigits[seconds % 60]}`;
  return clock + fractionText(nanos - seconds * 1e9, 9);
}

export function timestampText(local: Exact): string {
  return `${dateText(dayOfMicros(local))} ${timeText(microsOfDay(local) * 1000)}`;
}

function daysIfValid(year: string, month = "1", day = "1"): number | undefined {
  if (!isValidDate(Number(year), Number(month), Number(day))) return undefined;
  const days = daysOf(Number(year), Number(month), Number(day));
  return (days | 0) === days ? days : undefined;
}

const dateForm = /^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?$/s;

export function parseDate(text: string): number | undefined {
  const match = dateForm.exec(text) ?? dateForm.exec(trimControls(text));
  return match ? daysIfValid(match[1], match[2], match[3]) : undefined;
}

const clock = String.raw`(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?(\D.*)?)?)?`;
const timestampForm = new RegExp(String.raw`^([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T]${clock})?)?)?$`);
const timeForm = new RegExp(String.raw`^(?:T|(?=\d+:))${clock}$`);

export interface TimestampParts {
  /** Absent if the text is a time alone. */
  readonly days?: number;
  readonly nanos: number;
  readonly zone?: Zone;
}

export function timestampParts(written: string): TimestampParts | undefined {
  const text = trimControls(written);
  const dated = timestampForm.exec(text);
  const match = dated ?? timeForm.exec(text);
  if (!match) return undefined;
  const at = dated ? 4 : 1;
  const [hour, minute, second] = [Number(match[at] ?? 0), Number(match[at + 1] ?? 0), Number(match[at + 2] ?? 0)];
  const days = dated ? daysIfValid(dated[1], dated[2], dated[3]) : undefined;
  const zone = match[at + 4] ? findZone(match[at + 4].trim()) : undefined;
  if (hour > 23 || minute > 59 || second > 59 || (dated && days === undefined) || (match[at + 4] && !zone))
    return undefined;
  const fraction = match[at + 3] ? Number(match[at + 3].slice(0, 9).padEnd(9, "0")) : 0;
  return { days, nanos: (hour * 3600 + minute * 60 + second) * 1e9 + fraction, zone };
}

/** `zone` is used if the text names none. */
export function parseTimestamp(text: string, zone: Zone): Exact | undefined {
  const parts = timestampParts(text);
  if (!parts) return undefined;
  const used = parts.zone ?? zone;
  const days = parts.days ?? dayOfMicros(used.toLocal((Date.now() * microsPerSecond) / 1000));
  const micros = used.toInstant(microsAt(days, Math.floor(parts.nanos / 1000)));
  return fitsLong(micros) ? micros : undefined;
}

/** Ignores a zone in the text. */
export function parseTimestampNtz(text: string): Exact | undefined {
  const parts = timestampParts(text);
  if (parts?.days === undefined) return undefined;
  const micros = microsAt(parts.days, Math.floor(parts.nanos / 1000));
  return fitsLong(micros) ? micros : undefined;
}

/** Gives nanoseconds of the day. */
export function parseTime(written: string): number | undefined {
  const [, text, half] = /^(.*?)([ap]m)?$/is.exec(trimControls(written)) as RegExpExecArray;
  const parts = timestampParts(text);
  if (!parts || parts.days !== undefined || parts.zone) return undefined;
  if (!half) return parts.nanos;
  const hour = 3600e9;
  if (parts.nanos < hour || parts.nanos >= 13 * hour) return undefined;
  return (parts.nanos % (12 * hour)) + (half.toLowerCase() === "pm" ? 12 * hour : 0);
}

/** Drops the digits of a time that its type does not keep. */
export function truncateTime(nanos: number, precision: number): number {
  return nanos - (nanos % 10 ** (9 - precision));
}
