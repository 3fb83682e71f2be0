import type { InputSplit } from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import type { FormatOptions } from "../../functions/formats/fields.js";
import { finishJsonType, inferJson, mergeJsonTypes, sortedStruct } from "../../functions/formats/json-inference.js";
import { type Json, JsonObject, jsonText, parseJson } from "../../functions/formats/json-tree.js";
import { jsonReader, jsonWriter } from "../../functions/formats/json-values.js";
import { type DataType, type StructType, stringType, structType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { FileFormat, FormatContext } from "../format.js";
import { shortcutOf } from "./json-shortcut.js";
import { canSplitLines, eachSplit, lineOptions, lineOutput, linesOf, prepareLines } from "./lines.js";
import {
  corruptNameOf,
  malformedOptions,
  malformedRecord,
  modeOf,
  RecordPlan,
  RecordSink,
  samplerOf,
} from "./malformed.js";
import { wholeTextOf } from "./plain.js";

const flags = [
  "multiLine",
  "primitivesAsString",
  "prefersDecimal",
  "allowComments",
  "allowUnquotedFieldNames",
  "allowSingleQuotes",
  "allowNumericLeadingZeros",
  "allowNonNumericNumbers",
  "allowBackslashEscapingAnyCharacter",
  "allowUnquotedControlChars",
  "dropFieldIfAllNull",
  "inferTimestamp",
  "ignoreNullFields",
];

function checkOptions({ options }: FormatContext): void {
  for (const name of flags) options.flag(name, false);
  options.choice("locale", ["en-US"], "en-US");
}

/** Unlike `from_json`, a file gives a column of strings any other value as it is written, so 1.50 keeps its 0. */
function readingOptions({ options }: FormatContext): FormatOptions {
  return { ...options.values, keepswrittentext: "true" };
}

function textsOf(split: InputSplit, { options }: FormatContext): Iterable<readonly string[]> {
  return options.flag("multiLine", false) ? wholeTextOf(split, options) : linesOf(split, options);
}

/** The objects in a text: one, or those of an array. Otherwise what is wrong with it. */
function objectsIn(
  written: string,
  split: InputSplit,
  { options }: FormatContext,
  parsing: FormatOptions = options.values,
): readonly JsonObject[] | string {
  // Files that were joined end to end have byte-order marks in the middle.
  const text = written.charCodeAt(0) === 0xfeff ? written.slice(1) : written;
  let json: Json | undefined = parseJson(text, parsing, true);
  if (json === undefined) {
    if (text.trim() === "" || text === "\x1a") return [];
    json = parseJson(text, parsing);
    if (json instanceof JsonObject && !/}\s*,\s*$/.test(text)) {
      split.warn(
        "rest",
        `${split.path} has more text after a JSON value, which is left out, as in Spark. Put each record on a line of its own, without multiLine.`,
      );
    }
  }
  const objects = Array.isArray(json) ? json : [json];
  if (objects.every((item) => item instanceof JsonObject)) return objects;
  const isPart = /[[{,]\s*$|^\s*([\]}]|"[^"]*"\s*:)/.test(text) && !options.flag("multiLine", false);
  return isPart
    ? "it is only part of a value. If records span lines, set the option multiLine"
    : "it is not a JSON object";
}

function* readSplit(split: InputSplit, plan: RecordPlan): Generator<Batch> {
  const { context } = plan;
  const { options, dialect } = context;
  const schema = structType(plan.parsed.map((place) => plan.stored.fields[place]));
  let fault: string | undefined;
  const parsing = readingOptions(context);
  const read = jsonReader(schema, parsing, dialect, () => {
    fault = "a value is not of its column's type";
  });
  const shortcut = shortcutOf(schema, options.values, dialect);
  const sink = new RecordSink(plan, split);
  const nulls = schema.fields.map(() => null);
  for (const texts of textsOf(split, context)) {
    for (const text of texts) {
      const quick = shortcut(text);
      const objects = quick ? undefined : objectsIn(text, split, context, parsing);
      if (typeof objects !== "object") {
        if (sink.addRecord(quick ?? nulls, text, objects)) yield sink.take();
        continue;
      }
      for (const object of objects) {
        fault = undefined;
        const row = read(object) as Value[];
        const own = fault !== undefined && objects.length > 1 ? jsonText(object) : text;
        if (sink.addRecord(row, own, fault, text.length / objects.length)) yield sink.take();
      }
    }
  }
  yield sink.take();
}

function surveySplit(split: InputSplit, context: FormatContext): DataType {
  const { options, dialect } = context;
  const [mode, isSampled] = [modeOf(context), samplerOf(context)];
  // Records that differ only in their strings and digits have the same type, unless those decide it.
  const looksAtValues = options.flag("inferTimestamp", false) || options.flag("prefersDecimal", false);
  const shapes = new Set<string>();
  let type: DataType = structType([]);
  for (const texts of textsOf(split, context)) {
    for (const text of texts) {
      if (!isSampled()) continue;
      const objects = objectsIn(text, split, context);
      if (typeof objects !== "string") {
        for (const object of objects) {
          const shape = looksAtValues ? undefined : shapeOf(object);
          if (shape !== undefined && shapes.has(shape)) continue;
          if (shape !== undefined && shapes.size < 10_000) shapes.add(shape);
          type = mergeJsonTypes(type, inferJson(object, options.values, dialect));
        }
      } else if (mode === "FAILFAST") throw malformedRecord(split.path, text, objects);
      else if (mode === "PERMISSIVE") type = mergeJsonTypes(type, sortedStruct([[corruptNameOf(context), stringType]]));
    }
  }
  return type;
}

function shapeOf(json: Json): string {
  if (typeof json === "string") return json === "" ? "-" : "s";
  if (json === null || typeof json === "boolean") return json === null ? "-" : "b";
  if (Array.isArray(json)) return `[${[...new Set(json.map(shapeOf))].join("")}]`;
  if (!(json instanceof JsonObject)) return !json.isWhole ? "d" : json.text.length < 19 ? "i" : `(${json.text})`;
  let shape = "{";
  for (let at = 0; at < json.keys.length; at++)
    shape += `${json.keys[at].length}:${json.keys[at]}${shapeOf(json.values[at])}`;
  return `${shape}}`;
}

export const json: FileFormat = {
  readOptions: [
    ...lineOptions,
    ...malformedOptions,
    ...flags,
    "dateFormat",
    "timestampFormat",
    "timestampNTZFormat",
    "timeFormat",
    "samplingRatio",
    "locale",
  ],
  writeOptions: ["compression", "codec"],
  lackingOptions: [
    "pretty",
    "writeNonAsciiCharacterAsCodePoint",
    "enableDateTimeParsingFallback",
    "singleVariantColumn",
  ],
  isText: true,
  prepare: prepareLines,
  holds: ({ kind }) => kind !== "interval",
  isSplittable: (file, context) => canSplitLines(file, context) && !context.options.flag("multiLine", false),
  survey: (part, task, context) => [...eachSplit(part, task, (split) => [surveySplit(split, context)])],

  async inferSchema(files, context) {
    checkOptions(context);
    if (files.length === 0) return undefined;
    const types = (await context.survey<DataType[]>(files)).flat();
    const merged = types.reduce((a, b) => mergeJsonTypes(a, b), structType([]));
    return (
      (finishJsonType(merged, context.options.flag("dropFieldIfAllNull", false)) as StructType | undefined) ??
      structType([])
    );
  },

  scanner(context) {
    checkOptions(context);
    const plan = new RecordPlan(context);
    return (part, task) => eachSplit(part, task, (split) => readSplit(split, plan));
  },

  output(schema, context) {
    checkOptions(context);
    return lineOutput(schema, context.options, ".json", jsonWriter(schema, context.options.values, context.dialect));
  },
};
