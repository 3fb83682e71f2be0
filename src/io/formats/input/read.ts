import { type Batches, isAsync } from "../../../base/task/batches.js";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { sliceChunks } from "../bytes.js";
import { codecLibraries, loadCodecLibraries } from "../codecs/load.js";
import { type CodecName, codecOfPath, isZlib } from "../codecs/names.js";
import { CorruptDataError, corruptFile } from "../errors.js";
import type { InputFormat, InputSplit } from "../format.js";
import { readLines } from "../text/lines.js";
import { Bzip2Split } from "./bzip2-split.js";
import { hostBytes, storedBytes } from "./file-bytes.js";
import type { FileRange, InputPartition } from "./plan.js";

/** The records of a partition. A promise only when a library must be loaded first. */
export function readInput<T>(
  format: InputFormat<T>,
  partition: InputPartition,
  task: TaskEnvironment,
): Batches<T> | Promise<Batches<T>> {
  const codecs = partition.ranges.map(({ path }) => (format.decompress === false ? undefined : codecOfPath(path)));
  const splits = partition.ranges.map((range, index): InputSplit => {
    const isPart = range.end - range.start < range.fileLength;
    if (codecs[index] === "bzip2" && isPart) return new Bzip2Split(range, new FileSplit(range, undefined, task));
    return new FileSplit(range, codecs[index], task);
  });
  const needsLibraries = codecs.some((codec) => codec !== undefined && !isZlib(codec));
  const preparations = [format.prepare?.(), needsLibraries ? loadCodecLibraries() : undefined];
  const start = (): Batches<T> => {
    const first = format.read(splits[0]);
    const read = (split: InputSplit): Batches<T> => (split === splits[0] ? first : format.read(split));
    return isAsync(first) ? readAsync(splits, read, task) : readSync(splits, read, task);
  };
  return preparations.some(Boolean) ? Promise.all(preparations).then(start) : start();
}

type Read<T> = (split: InputSplit) => Batches<T>;

function* readSync<T>(splits: InputSplit[], read: Read<T>, task: TaskEnvironment): Generator<readonly T[]> {
  for (const split of splits) {
    try {
      for (const batch of read(split) as Iterable<readonly T[]>) if (count(batch, task) > 0) yield batch;
    } catch (error) {
      throw naming(split, error);
    }
  }
}

async function* readAsync<T>(splits: InputSplit[], read: Read<T>, task: TaskEnvironment): AsyncGenerator<readonly T[]> {
  for (const split of splits) {
    try {
      for await (const batch of read(split)) if (count(batch, task) > 0) yield batch;
    } catch (error) {
      throw naming(split, error);
    }
  }
}

function count(batch: readonly unknown[], task: TaskEnvironment): number {
  if (!Array.isArray(batch)) {
    throw new SpindleError(`An input format's read must yield arrays of records, but yielded ${showValue(batch)}.`);
  }
  task.metrics.inputRecords += batch.length;
  return batch.length;
}

function naming(split: InputSplit, error: unknown): unknown {
  return error instanceof CorruptDataError ? corruptFile(split.path, error.message) : error;
}

class FileSplit implements InputSplit {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly fileLength: number;
  readonly maxRecordSize: number;

  constructor(
    private readonly range: FileRange,
    private readonly codec: CodecName | undefined,
    private readonly task: TaskEnvironment,
  ) {
    this.path = range.path;
    this.start = range.start;
    this.end = codec ? Infinity : range.end;
    this.fileLength = codec ? Infinity : range.fileLength;
    this.maxRecordSize = task.settings.get("spindle.files.maxRecordSize");
  }

  bytes(offset: number, length = Infinity): Iterable<Buffer> {
    if (this.codec) return sliceChunks(this.decompressed(this.codec), offset, offset + length);
    return storedBytes(this.task, this.range, offset, offset + length);
  }

  lines(): Iterable<readonly string[]> {
    return readLines(this, {});
  }

  warn(topic: string, message: string): void {
    this.task.warn(`${topic} ${this.path}`, message);
  }

  private *decompressed(codec: CodecName): Generator<Buffer> {
    const { task, range, path } = this;
    if (range.fileLength === 0) return;
    const chunks = isZlib(codec)
      ? hostBytes(task, { path, offset: 0, length: range.fileLength, inflate: codec })
      : codecLibraries().decompress(codec, storedBytes(task, range, 0, range.fileLength), this);
    for (const chunk of chunks) {
      task.poll();
      yield chunk;
    }
    if (isZlib(codec)) task.metrics.inputBytes += range.fileLength;
  }
}
