import { inspect } from "node:util";

const longestShown = 200;

/** A value on one short line, for error messages. */
export function showValue(value: unknown): string {
  if (typeof value === "string" && value.length <= longestShown) return JSON.stringify(value);
  const text = inspect(value, {
    depth: 3,
    breakLength: Number.POSITIVE_INFINITY,
    compact: true,
    maxArrayLength: 10,
    maxStringLength: 80,
  });
  return text.length > longestShown ? `${text.slice(0, longestShown)}...` : text;
}
