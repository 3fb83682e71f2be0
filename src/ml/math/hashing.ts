function scramble(word: number): number {
  const bits = Math.imul(word, 0xcc9e2d51);
  return Math.imul((bits << 15) | (bits >>> 17), 0x1b873593);
}

/** MurmurHash3 with Spark's seed, so that a word gets the index that it has in Spark's models. */
export function murmur3(bytes: Buffer, length: number): number {
  let hash = 42;
  const whole = length & ~3;
  for (let at = 0; at < whole; at += 4) {
    hash ^= scramble(bytes.readInt32LE(at));
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  if (whole < length) hash ^= scramble(bytes.readUIntLE(whole, length - whole));
  return avalanche(hash ^ length);
}

export function avalanche(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}
