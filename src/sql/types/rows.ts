import { showValue } from "../../core/internal.js";
import { dayOfMicros } from "./calendar.js";
import {
  arrayType,
  bigintType,
  binaryType,
  booleanType,
  type DataType,
  doubleType,
  intType,
  isNumeric,
  mapType,
  type StructType,
  sameType,
  stringType,
  structType,
  timestampType,
  typeName,
  voidType,
} from "./data-type.js";
import { parseDate, parseTime, parseTimestamp, parseTimestampNtz, truncateTime } from "./datetime-text.js";
import { decimalText, fitDecimal, parseDecimal } from "./decimal.js";
import type { Dialect } from "./dialect.js";
import { SqlError } from "./errors.js";
import { bitsOf, fitsBits, multiply } from "./exact.js";
import { parseCalendarInterval, parseDayTime, parseYearMonth } from "./intervals.js";
import { bufferOf, printerOf } from "./text.js";
import { inferUserType, userFormOf } from "./user-types.js";
import { type Exact, exact, type MapValue, type Value } from "./value.js";
import { offsetText, zoneOf } from "./zones.js";

// Values as users' rows hold them: BIGINT is `bigint`, a map is a `Map`, a struct is an object, and decimals, dates,
// times and intervals are the strings that a cast gives.

type Outward = (value: Value) => unknown;

function structToUser({ fields }: StructType, dialect: Dialect): Outward {
  const converters = fields.map((field) => toUser(field.type, dialect));
  // Own properties from the start, so that a field named `__proto__` is an ordinary one.
  const blank: Record<string, unknown> = Object.fromEntries(fields.map(({ name }) => [name, null]));
  return (value) => {
    const row = { ...blank };
    for (let place = 0; place < fields.length; place++)
      row[fields[place].name] = converters[place]((value as Value[])[place]);
    return row;
  };
}

/** The second pass through an hour that the clocks repeat gets its offset, so that it reads back as the same instant. */
function timestampToUser(dialect: Dialect): Outward {
  const zone = zoneOf(dialect.timeZone);
  const print = printerOf(timestampType, dialect);
  if (zone.fixedOffset !== undefined) return print;
  return (value) => {
    if (zone.toInstant(zone.toLocal(value as Exact)) === value) return print(value);
    return print(value) + offsetText(zone.offsetAt(Math.floor(Number(value) / 1e6)));
  };
}

function presentToUser(type: DataType, dialect: Dialect): Outward | undefined {
  switch (type.kind) {
    case "bigint":
      return BigInt as Outward;
    case "decimal":
      return (value) => decimalText(value as Exact, type.scale);
    case "binary":
      return (value) => Buffer.from(value as Uint8Array);
    case "timestamp":
      return timestampToUser(dialect);
    case "date":
    case "timestamp_ntz":
    case "time":
    case "year-month":
    case "day-time":
    case "interval":
    case "variant":
      return printerOf(type, dialect);
    case "array": {
      const element = toUser(type.element, dialect);
      return (value) => (value as Value[]).map((item) => element(item));
    }
    case "map": {
      const [key, item] = [toUser(type.key, dialect), toUser(type.value, dialect)];
      return (value) =>
        new Map((value as MapValue).keys.map((k, place) => [key(k), item((value as MapValue).values[place])]));
    }
    case "struct":
      return userFormOf(type)?.toUser ?? structToUser(type, dialect);
    default:
      return undefined;
  }
}

export function toUser(type: DataType, dialect: Dialect): Outward {
  const convert = presentToUser(type, dialect);
  return convert ? (value) => (value === null ? null : convert(value)) : (value) => value;
}

/** Gives undefined for what is not of the type. */
type Inward = (x: unknown) => Value | undefined;

function isRecord(x: unknown): x is Record<string, unknown> {
  return typeof x === "object" && !(x instanceof Date || x instanceof Map || x instanceof Set || ArrayBuffer.isView(x));
}

function isList(x: unknown): x is Iterable<unknown> {
  return Array.isArray(x) || x instanceof Set || (ArrayBuffer.isView(x) && !(x instanceof DataView));
}

function fromTextOrDate(parse: (text: string) => Value | undefined, ofInstant?: (micros: Exact) => Value): Inward {
  return (x) => {
    if (typeof x === "string") return parse(x);
    return x instanceof Date && !Number.isNaN(x.getTime()) ? ofInstant?.(multiply(x.getTime(), 1000)) : undefined;
  };
}

function nestedFromUser(type: DataType, dialect: Dialect): Inward {
  if (type.kind === "array") {
    const element = fromUser(type.element, dialect);
    return (x) => (isList(x) ? Array.from(x, (item) => element(item)) : undefined);
  }
  if (type.kind === "map") {
    const [key, item] = [fromUser(type.key, dialect), fromUser(type.value, dialect)];
    return (x) => {
      const entries = x instanceof Map ? [...x] : isRecord(x) && !Array.isArray(x) ? Object.entries(x) : undefined;
      if (entries?.some(([k]) => k === null || k === undefined))
        throw new SqlError("NULL_MAP_KEY", "A map's key cannot be null.");
      return entries && { keys: entries.map(([k]) => key(k)), values: entries.map(([, v]) => item(v)) };
    };
  }
  if (type.kind !== "struct") return () => undefined;
  const form = userFormOf(type);
  if (form) return form.fromUser;
  const { fields } = type;
  const converters = fields.map((field) => fromUser(field.type, dialect));
  const isInherited = fields.map(({ name }) => name in Object.prototype);
  return (x) => {
    if (Array.isArray(x))
      return x.length === fields.length ? converters.map((convert, place) => convert(x[place])) : undefined;
    if (!isRecord(x)) return undefined;
    return fields.map(({ name }, place) =>
      isInherited[place] && !Object.hasOwn(x, name) ? null : converters[place](x[name]),
    );
  };
}

function presentFromUser(type: DataType, dialect: Dialect): Inward {
  switch (type.kind) {
    case "boolean":
    case "string":
      return (x) => (typeof x === type.kind ? (x as Value) : undefined);
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint": {
      const bits = bitsOf[type.kind];
      return (x) => {
        const whole = typeof x === "bigint" ? exact(x) : Number.isSafeInteger(x) ? (x as number) + 0 : undefined;
        return whole !== undefined && fitsBits(whole, bits) ? whole : undefined;
      };
    }
    case "float":
      return (x) => (typeof x === "number" || typeof x === "bigint" ? Math.fround(Number(x)) : undefined);
    case "double":
      return (x) => (typeof x === "number" ? x : typeof x === "bigint" ? Number(x) : undefined);
    case "decimal":
      return (x) => {
        const parsed = typeof x === "object" ? undefined : parseDecimal(String(x));
        return parsed && fitDecimal(parsed, type);
      };
    case "binary":
      return (x) => (x instanceof Uint8Array ? Buffer.from(bufferOf(x)) : undefined);
    case "date":
      return fromTextOrDate(parseDate, dayOfMicros);
    case "timestamp": {
      const zone = zoneOf(dialect.timeZone);
      return fromTextOrDate(
        (text) => parseTimestamp(text, zone),
        (micros) => micros,
      );
    }
    case "timestamp_ntz":
      return fromTextOrDate(parseTimestampNtz, (micros) => micros);
    case "time":
      return fromTextOrDate((text) => {
        const nanos = parseTime(text);
        return nanos && truncateTime(nanos, type.precision);
      });
    case "year-month":
      return fromTextOrDate((text) => parseYearMonth(text, type));
    case "day-time":
      return fromTextOrDate((text) => parseDayTime(text, type));
    case "interval":
      return fromTextOrDate(parseCalendarInterval);
    default:
      return nestedFromUser(type, dialect);
  }
}

/** A `Date` is an instant. As a date or a timestamp with no zone, it is read in UTC. */
export function fromUser(type: DataType, dialect: Dialect): (x: unknown) => Value {
  const convert = presentFromUser(type, dialect);
  return (x) => {
    const value = x === null || x === undefined ? null : convert(x);
    if (value !== undefined) return value;
    throw new SqlError(
      "INVALID_EXTERNAL_TYPE",
      `${showValue(x)} is not a value of the type ${typeName(type)}. Convert it, or declare another type.`,
    );
  };
}

/** The type that holds the values of two inferred types. */
export function mergeInferred(a: DataType, b: DataType): DataType {
  if (a.kind === "void") return b;
  if (b.kind === "void" || sameType(a, b)) return a;
  if (isNumeric(a) && isNumeric(b)) return a.kind === "double" || b.kind === "double" ? doubleType : bigintType;
  if (a.kind === "array" && b.kind === "array") return arrayType(mergeInferred(a.element, b.element));
  if (a.kind === "map" && b.kind === "map")
    return mapType(mergeInferred(a.key, b.key), mergeInferred(a.value, b.value));
  if (a.kind === "struct" && b.kind === "struct") {
    const types = new Map<string, DataType>();
    for (const { name, type } of [...a.fields, ...b.fields])
      types.set(name, mergeInferred(types.get(name) ?? voidType, type));
    return structType([...types].map(([name, type]) => ({ name, type, nullable: true })));
  }
  throw new SqlError(
    "CANNOT_MERGE_TYPE",
    `Some values are ${typeName(a)} and others ${typeName(b)}. Convert them to one type, or give a schema.`,
  );
}

function inferAll(items: Iterable<unknown>): DataType {
  return Array.from(items, inferType).reduce(mergeInferred, voidType);
}

/** A whole number is an INT if it fits and a BIGINT if it is safe. Any other number is a DOUBLE. */
export function inferType(x: unknown): DataType {
  if (x === null || x === undefined) return voidType;
  if (typeof x === "boolean") return booleanType;
  if (typeof x === "string") return stringType;
  if (typeof x === "bigint") return bigintType;
  if (typeof x === "number") return (x | 0) === x ? intType : Number.isSafeInteger(x) ? bigintType : doubleType;
  if (x instanceof Date) return timestampType;
  if (x instanceof Uint8Array) return binaryType;
  if (x instanceof Float64Array || x instanceof Float32Array) return arrayType(doubleType);
  if (x instanceof Map) return mapType(inferAll(x.keys()), inferAll(x.values()));
  if (isList(x)) return arrayType(inferAll(x));
  const userType = inferUserType(x);
  if (userType) return userType;
  if (isRecord(x))
    return structType(Object.entries(x).map(([name, item]) => ({ name, type: inferType(item), nullable: true })));
  throw new SqlError("CANNOT_INFER_TYPE", `SQL has no type for ${showValue(x)}.`);
}
