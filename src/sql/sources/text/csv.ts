import type { InputSplit } from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { type Cell, cellWriterOf, marksOf } from "../../functions/formats/csv-text.js";
import { fieldPrinter, mergeFieldTypes } from "../../functions/formats/fields.js";
import {
  type DataType,
  isNested,
  isNumeric,
  stringType,
  structType,
  typeName,
  voidType,
} from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import type { Value } from "../../types/value.js";
import { type FileFormat, type FormatContext, sameName } from "../format.js";
import { cellInferrer, cellParser } from "./csv-cells.js";
import { CsvRecords, checkNotTitle, readHead } from "./csv-records.js";
import { canSplitLines, eachSplit, lineOptions, lineOutput, linesOf, prepareLines } from "./lines.js";
import { malformedOptions, RecordPlan, RecordSink, samplerOf } from "./malformed.js";

const flags = [
  "header",
  "inferSchema",
  "multiLine",
  "enforceSchema",
  "ignoreLeadingWhiteSpace",
  "ignoreTrailingWhiteSpace",
  "preferDate",
  "quoteAll",
  "escapeQuotes",
];

interface Survey {
  readonly first: readonly Cell[] | undefined;
  readonly types: readonly DataType[];
}

function checkOptions({ options }: FormatContext): void {
  for (const name of flags) options.flag(name, false);
  options.choice("unescapedQuoteHandling", ["STOP_AT_DELIMITER", "RAISE_ERROR"], "STOP_AT_DELIMITER");
  options.choice("locale", ["en-US"], "en-US");
  marksOf(options.values);
}

/** As in Spark, an empty name becomes `_c3`, and one that repeats gets its place added. */
function columnNames(first: readonly Cell[], { options, dialect }: FormatContext): string[] {
  const hasHeader = options.flag("header", false);
  return first.map((name, place) => {
    if (!hasHeader || !name || name === options.text("nullValue")) return `_c${place}`;
    return first.some((other, at) => at !== place && sameName(dialect, other ?? "", name)) ? name + place : name;
  });
}

/** Columns go by position. A header with the right names in another order would put values under the wrong ones. */
function checkHeader(
  cells: readonly Cell[],
  names: readonly string[],
  split: InputSplit,
  context: FormatContext,
): void {
  const own = columnNames(cells, context);
  const isNamed = (name: string, other: string | undefined): boolean =>
    other !== undefined && sameName(context.dialect, name, other);
  if (own.length === names.length && own.every((name, at) => isNamed(name, names[at]))) return;
  const hasMoved = own.some((name, at) => !isNamed(name, names[at]) && names.some((other) => isNamed(name, other)));
  const fault = `The header of ${split.path} is ${own.join(", ")}, but the schema has ${names.join(", ")}.`;
  if (context.options.flag("enforceSchema", !hasMoved)) split.warn("header", `${fault} Columns are read by position.`);
  else
    throw new SqlError(
      "FAILED_READ_FILE.NO_HINT",
      `${fault} To read columns by position all the same, set the option enforceSchema to true.`,
    );
}

function* readSplit(
  split: InputSplit,
  plan: RecordPlan,
  parsers: readonly ((text: string) => Value | undefined)[],
): Generator<Batch> {
  const { context, parsed } = plan;
  const { fields } = plan.stored;
  const nullText = context.options.text("nullValue") ?? "";
  const records = new CsvRecords(split, readHead(split, context, fields.length), context);
  const sink = new RecordSink(plan, split);
  const values: Value[] = parsed.map(() => null);
  let isHeaderDue = split.start === 0 && context.options.flag("header", false);
  for (const lines of linesOf(split, context.options)) {
    for (const line of lines) {
      if (!records.take(line)) continue;
      const { cells, text } = records;
      if (isHeaderDue) {
        checkHeader(
          cells,
          fields.map(({ name }) => name),
          split,
          context,
        );
        isHeaderDue = false;
        continue;
      }
      let fault: string | undefined;
      if (cells.length !== fields.length) fault = `it has ${cells.length} cells, not ${fields.length}`;
      for (let at = 0; at < parsed.length; at++) {
        const cell = parsed[at] < cells.length ? cells[parsed[at]] : null;
        const value = cell === null || cell === nullText ? null : parsers[at](cell);
        values[at] = value ?? null;
        if (value === undefined)
          fault ??= `${JSON.stringify(cell)} in \`${fields[parsed[at]].name}\` is no ${typeName(fields[parsed[at]].type)}`;
      }
      if (sink.addRecord(values, text, fault)) yield sink.take();
    }
  }
  records.finish();
  yield sink.take();
}

function surveySplit(split: InputSplit, context: FormatContext): Survey {
  const { options, dialect } = context;
  const hasHeader = options.flag("header", false);
  const head = readHead(split, context, undefined);
  if (hasHeader && split.start === 0) checkNotTitle(head, split.path, context);
  const records = new CsvRecords(split, head, context);
  const infers = options.flag("inferSchema", false);
  const [widen, isSampled] = [cellInferrer(options.values, dialect), samplerOf(context)];
  const nullText = options.text("nullValue");
  const types: DataType[] = [];
  let first: Cell[] | undefined;
  for (const lines of linesOf(split, options)) {
    for (const line of lines) {
      if (!records.take(line)) continue;
      const { cells } = records;
      if (!first && split.start === 0) first = cells;
      if (!infers) return { first, types };
      if ((hasHeader && first === cells) || !isSampled()) continue;
      for (let at = 0; at < cells.length; at++) {
        const cell = cells[at];
        types[at] = cell && cell !== nullText ? widen(types[at] ?? voidType, cell) : (types[at] ?? voidType);
      }
    }
  }
  records.finish();
  return { first, types };
}

export const csv: FileFormat = {
  readOptions: [
    ...lineOptions,
    ...malformedOptions,
    ...flags,
    "sep",
    "delimiter",
    "quote",
    "escape",
    "comment",
    "nullValue",
    "emptyValue",
    "nanValue",
    "positiveInf",
    "negativeInf",
    "dateFormat",
    "timestampFormat",
    "timestampNTZFormat",
    "timeFormat",
    "samplingRatio",
    "unescapedQuoteHandling",
    "locale",
    "skipRows",
    // Limits and tuning of Spark's parser, which ours does without.
    "maxColumns",
    "maxCharsPerColumn",
    "columnPruning",
    "inputBufferSize",
  ],
  writeOptions: ["compression", "codec", "extension"],
  lackingOptions: ["charToEscapeQuoteEscaping", "enableDateTimeParsingFallback", "singleVariantColumn"],
  isText: true,
  prepare: prepareLines,
  holds: (type) => !isNested(type) && !["binary", "interval", "variant", "void"].includes(type.kind),
  isSplittable: (file, context) => canSplitLines(file, context) && !context.options.flag("multiLine", false),
  survey: (part, task, context) => [...eachSplit(part, task, (split) => [surveySplit(split, context)])],

  async inferSchema(files, context) {
    checkOptions(context);
    const survey = async (some: typeof files): Promise<Survey[]> => (await context.survey<Survey[]>(some)).flat();
    const few = context.options.flag("inferSchema", false) ? [] : await survey(files.slice(0, 1));
    const surveys = few.some(({ first }) => first) ? few : await survey(files);
    const first = surveys.find((each) => each.first)?.first;
    if (!first) return files.length > 0 ? structType([]) : undefined;
    const fields = columnNames(first, context).map((name, place) => {
      const type = surveys.reduce<DataType>(
        (known, { types }) => mergeFieldTypes(known, types[place] ?? voidType),
        voidType,
      );
      return { name, type: type.kind === "void" ? stringType : type, nullable: true };
    });
    return structType(fields);
  },

  scanner(context) {
    checkOptions(context);
    const plan = new RecordPlan(context);
    const parsers = plan.parsed.map((place) =>
      cellParser(plan.stored.fields[place].type, context.options.values, context.dialect),
    );
    return (part, task) => eachSplit(part, task, (split) => readSplit(split, plan, parsers));
  },

  output(schema, context) {
    const { options, dialect } = context;
    checkOptions(context);
    const { separator } = marksOf(options.values);
    const cellOf = cellWriterOf(options.values);
    const nullText = options.text("nullValue") ?? "";
    const arePlain = !options.flag("quoteAll", false) && /^[,;\t|]$/.test(separator);
    const writers = schema.fields.map(({ type }) => {
      const print = fieldPrinter(type, options.values, dialect);
      return arePlain && isNumeric(type) ? print : (value: Value) => cellOf(print(value));
    });
    const nullCell = options.flag("quoteAll", false) ? cellOf(nullText) : nullText;
    const toLine = (row: readonly Value[]): string => {
      let line = "";
      for (let at = 0; at < row.length; at++)
        line += (at > 0 ? separator : "") + (row[at] === null ? nullCell : writers[at](row[at]));
      // Readers pass over an empty line, which would lose the row.
      return line || cellOf("");
    };
    const header = options.flag("header", false)
      ? schema.fields.map(({ name }) => cellOf(name)).join(separator)
      : undefined;
    return lineOutput(schema, options, `.${options.text("extension")?.replace(/\W/g, "") ?? "csv"}`, toLine, header);
  },
};
