import { sameBytes, wordsOf } from "../../columns/bytes.js";
import type { Strings } from "../../columns/view.js";

/** Horspool's search, which looks at about one byte for each length of the needle. */
class Needle {
  private readonly length: number;
  private readonly words: DataView;
  private readonly lastByte: number;
  private readonly skips: Int32Array;

  constructor(bytes: Buffer) {
    this.length = bytes.length;
    this.words = wordsOf(bytes);
    this.lastByte = bytes[bytes.length - 1];
    this.skips = new Int32Array(256).fill(bytes.length);
    for (let at = 0; at < bytes.length - 1; at++) this.skips[bytes[at]] = bytes.length - 1 - at;
  }

  /** Where its first occurrence ends, or -1. */
  endIn(bytes: Uint8Array, words: DataView, start: number, end: number): number {
    const { length, lastByte, skips } = this;
    for (let last = start + length - 1; last < end; ) {
      const byte = bytes[last];
      if (byte === lastByte && sameBytes(words, last + 1 - length, this.words, 0, length)) return last + 1;
      last += skips[byte];
    }
    return -1;
  }
}

/** Gives 1 for each string that is the `parts` of a pattern with anything between them, and otherwise 0. */
export function likeMatcher(parts: readonly string[]): (strings: Strings, count: number) => Int32Array {
  const isWhole = parts.length === 1;
  const [prefix, suffix] = [Buffer.from(parts[0]), Buffer.from(isWhole ? "" : parts[parts.length - 1])];
  const [prefixWords, suffixWords] = [wordsOf(prefix), wordsOf(suffix)];
  const needles = parts.slice(1, -1).flatMap((part) => (part === "" ? [] : [new Needle(Buffer.from(part))]));
  return ({ entries: { bytes, starts, ends }, places }, count) => {
    const words = wordsOf(bytes);
    const out = new Int32Array(count);
    for (let i = 0; i < count; i++) {
      const start = starts[places[i]];
      const end = ends[places[i]] - suffix.length;
      let at = start + prefix.length;
      if (isWhole ? at !== end : at > end) continue;
      if (!sameBytes(words, start, prefixWords, 0, prefix.length)) continue;
      if (!sameBytes(words, end, suffixWords, 0, suffix.length)) continue;
      for (let next = 0; next < needles.length && at >= 0; next++) at = needles[next].endIn(bytes, words, at, end);
      if (at >= 0) out[i] = 1;
    }
    return out;
  };
}
