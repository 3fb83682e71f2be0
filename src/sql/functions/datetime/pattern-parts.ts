import { excerpt, fail } from "../errors.js";

/** A piece of a Java date pattern: text, a run of one letter, or a section in square brackets. */
export type Part =
  string | { readonly letter: string; readonly count: number } | { readonly optional: readonly Part[] };

/** How many times each letter may stand. */
const longest: Readonly<Record<string, number>> = {
  G: 4,
  y: 6,
  D: 3,
  M: 4,
  L: 4,
  d: 2,
  Q: 4,
  q: 4,
  E: 4,
  F: 1,
  a: 1,
  h: 2,
  K: 2,
  k: 2,
  H: 2,
  m: 2,
  s: 2,
  S: 9,
  V: 2,
  z: 4,
  O: 4,
  X: 5,
  x: 5,
  Z: 5,
};
/** The letters of `SimpleDateFormat`, which Spark 2 used and the legacy parser policy brings back. */
const legacyLetters = "GyYMLwWDdFEuaHkKhmsSzZX";

function checkLetter(pattern: string, letter: string, count: number, use: "parse" | "format", isLegacy: boolean): void {
  const refuse = (errorClass: string, why: string): never =>
    fail(errorClass, `The date pattern ${excerpt(pattern)} ${why}.`);
  const wasAllowed = legacyLetters.includes(letter) && !(letter === "X" && count > 3);
  if (isLegacy && wasAllowed) return;
  if ("ec".includes(letter))
    refuse("INCONSISTENT_BEHAVIOR_CROSS_VERSION.DATETIME_WEEK_BASED_PATTERN", `has '${letter}'. Use extract for weeks`);
  if ("ABnNp".includes(letter) || (use === "parse" && "qQ".includes(letter)))
    refuse("INVALID_DATETIME_PATTERN.ILLEGAL_CHARACTER", `cannot have '${letter}'`);
  if ("qQ".includes(letter) && count > 4) refuse("INVALID_DATETIME_PATTERN.LENGTH", `has too many of '${letter}'`);
  const isOddCount = (letter === "V" && count === 1) || (letter === "O" && count !== 1 && count !== 4);
  if (!isLegacy && count <= longest[letter] && !isOddCount && !(use === "parse" && "EF".includes(letter))) return;
  const why = `cannot have '${letter.repeat(count)}'`;
  if (!wasAllowed) refuse("INVALID_DATETIME_PATTERN.WITH_SUGGESTION", `${why}. Put text in single quotes`);
  refuse(
    "INCONSISTENT_BEHAVIOR_CROSS_VERSION.DATETIME_PATTERN_RECOGNITION",
    `${why} unless spark.sql.legacy.timeParserPolicy is LEGACY`,
  );
}

export function partsOfPattern(pattern: string, use: "parse" | "format", isLegacy: boolean): Part[] {
  const open: Part[][] = [[]];
  for (const [whole, letter, quoted] of pattern.matchAll(/([a-zA-Z])\1*|'((?:[^']|'')*)'|./gs)) {
    const parts = open[open.length - 1];
    if (letter) {
      checkLetter(pattern, letter, whole.length, use, isLegacy);
      parts.push({ letter, count: whole.length });
    } else if (quoted !== undefined) parts.push(quoted.replaceAll("''", "'") || "'");
    else if (isLegacy && whole !== "'") parts.push(whole);
    else if (whole === "[") {
      open.push([]);
      parts.push({ optional: open[open.length - 1] });
    } else if (whole === "]" && open.length > 1) open.pop();
    else if ("]'{}#".includes(whole))
      fail("INVALID_DATETIME_PATTERN.WITH_SUGGESTION", `The date pattern ${excerpt(pattern)} has a stray ${whole}.`);
    else parts.push(whole);
  }
  return open[0];
}
