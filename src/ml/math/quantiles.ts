/** Approximate quantiles in little memory. A value on level `n` stands for 2^n of those that were added. */
export class QuantileSketch {
  count = 0;
  private readonly levels: number[][] = [[]];
  private readonly halvings: number[] = [];
  private readonly capacity: number;

  /** Each level moves a rank by at most `count / capacity`, and far less in practice, as its errors alternate. */
  constructor(relativeError: number) {
    this.capacity = 2 * Math.ceil(8 / relativeError);
  }

  add(value: number): void {
    this.count++;
    if (this.levels[0].push(value) >= this.capacity) this.thin();
  }

  merge(other: QuantileSketch): this {
    this.count += other.count;
    for (const [level, values] of other.levels.entries())
      this.levels[level] = (this.levels[level] ?? []).concat(values);
    this.thin();
    return this;
  }

  /** For each share, the smallest value that at least that share of the values do not exceed. */
  quantiles(shares: readonly number[]): number[] {
    const entries = this.levels.flatMap((values, level) => values.map((value) => ({ value, rank: 2 ** level })));
    entries.sort((a, b) => a.value - b.value);
    for (let i = 1; i < entries.length; i++) entries[i].rank += entries[i - 1].rank;
    return shares.map((share) => entries.find(({ rank }) => rank >= share * this.count)?.value ?? Number.NaN);
  }

  private thin(): void {
    for (let level = 0; level < this.levels.length; level++) {
      if (this.levels[level].length < this.capacity) continue;
      const sorted = new Float64Array(this.levels[level]).sort();
      const paired = sorted.length & ~1;
      this.halvings[level] = (this.halvings[level] ?? 0) + 1;
      this.levels[level + 1] ??= [];
      for (let i = this.halvings[level] & 1; i < paired; i += 2) this.levels[level + 1].push(sorted[i]);
      this.levels[level] = Array.from(sorted.subarray(paired));
    }
  }
}
