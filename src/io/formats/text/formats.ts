import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import type { InputFormat, InputSplit, OutputFile, OutputFormat, RecordWriter } from "../format.js";
import { toJson } from "../json/to-json.js";
import { loadEncoding } from "./encodings.js";
import { type LineOptions, readLines } from "./lines.js";
import { overlapsItself } from "./terminators.js";
import { checkEncodingOptions } from "./text-file.js";

export class TextInputFormat implements InputFormat<string> {
  readonly splittable: boolean;
  /** So it can be given a part of a bzip2 file. */
  readonly readsLinesOnly = true;

  constructor(private readonly options: LineOptions = {}) {
    const { delimiter } = options;
    checkEncodingOptions(options);
    if (delimiter !== undefined && (typeof delimiter !== "string" || delimiter === "")) {
      throw new SpindleError(
        `The option delimiter is ${showValue(delimiter)}, but must be a string that is not empty.`,
      );
    }
    this.splittable = delimiter === undefined || !overlapsItself(delimiter);
  }

  prepare(): Promise<void> | undefined {
    return loadEncoding(this.options.encoding);
  }

  read(split: InputSplit): Iterable<string[]> {
    return readLines(split, this.options);
  }
}

/** A string as it is; a number, bigint or boolean by `String`; anything else as JSON. */
export function toText(record: unknown): string {
  if (typeof record === "string") return record;
  const type = typeof record;
  return type === "number" || type === "bigint" || type === "boolean" ? String(record) : toJson(record);
}

/** Writes each record's line and a terminator, in strings short enough to be cheap. */
export function writeLines<T>(
  file: OutputFile,
  records: readonly T[],
  toLine: (record: T) => string,
  end = "\n",
): void {
  let lines: string[] = [];
  let length = 0;
  for (let index = 0; index < records.length; index++) {
    const line = toLine(records[index]);
    lines.push(line);
    length += line.length + 1;
    if (length < 32 * 1024 && index < records.length - 1) continue;
    lines.push("");
    file.write(lines.join(end));
    lines = [];
    length = 0;
  }
}

export class TextOutputFormat implements OutputFormat<unknown> {
  open(file: OutputFile): RecordWriter<unknown> {
    return { write: (records) => writeLines(file, records, toText) };
  }
}
