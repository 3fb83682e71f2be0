/** Scrambles 32 bits, so that neighbouring inputs give unrelated outputs. */
export function mix32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return bits ^ (bits >>> 16);
}

export function randomSeed(): number {
  return Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
}

/** A seeded generator (sfc32). Each `stream`, such as a partition's index, gives an unrelated sequence. */
export class Random {
  private a: number;
  private b: number;
  private c: number;
  private counter = 1;

  constructor(seed: number, stream = 0) {
    const [low, high] = new Int32Array(new Float64Array([seed]).buffer);
    this.a = mix32(low);
    this.b = mix32(high);
    this.c = mix32(stream + 0x9e3779b9);
    for (let round = 0; round < 12; round++) this.nextBits();
  }

  /** From 0 up to but not including 1. */
  next(): number {
    return ((this.nextBits() >>> 5) * 2 ** 26 + (this.nextBits() >>> 6)) / 2 ** 53;
  }

  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  /** Counts exponential waits, which unlike a product of uniforms cannot underflow for a large mean. */
  poisson(mean: number): number {
    let count = 0;
    for (let time = this.wait(); time < mean; time += this.wait()) count++;
    return count;
  }

  /** Skips from success to success, so it costs only as much as its result. */
  binomial(trials: number, chance: number): number {
    if (chance >= 1) return trials;
    const gap = (): number => 1 + Math.floor(Math.log(1 - this.next()) / Math.log1p(-chance));
    let count = 0;
    for (let trial = gap(); trial <= trials; trial += gap()) count++;
    return count;
  }

  /** `count` positions below `bound`, in rising order. */
  positions(count: number, bound: number, withReplacement: boolean): number[] {
    if (withReplacement) return Array.from({ length: count }, () => this.below(bound)).sort((a, b) => a - b);
    const chosen = new Set<number>();
    for (let top = bound - count; top < bound; top++) {
      const position = this.below(top + 1);
      chosen.add(chosen.has(position) ? top : position);
    }
    return [...chosen].sort((a, b) => a - b);
  }

  shuffle<T>(items: T[]): T[] {
    for (let last = items.length - 1; last > 0; last--) {
      const other = this.below(last + 1);
      [items[last], items[other]] = [items[other], items[last]];
    }
    return items;
  }

  private wait(): number {
    return -Math.log(1 - this.next());
  }

  private nextBits(): number {
    const result = (((this.a + this.b) | 0) + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result;
  }
}

/** Cuts rising positions in a whole into positions within its consecutive parts. */
export function splitPositions(positions: readonly number[], partSizes: readonly number[]): number[][] {
  let next = 0;
  let start = 0;
  return partSizes.map((size) => {
    const own: number[] = [];
    while (next < positions.length && positions[next] < start + size) own.push(positions[next++] - start);
    start += size;
    return own;
  });
}
