const prime1 = 0x9e3779b185ebca87n;
const prime2 = 0xc2b2ae3d27d4eb4fn;
const prime3 = 0x165667b19e3779f9n;
const prime4 = 0x85ebca77c2b2ae63n;
const prime5 = 0x27d4eb2f165667c5n;
const stripeBytes = 32;

function wrap(value: bigint): bigint {
  return BigInt.asUintN(64, value);
}

function rotate(value: bigint, bits: bigint): bigint {
  return wrap(value << bits) | (value >> (64n - bits));
}

function round(lane: bigint, word: bigint): bigint {
  return wrap(rotate(wrap(lane + word * prime2), 31n) * prime1);
}

/** The upper half of the product of two unsigned 32-bit numbers. */
function multiplyHigh(a: number, b: number): number {
  const middle = (Math.imul(a >>> 16, b & 0xffff) + (Math.imul(a & 0xffff, b & 0xffff) >>> 16)) | 0;
  const carry = (Math.imul(a & 0xffff, b >>> 16) + (middle & 0xffff)) >>> 16;
  return (Math.imul(a >>> 16, b >>> 16) + (middle >>> 16) + carry) | 0;
}

/** XXH64 with seed 0, which is zstd's checksum. */
export class Xxhash64 {
  private readonly lanes = BigUint64Array.of(wrap(prime1 + prime2), prime2, 0n, wrap(-prime1));
  private readonly halves = new Int32Array(this.lanes.buffer);
  private rest: Buffer = Buffer.alloc(0);
  private length = 0;

  /** `round` for each word, in 32-bit halves, since bigints are too slow for every byte of a file. */
  update(chunk: Buffer): void {
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const end = bytes.length - (bytes.length % stripeBytes);
    const { halves } = this;
    for (let at = 0; at < end; at += 8) {
      const lane = (at >>> 2) & 6;
      const wordLow = view.getInt32(at, true);
      const product = Math.imul(wordLow, 0x27d4eb4f);
      const low = (halves[lane] + product) | 0;
      const carry = low >>> 0 < product >>> 0 ? 1 : 0;
      const cross = Math.imul(wordLow, 0xc2b2ae3d) + Math.imul(view.getInt32(at + 4, true), 0x27d4eb4f);
      const high = (halves[lane + 1] + multiplyHigh(wordLow, 0x27d4eb4f) + cross + carry) | 0;
      const turnedLow = (low << 31) | (high >>> 1);
      const turnedHigh = (high << 31) | (low >>> 1);
      halves[lane] = Math.imul(turnedLow, 0x85ebca87);
      halves[lane + 1] =
        multiplyHigh(turnedLow, 0x85ebca87) + Math.imul(turnedLow, 0x9e3779b1) + Math.imul(turnedHigh, 0x85ebca87);
    }
    this.rest = bytes.subarray(end);
    this.length += chunk.length;
  }

  digest(): bigint {
    const { lanes, rest } = this;
    let hash = prime5;
    if (this.length >= stripeBytes) {
      hash = wrap(rotate(lanes[0], 1n) + rotate(lanes[1], 7n) + rotate(lanes[2], 12n) + rotate(lanes[3], 18n));
      for (const lane of lanes) hash = wrap((hash ^ round(0n, lane)) * prime1 + prime4);
    }
    hash = wrap(hash + BigInt(this.length));
    let at = 0;
    for (; at + 8 <= rest.length; at += 8) {
      hash = wrap(rotate(hash ^ round(0n, rest.readBigUInt64LE(at)), 27n) * prime1 + prime4);
    }
    for (; at + 4 <= rest.length; at += 4) {
      hash = wrap(rotate(hash ^ wrap(BigInt(rest.readUInt32LE(at)) * prime1), 23n) * prime2 + prime3);
    }
    for (; at < rest.length; at++) hash = wrap(rotate(hash ^ wrap(BigInt(rest[at]) * prime5), 11n) * prime1);
    hash = wrap((hash ^ (hash >> 33n)) * prime2);
    hash = wrap((hash ^ (hash >> 29n)) * prime3);
    return hash ^ (hash >> 32n);
  }
}
