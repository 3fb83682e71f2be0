import { microsPerSecond } from "./calendar.js";
import { SqlError } from "./errors.js";
import { add, floorDiv } from "./exact.js";
import type { Exact } from "./value.js";

/** A time zone. Offsets are in seconds, and local times are microseconds since 1970 on the zone's clocks. */
export interface Zone {
  readonly id: string;
  /** Set if the offset never changes. */
  readonly fixedOffset?: number;
  offsetAt(epochSecond: number): number;
  toLocal(micros: Exact): Exact;
  /** A skipped time moves forward. A repeated one takes the offset `preferred` if it can, and else the earlier. */
  toInstant(local: Exact, preferred?: number): Exact;
}

function fixedZone(id: string, offset: number): Zone {
  const shift = offset * microsPerSecond;
  return {
    id,
    fixedOffset: offset,
    offsetAt: () => offset,
    toLocal: (micros) => add(micros, shift),
    toInstant: (local) => add(local, 0 - shift),
  };
}

export const utc: Zone = fixedZone("UTC", 0);

/** Asking `Intl` is slow, so its answers are kept for spans of six days, in which no zone changes twice. */
const spanSeconds = 2 ** 19;
const furthestSecond = 8.6e12;
const mostSpans = 100_000;

function regionZone(id: string, format: Intl.DateTimeFormat): Zone {
  const spans = new Map<number, { before: number; change: number; after: number }>();
  const ask = (second: number): number => {
    const text = format.format(Math.max(-furthestSecond, Math.min(furthestSecond, second)) * 1000);
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:(\D)(\d+):(\d+)(?::(\d+))?)?/.exec(text) ?? [];
    const size = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    return sign === "+" ? size : 0 - size;
  };
  const offsetAt = (second: number): number => {
    const index = Math.floor(second / spanSeconds);
    let span = spans.get(index);
    if (!span) {
      let low = index * spanSeconds;
      let change = low + spanSeconds;
      const [before, after] = [ask(low), ask(change)];
      while (before !== after && change - low > 1) {
        const middle = Math.floor((low + change) / 2);
        if (ask(middle) === before) low = middle;
        else change = middle;
      }
      if (spans.size >= mostSpans) spans.clear();
      span = { before, change, after };
      spans.set(index, span);
    }
    return second < span.change ? span.before : span.after;
  };
  return {
    id,
    offsetAt,
    toLocal: (micros) => add(micros, offsetAt(floorDiv(micros, microsPerSecond) as number) * microsPerSecond),
    toInstant(local, preferred) {
      const second = floorDiv(local, microsPerSecond) as number;
      const earlier = offsetAt(second - 86_400);
      const later = offsetAt(second + 86_400);
      const takesLater =
        earlier !== later &&
        offsetAt(second - later) === later &&
        (preferred === later || offsetAt(second - earlier) !== earlier);
      return add(local, 0 - (takesLater ? later : earlier) * microsPerSecond);
    },
  };
}

export function offsetText(offset: number, separator = ":"): string {
  const size = Math.abs(offset);
  const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60, ...(size % 60 ? [size % 60] : [])];
  return (offset < 0 ? "-" : "+") + parts.map((part) => String(part).padStart(2, "0")).join(separator);
}

const offsetForm = /^(UTC|GMT|UT)?([+-])(?:(\d\d?)(?::(\d\d?)(?::(\d\d))?)?|(\d\d)(\d\d)(\d\d)?)$/;
const fixedNames: Readonly<Record<string, number>> = {
  Z: 0,
  UTC: 0,
  UT: 0,
  GMT: 0,
  "Etc/UTC": 0,
  EST: -5,
  MST: -7,
  HST: -10,
};

function makeZone(id: string): Zone | undefined {
  if (Object.hasOwn(fixedNames, id)) return fixedZone(id, fixedNames[id] * 3600);
  const match = offsetForm.exec(id);
  if (match) {
    const [hours, minutes = 0, seconds = 0] = match.slice(3).filter(Boolean).map(Number);
    const size = hours * 3600 + minutes * 60 + seconds;
    if (minutes > 59 || seconds > 59 || size > 18 * 3600) return undefined;
    const offset = match[2] === "-" ? 0 - size : size;
    return fixedZone(offset === 0 ? (match[1] ?? "Z") : (match[1] ?? "") + offsetText(offset), offset);
  }
  // `Intl` ignores case, but Java does not.
  if (!/^[A-Z][\w+-]*(\/[A-Z][\w+-]*)*$/.test(id)) return undefined;
  try {
    return regionZone(
      id,
      new Intl.DateTimeFormat("en-US", { timeZone: id, timeZoneName: "longOffset", hour: "numeric" }),
    );
  } catch {
    return undefined;
  }
}

const zones = new Map<string, Zone | undefined>();

export function findZone(id: string): Zone | undefined {
  const known = zones.get(id);
  if (known || zones.has(id)) return known;
  if (zones.size >= 2000) zones.clear();
  const zone = makeZone(id);
  zones.set(id, zone);
  return zone;
}

export function zoneOf(id: string): Zone {
  const zone = findZone(id);
  if (zone) return zone;
  throw new SqlError(
    "INVALID_TIMEZONE",
    `'${id}' is not a time zone. Use a region such as 'Europe/Paris', or an offset such as '+01:00'.`,
  );
}
