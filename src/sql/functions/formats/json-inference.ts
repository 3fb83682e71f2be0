import {
  arrayType,
  bigintType,
  booleanType,
  type DataType,
  decimalType,
  doubleType,
  stringType,
  structType,
  timestampType,
  voidType,
} from "../../types/data-type.js";
import { mostDigits, parseDecimal } from "../../types/decimal.js";
import type { Dialect } from "../../types/dialect.js";
import { fitsLong } from "../../types/exact.js";
import { compareStrings } from "../../types/order.js";
import { type FormatOptions, fieldParser, isOn, mergeFieldTypes } from "./fields.js";
import { type Json, JsonNumber, JsonObject } from "./json-tree.js";

/** Fields are sorted by name, and those of one name are merged. */
export function sortedStruct(entries: readonly (readonly [string, DataType])[], merge = mergeJsonTypes): DataType {
  const types = new Map<string, DataType>();
  for (const [name, type] of entries) types.set(name, merge(types.get(name) ?? voidType, type));
  return structType(
    [...types].sort(([a], [b]) => compareStrings(a, b)).map(([name, type]) => ({ name, type, nullable: true })),
  );
}

export function mergeJsonTypes(a: DataType, b: DataType): DataType {
  if (a.kind === "array" && b.kind === "array") return arrayType(mergeJsonTypes(a.element, b.element));
  if (a.kind !== "struct" || b.kind !== "struct") return mergeFieldTypes(a, b);
  return sortedStruct([...a.fields, ...b.fields].map(({ name, type }) => [name, type]));
}

function numberType(number: JsonNumber, prefersDecimal: boolean): DataType {
  const parsed = number.isWhole || prefersDecimal ? parseDecimal(number.text) : undefined;
  if (!parsed) return doubleType;
  if (number.isWhole && fitsLong(parsed.unscaled)) return bigintType;
  const scale = Math.max(parsed.scale, 0);
  const precision = Math.max(parsed.precision - parsed.scale, 0) + scale;
  return precision <= mostDigits ? decimalType(precision, scale) : doubleType;
}

/** Where it has seen only nulls the type is VOID, until `finishJsonType`. */
export function inferJson(json: Json, options: FormatOptions, dialect: Dialect): DataType {
  if (json === null || json === "") return voidType;
  if (json instanceof JsonObject)
    return sortedStruct(json.keys.map((key, place) => [key, inferJson(json.values[place], options, dialect)]));
  if (Array.isArray(json))
    return arrayType(json.map((item) => inferJson(item, options, dialect)).reduce(mergeJsonTypes, voidType));
  if (typeof json === "string") {
    return isOn(options.infertimestamp) && fieldParser(timestampType, options, dialect)(json) !== undefined
      ? timestampType
      : stringType;
  }
  if (isOn(options.primitivesasstring)) return stringType;
  return json instanceof JsonNumber ? numberType(json, isOn(options.prefersdecimal)) : booleanType;
}

/** Makes strings of what was always null, or drops it. Undefined if nothing is left, as of a struct with no fields. */
export function finishJsonType(type: DataType, dropsNulls = false): DataType | undefined {
  if (type.kind === "void") return dropsNulls ? undefined : stringType;
  if (type.kind === "array") {
    const element = finishJsonType(type.element, dropsNulls);
    return element && arrayType(element);
  }
  if (type.kind !== "struct") return type;
  const fields = type.fields.flatMap((field) => {
    const finished = finishJsonType(field.type, dropsNulls);
    return finished && field.name !== "" ? [{ ...field, type: finished }] : [];
  });
  return fields.length > 0 ? structType(fields) : undefined;
}
