import { type DataType, isIntegral, isNested, sameType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { notSupported } from "../../types/errors.js";
import { bitsOf } from "../../types/exact.js";
import { parseCalendarInterval } from "../../types/intervals.js";
import { trimControls } from "../../types/numbers.js";
import { printerOf } from "../../types/text.js";
import type { Exact, MapValue, Value } from "../../types/value.js";
import { zoneOf } from "../../types/zones.js";
import { orNull, quoted } from "../errors.js";
import { type CastMode, isInterval, partsOf } from "../typing/castable.js";
import { toDate, toInterval, toTime, toTimestamp, toTimestampNtz } from "./datetimes.js";
import { type Converter, type Faults, faultsOf } from "./faults.js";
import { toDecimal, toFloating, toIntegral } from "./numbers.js";
import { fromVariant, toVariant } from "./variants.js";

const truths = new Map<string, boolean>([
  ...["t", "true", "y", "yes", "1"].map((word) => [word, true] as const),
  ...["f", "false", "n", "no", "0"].map((word) => [word, false] as const),
]);

export function parseBoolean(text: string): boolean | undefined {
  return truths.get(trimControls(text).toLowerCase());
}

function toBinary(from: DataType): Converter {
  if (!isIntegral(from)) return (text: string) => Buffer.from(text);
  return (value: Exact) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(BigInt(value));
    return bytes.subarray(8 - bitsOf[from.kind] / 8);
  };
}

function toNested(from: DataType, to: DataType, mode: CastMode, dialect: Dialect): Converter {
  const parts = (partsOf(from, to) ?? []).map(([a, b]) => {
    const convert = converterOf(a, b, mode, dialect);
    return (value: Value): Value => (value === null ? null : convert(value));
  });
  if (to.kind === "array") return (items: Value[]) => items.map(parts[0]);
  if (to.kind === "struct") return (fields: Value[]) => parts.map((convert, place) => convert(fields[place]));
  return (map: MapValue) => {
    const keys = map.keys.map(parts[0]);
    return keys.includes(null) ? null : { keys, values: map.values.map(parts[1]) };
  };
}

function toAtom(from: DataType, to: DataType, faults: Faults, dialect: Dialect): Converter {
  // A date is no number: only the legacy mode allows the cast, and it gives null.
  if (from.kind === "date" && to.kind !== "timestamp" && to.kind !== "timestamp_ntz") return () => null;
  switch (to.kind) {
    case "boolean":
      return from.kind === "string"
        ? (text: string) => parseBoolean(text) ?? faults.invalid(text)
        : (x: Exact) => x !== 0;
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return toIntegral(from, to, faults);
    case "float":
    case "double":
      return toFloating(from, to, faults);
    case "decimal":
      return toDecimal(from, to, faults);
    case "binary":
      return toBinary(from);
    case "date":
      return toDate(from, zoneOf(dialect.timeZone), faults);
    case "timestamp":
      return toTimestamp(from, zoneOf(dialect.timeZone), faults);
    case "timestamp_ntz":
      return toTimestampNtz(from, zoneOf(dialect.timeZone), faults);
    case "time":
      return toTime(from, to, faults);
    case "year-month":
    case "day-time":
      return toInterval(from, to, faults);
    case "interval":
      return orNull(parseCalendarInterval);
    default:
      throw notSupported(`the cast from ${quoted(from)} to ${quoted(to)}`);
  }
}

/** Takes a value that is not null. */
export function converterOf(from: DataType, to: DataType, mode: CastMode, dialect: Dialect): (value: Value) => Value {
  if (from.kind === "void" || sameType(from, to)) return (value) => value;
  if (to.kind === "variant") return (value) => toVariant(value, from);
  if (from.kind === "variant") {
    return fromVariant(to, mode !== "ansi", dialect, (value, a, b) => converterOf(a, b, "try", dialect)(value)) as (
      value: Value,
    ) => Value;
  }
  if (to.kind === "string") return printerOf(from, { ...dialect, ansi: mode !== "legacy" });
  const convert = isNested(from)
    ? toNested(from, to, mode, dialect)
    : toAtom(from, to, faultsOf(from, to, mode, dialect), dialect);
  const mayThrow = isInterval(to) || from.kind === "date";
  return (mode === "try" && mayThrow ? orNull(convert) : convert) as (value: Value) => Value;
}
