import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";

export interface DialectOptions {
  /** One character. Reading detects `,`, `;`, tab and `|` by default; writing uses a comma. */
  separator?: string;
  /** Default: `"`. Empty for files that never quote. */
  quote?: string;
  /** Comes before a quote inside quotes. By default the quote is doubled; Spark's default is a backslash. */
  escape?: string;
}

/** Character codes, or -1 for none. `escape` is -1 when quotes are only doubled. */
export interface Dialect {
  readonly separator: number;
  readonly quote: number;
  readonly escape: number;
  /** Passed over at the start of a field: a space, in files written as `a, b`. */
  readonly padding: number;
}

export function checkDialect({ separator, quote = '"', escape: escapeChar }: DialectOptions): void {
  for (const [name, value] of Object.entries({ separator, quote, escape: escapeChar })) {
    if (value === undefined || (name === "quote" && value === "")) continue;
    if (typeof value !== "string" || !/^[^\r\n]$/.test(value)) {
      throw new SpindleError(
        `The option ${name} is ${showValue(value)}, but must be one character, and no line break.`,
      );
    }
  }
  if (separator !== undefined && (separator === quote || separator === escapeChar)) {
    throw new SpindleError("The separator must differ from the quote and the escape.");
  }
}

export function dialectOf(separator: string, { quote = '"', escape: escapeChar = quote }: DialectOptions): Dialect {
  return {
    separator: separator.charCodeAt(0),
    quote: quote === "" ? -1 : quote.charCodeAt(0),
    escape: escapeChar === quote ? -1 : escapeChar.charCodeAt(0),
    padding: -1,
  };
}
