import { SpindleError } from "../util/errors.js";
import { isTypedArray } from "./bytes.js";
import { rulesOf } from "./class-codecs.js";
import { showValue } from "./show.js";

/**
 * The natural order: numbers and bigints numerically with `NaN` last, strings by UTF-16 unit, dates by time, `false`
 * before `true`, bytes and arrays element by element. `undefined` and then `null` come before everything.
 */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === "string" && typeof b === "string") return a < b ? -1 : a === b ? 0 : 1;
  if (typeof a === "number" && typeof b === "number") return compareNumbers(a, b);
  return compareOthers(a, b);
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function compareOthers(a: unknown, b: unknown): number {
  if (Array.isArray(a) && Array.isArray(b)) return compareElements(a, b);
  if (a === undefined || b === undefined) return Number(b === undefined) - Number(a === undefined);
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  if (typeof a === "boolean" && typeof b === "boolean") return Number(a) - Number(b);
  if (a instanceof Date && b instanceof Date) return compareNumbers(a.getTime(), b.getTime());
  if (isTypedArray(a) && isTypedArray(b)) return compareElements(a, b);
  const [rules, others] = [a, b].map((value) => rulesOf(Object.getPrototypeOf(value)));
  if (rules?.compare && rules === others) return rules.compare(a as never, b as never);
  if (rules?.key && others?.key) return compareKeys(rules.key(a as never), others.key(b as never));
  throw new SpindleError(
    `${showValue(a)} and ${showValue(b)} have no natural order. ` +
      "Order by numbers, strings, booleans, dates, bytes or arrays of them, all of one type, or pass a comparator.",
  );
}

function isNumeric(value: unknown): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

function compareElements(a: ArrayLike<unknown>, b: ArrayLike<unknown>): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const order = compareKeys(a[i], b[i]);
    if (order !== 0) return order;
  }
  return Math.sign(a.length - b.length);
}
