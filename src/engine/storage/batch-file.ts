import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf, SpindleError } from "../../base/util/errors.js";

// A batch file is a run of frames: a 4-byte little-endian length, then one encoded batch. It never outlives its
// application.

function explained(error: unknown, path: string): unknown {
  if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") return error;
  return new SpindleError(`The disk that holds ${dirname(path)} is full. Free space there, or set spark.local.dir.`);
}

export class BatchFileWriter {
  bytes = 0;
  private descriptor: number | undefined;

  constructor(readonly path: string) {
    try {
      this.descriptor = openSync(path, "w");
    } catch (error) {
      throw explained(error, path);
    }
  }

  append(encoded: Uint8Array): void {
    const header = Buffer.allocUnsafe(4);
    header.writeUInt32LE(encoded.length);
    this.write(header);
    this.write(encoded);
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private write(bytes: Uint8Array): void {
    try {
      for (let done = 0; done < bytes.length; ) done += writeSync(this.descriptor as number, bytes, done);
    } catch (error) {
      throw explained(error, this.path);
    }
    this.bytes += bytes.length;
  }
}

/** Fills `target` from `position` on, and returns how many bytes there were. */
export function readFully(descriptor: number, target: Uint8Array, position: number): number {
  let done = 0;
  while (done < target.length) {
    const count = readSync(descriptor, target, done, target.length - done, position + done);
    if (count === 0) break;
    done += count;
  }
  return done;
}

/** The encoded batches in an open file that should be `fileBytes` long. */
export function* readBatchFile(descriptor: number, fileBytes: number): Generator<Uint8Array> {
  const header = Buffer.allocUnsafe(4);
  for (let position = 0; position < fileBytes; ) {
    const length = readFully(descriptor, header, position) === 4 ? header.readUInt32LE() : fileBytes;
    const encoded = position + 4 + length <= fileBytes ? Buffer.allocUnsafe(length) : undefined;
    if (!encoded || readFully(descriptor, encoded, position + 4) < length) {
      throw new SpindleError("A cache file on the executor's disk is cut short. Check that disk.");
    }
    position += 4 + length;
    yield encoded;
  }
}
