import { type InputSplit, overLimit } from "../../../core/internal.js";
import { type Cell, CellSplitter } from "../../functions/formats/csv-text.js";
import { SqlError } from "../../types/errors.js";
import type { FormatContext } from "../format.js";
import { linesOf } from "./lines.js";

/** What the top of a file says about the rest. Every split works it out from the same lines. */
export interface CsvHead {
  readonly separator: string;
  /** Lines before the first record, or before the header. */
  readonly skipped: number;
  readonly lines: readonly string[];
}

const headLines = 30;
const otherSeparators = [";", "\t", "|"];

function splitterOf({ options }: FormatContext, separator: string | undefined): CellSplitter {
  const { values } = options;
  return new CellSplitter(
    separator === undefined ? values : { ...values, sep: separator.replaceAll("\\", "\\\\") },
    values.escape === undefined,
  );
}

function isBlank(line: string): boolean {
  return line === "" || (line.charCodeAt(0) <= 32 && (line === "\x1a" || /^ *$/.test(line)));
}

/** The same file, from its start. */
function fromTop(split: InputSplit): InputSplit {
  return split.start === 0 ? split : Object.create(split, { start: { value: 0 }, grown: { value: undefined } });
}

/** `width` is the number of columns, if the schema is known. */
export function readHead(split: InputSplit, context: FormatContext, width: number | undefined): CsvHead {
  const { options } = context;
  const hasHeader = options.flag("header", false);
  const comment = options.text("comment");
  let skipped = options.number("skipRows", 0);
  const top: string[] = [];
  for (const lines of linesOf(fromTop(split), options)) {
    for (const line of lines) top.push(line);
    if (top.length >= skipped + headLines) break;
  }
  const declared = /^"?sep=(.)"?[,;\t]*$/i.exec(top[0] ?? "")?.[1];
  if (declared) skipped = Math.max(1, skipped);
  // Spreadsheets save the empty rows above a table.
  while (hasHeader && skipped < top.length - 1 && /^[,;\t ]*$/.test(top[skipped])) skipped++;
  const lines = top.slice(skipped, skipped + headLines).filter((line) => !isBlank(line) && line[0] !== comment);
  const { separator } = splitterOf(context, undefined).marks;
  if (options.text("sep") !== undefined || options.text("delimiter") !== undefined)
    return { separator, skipped, lines };
  if (declared) return { separator: declared, skipped, lines };

  const widthWith = (mark: string): number => splitterOf(context, mark).split(lines[0] ?? "").length;
  const mayDiffer =
    width === undefined ? hasHeader && widthWith(separator) === 1 : width > 1 && widthWith(separator) < width;
  const fitting = mayDiffer
    ? otherSeparators.filter((mark) => (width === undefined ? widthWith(mark) > 1 : widthWith(mark) === width))
    : [];
  if (fitting.length < 2) return { separator: fitting[0] ?? separator, skipped, lines };
  const choices = fitting.map((mark) => JSON.stringify(mark)).join(" or ");
  throw new SqlError(
    "UNABLE_TO_INFER_SCHEMA",
    `The separator of ${split.path} could be ${choices}. Say which in the option sep.`,
  );
}

/** Refuses a first row that is narrower than most below it, which would make all of them lose cells. */
export function checkNotTitle({ separator, skipped, lines }: CsvHead, path: string, context: FormatContext): void {
  const isGiven = context.options.text("sep") !== undefined || context.options.text("delimiter") !== undefined;
  for (const mark of isGiven || separator !== "," ? [separator] : [separator, ...otherSeparators]) {
    const splitter = splitterOf(context, mark);
    const [first, ...below] = lines.map((line) => splitter.split(line).findLastIndex((cell) => cell !== null) + 1);
    const wider = below.filter((width) => width > first);
    if (first === 1 && wider.length >= 2 && wider.length > below.length / 2) {
      throw new SqlError(
        "UNABLE_TO_INFER_SCHEMA",
        `The first line of ${path}, ${JSON.stringify(lines[0].slice(0, 80))}, has one cell and the rows below it have more, so it looks ` +
          `like a title. Set the option skipRows to the number of lines above the header (${skipped + 1} or more), or give a schema.`,
      );
    }
    if (first > 1) return;
  }
}

/** Cuts the lines of one split into records. After `take` has returned true, the fields describe the record. */
export class CsvRecords {
  cells: Cell[] = [];
  text = "";
  private readonly splitter: CellSplitter;
  private readonly comment: string | undefined;
  private readonly isMultiLine: boolean;
  private readonly refusesStrayQuotes: boolean;
  private readonly guessesEscape: boolean;
  private readonly lineEnd: string;
  private toSkip: number;
  /** The lines so far of a record that is inside quotes. */
  private open: string | undefined;
  private hasWarned = false;

  constructor(
    private readonly split: InputSplit,
    head: CsvHead,
    context: FormatContext,
  ) {
    const { options } = context;
    this.splitter = splitterOf(context, head.separator);
    this.comment = options.text("comment");
    this.isMultiLine = options.flag("multiLine", false);
    this.refusesStrayQuotes =
      options.choice("unescapedQuoteHandling", ["STOP_AT_DELIMITER", "RAISE_ERROR"], "STOP_AT_DELIMITER") ===
      "RAISE_ERROR";
    this.guessesEscape = options.text("escape") === undefined;
    this.lineEnd = options.text("lineSep") ?? "\n";
    this.toSkip = split.start === 0 ? head.skipped : 0;
  }

  take(line: string): boolean {
    const { splitter, open } = this;
    if (this.toSkip > 0) {
      this.toSkip--;
      return false;
    }
    if (open === undefined && (isBlank(line) || line[0] === this.comment)) return false;
    // Files that were joined end to end have byte-order marks in the middle.
    const text = open !== undefined ? open + this.lineEnd + line : line.charCodeAt(0) === 0xfeff ? line.slice(1) : line;
    this.cells = splitter.split(open === undefined ? text : splitter.marks.quote + line);
    if (splitter.isUnclosed && this.isMultiLine) {
      if (text.length > this.split.maxRecordSize)
        throw overLimit("A record, perhaps with an unclosed quote,", this.split.path, this.split.maxRecordSize);
      this.open = text;
      return false;
    }
    if (open !== undefined) this.cells = splitter.split(text);
    this.open = undefined;
    this.text = text;
    if (splitter.isUnclosed || splitter.hasStrayQuote) this.mend();
    return true;
  }

  finish(): void {
    if (this.open === undefined) return;
    throw new SqlError(
      "MALFORMED_CSV_RECORD",
      `A quote in ${this.split.path} is opened and never closed, in the record that starts ${JSON.stringify(this.open.slice(0, 80))}.`,
    );
  }

  private mend(): void {
    const { splitter, split, text } = this;
    const { isUnclosed } = splitter;
    if (this.guessesEscape) {
      // To a spreadsheet a backslash is an ordinary character, which may end a cell.
      const cells = splitter.split(text, "");
      if (!splitter.isUnclosed && !splitter.hasStrayQuote) {
        this.cells = cells;
        return;
      }
    }
    const fault = `${split.path} has a quote that ${isUnclosed ? "its line does not close" : "is not escaped"}, in ${JSON.stringify(text.slice(0, 80))}.`;
    if (this.refusesStrayQuotes) throw new SqlError("MALFORMED_CSV_RECORD", fault);
    if (!this.hasWarned)
      split.warn("quote", isUnclosed ? `${fault} If cells have line breaks, set the option multiLine.` : fault);
    this.hasWarned = true;
  }
}
