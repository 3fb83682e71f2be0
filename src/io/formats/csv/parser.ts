import type { Dialect } from "./dialect.js";
import type { PlainRows } from "./plain-rows.js";

const cr = 13;
const lf = 10;
/** Far more than any table has, and far fewer than would fill the heap. */
const mostFields = 1 << 20;

/** Cuts text into records. After `next` has returned true, the public fields describe the record. */
export class CsvParser {
  fields: string[] = [];
  /** Why the record is malformed, if it is. */
  problem: string | undefined;
  hasQuotes = false;
  /** The text ended inside quotes. */
  isUnclosed = false;
  /** Line breaks before the record. */
  lineIndex = 0;
  private text = "";
  private start = 0;
  private end = 0;
  private linesPassed = 0;
  breaksInRecord = 0;
  /** An unfinished record is parsed again only once the text has doubled, which keeps long records linear. */
  private retryLength = 0;
  /** Nor before a line break has come, without which it cannot end. */
  private mayHaveEnded = true;

  /** The last line feed of the latest piece, or -1. */
  private lastBreak = -1;

  constructor(private readonly dialect: Dialect) {}

  /** The length of the text that no record has used yet. */
  get pendingLength(): number {
    return this.text.length - this.end;
  }

  /** The record as it was written, with its line break. */
  get raw(): string {
    return this.text.slice(this.start, this.end);
  }

  push(piece: string): void {
    // Joined, not added, as a flat string is quicker to scan.
    const rest = this.end > 0 ? this.text.slice(this.end) : this.text;
    this.text = rest.length < piece.length ? [rest, piece].join("") : rest + piece;
    this.end = 0;
    const lastBreak = piece.lastIndexOf("\n");
    this.lastBreak = lastBreak < 0 ? -1 : rest.length + lastBreak;
    this.mayHaveEnded ||= lastBreak >= 0 || piece.includes("\r");
  }

  /** Lets `read` take the plain lines that follow the record at hand. */
  passPlainLines(read: PlainRows, rows: unknown[]): void {
    const before = rows.length;
    this.end = read(this.text, this.end, this.lastBreak, rows);
    this.linesPassed += rows.length - before;
  }

  /** False when more text is needed. `isLast` says that there will be none; `isUrgent` forbids waiting for it. */
  next(isLast: boolean, isUrgent = false): boolean {
    const { pendingLength } = this;
    if (pendingLength === 0 || (!isLast && (!this.mayHaveEnded || (!isUrgent && pendingLength < this.retryLength))))
      return false;
    const end = this.parse(this.end, isLast);
    this.retryLength = end < 0 ? pendingLength * 2 : 0;
    this.mayHaveEnded = end >= 0 || this.text.endsWith("\r");
    if (end < 0) return false;
    this.start = this.end;
    this.end = end;
    this.lineIndex = this.linesPassed;
    this.linesPassed += 1 + this.breaksInRecord;
    return true;
  }

  /** Returns where the next record starts, or -1. */
  private parse(start: number, isLast: boolean): number {
    const { text } = this;
    const { length } = text;
    const { separator, quote, padding } = this.dialect;
    const fields: string[] = [];
    this.fields = fields;
    this.problem = undefined;
    this.hasQuotes = false;
    this.isUnclosed = false;
    this.breaksInRecord = 0;
    for (let at = start; ; at++) {
      if (padding >= 0) while (at < length && text.charCodeAt(at) === padding) at++;
      const isQuoted = at < length && text.charCodeAt(at) === quote;
      if (isQuoted) at = this.quotedField(at + 1);
      const from = at;
      let code = -1;
      for (; at < length; at++) {
        code = text.charCodeAt(at);
        if (code === separator || code === lf || code === cr) break;
      }
      if (!isQuoted) fields.push(text.slice(from, at));
      else if (at > from) this.problem ??= textAfterQuote(text.charCodeAt(from - 2) === 0x5c);
      if (fields.length > mostFields) this.dropFields();
      if (at === length) return isLast ? at : -1;
      if (code === lf) return at + 1;
      if (code === cr && at + 1 === length) return isLast ? length : -1;
      if (code === cr) return text.charCodeAt(at + 1) === lf ? at + 2 : at + 1;
    }
  }

  private dropFields(): void {
    this.fields.length = 1;
    this.problem = `it has more than ${mostFields} fields`;
  }

  /** Adds the field that starts after an opening quote, and returns the index after the closing one. */
  private quotedField(start: number): number {
    const { text } = this;
    const { quote, escape: escapeCode } = this.dialect;
    this.hasQuotes = true;
    let value = "";
    let from = start;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === quote || code === escapeCode) {
        const following = at + 1 < text.length ? text.charCodeAt(at + 1) : -2;
        if (following === quote || (following === code && code === escapeCode)) {
          value += text.slice(from, at);
          from = ++at;
        } else if (code === quote) {
          this.fields.push(value + text.slice(from, at));
          return at + 1;
        }
      } else if (code === cr || (code === lf && text.charCodeAt(at - 1) !== cr)) this.breaksInRecord++;
    }
    this.isUnclosed = true;
    this.problem = "a quote is opened and never closed";
    return text.length;
  }
}

function textAfterQuote(isAfterBackslash: boolean): string {
  const advice = isAfterBackslash
    ? 'for files that escape quotes as Spark does, pass { escape: "\\\\" }'
    : 'if quotes are ordinary characters in this file, pass { quote: "" }';
  return `text follows a closing quote (${advice})`;
}

/** An empty line, or one of only separators and spaces, as spreadsheets save an empty row. */
export function isBlank({ fields, hasQuotes, problem }: CsvParser): boolean {
  if (hasQuotes || problem || fields[0].charCodeAt(0) > 32) return false;
  return fields.every((field) => field.trim() === "" || field === "\x1a");
}
