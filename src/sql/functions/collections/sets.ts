import { booleanType, type DataType } from "../../types/data-type.js";
import { type Key, keyOf } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import { quoted } from "../errors.js";
import { tightestType } from "../typing/widening.js";
import { elementOf } from "./arrays.js";

// Arrays as sets. Elements stay in the order of their first occurrence.

type Identify = (value: Value) => Key;

export function distinct(items: readonly Value[], identify: Identify): Value[] {
  const seen = new Set<Key>();
  return items.filter((item) => seen.size < seen.add(identify(item)).size);
}

function among(items: readonly Value[], identify: Identify): (item: Value) => boolean {
  const keys = new Set(items.map((item) => identify(item)));
  return (item) => keys.has(identify(item));
}

function ofTwo(
  doc: string,
  combine: (a: Value[], b: Value[], identify: Identify) => Value,
  result?: DataType,
): Definition {
  return {
    doc,
    takes: "left: any, right: any",
    gives(site) {
      const [left, right] = site.types;
      const type =
        left.kind === "array" && right.kind === "array" ? tightestType(left, right, site.dialect) : undefined;
      if (!type)
        return site.mismatch(
          "BINARY_ARRAY_DIFF_TYPES",
          `${quoted(left)} and ${quoted(right)} are not arrays of one type`,
        );
      for (const place of [0, 1]) site.cast(place, site.ordered(type));
      return result ?? type;
    },
    make({ args }) {
      const identify = keyOf(elementOf(args[0].type));
      return (a: Value[], b: Value[]) => combine(a, b, identify);
    },
  };
}

function overlaps(a: Value[], b: Value[], identify: Identify): Value {
  if (a.filter((item) => item !== null).some(among(b, identify))) return true;
  return a.length > 0 && b.length > 0 && (a.includes(null) || b.includes(null)) ? null : false;
}

export const setFunctions: Family = {
  array_distinct: {
    doc: "The array with each element once.",
    takes: "array: array",
    gives: (site) => site.ordered(site.types[0]),
    make({ type }) {
      const identify = keyOf(elementOf(type));
      return (items: Value[]) => distinct(items, identify);
    },
  },
  array_union: ofTwo("The elements of either array, each once.", (a, b, identify) => distinct([...a, ...b], identify)),
  array_intersect: ofTwo("The elements of both arrays, each once.", (a, b, identify) =>
    distinct(a, identify).filter(among(b, identify)),
  ),
  array_except: ofTwo("The elements of `left` that `right` lacks, each once.", (a, b, identify) =>
    distinct([...b, ...a], identify).slice(distinct(b, identify).length),
  ),
  arrays_overlap: ofTwo(
    "Whether the arrays share an element. Null if only a null could make it so.",
    overlaps,
    booleanType,
  ),
};
