import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { onTestFinished } from "vitest";
import { Settings } from "../../src/base/conf/settings.js";
import { SpindleError } from "../../src/base/util/errors.js";
import { CorruptDataError } from "../../src/io/formats/errors.js";
import type { InputFormat, InputSplit, OutputFormat } from "../../src/io/formats/format.js";
import { readLines } from "../../src/io/formats/text/lines.js";

export interface MemoryOptions {
  /** The size of the chunks that the file arrives in. */
  chunkSize?: number;
  maxRecordSize?: number;
  warnings?: string[];
}

/** A split of a file in memory. */
export function memorySplit(content: Buffer, start: number, end: number, options: MemoryOptions = {}): InputSplit {
  const { chunkSize = 65536, maxRecordSize = new Settings().get("spindle.files.maxRecordSize") } = options;
  const split: InputSplit = {
    path: "file:///data/sample",
    start,
    end,
    fileLength: content.length,
    maxRecordSize,
    *bytes(offset, length = Infinity) {
      const stop = Math.min(content.length, offset + length);
      for (let at = offset; at < stop; at += chunkSize)
        yield Buffer.from(content.subarray(at, Math.min(stop, at + chunkSize)));
    },
    lines: () => readLines(split, {}),
    warn: (_, message) => options.warnings?.push(message),
  };
  return split;
}

/** The records of each split, when `content` is cut every `splitSize` bytes. */
export async function readSplits<T>(
  format: InputFormat<T>,
  content: Buffer | string,
  splitSize = Infinity,
  options: MemoryOptions = {},
): Promise<T[][]> {
  await format.prepare?.();
  const bytes = Buffer.from(content);
  const splits: T[][] = [];
  for (let start = 0; start < bytes.length; start += splitSize) {
    const split = memorySplit(bytes, start, Math.min(bytes.length, start + splitSize), options);
    splits.push([...(format.read(split) as Iterable<T[]>)].flat());
  }
  return splits;
}

export async function readAll<T>(...args: Parameters<typeof readSplits<T>>): Promise<T[]> {
  return (await readSplits(...args)).flat();
}

export async function writeAll<T>(format: OutputFormat<T>, records: T[]): Promise<Buffer> {
  await format.prepare?.();
  const chunks: Buffer[] = [];
  const writer = format.open({ path: "file:///data/sample", write: (data) => chunks.push(Buffer.from(data)) });
  await writer.write(records);
  await writer.close?.();
  return Buffer.concat(chunks);
}

/** A folder with these files, removed when the test ends. */
export function folderWith(files: Record<string, string | Uint8Array> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), "spindle-files-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Every file and folder under `folder`, sorted. */
export function treeOf(folder: string): string[] {
  return (readdirSync(folder, { recursive: true }) as string[]).sort();
}

/** Seeded damage: bytes changed to values that make lengths lie, removed, or the end cut off. */
export function mutations(content: Buffer): fc.Arbitrary<Buffer> {
  const bytes = fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 2 }),
    fc
      .constantFrom("7fffffff", "ffffffff", "80000000", "8c7fffffff", "0fffffff", "00", "")
      .map((hex) => Buffer.from(hex, "hex")),
  );
  const edit = fc.tuple(fc.noBias(fc.nat(content.length - 1)), bytes, fc.constantFrom(0, 0, 0, 0, 1, content.length));
  return fc
    .array(edit, { minLength: 1, maxLength: 2 })
    .map((edits) =>
      edits.reduce(
        (damaged, [at, bytes, removed]) =>
          Buffer.concat([damaged.subarray(0, at), bytes, damaged.subarray(at + bytes.length + removed)]),
        content,
      ),
    );
}

/** Passes a clean error: a SpindleError that names the file, or a CorruptDataError, to which the reader adds the name. */
export function expectCleanError(error: unknown): void {
  if (error instanceof CorruptDataError) return;
  if (!(error instanceof SpindleError && error.message.includes("file:///data/sample"))) throw error;
}

const javaString = "héllo \0 😀";

/** What `test/extended/spark/ObjectFiles.java` saves as `values`. The fixture `spark-values` is a copy of that file. */
export const sparkValues = [
  ...[javaString, javaString, null, true, "c", -8, -16, -32, 2 ** 40, 0.5, 0.1],
  ...[Buffer.from([0, 255]), [1, 2], [[1.5], []], ["a", null], ["t", [1, javaString], [7]], [1, 2.5]],
];
