import { bigintTag } from "./to-json.js";

const mayHoldLongInteger = /(?:^|[:,[\s])-?\d{16}/;
/** Strings are matched too, so that digits inside them are passed over. */
const token = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|NaN|-?Infinity/g;
/** Valid only where a value may stand. */
const nonFinite = new Map([
  ["NaN", `["${bigintTag}"]`],
  ["Infinity", " 1e999 "],
  ["-Infinity", " -1e999 "],
]);

/** As `JSON.parse`, but never rounds an integer without saying so, and reads Python's `NaN` and `Infinity`. */
export function parseJson(text: string, bigint: boolean): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    const tagged = tagLiterals(text, bigint);
    try {
      return JSON.parse(tagged, untag);
    } catch {
      throw error;
    }
  }
  if (!mayHoldLongInteger.test(text)) return value;
  const tagged = tagLiterals(text, bigint);
  return tagged.length === text.length ? value : JSON.parse(tagged, untag);
}

function tagLiterals(text: string, bigint: boolean): string {
  return text.replace(token, (literal) => {
    if (!/^-?\d{16,}$/.test(literal) || Number.isSafeInteger(Number(literal))) return nonFinite.get(literal) ?? literal;
    if (bigint) return `"${bigintTag}${literal}"`;
    if (String(Number(literal)) === literal) return literal;
    throw new Error(`a number cannot hold ${literal} exactly; pass { bigint: true } to read such integers as bigint`);
  });
}

function untag(_key: string, item: unknown): unknown {
  if (Array.isArray(item) && item[0] === bigintTag) return Number.NaN;
  const isTagged = typeof item === "string" && item.length > bigintTag.length && item.startsWith(bigintTag);
  return isTagged ? BigInt(item.slice(bigintTag.length)) : item;
}
