import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { checkChoice, overLimit } from "../errors.js";
import type { InputFormat, InputSplit } from "../format.js";
import { type BadRecordOptions, BadRecords, checkBadRecordOptions } from "../text/bad-records.js";
import { loadEncoding } from "../text/encodings.js";
import { linesBefore, textLimit } from "../text/lines.js";
import { checkEncodingOptions, type EncodingOptions, TextFile } from "../text/text-file.js";
import { RecordFinder } from "./boundary.js";
import { checkDialect } from "./dialect.js";
import { type Layout, type LayoutOptions, readLayout, usedWidth } from "./layout.js";
import { CsvParser, isBlank } from "./parser.js";
import { type PlainRows, plainRowsOf } from "./plain-rows.js";
import { BadRow, namesOf, type RowOptions, rowMaker } from "./rows.js";
import { checkSchema } from "./schema.js";

export interface CsvReadOptions extends LayoutOptions, RowOptions, EncodingOptions, BadRecordOptions {}

export function checkColumns(columns: readonly string[] | undefined): void {
  if (columns === undefined) return;
  if (Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === "string")) return;
  throw new SpindleError(`The option columns is ${showValue(columns)}, but must be an array of names.`);
}

export class CsvInputFormat<T> implements InputFormat<T> {
  readonly splittable = true;

  /** `lookBack` is the setting `spindle.files.csvLookBack`. */
  constructor(
    private readonly options: CsvReadOptions,
    private readonly lookBack: number,
    private readonly fields?: ReadonlySet<string>,
  ) {
    const { skipLines = 0 } = options;
    checkEncodingOptions(options);
    checkBadRecordOptions(options);
    checkDialect(options);
    checkColumns(options.columns);
    checkSchema(options.schema ?? {});
    checkChoice("decimal", options.decimal, [".", ","]);
    if (!Number.isInteger(skipLines) || skipLines < 0) {
      throw new SpindleError(`The option skipLines is ${showValue(skipLines)}, but must be a whole number from 0.`);
    }
  }

  /** The same format, free to leave other fields out of its rows. */
  withFields(fields: ReadonlySet<string> | undefined): CsvInputFormat<T> {
    return new CsvInputFormat(this.options, this.lookBack, fields);
  }

  prepare(): Promise<void> | undefined {
    return loadEncoding(this.options.encoding);
  }

  *read(split: InputSplit): Generator<T[]> {
    const file = new TextFile(split, this.options);
    try {
      const layout = readLayout(file, this.options);
      if (!layout) return;
      const [start, end] = this.rangeOf(file, layout);
      const rows = new RowReader<T>(file, layout, start, end, this.options, this.fields);
      if (start > end) throw fieldTooLong(`${split.path} near byte ${split.end}`);
      if (start === end) return;
      for (const piece of file.decode(file.split.bytes(start, end - start), start)) yield rows.read(piece, false);
      yield rows.read("", true);
    } finally {
      file.close();
    }
  }

  /** The bytes of the split's records. */
  private rangeOf(file: TextFile, { dialect, dataStart }: Layout): number[] {
    const { split, encoding } = file;
    const marks = String.fromCharCode(...Object.values(dialect).filter((code) => code >= 0));
    const canSplit = encoding.canSearch(marks) && encoding.encode(marks).length === marks.length * encoding.unit;
    if (!canSplit) return [dataStart, split.start === 0 ? split.fileLength : dataStart];
    const finder = new RecordFinder(file, dialect, dataStart, Math.max(1, this.lookBack));
    // Only a split that starts at the header can end there, however little was listed after it.
    const edge = (offset: number): number =>
      Math.min(offset, Math.max(file.withinListed(offset, encoding.unit), dataStart + encoding.unit));
    return [split.start, split.end].map((offset) => finder.boundaryAfter(edge(offset)));
  }
}

class RowReader<T> {
  private readonly parser: CsvParser;
  private readonly makeRow: (fields: string[]) => object;
  private readonly plainRows: PlainRows | undefined;
  private readonly bad: BadRecords;

  constructor(
    private readonly file: TextFile,
    private readonly layout: Layout,
    private readonly start: number,
    private readonly end: number,
    options: CsvReadOptions,
    fields: ReadonlySet<string> | undefined,
  ) {
    const names = namesOf(layout.header, options, file.split.path);
    this.parser = new CsvParser(layout.dialect);
    this.makeRow = rowMaker(names, options);
    this.plainRows = names && plainRowsOf(names, layout.dialect, options, fields);
    this.bad = new BadRecords(file, start, options);
  }

  read(piece: string, isLast: boolean): T[] {
    const { parser } = this;
    const { split } = this.file;
    const limit = textLimit(split);
    parser.push(piece);
    const isNearLimit = parser.pendingLength > limit;
    const rows: T[] = [];
    while (parser.next(isLast, isNearLimit)) {
      if (isNearLimit && parser.raw.length > limit + 2) throw overLimit("A record", split.path, limit);
      if (parser.isUnclosed) throw this.unclosedQuote();
      if (isBlank(parser)) continue;
      const row = parser.problem ? new BadRow(parser.problem) : this.makeRow(parser.fields);
      if (!(row instanceof BadRow)) rows.push(row as T);
      else if (this.bad.areSkipped && this.holdsOtherRows()) throw this.runawayQuote(row.reason);
      else this.bad.report(parser.lineIndex, row.reason, parser.raw.trimEnd());
      if (this.plainRows && !isNearLimit) parser.passPlainLines(this.plainRows, rows);
    }
    if (parser.pendingLength > limit + 1)
      throw overLimit("A record, perhaps with an unclosed quote,", split.path, limit);
    if (isLast) this.bad.finish();
    return rows;
  }

  /** Whether the bad record at hand may be several rows, joined by a quote that some later row happened to close. */
  private holdsOtherRows(): boolean {
    const { parser, layout } = this;
    if (parser.breaksInRecord === 0) return false;
    if (parser.problem) return true;
    const separator = String.fromCharCode(layout.dialect.separator);
    const width = layout.header ? usedWidth(layout.header) : parser.fields.length;
    return parser.raw
      .split(/[\r\n]+/)
      .slice(1, -1)
      .some((line) => line.split(separator).length >= width);
  }

  private runawayQuote(reason: string): SpindleError {
    const { file, parser } = this;
    const first = linesBefore(file, this.start) + parser.lineIndex + 1;
    return new SpindleError(
      `Bad record in ${file.split.path}, lines ${first} to ${first + parser.breaksInRecord}: ${reason}. It is not ` +
        `skipped, because a quote that line ${first} leaves open may hide good rows. It reads ${showValue(parser.raw)}.`,
    );
  }

  /** Never skipped, since any number of good rows may be inside the quote. */
  private unclosedQuote(): SpindleError {
    const { file, parser } = this;
    const place = `${file.split.path}, line ${linesBefore(file, this.start) + parser.lineIndex + 1}`;
    if (this.end < file.split.fileLength) return fieldTooLong(place);
    return new SpindleError(
      `Bad record in ${place}: a quote is opened and never closed. It reads ${showValue(parser.raw)}. ` +
        'If quotes are ordinary characters in this file, pass { quote: "" }.',
    );
  }
}

/** A later split saw no quote as far as it looked back, and wrongly took itself to be outside of one. */
function fieldTooLong(place: string): SpindleError {
  return new SpindleError(
    `A quoted field in ${place} is too long to split the file. Close the quote, or raise spindle.files.csvLookBack.`,
  );
}
