import { readFileSync } from "node:fs";
import { dirname, sep } from "node:path";
import { onDemand } from "../../util/on-demand.js";
import { runtimeFolder, version } from "../../util/runtime.js";
import { usageOf } from "./free-names.js";

const engineFolder = (version === "unbuilt" ? dirname(runtimeFolder) : runtimeFolder) + sep;
const texts = new Map<string, string>();
const verdicts = new Map<string, boolean>();

export function isEngineFile(file: string): boolean {
  return file.startsWith(engineFolder);
}

/** Whether the engine ever assigns to this top-level variable. The build turns both `let` and `const` into `var`. */
export function isEngineState(file: string, name: string): boolean {
  const key = `${name} ${file}`;
  if (!verdicts.has(key)) verdicts.set(key, version !== "unbuilt" && isAssigned(file, name));
  return verdicts.get(key) as boolean;
}

function isAssigned(file: string, name: string): boolean {
  const text = texts.get(file) ?? readFileSync(file, "utf8");
  texts.set(file, text);
  const word = name.replaceAll("$", "\\$");
  const suspect = new RegExp(
    `(?<![\\w$.]|var )${word}(\\+\\+|--| (\\?\\?|\\|\\||&&|[-+*/])?= )|(\\+\\+|--)${word}\\b`,
    "g",
  );
  const offsets = [...text.matchAll(suspect)].map((match) => match.index);
  if (offsets.length === 0) return false;
  // The pattern also matches fields, locals and strings, so the parser has the last word.
  return onDemand("acorn")
    .parse(text, { ecmaVersion: "latest", sourceType: "module" })
    .body.some(
      (statement) =>
        offsets.some((offset) => offset >= statement.start && offset < statement.end) &&
        usageOf(statement).names.get(name)?.assigned,
    );
}
