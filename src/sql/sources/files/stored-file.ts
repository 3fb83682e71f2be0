import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import {
  CorruptDataError,
  codeOf,
  corruptCode,
  type FileStamp,
  type FileSystems,
  messageOf,
  onLocalDisk,
  storedBytes,
  type TaskEnvironment,
} from "../../../core/internal.js";
import { SqlError } from "../../types/errors.js";

/** A file as it was listed. Plain data. */
export interface ListedFile {
  readonly path: string;
  readonly length: number;
  readonly modificationTime: number;
  /** Of a text file, which may grow. */
  readonly stamp?: FileStamp;
}

/** Work that asks for ranges of a file, so that it serves both the driver, which awaits them, and tasks, which block. */
export type Reading<T> = Generator<readonly [start: number, end: number], T, Buffer>;

/** A file that a task reads by ranges. */
export interface StoredFile extends ListedFile {
  /** True when each read has a cost of its own, so that a few large ones are best. */
  readonly isRemote: boolean;
  /** The most that one page or block may take, once decompressed. */
  readonly largestBlock: number;
  /** Fills `target` from `offset` with the bytes from `start` to `end`. */
  readInto(target: Buffer, offset: number, start: number, end: number): void;
  close(): void;
}

export function readRange(file: StoredFile, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  file.readInto(bytes, 0, start, end);
  return bytes;
}

export function readInTask<T>(file: StoredFile, reading: Reading<T>): T {
  let step = reading.next();
  while (!step.done) step = reading.next(readRange(file, ...step.value));
  return step.value;
}

export async function readOnDriver<T>(fileSystems: FileSystems, file: ListedFile, reading: Reading<T>): Promise<T> {
  const fileSystem = await fileSystems.get(file.path);
  try {
    let step = reading.next();
    while (!step.done) {
      const [offset, end] = step.value;
      const chunks: Uint8Array[] = [];
      if (end > offset)
        for await (const chunk of fileSystem.read(file.path, { offset, length: end - offset })) chunks.push(chunk);
      const bytes = Buffer.concat(chunks);
      if (bytes.length < end - offset) throw shortened();
      step = reading.next(bytes);
    }
    return step.value;
  } catch (error) {
    throw namingFile(file.path, error, "CANNOT_READ_FILE_FOOTER");
  }
}

function changed({ path, length }: ListedFile): SqlError {
  return new SqlError(
    "FAILED_READ_FILE.NO_HINT",
    `${path} had ${length} bytes when it was listed, and has changed since. Make the DataFrame again, or run REFRESH TABLE.`,
  );
}

function shortened(): CorruptDataError {
  return new CorruptDataError("it ends early");
}

/** Gives a fault in a file's bytes, or its absence, the file's name. */
export function namingFile(path: string, error: unknown, subclass = "NO_HINT"): unknown {
  if (error instanceof CorruptDataError) {
    return new SqlError(`FAILED_READ_FILE.${subclass}`, `${path} is truncated or corrupt: ${error.message}.`);
  }
  if (codeOf(error) === corruptCode) return new SqlError(`FAILED_READ_FILE.${subclass}`, messageOf(error));
  if (codeOf(error) !== "ENOENT") return error;
  return new SqlError(
    "FAILED_READ_FILE.FILE_NOT_EXIST",
    `${path} was listed, but is not there. If the files have changed, make the DataFrame again or run REFRESH TABLE. ` +
      "On a cluster, a local path must exist on every node.",
  );
}

function openStored(file: ListedFile, task: TaskEnvironment): StoredFile {
  const { path, length, modificationTime } = file;
  const localPath = onLocalDisk(path);
  let descriptor: number | undefined;
  function close(): void {
    if (descriptor !== undefined) closeSync(descriptor);
    descriptor = undefined;
  }
  task.onEnd(close);

  function readLocal(target: Buffer, offset: number, start: number, end: number): void {
    for (let position = start; position < end; ) {
      let count: number;
      try {
        const isFirst = descriptor === undefined;
        descriptor ??= openSync(localPath as string, "r");
        if (isFirst && fstatSync(descriptor).size !== length) throw changed(file);
        count = readSync(descriptor, target, offset + position - start, end - position, position);
      } catch (error) {
        if (codeOf(error) === "ENOENT" || error instanceof SqlError) throw error;
        throw new SqlError("FAILED_READ_FILE.NO_HINT", `Cannot read ${path}: ${messageOf(error)}.`);
      }
      if (count === 0) throw shortened();
      position += count;
    }
    task.metrics.inputBytes += end - start;
  }

  function readRemote(target: Buffer, offset: number, start: number, end: number): void {
    if (end > length) throw new CorruptDataError(`it points to byte ${end}, which is past its end`);
    let at = offset;
    for (const chunk of storedBytes(task, { path, start, end, fileLength: length }, start, end))
      at += chunk.copy(target, at);
  }

  const isRemote = localPath === undefined;
  const largestBlock = Math.max(2 ** 28, task.settings.get("spindle.files.maxRecordSize"));
  return { path, length, modificationTime, isRemote, largestBlock, readInto: isRemote ? readRemote : readLocal, close };
}

/** Keeps the file open for as long as `read` goes on. */
export function* withStored<T>(
  listed: ListedFile,
  task: TaskEnvironment,
  read: (file: StoredFile) => Iterable<T>,
): Generator<T> {
  const file = openStored(listed, task);
  try {
    yield* read(file);
  } finally {
    file.close();
  }
}

const mostGatheredBytes = 16 * 1024 * 1024;
const widestGap = 512 * 1024;

/** The same file, with those of `ranges` that are small and close together fetched ahead in one request each. */
export function withRangesGathered(file: StoredFile, ranges: readonly { start: number; end: number }[]): StoredFile {
  if (!file.isRemote) return file;
  const spans: { start: number; end: number; parts: number; bytes?: Buffer }[] = [];
  let total = 0;
  for (const { start, end } of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = spans.at(-1);
    const joins = last !== undefined && start - last.end <= widestGap;
    const added = Math.max(0, end - (joins ? last.end : start));
    if (total + added > mostGatheredBytes) continue;
    total += added;
    if (joins) Object.assign(last, { end: last.end + added, parts: last.parts + 1 });
    else spans.push({ start, end, parts: 1 });
  }
  return {
    ...file,
    readInto(target, offset, start, end) {
      const span = spans.find((each) => each.parts > 1 && each.start <= start && end <= each.end);
      if (!span) return file.readInto(target, offset, start, end);
      span.bytes ??= readRange(file, span.start, span.end);
      span.bytes.copy(target, offset, start - span.start, end - span.start);
    },
  };
}

/** Remembers what was worked out from files, such as their footers, for as long as they stay the same. */
export class FileCache<T extends { readonly storedBytes: number }> {
  private readonly entries = new Map<string, T>();
  private bytes = 0;

  constructor(private readonly mostBytes: number) {}

  *get(file: ListedFile, read: (file: ListedFile) => Reading<T>): Reading<T> {
    // A file that is replaced within one tick of the clock could not be told from the old one.
    const isSettled = Date.now() - file.modificationTime > 2000;
    const key = `${file.length} ${file.modificationTime} ${file.path}`;
    const known = this.entries.get(key);
    if (known) return known;
    const value = yield* read(file);
    if (!isSettled || this.entries.has(key)) return value;
    this.entries.set(key, value);
    this.bytes += value.storedBytes;
    for (const [oldest, entry] of this.entries) {
      if (this.bytes <= this.mostBytes) break;
      this.entries.delete(oldest);
      this.bytes -= entry.storedBytes;
    }
    return value;
  }
}
