import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { overLimit } from "../errors.js";
import { textLimit } from "../text/lines.js";
import { terminatorOf } from "../text/terminators.js";
import type { TextFile } from "../text/text-file.js";
import { type Dialect, type DialectOptions, dialectOf } from "./dialect.js";
import { CsvParser, isBlank } from "./parser.js";

export interface LayoutOptions extends DialectOptions {
  /** Whether each file's first row names its columns. Default: true. */
  header?: boolean;
  /** Names for the columns, in order. They replace those of the header. */
  columns?: readonly string[];
  /** Lines to pass over at the top of each file, such as a title. */
  skipLines?: number;
  /** Removes white space around every value. Default: only the spaces after separators, if the header has them. */
  trim?: boolean;
}

/** What the top of a file says about the rest. Every split works it out from the same bytes. */
export interface Layout {
  readonly dialect: Dialect;
  /** The header's cells, or undefined when there is no header. */
  readonly header: readonly string[] | undefined;
  readonly dataStart: number;
}

interface SampleRow {
  readonly fields: readonly string[];
  /** Lines from the top of the sample to the row's start, and to its end. */
  readonly lineIndex: number;
  readonly nextLineIndex: number;
  readonly isSound: boolean;
}

const separators = [",", ";", "\t", "|"];
const separatorOfExtension: Record<string, string> = { csv: ",", tsv: "\t", tab: "\t", psv: "|" };
const sampleRows = 50;
const sampleBytes = 64 * 1024;

/** Undefined for a file with no rows. */
export function readLayout(file: TextFile, options: LayoutOptions): Layout | undefined {
  const { path } = file.split;
  const declared = /^"?sep=([^\r\n])"?[,;\t]*(?:[\r\n]|$)/i.exec(sample(file, file.textStart, 64).text)?.[1];
  const skipped = Math.max(options.skipLines ?? 0, declared ? 1 : 0);
  const top = afterLines(file, file.textStart, skipped);
  const given = options.separator ?? declared;
  const limit = textLimit(file.split);
  for (let size = sampleBytes; ; size = Math.min(size * 4, limit + 8)) {
    const { text, isWhole } = sample(file, top, size);
    const readings = (given ? [given] : separators).map((separator) => {
      const plain = dialectOf(separator, options);
      const isPadded = options.trim ?? (options.header !== false && hasPaddedHeader(text, separator));
      const dialect = isPadded && separator !== " " ? { ...plain, padding: 32 } : plain;
      return { separator, dialect, rows: parseSample(text, dialect, isWhole) };
    });
    if (readings.some(({ rows }) => rows.length === 0) && !isWhole) {
      if (size > limit) throw overLimit("The first record", path, limit);
      // Searching bytes for the end of a long line costs far less than parsing it.
      if (size === sampleBytes) size = Math.max(size, (afterLines(file, top, 1, limit) - top + 8) / 4) | 0;
      continue;
    }
    const { dialect, rows } = chooseReading(readings, path, options.header !== false);
    if (rows.length === 0) return undefined;
    if (options.header === false) return { dialect, header: undefined, dataStart: top };
    const line = skipped + rows[0].lineIndex + 1;
    if (!rows[0].isSound) {
      throw new SpindleError(`The header of ${path}, line ${line}, has a misplaced quote, or over a million fields.`);
    }
    if (!options.columns) checkNotTitle(rows[0], readings, dialect, path, skipped);
    return { dialect, header: rows[0].fields, dataStart: afterLines(file, top, rows[0].nextLineIndex) };
  }
}

function hasPaddedHeader(text: string, separator: string): boolean {
  const cells = /[^\r\n]+/.exec(text)?.[0].split(separator) ?? [];
  return (
    cells.length > 1 && cells[0].split('"').length % 2 === 1 && cells.slice(1).every((cell) => cell.startsWith(" "))
  );
}

function sample(file: TextFile, start: number, size: number): { text: string; isWhole: boolean } {
  const bytes = Buffer.concat([...file.split.bytes(start, size)]);
  const isWhole = bytes.length < size;
  const whole = isWhole ? bytes : bytes.subarray(0, file.encoding.wholeLength(bytes));
  return { text: [...file.decode([whole], start)].join(""), isWhole };
}

function afterLines(file: TextFile, start: number, count: number, limit = Infinity): number {
  if (count === 0) return start;
  const reader = file.readerAt(start);
  const lineEnd = terminatorOf(file.encoding, undefined);
  for (let line = 0; line < count && reader.fill(1); line++) {
    for (const _ of lineEnd?.through(reader) ?? []) {
      if (reader.position - start > limit + 2) throw overLimit("The first record", file.split.path, limit);
    }
  }
  reader.close();
  return reader.position;
}

function parseSample(text: string, dialect: Dialect, isWhole: boolean): SampleRow[] {
  const parser = new CsvParser(dialect);
  parser.push(text);
  const rows: SampleRow[] = [];
  while (rows.length < sampleRows && parser.next(isWhole)) {
    const { fields, lineIndex, raw } = parser;
    // A spreadsheet's empty row must look empty under every separator, or it would decide between them.
    if (isBlank(parser) || (rows.length === 0 && /^[,;\t\s]*$/.test(raw))) continue;
    const nextLineIndex = lineIndex + raw.replace(/(\r\n?|\n)$/, "").split(/\r\n?|\n/).length;
    rows.push({ fields, lineIndex, nextLineIndex, isSound: parser.problem === undefined });
  }
  return rows;
}

interface Reading {
  readonly separator: string;
  readonly dialect: Dialect;
  readonly rows: readonly SampleRow[];
}

/** The separator that cuts the first row, and cuts most other rows into as many fields. */
function chooseReading(readings: Reading[], path: string, hasHeader: boolean): Reading {
  const scored = readings
    .filter(({ rows }) => rows[0]?.isSound && rows[0].fields.length > 1)
    .map((reading) => {
      const width = reading.rows[0].fields.length;
      const alike = reading.rows.filter((row) => row.isSound && row.fields.length === width);
      return { reading, width, share: alike.length / reading.rows.length };
    })
    .sort((a, b) => b.share - a.share || b.width - a.width);
  const [best, second] = scored;
  const extension = /\.([ctp]sv|tab)(\.\w+)?$/i.exec(path)?.[1].toLowerCase() ?? "";
  const named = scored.find(({ reading }) => reading.separator === separatorOfExtension[extension]);
  // Half the world's .csv files have semicolons, so that extension only supports a comma that leads anyway.
  if (named && extension !== "csv") return named.reading;
  // Commas are ordinary in text, and the other separators are not.
  const isClear =
    second && hasHeader && best.width > second.width && (named === best || second.reading.separator === ",");
  if (second && second.share === best.share && !isClear) {
    const [a, b] = [best, second].map(({ reading }) => JSON.stringify(reading.separator));
    throw new SpindleError(`The separator of ${path} could be ${a} or ${b}. Say which, as in { separator: ${b} }.`);
  }
  return best?.reading ?? readings[0];
}

/** The number of fields, less the empty ones at the end. */
export function usedWidth(fields: readonly string[]): number {
  return fields.findLastIndex((field) => field.trim() !== "") + 1;
}

/** A first row that is narrower than nearly all the rows below it is no header. */
function checkNotTitle(first: SampleRow, readings: Reading[], dialect: Dialect, path: string, skipped: number): void {
  const width = usedWidth(first.fields);
  for (const reading of readings) {
    const below = reading.rows.slice(1);
    const wider = below.filter((row) => row.isSound && usedWidth(row.fields) > width);
    const isChosen = reading.dialect === dialect;
    // Another separator counts only if the chosen one found no table.
    if (!isChosen && below.length > 0 && readings.some((other) => other.dialect === dialect && isTable(other)))
      continue;
    if (!isChosen && !isTableBelowTitle(first, reading)) continue;
    if (wider.length < 2 || wider.length <= below.length / 2) continue;
    throw new SpindleError(
      `Line ${skipped + first.lineIndex + 1} of ${path}, ${showValue(first.fields.slice(0, width).join(" "))}, has fewer fields ` +
        `than the rows below it, so it looks like a title. To start at the header, pass ` +
        `{ skipLines: ${skipped + wider[0].lineIndex} }. If it is the header, pass ${isChosen ? "columns" : '{ separator: "," }'}.`,
    );
  }
}

/** As against one column whose values happen to hold a separator, as lists of tags do. */
function isTableBelowTitle(first: SampleRow, { separator, rows }: Reading): boolean {
  const below = rows.slice(1);
  if (!below.some((row) => isTable({ rows: [row, ...below.filter((other) => other !== row)] }))) return false;
  return separator !== "|" || /[\s:]/.test(first.fields[0].trim());
}

function isTable({ rows }: Pick<Reading, "rows">): boolean {
  const width = rows[0].fields.length;
  return width > 1 && rows.filter((row) => row.fields.length === width).length > rows.length / 2;
}
