import type { Family } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import { excerpt, fail } from "../errors.js";
import { characterCount, offsetOfCharacter } from "./characters.js";
import { type JavaRegex, javaRegex } from "./java-regex.js";

const regexOf = remember(javaRegex);

function firstMatch(text: string, { regex }: JavaRegex): RegExpExecArray | null {
  regex.lastIndex = 0;
  return regex.exec(text);
}

function allMatches(text: string, { regex }: JavaRegex, from = 0): RegExpExecArray[] {
  const matches: RegExpExecArray[] = [];
  regex.lastIndex = from;
  for (let match = regex.exec(text); match; match = regex.exec(text)) {
    matches.push(match);
    if (match[0] === "") regex.lastIndex += (text.codePointAt(regex.lastIndex) ?? 0) > 0xffff ? 2 : 1;
  }
  return matches;
}

function groupOf(match: RegExpExecArray, { groups }: JavaRegex, group: number): string {
  if (group >= 0 && group < groups.length) return match[groups[group]] ?? "";
  return fail(
    "INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX",
    `The group must be from 0 to ${groups.length - 1}, but is ${group}.`,
  );
}

/** Text, and the numbers of groups to put in. */
function replacementParts(replacement: string, { groups, namedGroups }: JavaRegex): (string | number)[] {
  const parts: (string | number)[] = [];
  for (const [whole, escaped, digits, name] of replacement.matchAll(/\\(.)|\$(\d+)|\$\{(\w+)\}|[^\\$]+|./gs)) {
    let length = 1;
    while (digits && length < digits.length && Number(digits.slice(0, length + 1)) < groups.length) length++;
    const group = groups[digits ? Number(digits.slice(0, length)) : (namedGroups.get(name) ?? -1)];
    if (group !== undefined) parts.push(group, digits?.slice(length) ?? "");
    else if (escaped || !/^[\\$]/.test(whole)) parts.push(escaped ?? whole);
    else
      fail(
        "INVALID_REGEXP_REPLACE",
        `In the replacement ${excerpt(replacement)}, '${whole}' names no group. Write \\$ for a dollar sign.`,
      );
  }
  return parts;
}

function replacer(): (text: string, pattern: string, replacement: string, position: number) => string {
  const partsOf = remember((pattern) => remember((replacement) => replacementParts(replacement, regexOf(pattern))));
  return (text, pattern, replacement, position) => {
    if (position > 1 && position > text.length) return text;
    let result = "";
    let from = 0;
    const start = offsetOfCharacter(text, position - 1);
    const rest = text.slice(start);
    for (const match of allMatches(rest, regexOf(pattern))) {
      result += rest.slice(from, match.index);
      for (const part of partsOf(pattern)(replacement)) result += typeof part === "string" ? part : (match[part] ?? "");
      from = match.index + match[0].length;
    }
    return text.slice(0, start) + result + rest.slice(from);
  };
}

export function splitByRegex(text: string, pattern: string, limit = -1): string[] {
  if (pattern === "" && text !== "") {
    const chars = [...text];
    return limit > 0 && limit < chars.length ? [...chars.slice(0, limit - 1), chars.slice(limit - 1).join("")] : chars;
  }
  const parts: string[] = [];
  let from = 0;
  for (const match of allMatches(text, regexOf(pattern))) {
    if (parts.length === limit - 1) break;
    if (match.index === 0 && match[0] === "") continue;
    parts.push(text.slice(from, match.index));
    from = match.index + match[0].length;
  }
  parts.push(text.slice(from));
  return parts;
}

export const regexpFunctions: Family = {
  "rlike regexp regexp_like": {
    doc: "Whether the regular expression matches somewhere in the text.",
    takes: "text: string, pattern: string",
    gives: "boolean",
    nulls: "arguments",
    label: (site) => site.printed(site.name.toUpperCase()),
    run: (text: string, pattern: string) => firstMatch(text, regexOf(pattern)) !== null,
  },
  regexp_extract: {
    doc: "A group of the first match, or the empty string. Group 0 is the whole match.",
    takes: "text: string, pattern: string lit, group: int = 1",
    nulls: "arguments",
    run(text: string, pattern: string, group: number) {
      const match = firstMatch(text, regexOf(pattern));
      return match ? groupOf(match, regexOf(pattern), group) : "";
    },
  },
  regexp_extract_all: {
    doc: "A group of every match.",
    takes: "text: string, pattern: string, group: int = 1",
    gives: "array<string>",
    run: (text: string, pattern: string, group: number) =>
      allMatches(text, regexOf(pattern)).map((match) => groupOf(match, regexOf(pattern), group)),
  },
  regexp_replace: {
    doc: "Replaces every match from `position` on. In the replacement, `$1` is a group.",
    takes: "text: string, pattern: string lit, replacement: string lit, position: int const = 1",
    nulls: "arguments",
    gives: (site) =>
      ((site.constant(3) ?? 1) as number) > 0
        ? site.types[0]
        : site.mismatch("VALUE_OUT_OF_RANGE", "the position must be positive"),
    make: replacer,
  },
  regexp_count: {
    doc: "The number of matches.",
    takes: "text: string, pattern: string",
    gives: "int",
    run: (text: string, pattern: string) => allMatches(text, regexOf(pattern)).length,
  },
  regexp_substr: {
    doc: "The first match, or null.",
    takes: "text: string, pattern: string",
    run: (text: string, pattern: string) => firstMatch(text, regexOf(pattern))?.[0] || null,
  },
  regexp_instr: {
    doc: "Where the first match starts, from 1, or 0 if there is none.",
    takes: "text: string, pattern: string, group: int = 0",
    gives: "int",
    run(text: string, pattern: string) {
      const match = firstMatch(text, regexOf(pattern));
      return match ? characterCount(text.slice(0, match.index)) + 1 : 0;
    },
  },
  split: {
    doc: "The parts between the matches of a regular expression: at most `limit` of them, if that is positive.",
    takes: "text: string, pattern: string lit, limit: int = -1",
    gives: ({ types }) => ({ kind: "array", element: types[0], containsNull: false }),
    nulls: "arguments",
    run: splitByRegex,
  },
};
