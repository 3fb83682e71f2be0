import { type FormatOptions, fieldInferrer, fieldParser, mergeFieldTypes } from "../../functions/formats/fields.js";
import { daysOf, isValidDate } from "../../types/calendar.js";
import { type DataType, stringType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { bitsOf } from "../../types/exact.js";
import type { Value } from "../../types/value.js";

// Short cuts for the usual spellings of numbers and dates. Anything else goes the way of `from_csv`.

type Parser = (text: string) => Value | undefined;

const powers = Array.from({ length: 16 }, (_, n) => 10 ** n);
/** Of the last call of `plainDigits`. -1 if there was no point. */
let places = -1;

/** The digits of a number such as `-12.50` as an integer, or NaN. */
function plainDigits(text: string): number {
  const { length } = text;
  const first = text.charCodeAt(0) === 45 ? 1 : 0;
  if (length === first || length - first > 15) return Number.NaN;
  let value = 0;
  places = -1;
  for (let at = first; at < length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit >= 0 && digit <= 9) value = value * 10 + digit;
    else if (digit === -2 && places < 0 && at > first) places = length - at - 1;
    else return Number.NaN;
  }
  return first === 1 ? -value : value;
}

function plainDate(text: string): number | undefined {
  if (text.length !== 10 || text.charCodeAt(4) !== 45 || text.charCodeAt(7) !== 45) return undefined;
  let digits = 0;
  for (let at = 0; at < 10; at++) {
    if (at === 4 || at === 7) continue;
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return undefined;
    digits = digits * 10 + digit;
  }
  const year = (digits / 10_000) | 0;
  const month = ((digits / 100) | 0) % 100;
  return isValidDate(year, month, digits % 100) ? daysOf(year, month, digits % 100) : undefined;
}

export function cellParser(type: DataType, options: FormatOptions, dialect: Dialect): Parser {
  const parse = fieldParser(type, options, dialect);
  if (bitsOf[type.kind]) {
    const limit = 2 ** (bitsOf[type.kind] - 1);
    return (text) => {
      const value = plainDigits(text);
      return places < 0 && Math.abs(value) < limit ? value + 0 : parse(text);
    };
  }
  if (type.kind === "decimal") {
    const limit = 10 ** Math.min(15, type.precision);
    return (text) => {
      const value = plainDigits(text) * powers[type.scale - Math.max(0, places)];
      return Math.abs(value) < limit ? value + 0 : parse(text);
    };
  }
  if (type.kind === "double" && (options.nanvalue ?? options.positiveinf ?? options.negativeinf) === undefined) {
    return (text) => {
      const value = plainDigits(text);
      return Number.isNaN(value) ? parse(text) : value / powers[Math.max(0, places)];
    };
  }
  const isIsoDate = type.kind === "date" && (options.dateformat ?? "yyyy-MM-dd") === "yyyy-MM-dd";
  return isIsoDate ? (text) => plainDate(text) ?? parse(text) : parse;
}

/** Widens a column's type so far to take in one more cell. */
export function cellInferrer(options: FormatOptions, dialect: Dialect): (known: DataType, text: string) => DataType {
  const infer = fieldInferrer(options, dialect);
  const parsers = new Map<string, Parser>();
  return (known, text) => {
    if (known === stringType) return known;
    if (known.kind !== "void" && known.kind !== "decimal") {
      const parse = parsers.get(known.kind) ?? cellParser(known, { dateformat: "yyyy-MM-dd", ...options }, dialect);
      parsers.set(known.kind, parse);
      if (parse(text) !== undefined) return known;
    }
    return mergeFieldTypes(known, infer(text));
  };
}
