import { type Batches, isAsync } from "../../../base/task/batches.js";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { onLocalDisk } from "../../fs/table.js";
import { loadCodecLibraries } from "../codecs/load.js";
import { codecOfPath } from "../codecs/names.js";
import { CorruptDataError, corruptCode, corruptFile } from "../errors.js";
import type { InputFormat, InputSplit } from "../format.js";
import { PackedFileError } from "../text/signatures.js";
import { Bzip2Split } from "./bzip2-split.js";
import { hasGrown } from "./changes.js";
import type { FileRange, InputPartition } from "./plan.js";
import { decompressedFile, StoredSplit } from "./splits.js";
import { unpack } from "./unpack.js";

/** By default, as `spark.files.ignoreCorruptFiles` and `spark.files.ignoreMissingFiles` say. */
export interface Tolerance {
  readonly ignoreCorruptFiles?: boolean;
  readonly ignoreMissingFiles?: boolean;
}

/** The records of a partition. A promise only when a library must be loaded first. */
export function readInput<T>(
  format: InputFormat<T>,
  partition: InputPartition,
  task: TaskEnvironment,
  tolerance: Tolerance = {},
): Batches<T> | Promise<Batches<T>> {
  // Only a file's first bytes tell whether it needs a codec.
  const preparations = [format.prepare?.(), format.decompress === false ? undefined : loadCodecLibraries()];
  const start = (): Batches<T> => new PartitionReader(format, task, tolerance).read(partition.ranges);
  return preparations.some(Boolean) ? Promise.all(preparations).then(start) : start();
}

/** Deep enough for compressed logs in a compressed tar file in a zip file. An archive can hold itself. */
const deepestPacking = 5;

class PartitionReader<T> {
  constructor(
    private readonly format: InputFormat<T>,
    private readonly task: TaskEnvironment,
    private readonly tolerance: Tolerance,
  ) {}

  read(ranges: readonly FileRange[]): Batches<T> {
    // Whether a format is asynchronous shows only in what it returns.
    for (const [index, range] of ranges.entries()) {
      try {
        const split = this.open(range);
        const batches = this.format.read(split);
        const rest = ranges.slice(index);
        return isAsync(batches) ? this.readAsync(rest, batches) : this.readSync(rest, split, batches);
      } catch (error) {
        this.excuse(range, error);
      }
    }
    return [];
  }

  private open(range: FileRange): InputSplit {
    const { task } = this;
    const isGrown = hasGrown(range, task);
    const codec = this.format.decompress === false ? undefined : codecOfPath(range.path);
    if (!codec) return new StoredSplit(range, task, isGrown);
    const isPart = range.end - range.start < range.fileLength;
    return isPart ? new Bzip2Split(range, new StoredSplit(range, task)) : decompressedFile(range, codec, task);
  }

  private *readSync(ranges: FileRange[], first: InputSplit, firstBatches: Batches<T>): Generator<readonly T[]> {
    for (const [index, range] of ranges.entries()) {
      try {
        if (index === 0) yield* this.unpacking(first, range, 0, firstBatches);
        else yield* this.unpacking(this.open(range), range, 0);
      } catch (error) {
        this.excuse(range, error);
      }
    }
  }

  /** When the file turns out to be compressed or an archive, its first split reads all that is inside. */
  private *unpacking(
    split: InputSplit,
    range: FileRange | undefined,
    depth: number,
    batches: Batches<T> = this.format.read(split),
  ): Generator<readonly T[]> {
    try {
      for (const batch of batches as Iterable<readonly T[]>) if (this.count(batch) > 0) yield batch;
    } catch (error) {
      if (!(error instanceof PackedFileError) || depth === deepestPacking) throw naming(split.path, error);
      if (split.start > 0) return;
      for (const inner of unpack(error.packing, split, range, this.task)) {
        yield* this.unpacking(inner, undefined, depth + 1);
      }
    }
  }

  private async *readAsync(ranges: FileRange[], first: Batches<T>): AsyncGenerator<readonly T[]> {
    for (const [index, range] of ranges.entries()) {
      try {
        const batches = index === 0 ? first : this.format.read(this.open(range));
        for await (const batch of batches) if (this.count(batch) > 0) yield batch;
      } catch (error) {
        this.excuse(range, error);
      }
    }
  }

  private count(batch: readonly unknown[]): number {
    if (!Array.isArray(batch)) {
      throw new SpindleError(`An input format's read must yield arrays of records, but yielded ${showValue(batch)}.`);
    }
    this.task.metrics.inputRecords += batch.length;
    return batch.length;
  }

  /** Throws, unless the user has asked to go on without such a file. */
  private excuse({ path }: FileRange, thrown: unknown): void {
    const error = naming(path, thrown);
    const { task, tolerance } = this;
    const isAboutFile = [path, onLocalDisk(path) ?? path].includes((error as { path?: string })?.path ?? "");
    const isMissing = codeOf(error) === "ENOENT" && isAboutFile;
    if (!isMissing && codeOf(error) !== corruptCode) throw error;
    const name = isMissing ? "ignoreMissingFiles" : "ignoreCorruptFiles";
    if (!(tolerance[name] ?? task.settings.get(`spark.files.${name}`))) throw error;
    const message = isMissing
      ? `Left out ${path}, which is no longer there.`
      : `Left out the rest of a file. ${messageOf(error)}`;
    task.warn(`${name} ${path}`, message, { tally: `Files that ${name} has passed over` });
  }
}

function naming(path: string, error: unknown): unknown {
  return error instanceof CorruptDataError ? corruptFile(path, error.message) : error;
}
