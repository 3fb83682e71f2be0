import { isRounded } from "../text/integers.js";
import { bigintTag } from "./to-json.js";

export const mayHoldLongInteger = /(?:^|[:,[\s])-?\d{16}/;
const tokenStart = /"|-?\d[\d.eE+-]*|NaN|-?Infinity/g;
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

/** Scans by hand, since an expression for a whole string overflows the stack on one with millions of escapes. */
function tagLiterals(text: string, bigint: boolean): string {
  const parts: string[] = [];
  let copied = 0;
  tokenStart.lastIndex = 0;
  for (let found = tokenStart.exec(text); found; found = tokenStart.exec(text)) {
    let end = tokenStart.lastIndex;
    if (found[0] === '"') {
      while (end < text.length && text.charCodeAt(end) !== 0x22) end += text.charCodeAt(end) === 0x5c ? 2 : 1;
      tokenStart.lastIndex = end + 1;
      continue;
    }
    const tagged = tagLiteral(found[0], bigint);
    if (tagged === undefined) continue;
    parts.push(text.slice(copied, found.index), tagged);
    copied = end;
  }
  return copied === 0 ? text : parts.join("") + text.slice(copied);
}

function tagLiteral(literal: string, bigint: boolean): string | undefined {
  if (!/^-?\d{16,}$/.test(literal) || Number.isSafeInteger(Number(literal))) return nonFinite.get(literal);
  if (bigint) return `"${bigintTag}${literal}"`;
  if (isRounded(literal)) throw inexact(literal);
  return undefined;
}

export function inexact(digits: string, field = "id"): Error {
  return new Error(
    `a number cannot hold ${digits} exactly; give its field a type, as in { schema: { ${JSON.stringify(field)}: "bigint" } }, ` +
      "or pass { bigint: true } to read all such integers as bigint",
  );
}

function untag(_key: string, item: unknown): unknown {
  if (Array.isArray(item) && item[0] === bigintTag) return Number.NaN;
  const isTagged = typeof item === "string" && item.length > bigintTag.length && item.startsWith(bigintTag);
  return isTagged ? BigInt(item.slice(bigintTag.length)) : item;
}
