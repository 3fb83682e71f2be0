import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { AccumulatorV2 } from "./accumulator.js";

abstract class NumberAccumulator extends AccumulatorV2<number, number> {
  sum = 0;
  /** How many numbers were added. */
  count = 0;

  get value(): number {
    return this.sum;
  }

  get avg(): number {
    return this.sum / this.count;
  }

  isZero(): boolean {
    return this.count === 0;
  }

  copy(): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this);
  }

  reset(): void {
    this.sum = 0;
    this.count = 0;
  }

  add(value: number): void {
    this.sum = this.plus(value);
    this.count++;
  }

  merge(other: this): void {
    this.sum = this.plus(other.sum);
    this.count += other.count;
  }

  protected abstract plus(value: number): number;
}

/**
 * Sums whole numbers exactly; a sum beyond 2^53 is an error. Made by `sc.longAccumulator`.
 *
 * @example
 * ```ts
 * const total = sc.longAccumulator("total");
 * await sc.parallelize([1, 2, 3]).foreach((n) => total.add(n));
 * [total.value, total.count, total.avg]; // => [6, 3, 2]
 * ```
 */
export class LongAccumulator extends NumberAccumulator {
  protected plus(value: number): number {
    if (Number.isInteger(value) && Number.isSafeInteger(this.sum + value)) return this.sum + value;
    throw new SpindleError(
      `A long accumulator holds whole numbers up to 2^53, so it cannot add ${showValue(value)} to ${this.sum}. ` +
        "Use sc.doubleAccumulator, or an AccumulatorV2 of your own that holds a bigint.",
    );
  }
}

/**
 * Sums numbers. Made by `sc.doubleAccumulator`.
 *
 * @example
 * ```ts
 * const total = sc.doubleAccumulator();
 * await sc.parallelize([0.5, 0.25]).foreach((n) => total.add(n));
 * total.value; // => 0.75
 * ```
 */
export class DoubleAccumulator extends NumberAccumulator {
  protected plus(value: number): number {
    if (typeof value === "number") return this.sum + value;
    throw new SpindleError(`A double accumulator adds numbers, but was given ${showValue(value)}.`);
  }
}

/**
 * Gathers values, in the order in which tasks finish. Made by `sc.collectionAccumulator`.
 *
 * @example
 * ```ts
 * const rejected = sc.collectionAccumulator<string>();
 * await sc.parallelize(["1", "x"]).foreach((text) => Number.isNaN(Number(text)) && rejected.add(text));
 * rejected.value; // => ["x"]
 * ```
 */
export class CollectionAccumulator<T> extends AccumulatorV2<T, T[]> {
  private items: T[] = [];

  get value(): T[] {
    return this.items.slice();
  }

  isZero(): boolean {
    return this.items.length === 0;
  }

  copy(): CollectionAccumulator<T> {
    const copy = new CollectionAccumulator<T>();
    copy.merge(this);
    return copy;
  }

  override copyAndReset(): CollectionAccumulator<T> {
    return new CollectionAccumulator();
  }

  reset(): void {
    this.items = [];
  }

  add(value: T): void {
    this.items.push(value);
  }

  merge(other: CollectionAccumulator<T>): void {
    for (const item of other.value) this.items.push(item);
  }
}
