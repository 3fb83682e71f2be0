import type { Prelude } from "../format.js";

const atStart = { ...process.env };
const named =
  /process\.env(?:\??\.([\w$]+)|\[\s*["'`]([^"'`$]+)["'`]\s*\])|\{([^{}]*)\}\s*=\s*process\.env\b(?!\s*[.[])/g;

/** The driver's values of the environment variables that these functions read. */
export function environmentFor(sources: readonly string[]): Prelude["environment"] {
  const names = new Set<string>();
  const isChanged = (name: string): boolean => process.env[name] !== atStart[name];
  for (const source of sources) {
    if (!source.includes("process.env")) continue;
    for (const [, member, literal, pattern] of source.matchAll(named)) {
      for (const part of pattern?.split(",") ?? [member ?? literal]) names.add(part.split(/[:=]/)[0].trim());
    }
    // A computed name could be any that the program has set.
    if (source.replace(named, "").includes("process.env")) {
      for (const name of Object.keys(process.env)) if (isChanged(name)) names.add(name);
    }
  }
  return [...names].flatMap((name) => {
    const value = process.env[name];
    return value === undefined ? [] : [[name, value, isChanged(name)] as const];
  });
}
