const size = 624;

/** MT19937, which Spark uses for `uuid` and `shuffle`, seeded with the two halves of a 64-bit number. */
export class MersenneTwister {
  private readonly words = new Int32Array(size);
  private at = size;

  constructor(seed: bigint) {
    const { words } = this;
    const halves = [seed >> 32n, seed].map((half) => Number(BigInt.asIntN(32, half)));
    const spread = (at: number, factor: number): number => Math.imul(words[at - 1] ^ (words[at - 1] >>> 30), factor);
    words[0] = 19650218;
    for (let at = 1; at < size; at++) words[at] = spread(at, 1812433253) + at;
    for (let step = 0, at = 1; step < 2 * size - 1; step++) {
      words[at] =
        step < size
          ? (words[at] ^ spread(at, 1664525)) + halves[step % 2] + (step % 2)
          : (words[at] ^ spread(at, 1566083941)) - at;
      if (++at < size) continue;
      words[0] = words[size - 1];
      at = 1;
    }
    words[0] = 2 ** 31;
  }

  /** 32 bits, unsigned. */
  next(): number {
    const { words } = this;
    const at = this.at % size;
    const joined = (words[at] & 0x80000000) | (words[(at + 1) % size] & 0x7fffffff);
    words[at] = words[(at + 397) % size] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    this.at = at + 1;
    let bits = words[at] ^ (words[at] >>> 11);
    bits ^= (bits << 7) & 0x9d2c5680;
    bits ^= (bits << 15) & 0xefc60000;
    return (bits ^ (bits >>> 18)) >>> 0;
  }

  /** A whole number from 0 up to `bound`. */
  below(bound: number): number {
    if ((bound & -bound) === bound) return Math.floor((bound * (this.next() >>> 1)) / 2 ** 31);
    for (;;) {
      const bits = this.next() >>> 1;
      if (bits - (bits % bound) + bound <= 2 ** 31) return bits % bound;
    }
  }
}
