import { SpindleError, showValue } from "../core/internal.js";

/** Each option must be left out, or be a whole number from 1. */
export function checkCounts(options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || (Number.isSafeInteger(value) && (value as number) > 0)) continue;
    throw new SpindleError(`The option ${name} is ${showValue(value)}, but must be a whole number from 1.`);
  }
}

export function isName(name: unknown): boolean {
  return typeof name === "string" && name !== "" && !name.includes("\0");
}

export function checkNames(option: string, names: unknown): void {
  if (names === undefined || (Array.isArray(names) && names.length > 0 && names.every(isName))) return;
  throw new SpindleError(`The option ${option} is ${showValue(names)}, but must be an array of column names.`);
}
