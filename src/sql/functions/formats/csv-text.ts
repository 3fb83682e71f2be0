import { fail } from "../errors.js";
import { type FormatOptions, isOn } from "./fields.js";

// Between a line of CSV and its cells.

export type Cell = string | null;

interface Marks {
  readonly separator: string;
  /** Empty if cells are never quoted. */
  readonly quote: string;
  readonly escapeChar: string;
}

const separatorEscapes: Readonly<Record<string, string>> = { t: "\t", r: "\r", b: "\b", f: "\f", u0000: "\0" };

export function marksOf(options: FormatOptions): Marks {
  const written = options.sep ?? options.delimiter ?? ",";
  const separator = written.replace(/\\(u0000|[trbf"'\\])/g, (_, name) => separatorEscapes[name] ?? name);
  if (separator === "") fail("INVALID_DELIMITER_VALUE.EMPTY_STRING", "The separator of CSV cannot be empty.");
  const { quote = '"', escape: escapeChar = "\\" } = options;
  if (quote.length > 1 || escapeChar.length > 1)
    fail("INVALID_OPTIONS.INVALID_VALUE", "The options quote and escape take one character.");
  return { separator, quote: quote === "\0" ? "" : quote, escapeChar };
}

function trimmerOf(options: FormatOptions, byDefault: boolean): ((text: string) => string) | undefined {
  const trimsStart = isOn(options.ignoreleadingwhitespace, byDefault);
  const trimsEnd = isOn(options.ignoretrailingwhitespace, byDefault);
  if (!trimsStart && !trimsEnd) return undefined;
  return (text) => {
    let start = 0;
    let end = text.length;
    while (trimsStart && start < end && text.charCodeAt(start) <= 32) start++;
    while (trimsEnd && end > start && text.charCodeAt(end - 1) <= 32) end--;
    return text.slice(start, end);
  };
}

/** An empty cell is null, unless it has quotes. A cell with a stray quote is taken as it stands. */
export class CellSplitter {
  /** The last line ended inside quotes. */
  isUnclosed = false;
  hasStrayQuote = false;
  readonly marks: Marks;
  private readonly trim: ((text: string) => string) | undefined;
  private readonly skipsPadding: boolean;
  private readonly empty: string;

  /** `takesDoubledQuotes` also reads `""` as a quote, as spreadsheets write it, whatever the escape is. */
  constructor(
    options: FormatOptions,
    private readonly takesDoubledQuotes = false,
  ) {
    this.marks = marksOf(options);
    this.trim = trimmerOf(options, false);
    this.skipsPadding = isOn(options.ignoreleadingwhitespace) && this.marks.separator !== " ";
    this.empty = options.emptyvalue ?? "";
  }

  split(line: string, escapeChar = this.marks.escapeChar): Cell[] {
    const { trim } = this;
    const { separator, quote } = this.marks;
    const quoteCode = quote === "" ? -1 : quote.charCodeAt(0);
    const escapeCode = escapeChar === "" ? -1 : escapeChar.charCodeAt(0);
    const doubles = this.takesDoubledQuotes || escapeCode === quoteCode;
    const { length } = line;
    const cells: Cell[] = [];
    this.isUnclosed = false;
    this.hasStrayQuote = false;
    for (let start = 0; start <= length; ) {
      let at = start;
      while (this.skipsPadding && at < length && line.charCodeAt(at) === 32) at++;
      let inside: string | undefined;
      if (at < length && line.charCodeAt(at) === quoteCode) {
        inside = "";
        let from = ++at;
        for (; at < length; at++) {
          const code = line.charCodeAt(at);
          if (code !== quoteCode && code !== escapeCode) continue;
          const next = at + 1 < length ? line.charCodeAt(at + 1) : -2;
          if (code === quoteCode ? doubles && next === code : next === quoteCode || next === code) {
            inside += line.slice(from, at);
            from = ++at;
          } else if (code === quoteCode) break;
        }
        inside += line.slice(from, at);
        this.isUnclosed = at >= length;
      }
      const found = line.indexOf(separator, at);
      const end = found < 0 ? length : found;
      if (inside !== undefined && (end <= at + 1 || line.slice(at + 1, end).trim() === ""))
        cells.push(inside || this.empty);
      else {
        this.hasStrayQuote ||= inside !== undefined;
        cells.push((trim ? trim(line.slice(start, end)) : line.slice(start, end)) || null);
      }
      start = end + separator.length;
    }
    return cells;
  }
}

/** Quotes a cell's text if need be. */
export function cellWriterOf(options: FormatOptions): (text: string) => string {
  const { separator, quote, escapeChar } = marksOf(options);
  const trim = trimmerOf(options, true);
  const anyOf = (chars: string): string =>
    `[${chars.replace(/[^\w]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`)}]`;
  const troubling = new RegExp(
    anyOf(`\r\n${separator.length === 1 ? separator : ""}${isOn(options.escapequotes, true) ? quote : ""}`),
  );
  const escaped = new RegExp(anyOf(quote + escapeChar), "g");
  const quotesAll = isOn(options.quoteall);
  const ends = [separator.length > 1 ? separator : "", options.linesep ?? ""].filter(Boolean);
  return (given) => {
    const text = trim ? trim(given) : given;
    if (text === "") return options.emptyvalue ?? quote + quote;
    const needsQuotes =
      quotesAll ||
      troubling.test(text) ||
      text[0] === quote ||
      text[0] === options.comment ||
      ends.some((end) => text.includes(end));
    return needsQuotes && quote !== "" ? quote + text.replace(escaped, (char) => escapeChar + char) + quote : text;
  };
}
