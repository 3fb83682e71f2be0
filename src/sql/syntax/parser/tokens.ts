import { SqlError } from "../../types/errors.js";

export interface Token {
  readonly kind: "word" | "quoted" | "string" | "doubleQuoted" | "number" | "symbol" | "end";
  /** What the grammar matches: a word in upper case, or a symbol. Empty for the rest. */
  readonly key: string;
  /** As written, except that a quoted name has lost its quotes. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** In characters. */
export const longestText = 4_000_000;

const space = /[\s\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]+/y;
const word = /[\p{L}\d_]+/uy;
const number = /(?:\d+\.\d*|\.\d+)(?:E[+-]?\d+)?(?:BD|[DF])?(?![A-Z\d_])|\d+(?:E[+-]?\d+(?:BD|[DF])?|BD|[DFLSY])?/iy;
// `>>` is left as two tokens, since it also closes two types.
const symbol = /<=>|\/\*\+|<>|!=|<=|>=|!>|!<|==|\|\||\|>|::|=>|->|<<|./sy;

function lengthAt(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex - start : 0;
}

function endOfLineComment(text: string, start: number): number {
  let end = start;
  while (end < text.length && text[end] !== "\n" && text[end] !== "\r") end += text.startsWith("\\\n", end) ? 2 : 1;
  return end;
}

/** Comments nest. -1 if this one never ends. */
function endOfComment(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text.startsWith("/*", at) && text[at + 2] !== "+") [depth, at] = [depth + 1, at + 1];
    else if (text.startsWith("*/", at)) {
      if (--depth === 0) return at + 2;
      at++;
    }
  }
  return -1;
}

/** -1 if the quote at `open` is never closed. */
function endOfQuoted(text: string, open: number, isRaw: boolean): number {
  const quote = text[open];
  for (let at = open + 1; at < text.length; at++) {
    if (text[at] === "\\" && !isRaw && quote !== "`") at++;
    else if (text[at] === quote) {
      if (isRaw || text[at + 1] !== quote) return at + 1;
      at++;
    }
  }
  return -1;
}

function quotedAt(text: string, start: number): Token | undefined {
  const isRaw = (text[start] === "r" || text[start] === "R") && (text[start + 1] === "'" || text[start + 1] === '"');
  const quote = text[isRaw ? start + 1 : start];
  if (quote !== "'" && quote !== '"' && quote !== "`") return undefined;
  const end = endOfQuoted(text, isRaw ? start + 1 : start, isRaw);
  if (end < 0) return { kind: "symbol", key: "unclosed quote", text: quote, start, end: text.length };
  if (quote !== "`") {
    return {
      kind: quote === '"' && !isRaw ? "doubleQuoted" : "string",
      key: "",
      text: text.slice(start, end),
      start,
      end,
    };
  }
  return { kind: "quoted", key: "", text: text.slice(start + 1, end - 1).replaceAll("``", "`"), start, end };
}

function tokenAt(text: string, start: number, isInHint: boolean): Token {
  const quoted = quotedAt(text, start);
  if (quoted) return quoted;
  const [wordLength, numberLength] = [lengthAt(word, text, start), lengthAt(number, text, start)];
  const symbolLength = isInHint && text.startsWith("*/", start) ? 2 : lengthAt(symbol, text, start);
  const end = start + (Math.max(wordLength, numberLength) || symbolLength);
  const written = text.slice(start, end);
  if (numberLength > 0 && numberLength >= wordLength) return { kind: "number", key: "", text: written, start, end };
  return { kind: wordLength > 0 ? "word" : "symbol", key: written.toUpperCase(), text: written, start, end };
}

/** Never fails on what it cannot read, since SET takes any text: that is left as a symbol which no rule matches. */
export function* tokensOf(text: string): Generator<Token> {
  let isInHint = false;
  for (let at = lengthAt(space, text, 0); at < text.length; at += lengthAt(space, text, at)) {
    if (text.startsWith("--", at)) at = endOfLineComment(text, at);
    else if (text.startsWith("/*", at) && text[at + 2] !== "+") {
      const end = endOfComment(text, at);
      if (end < 0) yield { kind: "symbol", key: "unclosed comment", text: "/*", start: at, end: text.length };
      at = end < 0 ? text.length : end;
    } else {
      const token = tokenAt(text, at, isInHint);
      if (token.key === "/*+" || token.key === "*/") isInHint = token.key === "/*+";
      yield token;
      at = token.end;
    }
  }
}

/** Ends with an `end` token, in place of any closing semicolons. */
export function tokenize(text: string): Token[] {
  if (text.length > longestText) {
    const limit = `Spindle reads up to ${longestText}. Put long lists of values in a DataFrame, and join it.`;
    throw new SqlError("FAILED_TO_PARSE_TOO_COMPLEX", `The statement has ${text.length} characters, and ${limit}`);
  }
  const tokens = [...tokensOf(text)];
  const last = tokens.at(-1);
  if (last?.key === "unclosed comment") {
    throw new SqlError("UNCLOSED_BRACKETED_COMMENT", "This comment has no closing */.", { ...last, text });
  }
  let end = text.length;
  while (tokens.at(-1)?.key === ";") end = (tokens.pop() as Token).start;
  tokens.push({ kind: "end", key: "", text: "", start: end, end });
  return tokens;
}

const escapes: Record<string, string> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  // Kept, so that LIKE sees them.
  "%": "\\%",
  _: "\\_",
};

function unescaped(sequence: string): string {
  if (sequence.length === 1) return escapes[sequence] ?? sequence;
  if (sequence.length === 3) return String.fromCharCode(Number.parseInt(sequence, 8));
  const point = Number.parseInt(sequence.slice(1), 16);
  return point > 0x10ffff ? "\ufffd" : String.fromCodePoint(point);
}

/** The value of a string token. */
export function stringOf({ text }: Token, keepsBackslashes: boolean): string {
  const [quote] = text;
  if (quote !== "'" && quote !== '"') return text.slice(2, -1);
  const body = text.slice(1, -1);
  if (keepsBackslashes) return body.replaceAll(quote + quote, quote);
  return body.replace(/\\(u[\da-fA-F]{4}|U[\da-fA-F]{8}|[01][0-7]{2}|.)|''|""/gs, (all, sequence?: string) => {
    if (sequence !== undefined) return unescaped(sequence);
    return all[0] === quote ? quote : all;
  });
}
