import type { Prelude, SetUpStep } from "../format.js";
import type { Notes } from "./notes.js";

const atStart = { ...process.env };
const named =
  /process\.env(?:\??\.([\w$]+)|\[\s*["'`]([^"'`$]+)["'`]\s*\])|\{([^{}]*)\}\s*=\s*process\.env\b(?!\s*[.[])/g;

/** The driver's values of the environment variables that these functions read. */
function environmentFor(sources: readonly string[]): Prelude["environment"] {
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

/** An accessor in an object literal, a defined property, a symbol, or properties merged into an array. */
const makesExtras =
  /[{,]\s*[gs]et\s+[\w$]+\s*\(|\.definePropert(y|ies)\((?!target,)|\bSymbol(\.for)?\((?!"spindle)|Object\.assign\(\s*(\[|new |[\w$.]+\()/;
const assignment = /(?<!\bthis)\.([\w$]+)\s*(?:\?\?|\|\|)?=(?![=>])/g;

/** Undefined if a thread needs nothing before it revives the capture. */
export function preludeFor(notes: Notes, setUp: readonly SetUpStep[]): Prelude | undefined {
  const sources = [...notes.sources];
  const environment = environmentFor(sources);
  const mayMakeExtras = notes.hasSymbols || sources.some((source) => makesExtras.test(source));
  const assignedNames = [
    ...new Set(sources.flatMap((source) => Array.from(source.matchAll(assignment), (match) => match[1]))),
  ];
  const isNeeded = mayMakeExtras || setUp.length + environment.length + assignedNames.length > 0;
  return isNeeded ? { setUp, environment, mayMakeExtras, assignedNames } : undefined;
}
