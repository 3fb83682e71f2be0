const [prime1, prime2, prime3] = [0x9e3779b185ebca87n, 0xc2b2ae3d27d4eb4fn, 0x165667b19e3779f9n];
const [prime4, prime5] = [0x85ebca77c2b2ae63n, 0x27d4eb2f165667c5n];

export const low = (x: bigint): bigint => BigInt.asUintN(64, x);

export function rotateLeft(x: bigint, places: bigint): bigint {
  return low(x << places) | (low(x) >> (64n - places));
}

function round(lane: bigint, word: bigint): bigint {
  return low(rotateLeft(low(lane + word * prime2), 31n) * prime1);
}

/** XXH64 with a seed, which the checksum of Zstandard frames does not need. The result has no sign. */
export function xxhash64(bytes: Buffer, seed: bigint): bigint {
  let at = 0;
  let hash = low(seed + prime5);
  if (bytes.length >= 32) {
    const lanes = [seed + prime1 + prime2, seed + prime2, seed, seed - prime1];
    for (const end = bytes.length - (bytes.length % 32); at < end; at += 8)
      lanes[(at >> 3) & 3] = round(lanes[(at >> 3) & 3], bytes.readBigUInt64LE(at));
    hash = low(
      rotateLeft(lanes[0], 1n) + rotateLeft(lanes[1], 7n) + rotateLeft(lanes[2], 12n) + rotateLeft(lanes[3], 18n),
    );
    for (const lane of lanes) hash = low((hash ^ round(0n, lane)) * prime1 + prime4);
  }
  hash = low(hash + BigInt(bytes.length));
  for (; at + 8 <= bytes.length; at += 8)
    hash = low(rotateLeft(hash ^ round(0n, bytes.readBigUInt64LE(at)), 27n) * prime1 + prime4);
  for (; at + 4 <= bytes.length; at += 4)
    hash = low(rotateLeft(hash ^ low(BigInt(bytes.readUInt32LE(at)) * prime1), 23n) * prime2 + prime3);
  for (; at < bytes.length; at++) hash = low(rotateLeft(hash ^ low(BigInt(bytes[at]) * prime5), 11n) * prime1);
  hash = low((hash ^ (hash >> 33n)) * prime2);
  hash = low((hash ^ (hash >> 29n)) * prime3);
  return hash ^ (hash >> 32n);
}
