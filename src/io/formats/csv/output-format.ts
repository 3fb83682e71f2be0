import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { checkChoice } from "../errors.js";
import type { OutputFile, OutputFormat, RecordWriter } from "../format.js";
import { toText, writeLines } from "../text/formats.js";
import { checkDialect, type DialectOptions } from "./dialect.js";
import { checkColumns } from "./input-format.js";

export interface CsvWriteOptions extends DialectOptions {
  /** The fields to write, in order. Default: every field that any row has. */
  columns?: readonly string[];
  /** Whether each file starts with the names of the columns, if they have names. Default: true. */
  header?: boolean;
  /** Puts `'` before a string that a spreadsheet would run as a formula. Default: false. */
  escapeFormulas?: boolean;
  /** Starts each file with a byte-order mark, which Excel needs to recognise UTF-8. Default: false. */
  bom?: boolean;
  /** Default: `"\n"`. */
  lineEnd?: "\n" | "\r\n";
}

export function checkCsvWriteOptions(options: CsvWriteOptions): void {
  checkDialect({ separator: ",", ...options });
  checkColumns(options.columns);
  checkChoice("lineEnd", options.lineEnd, ["\n", "\r\n"]);
}

export function checkRow(row: unknown): asserts row is Record<string, unknown> | unknown[] {
  if (
    typeof row === "object" &&
    row !== null &&
    (Array.isArray(row) || !(Symbol.iterator in row || row instanceof Date))
  )
    return;
  throw new SpindleError(`A CSV row must be an object or an array, but a record is ${showValue(row)}.`);
}

function anyOf(chars: string): string {
  return `[${[...chars].map((char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`).join("")}]`;
}

function cellWriter(options: CsvWriteOptions): (value: unknown, mustQuote: boolean) => string {
  const { separator = ",", quote = '"', escape: escapeChar = quote, escapeFormulas } = options;
  // Quoting the other usual separators too lets a reader detect this one.
  const special = new RegExp(quote ? `^ |${anyOf(`\r\n${separator}${quote},;\t|\ufeff`)}` : anyOf(`\r\n${separator}`));
  const escaped = new RegExp(anyOf(quote + escapeChar), "g");
  return (value, mustQuote) => {
    let text =
      value === null || value === undefined ? "" : value instanceof Date ? (value.toJSON() ?? "") : toText(value);
    if (escapeFormulas && typeof value === "string" && /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/.test(text)) text = `'${text}`;
    if (!special.test(text) && !(mustQuote && quote)) return text;
    if (quote) return quote + text.replace(escaped, (char) => escapeChar + char) + quote;
    throw new SpindleError(
      `${showValue(value)} holds the separator or a line break, so it cannot be written without quotes.`,
    );
  };
}

export class CsvOutputFormat implements OutputFormat<unknown> {
  readonly extension = ".csv";

  /** `columns` is undefined when the rows are arrays. */
  constructor(private readonly options: CsvWriteOptions) {}

  open(file: OutputFile): RecordWriter<unknown> {
    const { columns, header = true, separator = ",", lineEnd = "\n", bom } = this.options;
    const cell = cellWriter(this.options);
    const toLine = (row: unknown): string => {
      checkRow(row);
      const values = Array.isArray(row) ? row : columns?.map((name) => ownOrGetter(row, name));
      if (!values || (columns && values.length !== columns.length)) {
        throw new SpindleError(
          `The row ${showValue(row)} does not match the columns, ${showValue(columns ?? "which have no names")}.`,
        );
      }
      // Quotes tell a row of empty values from a blank line.
      const isBlank = values.every(
        (value) => value === null || value === undefined || (typeof value === "string" && value.trim() === ""),
      );
      let line = cell(values[0], isBlank);
      for (let index = 1; index < values.length; index++) line += separator + cell(values[index], false);
      return line;
    };
    if (bom) file.write("\ufeff");
    if (header && columns) file.write(toLine(columns) + lineEnd);
    return { write: (rows) => writeLines(file, rows, toLine, lineEnd) };
  }
}

/** A row that lacks a column named `constructor` must not get Object's. */
function ownOrGetter(row: Record<string, unknown>, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(row, name) ? undefined : row[name];
}
