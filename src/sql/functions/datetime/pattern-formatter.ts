import {
  type Civil,
  civilOf,
  dayOfMicros,
  daysOf,
  microsOfDay,
  monthNames,
  weekdayNames,
  weekdayOf,
} from "../../types/calendar.js";
import { notSupported } from "../../types/errors.js";
import { subtract } from "../../types/exact.js";
import type { Exact } from "../../types/value.js";
import { offsetText, type Zone } from "../../types/zones.js";
import { remember } from "../binding/remember.js";
import { type Part, partsOfPattern } from "./pattern-parts.js";

interface Moment extends Civil {
  readonly days: number;
  /** Since midnight. */
  readonly micros: number;
  readonly instant: Exact;
  readonly offset: number;
  readonly zone: Zone;
}

type Printer = (moment: Moment) => string;

const hourOf = ({ micros }: Moment): number => Math.floor(micros / 36e8);
/** In the United States a week starts on Sunday, and belongs to the year of its Saturday. */
const saturdayOf = ({ days }: Moment): number => days + 6 - weekdayOf(days + 1);

const numbers: Readonly<Record<string, (moment: Moment) => number>> = {
  D: ({ days, year }) => days - daysOf(year, 1, 0),
  M: ({ month }) => month,
  L: ({ month }) => month,
  d: ({ day }) => day,
  Q: ({ month }) => Math.ceil(month / 3),
  q: ({ month }) => Math.ceil(month / 3),
  F: ({ day }) => Math.ceil(day / 7),
  H: hourOf,
  k: (moment) => hourOf(moment) || 24,
  K: (moment) => hourOf(moment) % 12,
  h: (moment) => hourOf(moment) % 12 || 12,
  m: ({ micros }) => Math.floor(micros / 6e7) % 60,
  s: ({ micros }) => Math.floor(micros / 1e6) % 60,
  S: ({ micros }) => Math.floor(micros / 1e3) % 1000,
  u: ({ days }) => weekdayOf(days) + 1,
  w: (moment) => Math.ceil((saturdayOf(moment) - daysOf(civilOf(saturdayOf(moment)).year, 1, 0)) / 7),
  W: (moment) => Math.ceil((saturdayOf(moment) - moment.days + moment.day) / 7),
};

const nameFormats = remember((key) => {
  const [timeZone, timeZoneName, locale] = key.split(" ");
  return new Intl.DateTimeFormat(locale, { timeZone, timeZoneName: timeZoneName as "short" | "long" });
});

/** Each locale knows the abbreviations of its own part of the world. */
const locales = ["en-US", "en-GB", "en-IN", "en-AU", "en-ZA", "en-SG", "en-CA", "ja-JP"];

function zoneName({ zone, instant }: Moment, isLong: boolean): string {
  if (zone.fixedOffset !== undefined) return isLong && zone.id === "UTC" ? "Coordinated Universal Time" : zone.id;
  const nameIn = (locale: string, style: string): string =>
    nameFormats(`${zone.id} ${style} ${locale}`)
      .formatToParts(Math.max(Number(instant) / 1000, 0))
      .find(({ type }) => type === "timeZoneName")?.value ?? zone.id;
  if (isLong) return nameIn("en-US", "long");
  const known = locales.find((locale) => !/^GMT./.test(nameIn(locale, "short")));
  return known ? nameIn(known, "short") : nameIn("en-US", "long").replace(/[a-z ]/g, "");
}

function offsetPrinter(letter: string, count: number): Printer {
  if (letter === "O" && count === 1)
    return ({ offset }) => `GMT${offset === 0 ? "" : offsetText(offset).replace(/^(.)0/, "$1").replace(/:00$/, "")}`;
  if (letter === "O" || (letter === "Z" && count === 4))
    return ({ offset }) => `GMT${offset === 0 ? "" : offsetText(offset)}`;
  if (letter === "Z") return count === 5 ? offsetPrinter("X", 5) : offsetPrinter("x", 2);
  return ({ offset }) => {
    if (offset === 0 && letter === "X") return "Z";
    const text = offsetText(count < 4 ? offset - (offset % 60) : offset, count === 3 || count === 5 ? ":" : "");
    return count === 1 ? text.replace(/00$/, "") : text;
  };
}

function yearPrinter(letter: string, count: number, hasEra: boolean): Printer {
  return (moment) => {
    const proleptic = letter === "Y" ? civilOf(saturdayOf(moment)).year : moment.year;
    const year = hasEra && proleptic < 1 ? 1 - proleptic : proleptic;
    const digits = String(count === 2 ? Math.abs(year) % 100 : Math.abs(year)).padStart(count, "0");
    return count === 2 ? digits : `${year < 0 ? "-" : count > 3 && digits.length > count ? "+" : ""}${digits}`;
  };
}

function letterPrinter(letter: string, count: number, hasEra: boolean, isLegacy: boolean): Printer {
  const shorten = (name: string): string => (count < 4 ? name.slice(0, 3) : name);
  if (letter === "y" || letter === "Y") return yearPrinter(letter, count, hasEra || isLegacy);
  if (letter === "G")
    return ({ year }) =>
      count === 4 && !isLegacy ? (year > 0 ? "Anno Domini" : "Before Christ") : year > 0 ? "AD" : "BC";
  if ("ML".includes(letter) && count > 2) return ({ month }) => shorten(monthNames[month - 1]);
  if ("Qq".includes(letter) && count === 3) return (moment) => `Q${numbers.Q(moment)}`;
  if ("Qq".includes(letter) && count === 4)
    return (moment) => `${["1st", "2nd", "3rd", "4th"][numbers.Q(moment) - 1]} quarter`;
  if (letter === "E") return ({ days }) => shorten(weekdayNames[weekdayOf(days)]);
  if (letter === "a") return (moment) => (hourOf(moment) < 12 ? "AM" : "PM");
  if (letter === "S" && !isLegacy)
    return ({ micros }) =>
      String(micros % 1e6)
        .padStart(6, "0")
        .padEnd(count, "0")
        .slice(0, count);
  if (letter === "V") return ({ zone }) => zone.id;
  if (letter === "z") return (moment) => zoneName(moment, count >= 4);
  if ("OXxZ".includes(letter)) return offsetPrinter(letter, isLegacy && letter === "Z" ? 1 : count);
  return (moment) => String(numbers[letter](moment)).padStart(count, "0");
}

function flattened(parts: readonly Part[]): Exclude<Part, { optional: unknown }>[] {
  return parts.flatMap((part) => (typeof part === "object" && "optional" in part ? flattened(part.optional) : [part]));
}

/** Prints an instant on a zone's clocks. For a date or a timestamp with no zone, pass `utc`. */
export function formatterOf(pattern: string, isLegacy = false): (micros: Exact, zone: Zone) => string {
  const parts = flattened(partsOfPattern(pattern, "format", isLegacy));
  const hasEra = parts.some((part) => typeof part === "object" && part.letter === "G");
  const dependsOnCalendar =
    isLegacy && parts.some((part) => typeof part === "object" && "EuwWYDXZ".includes(part.letter));
  const printers = parts.map(
    (part): Printer =>
      typeof part === "string" ? () => part : letterPrinter(part.letter, part.count, hasEra, isLegacy),
  );
  return (instant, zone) => {
    const local = zone.toLocal(instant);
    const days = dayOfMicros(local);
    const { year, month, day } = civilOf(days);
    // The legacy formatter has the Julian calendar, and no local mean times.
    if (year < 1900 && dependsOnCalendar)
      throw notSupported("weekdays and offsets before 1900 under the legacy parser policy");
    const moment = {
      year,
      month,
      day,
      days,
      micros: microsOfDay(local),
      instant,
      zone,
      offset: Number(subtract(local, instant)) / 1e6,
    };
    let text = "";
    for (const print of printers) text += print(moment);
    return text;
  };
}
