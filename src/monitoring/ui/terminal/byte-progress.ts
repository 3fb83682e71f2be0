import { formatBytes } from "../format.js";
import { showActivity, timeLeft } from "./activity.js";

/** Passes `chunks` on, and shows how far they have got. Leave `totalBytes` out when it is not known. */
export async function* withByteProgress(
  label: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  totalBytes?: number,
): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  const finish = showActivity((elapsedMs) => {
    const rate = `${formatBytes((bytes * 1000) / elapsedMs)}/s`;
    if (!totalBytes) return { label, details: [formatBytes(bytes), rate] };
    const fraction = bytes / totalBytes;
    const amount = `${formatBytes(bytes)} of ${formatBytes(totalBytes)}`;
    return { label, fraction, details: [amount, ...timeLeft(fraction, elapsedMs), rate] };
  });
  try {
    for await (const chunk of chunks) {
      yield chunk;
      bytes += chunk.length;
    }
    finish("done");
  } finally {
    finish();
  }
}
