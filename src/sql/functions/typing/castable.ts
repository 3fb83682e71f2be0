import { type DataType, isFloating, isIntegral, isNested, isNumeric, sameType } from "../../types/data-type.js";
import { decimalFor } from "../../types/decimal.js";

// Which casts are allowed.

export type CastMode = "ansi" | "legacy" | "try";

export function isTimestamp({ kind }: DataType): boolean {
  return kind === "timestamp" || kind === "timestamp_ntz";
}

export function isDatetime(type: DataType): boolean {
  return type.kind === "date" || isTimestamp(type);
}

/** Leaves out the calendar interval, which has no order. */
export function isInterval({ kind }: DataType): boolean {
  return kind === "year-month" || kind === "day-time";
}

function isExactNumber(type: DataType): boolean {
  return isIntegral(type) || type.kind === "decimal";
}

/** The pairs of parts of two nested types of one shape. */
export function partsOf(from: DataType, to: DataType): (readonly [DataType, DataType])[] | undefined {
  if (from.kind === "array" && to.kind === "array") return [[from.element, to.element]];
  if (from.kind === "map" && to.kind === "map")
    return [
      [from.key, to.key],
      [from.value, to.value],
    ];
  if (from.kind !== "struct" || to.kind !== "struct" || from.fields.length !== to.fields.length) return undefined;
  return from.fields.map((field, place) => [field.type, to.fields[place].type]);
}

/** The same but for the names of fields. */
export function sameShape(a: DataType, b: DataType): boolean {
  return isNested(a) ? (partsOf(a, b)?.every(([x, y]) => sameShape(x, y)) ?? false) : sameType(a, b);
}

/** Whether a cast outside ANSI mode can turn a value into null. */
export function castMayGiveNull(from: DataType, to: DataType): boolean {
  if (from.kind === "void" || isNested(from) || to.kind === "variant") return false;
  if (from.kind === "variant") return true;
  if (to.kind === "decimal") {
    if (!isExactNumber(from)) return true;
    const { precision, scale } = decimalFor(from);
    const spare = to.precision - to.scale - (precision - scale);
    return spare < 0 || (spare === 0 && to.scale < scale);
  }
  if (from.kind === to.kind || to.kind === "string") return false;
  if (from.kind === "string") return to.kind !== "binary";
  if (from.kind === "date") return !isTimestamp(to);
  if (from.kind === "timestamp" || from.kind === "time") return isIntegral(to);
  return isFloating(from) && to.kind === "timestamp";
}

function fitsVariant(type: DataType): boolean {
  if (type.kind === "array") return fitsVariant(type.element);
  return !isNested(type) && !isInterval(type) && type.kind !== "interval" && type.kind !== "time";
}

function comesFromVariant(type: DataType): boolean {
  if (type.kind === "array") return comesFromVariant(type.element);
  if (type.kind === "map") return type.key.kind === "string" && comesFromVariant(type.value);
  return type.kind === "struct" ? type.fields.every((field) => comesFromVariant(field.type)) : fitsVariant(type);
}

export function canCast(from: DataType, to: DataType, mode: CastMode): boolean {
  if (from.kind === "void" || to.kind === "string") return true;
  if (from.kind === "variant") return comesFromVariant(to);
  if (to.kind === "variant") return fitsVariant(from);
  if (isNested(from) || isNested(to)) {
    if (from.kind === "map" && to.kind === "map" && mode !== "ansi" && castMayGiveNull(from.key, to.key)) return false;
    return partsOf(from, to)?.every(([a, b]) => canCast(a, b, mode)) ?? false;
  }
  if (from.kind === to.kind) return true;
  if (from.kind === "string") return to.kind !== "void";
  const isLegacy = mode === "legacy";
  if (isDatetime(from) && isDatetime(to)) return true;
  if (isInterval(from) || from.kind === "time") return isExactNumber(to);
  if (isInterval(to)) return isExactNumber(from);
  if (isNumeric(to))
    return (
      isNumeric(from) || from.kind === "boolean" || from.kind === "timestamp" || (isLegacy && from.kind === "date")
    );
  if (to.kind === "boolean")
    return isNumeric(from) || (isLegacy && (from.kind === "date" || from.kind === "timestamp"));
  if (to.kind === "timestamp") return isNumeric(from) || (isLegacy && from.kind === "boolean");
  return to.kind === "binary" && isLegacy && isIntegral(from);
}

/** Whether a value may be stored in a column of another type without a cast being written. */
export function canStore(from: DataType, to: DataType): boolean {
  if (from.kind === "void") return true;
  if (isNested(from) || isNested(to)) return partsOf(from, to)?.every(([a, b]) => canStore(a, b)) ?? false;
  return (
    from.kind === to.kind ||
    to.kind === "string" ||
    (isNumeric(from) && isNumeric(to)) ||
    (isDatetime(from) && isDatetime(to))
  );
}

const numericOrder = ["tinyint", "smallint", "int", "bigint", "float", "double"];

export function isWiderNumber(a: DataType, b: DataType): boolean {
  return numericOrder.indexOf(a.kind) > numericOrder.indexOf(b.kind);
}

/** Whether a value may be stored under the policy STRICT, which only widens. */
export function losesNothing(from: DataType, to: DataType): boolean {
  if (!canStore(from, to)) return false;
  if (isNested(from)) return partsOf(from, to)?.every(([a, b]) => losesNothing(a, b)) ?? false;
  if (!isNumeric(from) || !isNumeric(to)) return !(isTimestamp(from) && to.kind === "date");
  if (from.kind !== "decimal" && to.kind !== "decimal") return !isWiderNumber(from, to);
  if (isFloating(from) || isFloating(to)) return false;
  const [a, b] = [decimalFor(from), decimalFor(to)];
  return b.scale >= a.scale && b.precision - b.scale >= a.precision - a.scale + (to.kind === "decimal" ? 0 : 1);
}
