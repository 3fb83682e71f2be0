import { finishHash, mixWord } from "../hashes/murmur3.js";

/** Spark's generator, so that a seed gives the same numbers in the same partition. Its 64 bits are held as two halves. */
export class XorShift {
  private high: number;
  private low: number;
  private spare?: number;

  constructor(seed: bigint) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(BigInt.asIntN(64, seed));
    const hash = (start: number): number =>
      finishHash(mixWord(mixWord(start, bytes.readInt32LE(0)), bytes.readInt32LE(4)), 8);
    this.low = hash(0x3c074a61);
    this.high = hash(this.low);
  }

  nextInt(): number {
    this.high ^= (this.high << 21) | (this.low >>> 11);
    this.low ^= this.low << 21;
    this.low ^= this.high >>> 3;
    this.high ^= (this.high << 4) | (this.low >>> 28);
    this.low ^= this.low << 4;
    return this.low;
  }

  nextDouble(): number {
    return ((this.nextInt() & (2 ** 26 - 1)) * 2 ** 27 + (this.nextInt() & (2 ** 27 - 1))) / 2 ** 53;
  }

  /** By the polar method, which gives two at a time. */
  nextGaussian(): number {
    const { spare } = this;
    this.spare = undefined;
    while (spare === undefined) {
      const [x, y] = [2 * this.nextDouble() - 1, 2 * this.nextDouble() - 1];
      const square = x * x + y * y;
      if (square >= 1 || square === 0) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      this.spare = y * factor;
      return x * factor;
    }
    return spare;
  }
}
