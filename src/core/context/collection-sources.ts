import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import type { ClassTable } from "../../base/values/class-table.js";
import { encodeBatch, expectExtras, showValue, watchForExtras } from "../../base/values/index.js";
import type { Definition } from "../../engine/lineage/node.js";
import { checkPartitionCount } from "../../engine/lineage/partitioner.js";
import { countUp, decodeBatches } from "../operators/partition-wise.js";
import { slices } from "../operators/user-records.js";
import { define, nodesOf, sessionOf } from "../rdd/internals.js";
import type { RDD } from "../rdd/rdd.js";
import type { Value } from "../rdd/types.js";
import { unionOf } from "../rdd/union.js";
import type { SparkContext } from "./spark-context.js";

type RecordOf<R> = R extends RDD<infer T> ? T : never;

/** Of a larger collection, only a sample is checked for getters and hidden fields. */
const mostCheckedRecords = 20_000;

/** Where Spark starts slice `index` of `length` items. The product can exceed what a number holds exactly. */
function sliceStart(index: number, length: number, count: number): number {
  return Number((BigInt(index) * BigInt(length)) / BigInt(count));
}

/** Tasks decode their own copy, so nothing that they do changes the source. */
function collection(
  records: readonly unknown[],
  count: number,
  classes: ClassTable,
  hosts?: readonly (readonly string[])[],
): Definition {
  const start = (index: number): number => sliceStart(index, records.length, count);
  const encodeSlice = (index: number): Uint8Array[] =>
    Array.from(slices(records.slice(start(index), start(index + 1))), (batch) => encodeBatch(batch, classes));
  return {
    kind: "ParallelCollectionRDD",
    dependencies: [],
    knownCount: count,
    layout() {
      watchForExtras();
      if (records.length <= mostCheckedRecords) expectExtras();
      const encoded = indices(count).map(encodeSlice);
      watchForExtras();
      return { count, dataOf: (index) => encoded[index], hostsOf: (index) => hosts?.[index] ?? [] };
    },
    code: () => decodeBatches,
  };
}

function toArray<T>(data: Iterable<T>): T[] {
  if (typeof (data as Iterable<T> | null | undefined)?.[Symbol.iterator] === "function") return Array.from(data);
  throw new SpindleError(`An RDD is made from an array or another iterable, not from ${showValue(data)}.`);
}

function isLocated(record: unknown): record is [unknown, string[]] {
  const isHostList = (hosts: unknown): boolean =>
    Array.isArray(hosts) && hosts.every((host) => typeof host === "string");
  return Array.isArray(record) && record.length === 2 && isHostList(record[1]);
}

/** Methods that make RDDs from what the driver has. */
export class CollectionSources {
  /**
   * An RDD of the given records, cut into `numSlices` partitions as Spark cuts them.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3, 4, 5], 3).glom().collect(); // => [[1], [2, 3], [4, 5]]
   * ```
   */
  parallelize<T extends Value>(
    this: SparkContext,
    data: Iterable<T>,
    numSlices: number = this.defaultParallelism,
  ): RDD<T> {
    return define(this, collection(toArray(data), checkPartitionCount(numSlices), sessionOf(this).driver.classes));
  }

  /**
   * `parallelize`; or, given only `[record, hosts]` pairs, a partition for each record that prefers those hosts.
   *
   * @example
   * ```ts
   * await sc.makeRDD([1, 2, 3], 2).count(); // => 3
   * await sc.makeRDD([["a", ["node1"]], ["b", ["node2"]]]).glom().collect(); // => [["a"], ["b"]]
   * ```
   */
  makeRDD<T extends Value>(this: SparkContext, located: readonly (readonly [T, readonly string[]])[]): RDD<T>;
  makeRDD<T extends Value>(this: SparkContext, data: Iterable<T>, numSlices?: number): RDD<T>;
  makeRDD(this: SparkContext, data: Iterable<Value>, numSlices?: number): RDD<unknown> {
    const all = toArray(data);
    if (numSlices !== undefined || all.length === 0 || !all.every(isLocated)) return this.parallelize(all, numSlices);
    const hosts = (all as [unknown, string[]][]).map((located) => [...located[1]]);
    if (hosts.every((list) => list.length === 0)) {
      throw new SpindleError(
        "makeRDD cannot tell whether these empty arrays are data or lists of hosts. Use parallelize.",
      );
    }
    const records = (all as [unknown, string[]][]).map(([record]) => record);
    return define(this, collection(records, records.length, sessionOf(this).driver.classes, hosts));
  }

  /**
   * The whole numbers from `start` up to but not including `end`, made on the executors. `range(n)` starts at 0.
   *
   * @example
   * ```ts
   * await sc.range(10, 0, -4).collect(); // => [10, 6, 2]
   * ```
   */
  range(
    this: SparkContext,
    start: number,
    end?: number,
    step = 1,
    numSlices: number = this.defaultParallelism,
  ): RDD<number> {
    const [from, to] = end === undefined ? [0, start] : [start, end];
    if (![from, to, step, to - from].every(Number.isSafeInteger) || step === 0) {
      throw new SpindleError(
        `range needs whole numbers and a step other than 0, but got ${showValue([from, to, step])}.`,
      );
    }
    const count = checkPartitionCount(numSlices);
    const length = Math.max(0, Math.ceil((to - from) / step));
    const dataOf = (index: number): object => {
      const first = sliceStart(index, length, count);
      return { first: from + first * step, step, count: sliceStart(index + 1, length, count) - first };
    };
    return define(this, {
      kind: "RangeRDD",
      dependencies: [],
      knownCount: count,
      layout: () => ({ count, dataOf }),
      code: () => countUp,
    });
  }

  /**
   * An RDD with no partitions.
   *
   * @example
   * ```ts
   * await sc.emptyRDD<string>().count(); // => 0
   * ```
   */
  emptyRDD<T = never>(): RDD<T> {
    return define(this, { ...unionOf([]), kind: "EmptyRDD" });
  }

  /**
   * The records of all the RDDs, which may be given as an array or one by one.
   *
   * @example
   * ```ts
   * await sc.union([sc.range(0, 2), sc.range(5, 6)]).collect(); // => [0, 1, 5]
   * ```
   */
  union<T>(...rdds: readonly RDD<T>[] | [readonly RDD<T>[]]): RDD<T>;
  union<All extends readonly RDD<unknown>[]>(...rdds: All): RDD<RecordOf<All[number]>>;
  union<All extends readonly RDD<unknown>[]>(rdds: All): RDD<RecordOf<All[number]>>;
  union<T>(...rdds: readonly RDD<T>[] | [readonly RDD<T>[]]): RDD<T> {
    return define(this, unionOf(nodesOf(this, (rdds as readonly object[]).flat())));
  }
}
