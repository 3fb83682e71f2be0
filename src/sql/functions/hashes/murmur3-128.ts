import { low, rotateLeft } from "./xxhash64.js";

const [first, second] = [0x87c37b91114253d5n, 0x4cf5ad432745937fn];

function avalanche(word: bigint): bigint {
  const once = low((word ^ (word >> 33n)) * 0xff51afd7ed558ccdn);
  const twice = low((once ^ (once >> 33n)) * 0xc4ceb9fe1a85ec53n);
  return twice ^ (twice >> 33n);
}

/** The first half of the 128-bit MurmurHash3, with no sign. */
export function murmur3Wide(bytes: Uint8Array, seed: bigint): bigint {
  const padded = Buffer.concat([bytes], (bytes.length & ~15) + 16);
  let [a, b] = [seed, seed];
  for (let at = 0; at < padded.length; at += 16) {
    const isTail = at + 16 === padded.length;
    a ^= low(rotateLeft(low(padded.readBigUInt64LE(at) * first), 31n) * second);
    if (!isTail) a = low((rotateLeft(a, 27n) + b) * 5n + 0x52dce729n);
    b ^= low(rotateLeft(low(padded.readBigUInt64LE(at + 8) * second), 33n) * first);
    if (!isTail) b = low((rotateLeft(b, 31n) + a) * 5n + 0x38495ab5n);
  }
  a = low((a ^ BigInt(bytes.length)) + (b ^ BigInt(bytes.length)));
  b = low((b ^ BigInt(bytes.length)) + a);
  return low(avalanche(a) + avalanche(b));
}
