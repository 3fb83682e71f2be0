import { type Literal, literal } from "../plan/expression.js";
import { dayOfMicros, microsAt } from "../types/calendar.js";
import { type DataType, timestampNtzType, timestampType } from "../types/data-type.js";
import {
  parseDate,
  parseTime,
  parseTimestamp,
  parseTimestampNtz,
  timestampParts,
  truncateTime,
} from "../types/datetime-text.js";
import type { Dialect } from "../types/dialect.js";
import { type Origin, SqlError } from "../types/errors.js";
import { typeSql } from "../types/json.js";
import type { Value } from "../types/value.js";
import { findZone, zoneOf } from "../types/zones.js";

/** The type that the word TIMESTAMP stands for. */
export function sessionTimestampType({ settings }: Dialect): DataType {
  return settings["spark.sql.timestampType"]?.toUpperCase() === "TIMESTAMP_NTZ" ? timestampNtzType : timestampType;
}

const daysFromToday = new Map([
  ["yesterday", -1],
  ["today", 0],
  ["now", 0],
  ["tomorrow", 1],
]);

/** The value of `epoch`, `now`, `today`, `yesterday` or `tomorrow`, which only constants may be. */
export function specialDatetime(text: string, { kind }: DataType, dialect: Dialect): Value | undefined {
  // A zone may follow any word but `now`, and changes nothing.
  const [, written = "", named] = /^\s*([a-z]+)\s*(\S*)\s*$/i.exec(text) ?? [];
  const word = written.toLowerCase();
  if (word === "" || (named && (word === "now" || !findZone(named)))) return undefined;
  if (word === "epoch") return 0;
  const shift = daysFromToday.get(word);
  if (shift === undefined) return undefined;
  const zone = zoneOf(dialect.timeZone);
  const now = zone.toLocal(dialect.now);
  const days = dayOfMicros(now) + shift;
  if (kind === "date") return days;
  if (word === "now") return kind === "timestamp" ? dialect.now : now;
  return kind === "timestamp" ? zone.toInstant(microsAt(days)) : microsAt(days);
}

function parsed(text: string, type: DataType, dialect: Dialect): Value | undefined {
  if (type.kind === "time") {
    const nanos = parseTime(text);
    return nanos && truncateTime(nanos, type.precision);
  }
  const special = specialDatetime(text, type, dialect);
  if (special !== undefined) return special;
  if (type.kind === "date") return parseDate(text);
  return type.kind === "timestamp" ? parseTimestamp(text, zoneOf(dialect.timeZone)) : parseTimestampNtz(text);
}

/** A literal such as `DATE '2024-01-01'`. */
export function typedLiteral(text: string, written: DataType, dialect: Dialect, origin?: Origin): Literal {
  const followsSession = written.kind === "timestamp" && !timestampParts(text)?.zone;
  const isExplicit = origin && "text" in origin && /^timestamp_ltz/i.test(origin.text.slice(origin.start, origin.end));
  const type = followsSession && !isExplicit ? sessionTimestampType(dialect) : written;
  const value = parsed(text, type, dialect);
  if (value !== undefined) return literal(value, type);
  throw new SqlError("INVALID_TYPED_LITERAL", `'${text}' is not a valid ${typeSql(type)}.`, origin);
}
