import { open } from "node:fs/promises";
import { SpindleError } from "../../base/util/errors.js";

/** Exactly `length` bytes of a local file, in a buffer of their own. */
export async function readRange(path: string, offset: number, length: number): Promise<Uint8Array> {
  const bytes = Buffer.allocUnsafeSlow(length);
  const file = await open(path, "r");
  try {
    for (let done = 0; done < length; ) {
      const { bytesRead } = await file.read(bytes, done, length - done, offset + done);
      if (bytesRead === 0) throw new SpindleError(`${path} is cut short`);
      done += bytesRead;
    }
    return bytes;
  } finally {
    await file.close();
  }
}

/** Pulls `length` bytes from `read`, a chunk at a time. */
export async function* inChunks(
  length: number,
  chunkBytes: number,
  read: (offset: number, length: number) => Promise<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < length; offset += chunkBytes) yield read(offset, Math.min(chunkBytes, length - offset));
}
