/** Writes bits from the lowest up into a buffer that has room for them. */
export class BitWriter {
  private pending = 0;
  private count = 0;

  constructor(
    readonly bytes: Buffer,
    public position = 0,
  ) {}

  /** `value` must fit in `width` bits, of which there may be 24. */
  put(value: number, width: number): void {
    let pending = this.pending | (value << this.count);
    let count = this.count + width;
    for (; count >= 8; count -= 8, pending >>>= 8) this.bytes[this.position++] = pending;
    this.pending = pending;
    this.count = count;
  }

  align(): void {
    this.put(0, -this.count & 7);
  }

  /** Entropy-coded streams are read backwards, from the last bit that is set. */
  endStream(): void {
    this.put(1, 1);
    this.align();
  }
}

export function highestBit(value: number): number {
  return 31 - Math.clz32(value);
}

/** How often each symbol occurs, up to the highest that does. */
export function histogram(symbols: Uint8Array): Int32Array {
  const counts = new Int32Array(256);
  for (let at = 0; at < symbols.length; at++) counts[symbols[at]]++;
  return counts.subarray(0, counts.findLastIndex((count) => count > 0) + 1);
}
