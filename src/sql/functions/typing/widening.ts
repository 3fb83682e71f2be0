import {
  arrayType,
  bigintType,
  type DataType,
  type DecimalType,
  decimalType,
  doubleType,
  type Field,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  mapType,
  stringType,
  structType,
  timestampNtzType,
  timestampType,
} from "../../types/data-type.js";
import { decimalFor, mostDigits } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { dayTimeFields } from "../../types/intervals.js";
import { castMayGiveNull, isDatetime, isInterval, isWiderNumber } from "./castable.js";

// The type in which values of two types meet.

type Meet = (a: DataType, b: DataType, dialect: Dialect) => DataType | undefined;

function nestedType(a: DataType, b: DataType, dialect: Dialect, meet: Meet): DataType | undefined {
  const losesSome = (x: DataType, y: DataType, met: DataType): boolean =>
    castMayGiveNull(x, met) || castMayGiveNull(y, met);
  if (a.kind === "array" && b.kind === "array") {
    const element = meet(a.element, b.element, dialect);
    return element && arrayType(element, a.containsNull || b.containsNull || losesSome(a.element, b.element, element));
  }
  if (a.kind === "map" && b.kind === "map") {
    const [key, value] = [meet(a.key, b.key, dialect), meet(a.value, b.value, dialect)];
    if (!key || !value || losesSome(a.key, b.key, key)) return undefined;
    return mapType(key, value, a.valueContainsNull || b.valueContainsNull || losesSome(a.value, b.value, value));
  }
  if (a.kind !== "struct" || b.kind !== "struct" || a.fields.length !== b.fields.length) return undefined;
  const fields: Field[] = [];
  for (const [place, left] of a.fields.entries()) {
    const right = b.fields[place];
    const isNamesake = dialect.caseSensitive
      ? left.name === right.name
      : left.name.toLowerCase() === right.name.toLowerCase();
    const type = isNamesake ? meet(left.type, right.type, dialect) : undefined;
    if (!type) return undefined;
    fields.push({
      name: left.name,
      type,
      nullable: left.nullable || right.nullable || losesSome(left.type, right.type, type),
    });
  }
  return a.userType && b.userType ? { ...a, fields } : structType(fields);
}

function sameKindType(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === "string") return a.limit ? stringType : a;
  if (a.kind === "decimal" && b.kind === "decimal")
    return a.precision === b.precision && a.scale === b.scale ? a : undefined;
  if (a.kind === "time" && b.kind === "time") return a.precision >= b.precision ? a : b;
  if (a.kind === "year-month" && b.kind === "year-month") {
    return { kind: a.kind, start: a.start === "year" ? "year" : b.start, end: a.end === "month" ? "month" : b.end };
  }
  if (a.kind === "day-time" && b.kind === "day-time") {
    const named = dayTimeFields.filter((field) => [a.start, a.end, b.start, b.end].includes(field));
    return { kind: a.kind, start: named[0], end: named[named.length - 1] };
  }
  return a;
}

/** A type that holds both with no loss, and without turning anything into or out of a string. */
export function tightestType(a: DataType, b: DataType, dialect: Dialect): DataType | undefined {
  if (a === b || b.kind === "void") return a;
  if (a.kind === "void") return b;
  if (isNested(a)) return nestedType(a, b, dialect, tightestType);
  if (a.kind === b.kind) return sameKindType(a, b);
  if (isDatetime(a) && isDatetime(b))
    return a.kind === "timestamp" || b.kind === "timestamp" ? timestampType : timestampNtzType;
  if (!isNumeric(a) || !isNumeric(b)) return undefined;
  if (b.kind === "decimal") return tightestType(b, a, dialect);
  if (a.kind === "decimal") return isIntegral(b) && a.precision - a.scale >= decimalFor(b).precision ? a : undefined;
  const wider = isWiderNumber(a, b) ? a : b;
  return dialect.ansi && wider.kind === "float" ? doubleType : wider;
}

export function widerDecimal(a: DecimalType, b: DecimalType): DecimalType {
  const whole = Math.max(a.precision - a.scale, b.precision - b.scale);
  const scale = Math.min(Math.max(a.scale, b.scale), mostDigits - whole);
  return decimalType(whole + scale, scale);
}

function decimalMeeting(a: DataType, b: DataType): DataType | undefined {
  if (!isNumeric(a) || !isNumeric(b)) return undefined;
  return isFloating(a) || isFloating(b) ? doubleType : widerDecimal(decimalFor(a), decimalFor(b));
}

/** In ANSI mode a string takes the other side's type. Otherwise the other side becomes a string. */
export function stringMeeting(a: DataType, b: DataType, { ansi }: Dialect): DataType | undefined {
  if (a.kind !== "string" && b.kind !== "string") return undefined;
  const other = a.kind === "string" ? b : a;
  if (isNested(other) || other.kind === "interval") return undefined;
  if (!ansi) return other.kind === "binary" || other.kind === "boolean" ? undefined : stringType;
  if (isInterval(other)) return undefined;
  return isIntegral(other) ? bigintType : isNumeric(other) ? doubleType : other;
}

export function widerType(a: DataType, b: DataType, dialect: Dialect): DataType | undefined {
  if (isNested(a) && isNested(b)) return a === b ? a : nestedType(a, b, dialect, widerType);
  return tightestType(a, b, dialect) ?? decimalMeeting(a, b) ?? stringMeeting(a, b, dialect);
}

export function widerTypeWithoutStrings(a: DataType, b: DataType, dialect: Dialect): DataType | undefined {
  return tightestType(a, b, dialect) ?? decimalMeeting(a, b) ?? nestedType(a, b, dialect, widerTypeWithoutStrings);
}

function holdsStrings(type: DataType): boolean {
  return type.kind === "string" || (type.kind === "array" && holdsStrings(type.element));
}

export function widestType(types: readonly DataType[], dialect: Dialect, meet: Meet = widerType): DataType | undefined {
  // A date and a number meet only by way of a string, so strings go first.
  const ordered = dialect.ansi
    ? types
    : [...types.filter(holdsStrings), ...types.filter((type) => !holdsStrings(type))];
  return ordered.reduce<DataType | undefined>((widest, type) => widest && meet(widest, type, dialect), {
    kind: "void",
  });
}
