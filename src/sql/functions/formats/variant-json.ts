import { mostDigits, parseDecimal } from "../../types/decimal.js";
import { fitsLong } from "../../types/exact.js";
import { type Variant, variantNull, variantObject } from "../../types/variant.js";
import { type Json, JsonNumber, JsonObject } from "./json-tree.js";

/** Undefined if an object repeats a key. */
export function variantOfJson(json: Json): Variant | undefined {
  if (json === null) return variantNull;
  if (typeof json !== "object") return [typeof json === "string" ? "string" : "boolean", json];
  if (json instanceof JsonNumber) {
    const parsed = /e/i.test(json.text) ? undefined : parseDecimal(json.text);
    if (!parsed || Math.max(parsed.precision, parsed.scale) > mostDigits) return ["double", json.value];
    return json.isWhole && fitsLong(parsed.unscaled)
      ? ["bigint", parsed.unscaled]
      : ["decimal", parsed.unscaled, parsed.scale];
  }
  const items = (json instanceof JsonObject ? json.values : json).map(variantOfJson);
  if (!items.every((item) => item !== undefined)) return undefined;
  if (!(json instanceof JsonObject)) return ["array", items];
  return new Set(json.keys).size === items.length
    ? variantObject(json.keys.map((key, place) => [key, items[place]]))
    : undefined;
}
