import type { Cursor } from "./cursor.js";

export type Properties = Readonly<Record<string, string>>;

export function propertyKey(c: Cursor): string {
  if (!c.isString()) return c.name().join(".");
  // One string alone, since a value may follow with no `=` between.
  return c.string(1);
}

function propertyValue(c: Cursor): string | undefined {
  if (c.isString()) return c.string();
  if (c.peek().kind === "number") return c.next().text;
  return c.takeOneOf("TRUE", "FALSE")?.toLowerCase();
}

/** `(key = 'value', 'other key' 1)`. */
export function properties(c: Cursor): Properties {
  const from = c.index;
  const found = new Map<string, string>();
  c.bracketedList(() => {
    const key = propertyKey(c);
    const hasSign = c.take("=");
    const value = propertyValue(c);
    if (value === undefined && hasSign) throw c.unexpected("a string, a number, TRUE or FALSE");
    if (value === undefined) throw c.error("_LEGACY_ERROR_TEMP_0035", `The key ${key} needs a value.`, from);
    if (found.has(key)) throw c.error("DUPLICATE_KEY", `The key ${key} is given twice.`, from);
    found.set(key, value);
  });
  return Object.fromEntries(found);
}
