/** Copying this gives every record one shape, and makes even `__proto__` an ordinary field. */
export function templateOf(names: readonly string[]): Record<string, unknown> {
  return JSON.parse(JSON.stringify(Object.fromEntries(names.map((name) => [name, ""]))));
}
