import { callSite } from "../../base/closures/index.js";
import type { Compute } from "../../base/task/partition.js";
import { concatenate } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { andThen } from "../../base/util/eventually.js";
import { compareKeys, showValue } from "../../base/values/index.js";
import { smallestRecords } from "../operators/consume.js";
import { copier } from "../operators/keyed.js";
import { emptyRddError } from "./actions.js";
import { checkCount, checkFunction, nodeOf, runAll, sessionOf, withCompute } from "./internals.js";
import { comparatorOf } from "./ordering.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions, Comparator, Ordering, Tupled } from "./types.js";

/** The partitions that a tree is sized for when the real number needs a look at the files. */
const assumedPartitions = 64;

/** Merges neighbouring partitions' results on executors, level by level, so that few reach the driver. */
function asTree<U>(partials: RDD<U>, combine: (a: U, b: U) => U, depth: number): RDD<U> {
  if (!Number.isInteger(depth) || depth < 1)
    throw new SpindleError(`depth must be a whole number from 1, but is ${showValue(depth)}.`);
  let count = nodeOf(partials).knownCount ?? assumedPartitions;
  const fanIn = Math.max(2, Math.ceil(count ** (1 / depth)));
  let level = partials;
  while (count > fanIn + Math.ceil(count / fanIn)) {
    count = Math.ceil(count / fanIn);
    level = level
      .mapPartitionsWithIndex((index, results) =>
        Array.from(results, (result): [number, U] => [Math.floor(index / fanIn), result]),
      )
      .reduceByKey(combine, count)
      .values();
  }
  return level;
}

/** One for the driver and one for tasks, whose functions may have captured the original as well. */
function copiesOf<U>(zero: U, rdd: object): [U, U] {
  const copy = copier(zero, sessionOf(rdd).driver.classes);
  return [copy(), copy()];
}

/** Allows `top(3, options)` as well as `top(3, compare, options)`. */
function orderAndOptions<T>(
  compare: Ordering<T> | ActionOptions | undefined,
  options: ActionOptions | undefined,
): [Comparator<T>, ActionOptions | undefined] {
  return typeof compare === "function" ? [comparatorOf(compare), options] : [compareKeys, compare ?? options];
}

/** Actions that reduce an RDD to a small result. Partitions' results are merged in the order of the partitions. */
export class Reductions<T> {
  /**
   * Merges all records with `fn`, which must be associative. An empty RDD is an error.
   *
   * @example
   * ```ts
   * await sc.range(1, 5).reduce((a, b) => a * b); // => 24
   * ```
   */
  async reduce(this: RDD<T>, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    const site = callSite();
    checkFunction(fn);
    const partials = concatenate(await runAll(this, (records) => records.reduce(fn), options));
    if (partials.length === 0) throw emptyRddError(site.label);
    return partials.reduce((a, b) => fn(a, b));
  }

  /**
   * Like `reduce`, starting from a copy of `zero` in each partition and once more on the driver.
   *
   * @example
   * ```ts
   * await sc.range(1, 5).fold(0, (a, b) => a + b); // => 10
   * ```
   */
  fold(this: RDD<T>, zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregate<T>(zero, fn, fn, options);
  }

  /**
   * Folds the records into a result of another type: `seqOp` within a partition, `combOp` between them. Each gets a
   * copy of `zero`, so both may change and return their first argument.
   *
   * @example
   * ```ts
   * await sc.range(1, 5).aggregate([0, 0], ([sum, n], x) => [sum + x, n + 1], (a, b) => [a[0] + b[0], a[1] + b[1]]); // => [10, 4]
   * ```
   */
  aggregate<_Unused extends never = never, E = T>(
    this: RDD<T>,
    zero: readonly [],
    seqOp: (sum: E[], record: T) => E[],
    combOp: (a: E[], b: E[]) => E[],
    options?: ActionOptions,
  ): Promise<E[]>;
  aggregate<U>(
    this: RDD<T>,
    zero: Tupled<U>,
    seqOp: (sum: U, record: T) => Tupled<U>,
    combOp: (a: U, b: U) => Tupled<U>,
    options?: ActionOptions,
  ): Promise<U>;
  async aggregate<U>(
    this: RDD<T>,
    zero: Tupled<U>,
    seqOp: (sum: U, record: T) => Tupled<U>,
    combOp: (a: U, b: U) => Tupled<U>,
    options?: ActionOptions,
  ): Promise<U> {
    checkFunction(seqOp);
    checkFunction(combOp);
    const [start, tasksStart] = copiesOf<U>(zero, this);
    const partials = await runAll(this, (records) => records.fold(tasksStart, seqOp), options);
    return partials.reduce((a, b) => combOp(a, b), start);
  }

  /**
   * `reduce` for a commutative `fn`, with partitions' results merged on executors in a tree of about `depth` levels.
   *
   * @example
   * ```ts
   * await sc.range(0, 100, 1, 20).treeReduce((a, b) => a + b); // => 4950
   * ```
   */
  async treeReduce(this: RDD<T>, fn: (a: T, b: T) => T, depth = 2, options?: ActionOptions): Promise<T> {
    checkFunction(fn);
    const compute: Compute<T> = (input) =>
      andThen(
        andThen(input.read<T>(0), (records) => records.reduce(fn)),
        (result) => [result],
      );
    return asTree(withCompute(this, compute), fn, depth).reduce(fn, options);
  }

  /**
   * `aggregate` for a commutative `combOp`, with partitions' results merged on executors in a tree of about `depth`
   * levels.
   *
   * @example
   * ```ts
   * await sc.range(0, 100, 1, 20).treeAggregate(0, (n) => n + 1, (a, b) => a + b); // => 100
   * ```
   */
  async treeAggregate<U>(
    this: RDD<T>,
    zero: Tupled<U>,
    seqOp: (sum: U, record: T) => Tupled<U>,
    combOp: (a: U, b: U) => Tupled<U>,
    depth = 2,
    options?: ActionOptions,
  ): Promise<U> {
    checkFunction(seqOp);
    checkFunction(combOp);
    const [start, tasksStart] = copiesOf<U>(zero, this);
    const compute: Compute<U> = (input) =>
      andThen(
        andThen(input.read<T>(0), (records) => records.fold(tasksStart, seqOp)),
        (sum) => [[sum]],
      );
    const partials = await asTree(withCompute(this, compute), combOp, depth).collect(options);
    return partials.reduce((a, b) => combOp(a, b), start);
  }

  /**
   * The `count` smallest records, smallest first.
   *
   * @example
   * ```ts
   * await sc.parallelize([5, 1, 10, 3]).takeOrdered(2); // => [1, 3]
   * ```
   */
  async takeOrdered(
    this: RDD<T>,
    count: number,
    compare?: Ordering<T> | ActionOptions,
    options?: ActionOptions,
  ): Promise<T[]> {
    const [order, rest] = orderAndOptions(compare, options);
    if (checkCount(count) === 0) return [];
    const partials = await runAll(this, (records) => smallestRecords(records, count, order), rest);
    return concatenate(partials).sort(order).slice(0, count);
  }

  /**
   * The `count` largest records, largest first. `compare` is a comparator, or a function of one parameter that gives a key.
   *
   * @example
   * ```ts
   * await sc.parallelize(["bb", "a", "ccc"]).top(2, (a, b) => a.length - b.length); // => ["ccc", "bb"]
   * ```
   */
  top(this: RDD<T>, count: number, compare?: Ordering<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    const [order, rest] = orderAndOptions(compare, options);
    return this.takeOrdered(count, (a, b) => order(b, a), rest);
  }

  /**
   * The largest record. An empty RDD is an error.
   *
   * @example
   * ```ts
   * await sc.parallelize([5, 10, 1]).max(); // => 10
   * ```
   */
  max(this: RDD<T>, compare?: Ordering<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    const [order, rest] = orderAndOptions(compare, options);
    return this.reduce((a, b) => (order(b, a) > 0 ? b : a), rest);
  }

  /**
   * The smallest record. An empty RDD is an error.
   *
   * @example
   * ```ts
   * await sc.parallelize([5, 10, 1]).min(); // => 1
   * ```
   */
  min(this: RDD<T>, compare?: Ordering<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    const [order, rest] = orderAndOptions(compare, options);
    return this.reduce((a, b) => (order(b, a) < 0 ? b : a), rest);
  }
}
