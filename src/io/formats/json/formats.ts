import { messageOf } from "../../../base/util/errors.js";
import { parentOf } from "../../fs/path.js";
import type { InputFormat, InputSplit, OutputFile, OutputFormat, RecordWriter } from "../format.js";
import { type BadRecordOptions, BadRecords, checkBadRecordOptions } from "../text/bad-records.js";
import { loadEncoding } from "../text/encodings.js";
import { writeLines } from "../text/formats.js";
import { readLines } from "../text/lines.js";
import { checkEncodingOptions, type EncodingOptions } from "../text/text-file.js";
import { mayHoldLongInteger, parseJson } from "./parse-json.js";
import { applySchema, checkJsonSchema, type JsonSchema, MixedFields } from "./schema.js";
import { ShapeReader } from "./shapes.js";
import { toJson } from "./to-json.js";

export interface JsonReadOptions extends EncodingOptions, BadRecordOptions {
  /** Reads integers beyond 2^53 as bigint. Otherwise one that would be rounded makes its record bad. */
  bigint?: boolean;
  /** One type for every value of a field, as in `{ id: "bigint", "user.id": "string" }`. */
  schema?: JsonSchema;
}

export class JsonInputFormat<T> implements InputFormat<T> {
  readonly splittable = true;
  readonly readsLinesOnly = true;

  constructor(
    private readonly options: JsonReadOptions = {},
    private readonly fields?: ReadonlySet<string>,
  ) {
    checkEncodingOptions(options);
    checkBadRecordOptions(options);
    checkJsonSchema(options.schema);
  }

  /** The same format, free to leave other fields out of its records. */
  withFields(fields: ReadonlySet<string> | undefined): JsonInputFormat<T> {
    return new JsonInputFormat(this.options, fields);
  }

  prepare(): Promise<void> | undefined {
    return loadEncoding(this.options.encoding);
  }

  *read(split: InputSplit): Generator<T[]> {
    const { options } = this;
    const bigint = options.bigint === true;
    const { schema } = options;
    const mixed = bigint ? new MixedFields(parentOf(split.path)) : undefined;
    const shapes = this.fields && !schema && !bigint ? new ShapeReader(this.fields) : undefined;
    let bad: BadRecords | undefined;
    let lineIndex = 0;
    const batches = readLines(split, options, (file, offset) => {
      bad = new BadRecords(file, offset, options);
    });
    for (const lines of batches) {
      const records: T[] = [];
      for (const line of lines) {
        try {
          // Files that were joined end to end have byte-order marks in the middle.
          const text = line.charCodeAt(0) === 0xfeff ? line.slice(1) : line;
          const narrow = shapes?.read(text);
          if (narrow) records.push(narrow as T);
          else if (text !== "") {
            const record = schema ? applySchema(parseJson(text, true), schema, bigint) : parseJson(text, bigint);
            mixed?.observe(record, records.length < 4, mayHoldLongInteger.test(text));
            shapes?.learn(record);
            records.push(record as T);
          }
        } catch (error) {
          if (line.trim() !== "" && line !== "\x1a") bad?.report(lineIndex, reasonFor(line, error), line);
        }
        lineIndex++;
      }
      yield records;
    }
    bad?.finish();
  }
}

function reasonFor(line: string, error: unknown): string {
  const isPartOfDocument = /[[{,]\s*$|^\s*([\]}]|"[^"]*"\s*:)/.test(line);
  const advice = isPartOfDocument
    ? "; JSON Lines has one whole value on each line, so read a JSON document with wholeTextFiles and JSON.parse"
    : "";
  return messageOf(error) + advice;
}

export class JsonOutputFormat implements OutputFormat<unknown> {
  readonly extension = ".json";

  open(file: OutputFile): RecordWriter<unknown> {
    return { write: (records) => writeLines(file, records, toJson) };
  }
}
