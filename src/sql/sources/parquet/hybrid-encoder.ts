import type { ByteWriter } from "../../../core/internal.js";
import { type IntList, writeVarint } from "../words.js";

/** `width` is at most 24. The last group is filled up with zeros. */
export function putPacked(out: ByteWriter, values: Int32Array, start: number, end: number, width: number): void {
  const size = ((end - start + 7) >> 3) * width;
  out.reserve(size + 4);
  const { view } = out;
  let at = out.advance(size);
  let word = 0;
  let bits = 0;
  for (let index = start; index < end; index++) {
    const value = values[index];
    word |= value << bits;
    bits += width;
    if (bits < 32) continue;
    view.setInt32(at, word, true);
    at += 4;
    bits -= 32;
    word = value >>> (width - bits);
  }
  for (; at < out.length; at += 4, word = 0) view.setInt32(at, word, true);
}

/** The most that other writers put in one packed run, and so what readers are tried on. */
const longestPackedRun = 504;

export function putHybrid(out: ByteWriter, { values, length }: IntList, width: number): void {
  let packedFrom = 0;
  function putPackedUpTo(end: number): void {
    for (; packedFrom < end; packedFrom += longestPackedRun) {
      const stop = Math.min(end, packedFrom + longestPackedRun);
      writeVarint(out, (((stop - packedFrom + 7) >> 3) << 1) | 1);
      putPacked(out, values, packedFrom, stop, width);
    }
  }
  // A repeated run is slower to read than packed values, so it must save several bytes.
  const shortestRun = width > 4 ? 8 : 24;
  for (let at = 0; at < length; ) {
    const value = values[at];
    let end = at + 1;
    while (end < length && values[end] === value) end++;
    if (end - at < shortestRun && (at > 0 || end < length)) {
      at += 8;
      continue;
    }
    putPackedUpTo(at);
    writeVarint(out, (end - at) * 2);
    for (let shift = 0; shift < width; shift += 8) out.uint8(value >>> shift);
    at = end;
    packedFrom = end;
  }
  putPackedUpTo(length);
}
