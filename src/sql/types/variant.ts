import { type DataType, decimalType } from "./data-type.js";
import { dateText, timestampText } from "./datetime-text.js";
import { decimalText, digitCount } from "./decimal.js";
import { subtract } from "./exact.js";
import { doubleText, floatText } from "./numbers.js";
import type { Exact, Value } from "./value.js";
import { offsetText, type Zone } from "./zones.js";

/** A VARIANT's value, which carries its own type. An object's keys are sorted and distinct. */
export type Variant =
  | readonly ["array", items: readonly Variant[]]
  | readonly ["object", keys: readonly string[], values: readonly Variant[]]
  | readonly ["decimal", unscaled: Exact, scale: number]
  | readonly [
      "void" | "boolean" | "bigint" | "float" | "double" | "string" | "binary" | "date" | "timestamp" | "timestamp_ntz",
      Value,
    ];

export const variantNull: Variant = ["void", null];

export function variantObject(entries: Iterable<readonly [string, Variant]>): Variant {
  const sorted = [...new Map(entries)].sort(([a], [b]) => (a < b ? -1 : 1));
  return ["object", sorted.map(([key]) => key), sorted.map(([, value]) => value)];
}

/** Drops the zeros at the end of the fraction. */
export function shortestDecimal(unscaled: Exact, scale: number): string {
  return scale > 0 ? decimalText(unscaled, scale).replace(/\.?0+$/, "") : decimalText(unscaled, scale);
}

/** The type of a variant that is neither an array nor an object. */
export function atomTypeOf(variant: Variant): DataType {
  return variant[0] === "decimal"
    ? decimalType(Math.max(digitCount(variant[1]), variant[2]), variant[2])
    : ({ kind: variant[0] } as DataType);
}

/** As JSON. */
export function variantText(variant: Variant, zone: Zone): string {
  const [kind, value] = variant;
  switch (kind) {
    case "array":
      return `[${value.map((item) => variantText(item, zone)).join(",")}]`;
    case "object":
      return `{${value.map((key, place) => `${JSON.stringify(key)}:${variantText(variant[2][place], zone)}`).join(",")}}`;
    case "decimal":
      return shortestDecimal(value, variant[2]);
    case "float":
    case "double":
      return Number.isFinite(value) ? (kind === "float" ? floatText : doubleText)(value as number) : `"${value}"`;
    case "string":
      return JSON.stringify(value);
    case "binary":
      return `"${Buffer.from(value as Uint8Array).toString("base64")}"`;
    case "date":
      return `"${dateText(value as number)}"`;
    case "timestamp": {
      const local = zone.toLocal(value as Exact);
      return `"${timestampText(local)}${offsetText(Number(subtract(local, value as Exact)) / 1e6)}"`;
    }
    case "timestamp_ntz":
      return `"${timestampText(value as Exact)}"`;
    default:
      return String(value);
  }
}
