import { closeSync, openSync, truncateSync, writeFileSync } from "node:fs";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { sliceChunks } from "../bytes.js";
import { codecLibraries } from "../codecs/load.js";
import { type CodecName, isZlib } from "../codecs/names.js";
import type { InputSplit } from "../format.js";
import { readLines } from "../text/lines.js";
import { hostBytes, localBytes, storedBytes } from "./file-bytes.js";
import type { FileRange } from "./plan.js";

abstract class TaskSplit implements InputSplit {
  readonly maxRecordSize: number;

  constructor(
    readonly path: string,
    readonly start: number,
    readonly end: number,
    readonly fileLength: number,
    protected readonly task: TaskEnvironment,
  ) {
    this.maxRecordSize = task.settings.get("spindle.files.maxRecordSize");
  }

  abstract bytes(offset: number, length?: number): Iterable<Buffer>;

  lines(): Iterable<readonly string[]> {
    return readLines(this, {});
  }

  warn(topic: string, message: string): void {
    this.task.warn(`${topic} ${this.path}`, message);
  }
}

/** A range of a file's bytes as they are stored. */
export class StoredSplit extends TaskSplit {
  /** See `GrowingSplit`. */
  readonly grown: StoredSplit | undefined;

  constructor(
    private readonly range: FileRange,
    task: TaskEnvironment,
    hasGrown = false,
    fileLength = range.fileLength,
  ) {
    super(range.path, range.start, range.end, fileLength, task);
    this.grown = hasGrown ? new StoredSplit(range, task, false, Infinity) : undefined;
  }

  bytes(offset: number, length = Infinity): Iterable<Buffer> {
    return storedBytes(this.task, this.range, offset, offset + length, this.fileLength);
  }
}

/** All of a file whose content can only be streamed from its start. */
export class StreamedSplit extends TaskSplit {
  constructor(
    path: string,
    private readonly open: () => Iterable<Buffer>,
    task: TaskEnvironment,
  ) {
    super(path, 0, Infinity, Infinity, task);
  }

  *bytes(offset: number, length = Infinity): Generator<Buffer> {
    for (const chunk of sliceChunks(this.open(), offset, offset + length)) {
      this.task.poll();
      yield chunk;
    }
  }
}

export function decompressedFile(range: FileRange, codec: CodecName, task: TaskEnvironment): InputSplit {
  const { path, fileLength } = range;
  function* open(): Generator<Buffer> {
    if (fileLength === 0) return;
    if (!isZlib(codec))
      return yield* codecLibraries().decompress(codec, storedBytes(task, range, 0, fileLength), split);
    yield* hostBytes(task, { path, offset: 0, length: fileLength, inflate: codec });
    task.metrics.inputBytes += fileLength;
  }
  const split = new StreamedSplit(path, open, task);
  return split;
}

const mostHeldBytes = 8 * 1024 * 1024;

/** Content that came by once, such as a file of an archive, kept in memory or on disk for a format to seek in. */
export class HeldSplit extends TaskSplit {
  private constructor(
    path: string,
    length: number,
    /** The bytes, or the scratch file that has them. */
    private readonly content: Buffer | string,
    task: TaskEnvironment,
  ) {
    super(path, 0, length, length, task);
  }

  static of(path: string, chunks: Iterable<Buffer>, task: TaskEnvironment): HeldSplit {
    const held: Buffer[] = [];
    let length = 0;
    let file: string | undefined;
    let descriptor: number | undefined;
    try {
      for (const chunk of chunks) {
        task.poll();
        held.push(chunk);
        length += chunk.length;
        if (length <= mostHeldBytes) continue;
        file ??= task.scratchFile();
        descriptor ??= openSync(file, "w", 0o600);
        for (const part of held.splice(0)) writeFileSync(descriptor, part);
      }
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
    return new HeldSplit(path, length, file ?? Buffer.concat(held), task);
  }

  bytes(offset: number, length = Infinity): Iterable<Buffer> {
    const { content } = this;
    const end = Math.min(this.fileLength, offset + length);
    if (typeof content === "string") return localBytes(this.task, content, offset, end);
    return offset < end ? [content.subarray(offset, end)] : [];
  }

  release(): void {
    if (typeof this.content === "string") truncateSync(this.content);
  }
}
