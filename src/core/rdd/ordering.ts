import { compareKeys } from "../../base/values/index.js";
import type { Comparator, Ordering } from "./types.js";

/** A function of one parameter gives a key, and any other compares two records. */
export function comparatorOf<T>(order: Ordering<T> | undefined): Comparator<T> {
  if (order === undefined) return compareKeys;
  if (order.length !== 1) return order as Comparator<T>;
  const keyOf = order as (record: T) => unknown;
  return (a, b) => compareKeys(keyOf(a), keyOf(b));
}
