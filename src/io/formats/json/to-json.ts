import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";

/** As `JSON.stringify`, but a bigint keeps its digits, and a Map or Set is an array instead of `{}`. */
export function toJson(record: unknown): string {
  try {
    if (typeof record === "function" || typeof record === "symbol") throw new Error(`it is a ${typeof record}`);
    const text = tryPlain(record);
    // Only a text with an empty object in it can have lost a Map or a Set.
    return text === undefined || text.includes("{}") ? stringifyFully(record) : text;
  } catch (error) {
    const reason = messageOf(error).split("\n")[0];
    throw new SpindleError(`Cannot write ${showValue(record)} as JSON: ${reason}.`, { cause: error });
  }
}

function tryPlain(record: unknown): string | undefined {
  try {
    return JSON.stringify(record);
  } catch {
    return undefined;
  }
}

/** Stands in for a bigint's missing literal. Random, so that no string in the data can pass for one. */
export const bigintTag = `bigint${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}`;
const taggedBigint = new RegExp(`"${bigintTag}(-?\\d+)"`, "g");

function stringifyFully(record: unknown): string {
  const arrays = new Map<object, unknown[]>();
  const text = JSON.stringify(record ?? null, (_, value: unknown) => {
    if (typeof value === "bigint") return bigintTag + value;
    if (value instanceof RegExp) return String(value);
    if (!(value instanceof Map || value instanceof Set)) return value;
    // The same array each time, so that a cycle is noticed.
    if (!arrays.has(value)) arrays.set(value, [...value]);
    return arrays.get(value);
  });
  return text.replace(taggedBigint, "$1");
}
