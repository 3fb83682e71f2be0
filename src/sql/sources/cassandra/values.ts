import type { CqlType, ScalarKind } from "../../../stores/cassandra/types.js";
import {
  arrayType,
  bigintType,
  binaryType,
  type DataType,
  decimalType,
  intType,
  isIntegral,
  mapType,
  stringType,
  structType,
  typeName,
} from "../../types/data-type.js";
import { dateText, parseDate, parseTime } from "../../types/datetime-text.js";
import { decimalText, fitDecimal, parseDecimal, rescale } from "../../types/decimal.js";
import { SqlError } from "../../types/errors.js";
import { fitsLong, floorDiv, multiply } from "../../types/exact.js";
import { type CalendarInterval, type Exact, exact, type MapValue, type Value } from "../../types/value.js";

/** Plain data. */
export interface MappedColumn {
  readonly name: string;
  readonly type: DataType;
  readonly stored: CqlType;
}

const durationFields = [
  { name: "months", type: intType, nullable: true },
  { name: "days", type: intType, nullable: true },
  { name: "nanoseconds", type: bigintType, nullable: true },
];

/** The other types have the same names in SQL. */
const renamed: Partial<Record<ScalarKind, DataType>> = {
  ascii: stringType,
  text: stringType,
  uuid: stringType,
  timeuuid: stringType,
  inet: stringType,
  blob: binaryType,
  counter: bigintType,
  time: bigintType,
  varint: decimalType(38, 0),
  decimal: decimalType(38, 18),
  duration: structType(durationFields),
};

export function sqlTypeOf(stored: CqlType): DataType {
  if ("element" in stored) return arrayType(sqlTypeOf(stored.element));
  if ("key" in stored) return mapType(sqlTypeOf(stored.key), sqlTypeOf(stored.value));
  if (!("fields" in stored)) return renamed[stored.kind] ?? ({ kind: stored.kind } as DataType);
  return structType(stored.fields.map(({ name, type }) => ({ name, type: sqlTypeOf(type), nullable: true })));
}

function mismatch({ name, type, stored }: MappedColumn): never {
  throw new SqlError(
    "CANNOT_UP_CAST_DATATYPE",
    `Cassandra's ${stored.kind} in the column \`${name}\` does not go with ${typeName(type)}. Cast it in the query.`,
  );
}

function presentReader(column: MappedColumn): (given: never) => Value {
  const { name, type, stored } = column;
  const inner = (part: DataType, storedPart: CqlType): ((given: unknown) => Value) =>
    fromCassandra({ name, type: part, stored: storedPart });
  const unfit = (given: unknown): never => {
    throw new SqlError(
      "CAST_INVALID_INPUT",
      `The column ${name} holds ${String(given).slice(0, 80)}, which does not fit ${typeName(type)}. Name another type, such as string, in the option customSchema.`,
    );
  };
  if (type.kind === "array" && "element" in stored) {
    const read = inner(type.element, stored.element);
    return (items: unknown[]) => items.map(read);
  }
  if (type.kind === "map" && "key" in stored) {
    const [readKey, readValue] = [inner(type.key, stored.key), inner(type.value, stored.value)];
    return (map: Map<unknown, unknown>) => ({
      keys: Array.from(map.keys(), readKey),
      values: Array.from(map.values(), readValue),
    });
  }
  if (type.kind === "struct" && "fields" in stored && type.fields.length === stored.fields.length) {
    const readers = stored.fields.map((field, at) => inner(type.fields[at].type, field.type));
    return (given: Record<string, unknown>) => readers.map((read, at) => read(given[stored.fields[at].name]));
  }
  if (type.kind === "decimal" && (stored.kind === "decimal" || stored.kind === "varint")) {
    return (given: string | bigint) => {
      const parsed = parseDecimal(String(given));
      const fitted = parsed && Math.abs(parsed.scale) < 1000 ? fitDecimal(parsed, type) : undefined;
      const isExact = parsed && fitted !== undefined && rescale(fitted, type.scale, parsed.scale) === parsed.unscaled;
      return isExact ? fitted : unfit(given);
    };
  }
  if (type.kind === "string" && !["array", "map", "struct", "binary"].includes(sqlTypeOf(stored).kind)) {
    return (given: unknown) => (given instanceof Date ? given.toISOString() : String(given));
  }
  if (typeName(type) !== typeName(sqlTypeOf(stored))) mismatch(column);
  switch (stored.kind) {
    case "bigint":
    case "counter":
      return exact;
    case "date":
      return (text: string) => parseDate(text) ?? unfit(text);
    case "time":
      return (text: string) => (parseTime(text.slice(0, 8)) as number) + Number(text.slice(9));
    case "timestamp":
      return (given: Date | bigint) => {
        const micros = multiply(given instanceof Date ? given.getTime() : exact(given), 1000);
        return fitsLong(micros) ? micros : unfit(given);
      };
    case "duration":
      return (given: { months: number; days: number; nanoseconds: bigint }) => [
        given.months,
        given.days,
        exact(given.nanoseconds),
      ];
    default:
      return (given) => given;
  }
}

/** Takes a value as `spindle/cassandra` gives it. Fails at once if the types do not go together. */
export function fromCassandra(column: MappedColumn): (given: unknown) => Value {
  const read = presentReader(column);
  return (given) => (given === null ? null : read(given as never));
}

const numbers = ["tinyint", "smallint", "int", "bigint", "counter", "varint", "decimal", "float", "double"];

/** The kinds of column that take a simple type of SQL, if its values fit. */
const takers: Readonly<Record<string, readonly string[]>> = {
  string: [...numbers, "text", "ascii", "uuid", "timeuuid", "inet", "date", "time", "timestamp"],
  bigint: [...numbers, "time"],
  binary: ["blob"],
  timestamp_ntz: ["timestamp"],
  interval: ["duration"],
  "day-time": ["duration"],
  "year-month": ["duration"],
};

function presentWriter(column: MappedColumn): (value: never) => unknown {
  const { name, type, stored } = column;
  const inner = (part: DataType, storedPart: CqlType): ((value: Value) => unknown) =>
    toCassandra({ name, type: part, stored: storedPart });
  if (type.kind === "array" && "element" in stored) {
    const write = inner(type.element, stored.element);
    return (items: Value[]) => items.map(write);
  }
  if (type.kind === "map" && "key" in stored) {
    const [writeKey, writeValue] = [inner(type.key, stored.key), inner(type.value, stored.value)];
    return ({ keys, values }: MapValue) => new Map(keys.map((key, at) => [writeKey(key), writeValue(values[at])]));
  }
  if (type.kind === "struct" && stored.kind === "tuple" && type.fields.length === stored.fields.length) {
    const writers = type.fields.map((field, at) => inner(field.type, stored.fields[at].type));
    return (parts: Value[]) => writers.map((write, at) => write(parts[at]));
  }
  if (type.kind === "struct" && (stored.kind === "udt" || stored.kind === "duration")) {
    const targets =
      stored.kind === "udt"
        ? stored.fields
        : durationFields.map((field) => ({ ...field, type: { kind: "bigint" } as const }));
    const writers = type.fields.map((field) => {
      const target =
        targets.find((each) => each.name === field.name) ??
        targets.find((each) => each.name.toLowerCase() === field.name.toLowerCase()) ??
        mismatch(column);
      return [target.name, inner(field.type, target.type)] as const;
    });
    return (parts: Value[]) => Object.fromEntries(writers.map(([field, write], at) => [field, write(parts[at])]));
  }
  const isNumber = isIntegral(type) || numbers.includes(type.kind);
  const fitting = takers[type.kind] ?? (isNumber ? numbers : [type.kind]);
  if (type.kind !== "void" && !fitting.includes(stored.kind)) mismatch(column);
  switch (type.kind) {
    case "decimal":
      return (unscaled: Exact) => decimalText(unscaled, type.scale);
    case "date":
      return dateText;
    case "timestamp":
    case "timestamp_ntz":
      return (micros: Exact) => floorDiv(micros, 1000);
    case "interval":
      return ({ months, days, micros }: CalendarInterval) => ({ months, days, nanoseconds: multiply(micros, 1000) });
    case "day-time":
      return (micros: Exact) => ({ nanoseconds: multiply(micros, 1000) });
    case "year-month":
      return (months: number) => ({ months });
    default:
      return (value) => value;
  }
}

/** Gives a value as `spindle/cassandra` takes it. Fails at once if the types do not go together. */
export function toCassandra(column: MappedColumn): (value: Value) => unknown {
  const write = presentWriter(column);
  return (value) => (value === null ? null : write(value as never));
}
