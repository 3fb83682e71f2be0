import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { CorruptBlockError, copyBytes, readFrames } from "./frames.js";

const bufferBytes = 1 << 18;
/** Left by the last file, since a short task would otherwise spend much of its time on getting and freeing one. */
const spareBuffers: Uint8Array[] = [];

/** A file that is appended to and read at any position, through one descriptor. It is closed when the task ends. */
export class DiskFile {
  /** Counts the bytes still in the buffer too. */
  length = 0;
  private descriptor: number | undefined;
  private buffer: Uint8Array | undefined;
  private buffered = 0;

  constructor(
    private readonly path: string,
    task: TaskEnvironment,
  ) {
    try {
      this.descriptor = openSync(path, "w+", 0o600);
    } catch (error) {
      throw this.explained(error);
    }
    task.onEnd(() => this.close());
  }

  append(bytes: Uint8Array, start = 0, end = bytes.length): void {
    const length = end - start;
    this.length += length;
    if (this.buffered + length > bufferBytes) this.flush();
    if (length >= bufferBytes / 4) {
      this.flush();
      this.write(bytes.subarray(start, end));
      return;
    }
    this.buffer ??= spareBuffers.pop() ?? Buffer.allocUnsafeSlow(bufferBytes);
    copyBytes(bytes, start, this.buffer, this.buffered, length);
    this.buffered += length;
  }

  flush(): void {
    if (this.buffer && this.buffered > 0) this.write(this.buffer.subarray(0, this.buffered));
    this.buffered = 0;
  }

  private write(bytes: Uint8Array): void {
    try {
      for (let done = 0; done < bytes.length; ) done += writeSync(this.descriptor as number, bytes, done);
    } catch (error) {
      throw this.explained(error);
    }
  }

  *chunks(start: number, end: number): Generator<Uint8Array> {
    this.flush();
    for (let position = start; position < end; ) {
      if (this.descriptor === undefined) {
        throw new SpindleError("A spilled group was read too late. Use its values before the callback returns.");
      }
      const chunk = Buffer.allocUnsafe(Math.min(bufferBytes, end - position));
      const count = readSync(this.descriptor, chunk, 0, chunk.length, position);
      if (count === 0) throw this.damaged("it is cut short");
      position += count;
      yield chunk.subarray(0, count);
    }
  }

  *frames(start: number, end: number): Generator<Uint8Array> {
    try {
      yield* readFrames(this.chunks(start, end), false);
    } catch (error) {
      // As a CorruptBlockError this would be blamed on a map task.
      throw error instanceof CorruptBlockError ? this.damaged(error.message) : error;
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    if (this.buffer && spareBuffers.length === 0) spareBuffers.push(this.buffer);
    this.buffer = undefined;
  }

  delete(): void {
    this.close();
    rmSync(this.path, { force: true });
  }

  private damaged(problem: string): SpindleError {
    return new SpindleError(`The spill file ${this.path} is damaged: ${problem}. Check the disk that holds it.`);
  }

  private explained(error: unknown): SpindleError {
    const folder = dirname(this.path);
    const isFull = ["ENOSPC", "EDQUOT", "EFBIG"].includes(codeOf(error) ?? "");
    const problem = isFull
      ? `The disk that holds ${folder} is full, so shuffle data cannot be written. Free some space, or set`
      : `Shuffle data cannot be written to ${folder}: ${messageOf(error)}. Set`;
    const fix = "spark.local.dir to a folder with room (a cluster manager may choose the folders instead).";
    return new SpindleError(`${problem} ${fix}`, { cause: error });
  }
}
