import {
  checkedMicros,
  civilOf,
  daysOf,
  isValidDate,
  microsAt,
  monthNames,
  weekdayNames,
} from "../../types/calendar.js";
import { notSupported } from "../../types/errors.js";

import type { Exact } from "../../types/value.js";
import { findZone, type Zone } from "../../types/zones.js";
import { type Part, partsOfPattern } from "./pattern-parts.js";
import { zoneNamed } from "./zone-names.js";

/** What a text gave, by pattern letter. `M` stands for `L` too. */
type Fields = Record<string, number | undefined>;

const zoneNameSource = String.raw`[A-Za-z][\w/]*(?:[+-][\w:]+)*`;

function zoneSource(letter: string, count: number): string {
  if (letter === "V" || letter === "z") return String.raw`${zoneNameSource}|[+-]\d\d:\d\d`;
  if (letter === "O" || (letter === "Z" && count === 4)) return String.raw`GMT(?:[+-]\d\d?(?::\d\d){0,2})?`;
  if (letter === "Z") return count === 5 ? zoneSource("X", 5) : zoneSource("x", 2);
  const minutes = [
    String.raw`(?:\d\d)?`,
    String.raw`\d\d`,
    String.raw`:\d\d`,
    String.raw`\d\d(?:\d\d)?`,
    String.raw`:\d\d(?::\d\d)?`,
  ][count - 1];
  return String.raw`${letter === "X" ? "Z|" : ""}[+-]\d\d${minutes}`;
}

function isNumber(part: Part | undefined): boolean {
  return (
    typeof part === "object" &&
    "letter" in part &&
    ("yDdhKkHmsS".includes(part.letter) || ("ML".includes(part.letter) && part.count < 3))
  );
}

function numberSource(letter: string, count: number): string {
  if (letter === "S") return `\\d{${count}}|\\d{1,${count}}(?!\\d)`;
  if (letter === "y" && count > 3) return `\\d{${count}}|\\+\\d{${count + 1},9}|-\\d{${count},9}`;
  if (letter === "y") return count === 2 ? "\\d\\d" : `-?\\d{${count},9}`;
  return letter === "D" ? `\\d{${count},3}` : `\\d{${count},2}`;
}

function hasFixedWidth(part: Part): boolean {
  return (
    typeof part === "object" &&
    "letter" in part &&
    isNumber(part) &&
    part.letter !== "S" &&
    part.count === (part.letter === "D" ? 3 : 2)
  );
}

/** As in Java, a field of no fixed width takes all the digits that the fixed ones after it do not need. */
function greedOf([part, ...rest]: readonly Part[]): string {
  if (!isNumber(part) || hasFixedWidth(part) || (part as { letter: string }).letter === "S") return "";
  let reserved = 0;
  for (let at = 0; at < rest.length && hasFixedWidth(rest[at]); at++) reserved += (rest[at] as { count: number }).count;
  return `(?!\\d{${reserved + 1}})`;
}

function namesSource(names: readonly string[], count: number, isLegacy: boolean): string {
  const short = names.map((name) => name.slice(0, 3));
  return (isLegacy ? [...names, ...short] : count === 3 ? short : names).join("|");
}

function letterSource(part: { letter: string; count: number }, next: Part | undefined, isLegacy: boolean): string {
  const { letter, count } = part;
  if (isNumber(part))
    return !isLegacy ? numberSource(letter, count) : isNumber(next) ? `\\d{${count}}` : "[ \\t]*\\d+(?!\\d)";
  if (letter === "M" || letter === "L") return namesSource(monthNames, count, isLegacy);
  if (letter === "E") return namesSource(weekdayNames, count, isLegacy);
  if (letter === "G") return count === 4 && !isLegacy ? "Anno Domini|Before Christ" : "AD|BC";
  if (letter === "a") return "AM|PM";
  if ("YwWuF".includes(letter)) throw notSupported(`reading dates with '${letter}' in the pattern`);
  return isLegacy && letter !== "X" ? `${zoneNameSource}|${zoneSource("x", 2)}` : zoneSource(letter, count);
}

function daysFrom({ y = 1970, G, M, d, D }: Fields): number | undefined {
  const year = G === 1 ? 1 - y : y;
  if (D === undefined) return isValidDate(year, M ?? 1, d ?? 1) ? daysOf(year, M ?? 1, d ?? 1) : undefined;
  const found = civilOf(daysOf(year, 1, D));
  return found.year === year && found.month === (M ?? found.month) && found.day === (d ?? found.day)
    ? daysOf(year, 1, D)
    : undefined;
}

function microsFrom({ H, k, K, h, a, m = 0, s = 0, S = 0 }: Fields): number | undefined {
  if (
    (H ?? 0) > 23 ||
    k === 0 ||
    (k ?? 1) > 24 ||
    (K ?? 0) > 11 ||
    h === 0 ||
    (h ?? 1) > 12 ||
    m > 59 ||
    s > 59 ||
    S >= 1e6
  )
    return undefined;
  const hour = H ?? (k === undefined ? ((K ?? h ?? 0) % 12) + 12 * (a ?? 0) : k % 24);
  return a === undefined || Number(hour >= 12) === a ? (hour * 3600 + m * 60 + s) * 1e6 + S : undefined;
}

function fieldValue(letter: string, count: number, text: string, isLegacy: boolean): number {
  if (letter === "a" || letter === "G") return Number(/^[pb]/i.test(text));
  if (letter === "M" && count > 2)
    return monthNames.findIndex((name) => name.toLowerCase().startsWith(text.toLowerCase())) + 1;
  if (letter === "S") return isLegacy ? Number(text) * 1000 : Number(text.slice(0, 6).padEnd(6, "0"));
  if (letter !== "y" || count > 2 || (count === 1 && !isLegacy) || text.length !== 2) return Number(text);
  // The legacy parser picks the century that puts the year no more than 20 years ahead.
  return Number(text) + (isLegacy && 2000 + Number(text) > new Date().getFullYear() + 20 ? 1900 : 2000);
}

/**
 * Reads an instant, on the clocks of `zone` unless the text names its own. For a date or a timestamp with no zone, pass
 * no zone: then one in the text is ignored.
 */
export function parserOf(pattern: string, isLegacy = false): (text: string, zone?: Zone) => Exact | undefined {
  const groups: { letter: string; count: number }[] = [];
  const sourceOf = (parts: readonly Part[]): string =>
    parts
      .map((part, place) => {
        if (typeof part === "string") return part.replace(/[^\w ]/g, "\\$&");
        if ("optional" in part) return `(?:${sourceOf(part.optional)})?`;
        groups.push({ letter: part.letter === "L" ? "M" : part.letter, count: part.count });
        return `(${letterSource(part, parts[place + 1], isLegacy)})${isLegacy ? "" : greedOf(parts.slice(place))}`;
      })
      .join("");
  const form = new RegExp(`^${sourceOf(partsOfPattern(pattern, "parse", isLegacy))}${isLegacy ? "" : "$"}`, "i");
  return (text, zone) => {
    const match = form.exec(text);
    if (!match) return undefined;
    const fields: Fields = {};
    let named: Zone | undefined;
    for (const [place, { letter, count }] of groups.entries()) {
      const found = match[place + 1];
      if (found === undefined || letter === "E") continue;
      if ("VzOXxZ".includes(letter)) {
        const name = found === "z" ? "Z" : found;
        named = letter === "z" || isLegacy ? zoneNamed(name, isLegacy) : findZone(name);
        if (!named) return undefined;
        continue;
      }
      const value = fieldValue(letter, count, found, isLegacy);
      if ((fields[letter] ?? value) !== value) return undefined;
      fields[letter] = value;
    }
    const [days, micros] = [daysFrom(fields), microsFrom(fields)];
    if (days === undefined || micros === undefined) return undefined;
    const instant = zone ? (named ?? zone).toInstant(microsAt(days, micros)) : microsAt(days, micros);
    return checkedMicros(instant);
  };
}
