// MurmurHash3, 32 bits.

function rotateLeft(x: number, places: number): number {
  return (x << places) | (x >>> (32 - places));
}

export function mixWord(hash: number, word: number): number {
  const scrambled = Math.imul(rotateLeft(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
  return (Math.imul(rotateLeft(hash ^ scrambled, 13), 5) + 0xe6546b64) | 0;
}

export function finishHash(hash: number, length: number): number {
  let bits = hash ^ length;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** Spark departs from the standard: it mixes each byte of the tail as a whole signed word. */
export function murmur3(bytes: Buffer, seed: number): number {
  let hash = seed;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) hash = mixWord(hash, bytes.readInt32LE(at));
  for (; at < bytes.length; at++) hash = mixWord(hash, bytes.readInt8(at));
  return finishHash(hash, bytes.length);
}
