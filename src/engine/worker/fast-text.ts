import { fastNumberName, textWrapperName } from "../../base/closures/index.js";
import { shortNumber } from "../../base/util/short-number.js";
import { splitNumbers } from "./split-numbers.js";

/** Longer texts give V8's own split enough work to repay the call into C++. */
const longestText = 2048;

const { split: builtInSplit, indexOf, substring } = String.prototype;
const ends = new Int32Array(longestText + 1);

/**
 * `String.prototype.split`, with the same results. Nearly every ETL task splits each line at a string, which in V8
 * costs a call into its C++ runtime; in JavaScript it is compiled into the task's loop, and about twice as fast.
 */
function split(text: string, separator: unknown, limit?: unknown): string[] {
  const isPlain = typeof separator === "string" && limit === undefined;
  if (!isPlain || separator === "" || text.length > longestText) {
    return Reflect.apply(builtInSplit, text, [separator, limit]);
  }
  const { length } = text;
  const unit = separator.length === 1 ? separator.charCodeAt(0) : -1;
  let count = 0;
  for (let at = 0; at < length; at += separator.length) {
    // Runs of separators are common, and need no search.
    if (text.charCodeAt(at) !== unit) at = indexOf.call(text, separator, at);
    if (at < 0) break;
    ends[count++] = at;
  }
  ends[count] = length;
  // Counted first, so that an array that is kept has no spare room.
  const parts = new Array<string>(count + 1);
  for (let i = 0, start = 0; i <= count; start = ends[i++] + separator.length) {
    parts[i] = ends[i] === start ? "" : substring.call(text, start, ends[i]);
  }
  return parts;
}

class Text {
  constructor(private readonly text: string) {}

  split(separator: unknown, limit?: unknown): string[] {
    return split(this.text, separator, limit);
  }
}

/** Stands for a text and then for its fields, in `text.split(" ").slice(1).map(Number)`, which so cuts no strings. */
class NumberFields {
  private separator = "";
  private from = 0;
  private to = longestText + 1;

  constructor(private readonly text: string) {}

  split(separator: unknown): this | string[] {
    if (typeof separator !== "string" || separator.length !== 1 || this.text.length > longestText) {
      return split(this.text, separator);
    }
    this.separator = separator;
    return this;
  }

  slice(from = this.from, to = this.to): this {
    this.from = from;
    this.to = to;
    return this;
  }

  map(convert: (field: string) => unknown): unknown[] {
    const { text, separator, from, to } = this;
    if (convert === fastNumber) return splitNumbers(text, separator.charCodeAt(0), from, to);
    return split(text, separator).slice(from, to).map(convert);
  }
}

/** What a shipped function calls `split` on, in place of `receiver`. V8 inlines it, and allocates nothing. */
export function wrapText(receiver: unknown, quotation: string, isMappedToNumbers = false): unknown {
  if (typeof receiver === "string") {
    if (String.prototype.split !== builtInSplit) return receiver;
    return isMappedToNumbers ? new NumberFields(receiver) : new Text(receiver);
  }
  if (receiver === null || receiver === undefined) return receiver;
  if (typeof Reflect.get(Object(receiver), "split") === "function") return receiver;
  // V8's own message would quote the rewritten call.
  const error = new TypeError(`${quotation}.split is not a function`);
  Error.captureStackTrace(error, wrapText);
  throw error;
}

/** `Number`, which for most strings would call into V8's C++ runtime. */
export function fastNumber(value: unknown): number {
  const number = typeof value === "string" ? shortNumber(value, 0, value.length, 0x2e) : Number.NaN;
  return Number.isNaN(number) ? Number(value) : number;
}

export function useFastText(): void {
  Object.defineProperty(globalThis, fastNumberName, { value: fastNumber });
  Object.defineProperty(globalThis, textWrapperName, { value: wrapText });
}
