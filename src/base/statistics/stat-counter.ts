/**
 * Count, mean and variance of some numbers, gathered in one pass. Returned by `stats()`.
 *
 * @example
 * ```ts
 * const { count, mean, min, max, stdev } = await sc.parallelize([2, 4, 4, 4, 5, 5, 7, 9], 1).stats();
 * [count, mean, min, max, stdev]; // => [8, 5, 2, 9, 2]
 * ```
 */
export class StatCounter {
  count = 0;
  sum = 0;
  mean = 0;
  min: number = Number.POSITIVE_INFINITY;
  max: number = Number.NEGATIVE_INFINITY;
  /** Of distances from the mean, which unlike a sum of plain squares keeps its precision. */
  private squares = 0;

  /**
   * Adds a number, or all that another counter has seen.
   *
   * @example
   * ```ts
   * new StatCounter().merge(1).merge(new StatCounter().merge(3)).mean; // => 2
   * ```
   */
  merge(other: number | StatCounter): this {
    if (other instanceof StatCounter)
      return other.count === 0
        ? this
        : this.add(other.count, other.sum, other.mean, other.squares, other.min, other.max);
    return this.add(1, other, other, 0, other, other);
  }

  /** Of the whole population; NaN when there are no numbers. */
  get variance(): number {
    return this.squares / this.count;
  }

  get popVariance(): number {
    return this.variance;
  }

  /** With Bessel's correction; NaN for fewer than two numbers. */
  get sampleVariance(): number {
    return this.count < 2 ? Number.NaN : this.squares / (this.count - 1);
  }

  get stdev(): number {
    return Math.sqrt(this.variance);
  }

  get popStdev(): number {
    return this.stdev;
  }

  get sampleStdev(): number {
    return Math.sqrt(this.sampleVariance);
  }

  private add(count: number, sum: number, mean: number, squares: number, min: number, max: number): this {
    const total = this.count + count;
    const distance = mean - this.mean;
    this.squares += squares + (distance * distance * this.count * count) / total;
    this.mean = this.count === 0 ? mean : this.mean + (distance * count) / total;
    this.count = total;
    this.sum += sum;
    this.min = Math.min(this.min, min);
    this.max = Math.max(this.max, max);
    return this;
  }
}
