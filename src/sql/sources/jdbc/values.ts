import { asBuffer } from "../../../core/internal.js";
import type { Address } from "../../../stores/jdbc/address.js";
import { type Column, utcMark } from "../../../stores/jdbc/dialect.js";
import { type DataType, isFloating, typeName } from "../../types/data-type.js";
import { dateText, timestampText, timeText } from "../../types/datetime-text.js";
import { decimalText } from "../../types/decimal.js";
import { notSupported, SqlError } from "../../types/errors.js";
import type { Exact, Value } from "../../types/value.js";
import { zoneOf } from "../../types/zones.js";
import { textReaderOf } from "../text-values.js";

/** Plain data. */
export interface DatabaseColumn {
  readonly name: string;
  readonly type: DataType;
  /** In which the database's text of a timestamp is meant. */
  readonly zone: string;
  /** Follows that text, to name the zone. */
  readonly zoneMark: string;
}

/** A moment's text is in UTC. PostgreSQL can say so in any session, but MySQL's text is always in the session's zone. */
export function zoneMarkOf(address: Address, column: Column): string {
  if (address.product === "postgresql" || address.timeZone === "UTC" || column.sqlType !== "timestamp")
    return utcMark(address, column);
  throw notSupported(
    `sessionTimeZone for a DataFrame with MySQL's TIMESTAMP column ${column.name}. Leave the parameter out, or cast the column to DATETIME in a query`,
  );
}

/** Takes a value as `spindle/jdbc` gives it. */
export function fromDatabase(column: DatabaseColumn): (given: unknown) => Value {
  const { name, type } = column;
  const unfit = (given: unknown): never => {
    throw new SqlError(
      "CAST_INVALID_INPUT",
      `The column ${name} holds ${String(given).slice(0, 80)}, which is no ${typeName(type)}. Name another type in the option customSchema, or cast it in a query.`,
    );
  };
  if (type.kind === "array") {
    const read = fromDatabase({ ...column, type: type.element });
    return (given) =>
      given === null
        ? null
        : Array.isArray(given)
          ? given.map((item) => (Array.isArray(item) ? unfit(given) : read(item)))
          : unfit(given);
  }
  const read = textReaderOf(type, zoneOf(column.zone));
  const isDated = type.kind === "date" || type.kind.startsWith("timestamp");
  return (given) => {
    if (given === null) return null;
    if (type.kind === "boolean" && typeof given !== "string") return Boolean(Buffer.isBuffer(given) ? given[0] : given);
    if (type.kind === "binary" && Buffer.isBuffer(given)) return given;
    if (typeof given === "number" && isFloating(type)) return type.kind === "float" ? Math.fround(given) : given;
    const text = typeof given === "object" && !Buffer.isBuffer(given) ? JSON.stringify(given) : String(given);
    return (isDated && text.endsWith(" BC") ? undefined : read(text)) ?? unfit(text);
  };
}

export function toDatabase(column: DatabaseColumn): (value: Value) => unknown {
  const { type } = column;
  function present(): (value: never) => unknown {
    switch (type.kind) {
      case "array": {
        const write = toDatabase({ ...column, type: type.element });
        return (items: Value[]) => items.map(write);
      }
      case "bigint":
        return String;
      case "binary":
        return asBuffer;
      case "decimal":
        return (unscaled: Exact) => decimalText(unscaled, type.scale);
      case "date":
        return dateText;
      case "time":
        return timeText;
      case "timestamp_ntz":
        return timestampText;
      case "timestamp": {
        const zone = zoneOf(column.zone);
        return (micros: Exact) => timestampText(zone.toLocal(micros)) + column.zoneMark;
      }
      default:
        return (value) => value;
    }
  }
  const write = present();
  return (value) => (value === null ? null : write(value as never));
}
