import { type DataType, isIntegral, isNested } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import type { Exact, MapValue, Value } from "../../types/value.js";
import {
  atomTypeOf,
  shortestDecimal,
  type Variant,
  variantNull,
  variantObject,
  variantText,
} from "../../types/variant.js";
import { zoneOf } from "../../types/zones.js";
import { excerpt, fail, quoted } from "../errors.js";
import { canCast } from "../typing/castable.js";

export function toVariant(value: Value, type: DataType): Variant {
  if (value === null) return variantNull;
  switch (type.kind) {
    case "variant":
      return value as Variant;
    case "array":
      return ["array", (value as Value[]).map((item) => toVariant(item, type.element))];
    case "map":
      return variantObject(
        (value as MapValue).keys.map((key, place) => [
          key as string,
          toVariant((value as MapValue).values[place], type.value),
        ]),
      );
    case "struct":
      return variantObject(
        type.fields.map((field, place) => [field.name, toVariant((value as Value[])[place], field.type)]),
      );
    case "decimal":
      return ["decimal", value as Exact, type.scale];
    default:
      return [isIntegral(type) ? "bigint" : type.kind, value] as Variant;
  }
}

/** `tryCast` converts one atom, or gives null. */
export function fromVariant(
  to: DataType,
  isTry: boolean,
  dialect: Dialect,
  tryCast: (value: Value, from: DataType, to: DataType) => Value,
): (variant: Variant) => Value {
  const zone = zoneOf(dialect.timeZone);
  const convert = (variant: Variant, type: DataType): Value => {
    if (type.kind === "variant") return variant;
    if (variant[0] === "void") return null;
    if (variant[0] === "array" && type.kind === "array") return variant[1].map((item) => convert(item, type.element));
    if (variant[0] === "object" && type.kind === "map")
      return { keys: variant[1], values: variant[2].map((item) => convert(item, type.value)) };
    if (variant[0] === "object" && type.kind === "struct") {
      return type.fields.map((field) =>
        variant[1].includes(field.name) ? convert(variant[2][variant[1].indexOf(field.name)], field.type) : null,
      );
    }
    const isAtom = variant[0] !== "array" && variant[0] !== "object";
    if (type.kind === "string" && variant[0] === "decimal") return shortestDecimal(variant[1], variant[2]);
    if (type.kind === "string" && !isAtom) return variantText(variant, zone);
    const from = atomTypeOf(variant);
    const value = isAtom && !isNested(type) && canCast(from, type, "ansi") ? tryCast(variant[1], from, type) : null;
    if (value !== null || isTry) return value;
    return fail(
      "INVALID_VARIANT_CAST",
      `The variant ${excerpt(variantText(variant, zone))} cannot be cast to ${quoted(type)}. Use try_variant_get to get NULL instead.`,
    );
  };
  return (variant) => convert(variant, to);
}
