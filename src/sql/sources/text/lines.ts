import {
  type Compression,
  codecOfPath,
  encodingNamed,
  type InputFormat,
  type InputSplit,
  loadCodecLibraries,
  loadEncoding,
  overlapsItself,
  readInput,
  readLines,
  type TaskEnvironment,
} from "../../../core/internal.js";
import { type Batch, batchRows } from "../../columns/batch.js";
import { valuesOf, vectorOf } from "../../columns/values.js";
import type { DataType, StructType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { ListedFile } from "../files/stored-file.js";
import type { BatchOutput, FilePart, FormatContext } from "../format.js";
import { badOption, type Options } from "../options.js";

// What the formats of lines share. The core's readers find the lines, in any encoding, codec or archive.

export const lineOptions = ["encoding", "charset", "lineSep"];

export function encodingOf(options: Options): string | undefined {
  return options.text("encoding") ?? options.text("charset") ?? options.text("serialization.encoding");
}

export function lineEndOf(options: Options): string | undefined {
  const lineEnd = options.text("lineSep");
  if (lineEnd === "") throw badOption("lineSep", lineEnd, "at least one character");
  return lineEnd;
}

export async function prepareLines({ options }: FormatContext): Promise<void> {
  await Promise.all([loadCodecLibraries(), loadEncoding(encodingOf(options))]);
  encodingNamed(encodingOf(options) ?? "utf-8");
}

export function canSplitLines({ path }: ListedFile, { options }: FormatContext): boolean {
  return codecOfPath(path) === undefined && !overlapsItself(lineEndOf(options) ?? "");
}

export function linesOf(split: InputSplit, options: Options): Iterable<readonly string[]> {
  return readLines(split, { encoding: encodingOf(options), delimiter: lineEndOf(options) });
}

/** What a format gives for a part. Its libraries must have been loaded. */
export function* readThrough<T>(
  format: InputFormat<T>,
  part: FilePart,
  task: TaskEnvironment,
): Generator<readonly T[]> {
  const { path, start, end, length, stamp } = part;
  const partition = { ranges: [{ path, start, end, fileLength: length, stamp }], hosts: [] };
  const strict = { ignoreCorruptFiles: false, ignoreMissingFiles: false };
  for (const records of readInput(format, partition, task, strict) as Iterable<readonly T[]>) {
    // The scan counts rows itself.
    task.metrics.inputRecords -= records.length;
    yield records;
  }
}

/** Calls `read` with the part, or with each file inside it if it is an archive. */
export function* eachSplit<T>(
  part: FilePart,
  task: TaskEnvironment,
  read: (split: InputSplit) => Iterable<T>,
): Generator<T> {
  const format: InputFormat<T> = {
    *read(split) {
      for (const item of read(split)) yield [item];
    },
  };
  for (const items of readThrough(format, part, task)) yield* items;
}

const mostBatchCharacters = 4 * 1024 * 1024;

/** Gathers rows into batches. */
export class BatchBuilder {
  private columns: Value[][];
  private length = 0;
  private size = 0;

  constructor(private readonly types: readonly DataType[]) {
    this.columns = types.map(() => []);
  }

  /** `size` is that of the row's text. True when the batch should be taken. */
  add(row: readonly Value[], size: number): boolean {
    const { columns } = this;
    for (let place = 0; place < columns.length; place++) columns[place].push(row[place]);
    this.size += size;
    return ++this.length === batchRows || this.size >= mostBatchCharacters;
  }

  take(): Batch {
    const batch = { length: this.length, columns: this.columns.map((values, at) => vectorOf(values, this.types[at])) };
    this.columns = this.types.map(() => []);
    this.length = 0;
    this.size = 0;
    return batch;
  }
}

export function compressionOf(options: Options): Compression | undefined {
  const option = options.text("compression") === undefined ? "codec" : "compression";
  const name = options.choice(option, ["none", "uncompressed", "gzip", "deflate", "snappy", "lz4", "zstd"], "none");
  return name === "none" || name === "uncompressed" ? undefined : name;
}

/** Calls `use` with the lines of a batch, a few at a time. The row that `toLine` is given is reused. */
export function withLines(
  { length, columns }: Batch,
  schema: StructType,
  toLine: (row: readonly Value[]) => string,
  use: (lines: string[]) => void,
): void {
  const values = columns.map((vector, place) => valuesOf(vector, schema.fields[place].type, length));
  const row: Value[] = values.map(() => null);
  let lines: string[] = [];
  let size = 0;
  for (let at = 0; at < length; at++) {
    for (let place = 0; place < row.length; place++) row[place] = values[place][at];
    size += lines[lines.push(toLine(row)) - 1].length;
    if (size < 32 * 1024 && at < length - 1) continue;
    use(lines);
    lines = [];
    size = 0;
  }
}

export function lineOutput(
  schema: StructType,
  options: Options,
  extension: string,
  toLine: (row: readonly Value[]) => string,
  header?: string,
): BatchOutput {
  const lineEnd = lineEndOf(options) ?? "\n";
  const name = encodingOf(options) ?? "utf-8";
  const encoding = encodingNamed(name);
  const mark = /^utf-?(16|32)$/i.test(name) ? "\ufeff" : "";
  function encode(text: string): string | Buffer {
    if (encoding.name === "utf-8") return text;
    const bytes = encoding.encode(text);
    const again = encoding.decoder(() => {})(bytes, true);
    if (again === text) return bytes;
    const lost = [...text].find((char) => encoding.decoder(() => {})(encoding.encode(char), true) !== char);
    throw badOption("encoding", name, `one that has the character ${lost}`);
  }
  return {
    extension,
    compression: compressionOf(options),
    open(file) {
      file.write(encode(mark + (header === undefined ? "" : header + lineEnd)));
      return {
        write(batches) {
          for (const batch of batches)
            withLines(batch, schema, toLine, (lines) => file.write(encode(lines.join(lineEnd) + lineEnd)));
        },
      };
    },
  };
}
