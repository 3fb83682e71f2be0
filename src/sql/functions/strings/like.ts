import type { Expr } from "../../plan/expression.js";
import { booleanType } from "../../types/data-type.js";
import type { Definition, Family } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import type { Site } from "../binding/site.js";
import { excerpt, fail } from "../errors.js";
import { escapeCode } from "./java-regex.js";

/** The parts between `%` signs, as characters, with undefined for `_`. */
function piecesOf(pattern: string, escapeChar: string): (string | undefined)[][] {
  const pieces: (string | undefined)[][] = [[]];
  const chars = [...pattern];
  for (let at = 0; at < chars.length; at++) {
    const piece = pieces[pieces.length - 1];
    if (chars[at] === escapeChar) {
      const next = chars[++at];
      if (next === undefined)
        fail("INVALID_FORMAT.ESC_AT_THE_END", `The pattern ${excerpt(pattern)} ends with its escape character.`);
      if (!["_", "%", escapeChar].includes(next))
        fail("INVALID_FORMAT.ESC_IN_THE_MIDDLE", `In the pattern ${excerpt(pattern)}, '${next}' cannot be escaped.`);
      piece.push(next);
    } else if (chars[at] === "%") pieces.push([]);
    else piece.push(chars[at] === "_" ? undefined : chars[at]);
  }
  return pieces;
}

/** Finds each piece in turn and never goes back, so that no pattern can take exponential time. */
export function likeMatcher(pattern: string, escapeChar = "\\"): (text: string) => boolean {
  const pieces = piecesOf(pattern, escapeChar);
  if (pieces.some((piece) => piece.includes(undefined))) {
    const searches = pieces.map((piece, place) => {
      const source = piece
        .map((char) => (char === undefined ? "[^]" : escapeCode(char.codePointAt(0) as number)))
        .join("");
      return new RegExp(place === pieces.length - 1 ? `${source}$` : source, place === 0 ? "uy" : "ug");
    });
    return (text) => {
      let from = 0;
      for (const search of searches) {
        search.lastIndex = from;
        if (!search.test(text)) return false;
        from = search.lastIndex;
      }
      return true;
    };
  }
  const [first, ...middle] = pieces.map((piece) => piece.join(""));
  const last = middle.pop();
  if (last === undefined) return (text) => text === first;
  return (text) => {
    if (!text.startsWith(first)) return false;
    let from = first.length;
    for (const piece of middle) {
      const at = text.indexOf(piece, from);
      if (at < 0) return false;
      from = at + piece.length;
    }
    return from + last.length <= text.length && text.endsWith(last);
  };
}

/** The kernel's `options` is the escape character, unless that is the backslash. */
function bindLike(site: Site, change: (expr: Expr) => Expr): Expr {
  const escapeChar = site.args.length > 2 ? site.constant(2) : "\\";
  if (typeof escapeChar !== "string" || escapeChar.length !== 1)
    fail("INVALID_ESCAPE_CHAR", "The escape of LIKE must be one character.");
  if (site.name === "like" && escapeChar !== "\\") site.names[1] += ` ESCAPE '${escapeChar}'`;
  site.names.length = 2;
  return site.direct(
    "like",
    booleanType,
    site.args.slice(0, 2).map(change),
    escapeChar === "\\" ? undefined : escapeChar,
  );
}

function quantified(kind: "and" | "or", isNegated: boolean): Definition {
  return {
    takes: "text: string, ...patterns: string",
    label: (site) => site.printed(site.name, [site.names[0]]),
    expand(site) {
      const [text, ...patterns] = site.args;
      const tests = patterns.map((pattern) => site.call("like", text, pattern));
      return site.form(kind, booleanType, isNegated ? tests.map((test) => site.call("not", test)) : tests);
    },
  };
}

const takes = "text: string, pattern: string, escapeChar?: string lit";

export const likeFunctions: Family = {
  like: {
    doc: "Whether the text matches a pattern in which `_` is any character and `%` is any run of them.",
    takes,
    label: ({ names }) => `${names[0]} LIKE ${names[1]}`,
    expand: (site) => bindLike(site, (expr) => expr),
    make({ options }) {
      const matcherOf = remember((pattern) => likeMatcher(pattern, options as string | undefined));
      return (text: string, pattern: string) => matcherOf(pattern)(text);
    },
  },
  ilike: {
    doc: "As `like`, ignoring case.",
    takes,
    expand: (site) => bindLike(site, (expr) => site.call("lower", expr)),
  },
  likeany: quantified("or", false),
  likeall: quantified("and", false),
  notlikeany: quantified("or", true),
  notlikeall: quantified("and", true),
};
