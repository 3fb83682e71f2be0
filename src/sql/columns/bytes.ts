// Ranges of bytes, four at a time where that helps. A native call costs as much as a loop over sixty bytes.

const knownWords = new WeakMap<Uint8Array, DataView>();

export function wordsOf(bytes: Uint8Array): DataView {
  let words = knownWords.get(bytes);
  if (!words) {
    words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    knownWords.set(bytes, words);
  }
  return words;
}

export function copyBytes(from: DataView, start: number, length: number, to: DataView, at: number): void {
  if (length > 192) {
    new Uint8Array(to.buffer, to.byteOffset + at).set(new Uint8Array(from.buffer, from.byteOffset + start, length));
  } else if (length >= 4) {
    const last = length - 4;
    for (let i = 0; i < last; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
    to.setInt32(at + last, from.getInt32(start + last, true), true);
  } else for (let i = 0; i < length; i++) to.setUint8(at + i, from.getUint8(start + i));
}

export function sameBytes(a: DataView, aStart: number, b: DataView, bStart: number, length: number): boolean {
  if (length < 4) {
    for (let i = 0; i < length; i++) if (a.getUint8(aStart + i) !== b.getUint8(bStart + i)) return false;
    return true;
  }
  const last = length - 4;
  for (let i = 0; i < last; i += 4) if (a.getInt32(aStart + i, true) !== b.getInt32(bStart + i, true)) return false;
  return a.getInt32(aStart + last, true) === b.getInt32(bStart + last, true);
}

export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  for (let i = 0; i < shared; i++) {
    const order = a[aStart + i] - b[bStart + i];
    if (order !== 0) return order;
  }
  return aEnd - aStart - (bEnd - bStart);
}

export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

export function hashBytes(words: DataView, start: number, end: number): number {
  let hash = Math.imul(end - start, 0x7feb352d);
  if (end - start < 4) for (let at = start; at < end; at++) hash = mix(hash, words.getUint8(at));
  else {
    for (let at = start; at < end - 4; at += 4) hash = mix(hash, words.getInt32(at, true));
    hash = mix(hash, words.getInt32(end - 4, true));
  }
  return mix(hash, 0);
}

export function countBits(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The array itself if it has room, and otherwise a larger copy. */
export function withRoom<A extends Int32Array | Float64Array | Uint8Array>(array: A, length: number): A {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => A)(Math.max(length, 2 * array.length));
  larger.set(array);
  return larger;
}
