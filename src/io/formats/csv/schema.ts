import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { isRounded } from "../text/integers.js";

interface CsvTypes {
  string: string;
  number: number | null;
  integer: number | null;
  bigint: bigint | null;
  boolean: boolean | null;
  date: Date | null;
}

/** A type for each column that is not a string, or a function that parses its text and throws if it is bad. */
export type CsvSchema = Readonly<Record<string, keyof CsvTypes | ((text: string) => unknown)>>;

/** A row under a schema. An empty cell is `null`, except in a string column. */
export type CsvRow<S extends CsvSchema> = {
  -readonly [K in keyof S]: S[K] extends keyof CsvTypes
    ? CsvTypes[S[K]]
    : S[K] extends (text: string) => infer R
      ? R
      : never;
} & Record<string, unknown>;

export type Converter = (text: string) => unknown;

const decimalNumber = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
/** Python writes 12.0 for the integers in a column that has gaps. */
const wholeNumber = /^[+-]?\d+(?:\.0)?$/;
const isoDate = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

function refuse(text: string, expected: string): never {
  throw new Error(`${showValue(text)} is not ${expected}`);
}

function parseDate(text: string): Date {
  const [, day, time = "00:00", zone = "Z"] = isoDate.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`);
  // Date takes the 31st of February for a day in March.
  if (!Number.isNaN(date.getTime()) && new Date(day).getUTCDate() === Number(day.slice(8))) return date;
  return refuse(text, "an ISO date such as 2024-01-31 (for other forms, give a function in the schema)");
}

const parsers: Record<Exclude<keyof CsvTypes, "string">, (text: string, decimal: string) => unknown> = {
  number(text, decimal) {
    const plain = decimal === "." ? text : text.includes(".") ? "" : text.replace(",", ".");
    if (plain.length > 15 && /^[+-]?\d+$/.test(plain) && isRounded(plain)) {
      refuse(text, 'exact as a number (use "bigint" or "string", or the function Number to round it)');
    }
    if (decimalNumber.test(plain)) return Number(plain);
    if (/^(?:[+-]?inf(?:inity)?|nan)$/i.test(text)) return Number(text.replace(/inf.*/i, "Infinity"));
    const advice =
      decimal === "." && /^[+-]?\d*,\d+$/.test(text) ? ' (for a decimal comma, pass { decimal: "," })' : "";
    return refuse(text, `a plain number${advice}`);
  },
  integer(text) {
    if (!wholeNumber.test(text)) refuse(text, "a plain integer");
    return Number.isSafeInteger(Number(text)) ? Number(text) : refuse(text, 'exact as a number (use "bigint")');
  },
  bigint: (text) => (wholeNumber.test(text) ? BigInt(text.split(".")[0]) : refuse(text, "a plain integer")),
  boolean: (text) => (/^(true|false)$/i.test(text) ? text.length === 4 : refuse(text, "true or false")),
  date: parseDate,
};

export function checkSchema(schema: CsvSchema): void {
  for (const [column, type] of Object.entries(schema)) {
    if (typeof type === "function" || type === "string" || Object.hasOwn(parsers, type)) continue;
    const types = ["string", ...Object.keys(parsers)].join(", ");
    throw new SpindleError(
      `The schema's type for ${column} is ${showValue(type)}, but must be ${types} or a function.`,
    );
  }
}

export function converterOf(type: CsvSchema[string] | undefined, decimal: string): Converter | undefined {
  if (type === undefined || type === "string") return undefined;
  if (typeof type === "function") return type;
  const parse = parsers[type];
  return (text) => {
    const trimmed = text.trim();
    return trimmed === "" ? null : parse(trimmed, decimal);
  };
}
