import { arrayType, stringType } from "../../types/data-type.js";
import type { Exact, Value } from "../../types/value.js";
import type { Family } from "../binding/family.js";
import { remember } from "../binding/remember.js";

// Functions that look at a text's letters and words.

function editDistance(left: string, right: string): number {
  const chars = [...right];
  const row = Array.from({ length: chars.length + 1 }, (_, place) => place);
  for (const char of left) {
    let diagonal = row[0]++;
    for (let at = 1; at <= chars.length; at++) {
      const best = Math.min(row[at] + 1, row[at - 1] + 1, diagonal + (chars[at - 1] === char ? 0 : 1));
      diagonal = row[at];
      row[at] = best;
    }
  }
  return row[chars.length];
}

function jaroWinkler(left: string, right: string): number {
  if (left === right) return 1;
  const [short, long] = [[...left], [...right]].sort((a, b) => a.length - b.length);
  const reach = Math.max((long.length >> 1) - 1, 0);
  const isTaken = long.map(() => false);
  const matched = short.filter((char, place) => {
    for (let at = Math.max(0, place - reach); at <= place + reach; at++) {
      if (long[at] !== char || isTaken[at]) continue;
      isTaken[at] = true;
      return true;
    }
    return false;
  });
  const count = matched.length;
  if (count === 0) return 0;
  const misplaced = long.filter((_, at) => isTaken[at]).filter((char, place) => char !== matched[place]).length;
  const jaro = (count / short.length + count / long.length + (count - misplaced / 2) / count) / 3;
  let prefix = 0;
  while (prefix < Math.min(4, short.length) && short[prefix] === long[prefix]) prefix++;
  return jaro < 0.7 ? jaro : jaro + 0.1 * prefix * (1 - jaro);
}

const soundGroups = ["BFPV", "CGJKQSXZ", "DT", "L", "MN", "R"];

function soundex(text: string): string {
  if (!/^[a-z]/i.test(text)) return text;
  const groupOf = (char: string): number => soundGroups.findIndex((group) => group.includes(char)) + 1;
  const [first, ...rest] = text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
  // H and W do not part two letters of one sound, but vowels do.
  const groups = [first, ...rest.filter((char) => char !== "H" && char !== "W")].map(groupOf);
  const digits = groups.filter((group, place) => place > 0 && group !== 0 && group !== groups[place - 1]);
  return `${first}${digits.join("")}000`.slice(0, 4);
}

function passesLuhn(digits: string): boolean {
  const terms = [...digits].reverse().map((digit, place) => Number(digit) * (place % 2 ? 2 : 1));
  return /^\d+$/.test(digits) && terms.reduce((sum, term) => sum + (term > 9 ? term - 9 : term), 0) % 10 === 0;
}

function sentencesOf(text: string): string[][] {
  const pieces = (whole: string, granularity: "sentence" | "word"): Intl.SegmentData[] => [
    ...new Intl.Segmenter("en", { granularity }).segment(whole),
  ];
  return pieces(text, "sentence").map(({ segment }) =>
    pieces(segment, "word")
      .filter((word) => word.isWordLike)
      .map((word) => word.segment),
  );
}

function titleCase(word: string): string {
  const [first, ...rest] = word;
  // A letter that is two in one has a third case for the start of a word.
  const [capital, ...more] =
    [..."ǅǈǋǲ"].find((title) => title.toLowerCase() === first.toLowerCase()) ?? first.toUpperCase();
  return capital + (more.join("") + rest.join("")).toLowerCase();
}

const translations = remember((from) =>
  remember((to) => new Map([...from].map((char, place) => [char, [...to][place] ?? ""] as const).reverse())),
);

export const wordFunctions: Family = {
  initcap: {
    doc: "Starts each word with a capital, and lowers the rest. Words end at spaces.",
    takes: "text: string",
    run: (text: string) => text.replace(/[^ ]+/g, titleCase),
  },
  ascii: {
    doc: "The code point of the first character, or 0.",
    takes: "text: string",
    gives: "int",
    run: (text: string) => text.codePointAt(0) ?? 0,
  },
  "chr char": {
    doc: "The character whose code is the number modulo 256.",
    takes: "code: bigint",
    gives: "string",
    run: (code: Exact) => (code < 0 ? "" : String.fromCharCode(Number(BigInt(code) & 255n))),
  },
  translate: {
    doc: "Replaces each character of `from` by the one at its place in `to`, or drops it if there is none.",
    takes: "text: string, from: string lit, to: string lit",
    run(text: string, from: string, to: string) {
      const table = translations(from)(to);
      return Array.from(text, (char) => table.get(char) ?? char).join("");
    },
  },
  mask: {
    doc: "Replaces capitals, small letters, digits and other characters by these. Null keeps them.",
    takes:
      "str: string, upperChar: string const = 'X', lowerChar: string const = 'x', digitChar: string const = 'n', otherChar: string const = null",
    exported: "text: string, upperChar?: string, lowerChar?: string, digitChar?: string, otherChar?: string",
    hasKeywords: true,
    isExact: true,
    takesNulls: true,
    gives(site) {
      for (const place of [1, 2, 3, 4])
        if ([...String(site.constant(place) ?? " ")].length !== 1)
          site.mismatch("INPUT_SIZE_NOT_ONE", `argument ${place + 1} must be one character`);
      return stringType;
    },
    run: (text: string | null, ...masks: (string | null)[]) =>
      text?.replace(
        /(\p{Lu})|(\p{Ll})|(\p{Nd})|./gsu,
        (char, upper, lower, digit) => masks[upper ? 0 : lower ? 1 : digit ? 2 : 3] ?? char,
      ) ?? null,
  },
  quote: {
    doc: "The text in single quotes, with a backslash before each of its own.",
    takes: "text: string",
    run: (text: string) => `'${text.replaceAll("'", "\\'")}'`,
  },
  levenshtein: {
    doc: "The fewest edits of one character that turn one text into the other, or -1 if that is more than `threshold`.",
    takes: "left: string, right: string, threshold?: int",
    gives: "int",
    run(left: string, right: string, threshold = Infinity): Value {
      const distance = editDistance(left, right);
      return distance <= threshold ? distance : -1;
    },
  },
  jaro_winkler_similarity: {
    doc: "How alike two texts are, from 0 to 1, by Jaro and Winkler's measure.",
    takes: "left: string, right: string",
    gives: "double",
    run: jaroWinkler,
  },
  soundex: { doc: "The Soundex code of an English name.", takes: "text: string", isExact: true, run: soundex },
  luhn_check: {
    doc: "Whether the digits pass Luhn's check, as card numbers do.",
    takes: "digits: string",
    gives: "boolean",
    run: passesLuhn,
  },
  sentences: {
    doc: "The words of each sentence, by Unicode's rules for every language.",
    takes: "text: string, language: string = '', country: string = ''",
    gives: () => arrayType(arrayType(stringType, false), false),
    takesNulls: true,
    run: (text: string | null) => (text === null ? null : sentencesOf(text)),
  },
};
