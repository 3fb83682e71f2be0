import { pipeline, Readable } from "node:stream";
import { createDeflate, createGunzip, createGzip, createInflate } from "node:zlib";
import { codeOf, messageOf } from "../../../base/util/errors.js";
import type { ZlibCodec } from "../codecs/names.js";
import { corruptFile } from "../errors.js";

const chunkSize = 256 * 1024;

export function deflateStream(content: AsyncIterable<Uint8Array>, codec: ZlibCodec): AsyncIterable<Uint8Array> {
  const deflater = codec === "gzip" ? createGzip({ chunkSize }) : createDeflate({ chunkSize });
  // A failure reaches the consumer through the destroyed deflater.
  return pipeline(Readable.from(content, { highWaterMark: 1 }), deflater, () => {});
}

/** Inflates every stream in the file. Node alone stops, without a word, after one zlib stream or at zero padding. */
export async function* inflateStream(
  stored: AsyncIterable<Uint8Array>,
  codec: ZlibCodec,
  path: string,
): AsyncGenerator<Uint8Array> {
  const source = stored[Symbol.asyncIterator]();
  const input: Input = { next: async () => (await source.next()).value, unused: undefined };
  try {
    for (let isFirst = true; ; isFirst = false) {
      const chunk = input.unused ?? (await input.next());
      if (chunk === undefined) return;
      const start = isFirst ? 0 : chunk.findIndex((byte) => byte !== 0);
      input.unused = start < 0 ? undefined : chunk.subarray(start);
      if (input.unused) yield* inflateOne(input, codec);
    }
  } catch (error) {
    throw codeOf(error)?.startsWith("Z_") ? corruptFile(path, `${codec} says "${messageOf(error)}"`) : error;
  } finally {
    await source.return?.();
  }
}

interface Input {
  next(): Promise<Uint8Array | undefined>;
  unused: Uint8Array | undefined;
}

/** Inflates from `input.unused` on, and leaves there what follows the stream. */
async function* inflateOne(input: Input, codec: ZlibCodec): AsyncGenerator<Uint8Array> {
  const inflater = codec === "gzip" ? createGunzip({ chunkSize }) : createInflate({ chunkSize });
  async function feed(): Promise<void> {
    let offered = 0;
    while (input.unused && !inflater.destroyed) {
      const chunk = input.unused;
      offered += chunk.length;
      await new Promise((resolve) => inflater.write(chunk, resolve));
      const refused = offered - inflater.bytesWritten;
      input.unused = refused > 0 ? chunk.subarray(chunk.length - refused) : await input.next();
      if (refused > 0) return;
    }
    inflater.end();
  }
  const feeding = feed().catch((error: Error) => void inflater.destroy(error));
  try {
    yield* inflater;
  } catch (error) {
    const inflatedBeforeFault: Uint8Array | null = inflater.read();
    if (inflatedBeforeFault) yield inflatedBeforeFault;
    throw error;
  }
  await feeding;
}
