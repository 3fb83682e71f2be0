import type { DataType } from "../types/data-type.js";
import { parseDate, parseTime, parseTimestamp, parseTimestampNtz, truncateTime } from "../types/datetime-text.js";
import { fitDecimal, parseDecimal } from "../types/decimal.js";
import { notSupported } from "../types/errors.js";
import { bitsOf, exactOfText, fitsBits } from "../types/exact.js";
import { parseDayTime, parseYearMonth } from "../types/intervals.js";
import { typeSql } from "../types/json.js";
import { parseDouble } from "../types/numbers.js";
import type { Value } from "../types/value.js";
import type { Zone } from "../types/zones.js";

/** Reads a value as SQL prints it, as folders' names and databases have them. Undefined if the text is no such value. */
export function textReaderOf(type: DataType, zone: Zone): (text: string) => Value | undefined {
  switch (type.kind) {
    case "string":
      return (text) => text;
    case "binary":
      return (text) => Buffer.from(text);
    case "void":
      return () => null;
    case "boolean":
      return (text) => (/^true$/i.test(text) ? true : /^false$/i.test(text) ? false : undefined);
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return (text) => {
        const value = /^[+-]?\d+$/.test(text) ? exactOfText(text) : undefined;
        return value !== undefined && fitsBits(value, bitsOf[type.kind]) ? value : undefined;
      };
    case "double":
      return parseDouble;
    case "float":
      return (text) => {
        const value = parseDouble(text);
        return value === undefined ? value : Math.fround(value);
      };
    case "decimal":
      return (text) => {
        const parsed = parseDecimal(text);
        return parsed && fitDecimal(parsed, type);
      };
    case "date":
      return parseDate;
    case "timestamp":
      return (text) => parseTimestamp(text, zone);
    case "timestamp_ntz":
      return parseTimestampNtz;
    case "time":
      return (text) => {
        const nanos = parseTime(text);
        return nanos === undefined ? nanos : truncateTime(nanos, type.precision);
      };
    case "year-month":
      return (text) => parseYearMonth(text, type);
    case "day-time":
      return (text) => parseDayTime(text, type);
    default:
      throw notSupported(`reading ${typeSql(type)} from text`);
  }
}
