import { inspect } from "node:util";
import { refuseCapture } from "../../base/closures/index.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { addMethods } from "../../base/util/mixins.js";
import { isShuffle } from "../../engine/lineage/dependencies.js";
import type { Partitioner } from "../../engine/lineage/partitioner.js";
import { settled } from "../../engine/lineage/pending-partitioner.js";
import type { TaskContext } from "../../engine/shared/task-context.js";
import type { SparkContext } from "../context/spark-context.js";
import { countRecords } from "../operators/consume.js";
import { readPartitionOf } from "../operators/parent-reading.js";
import type { PartitionOutput } from "../operators/user-records.js";
import { Actions } from "./actions.js";
import { Approximations } from "./approximations.js";
import { checkArguments } from "./arguments.js";
import { Combinations } from "./combinations.js";
import { debugString, describeNode } from "./debug-string.js";
import { type Dependency, OneToOneDependency, type OwnDependency } from "./dependencies.js";
import { attach, handleOf, isOnDriver, nodeOf, sessionOf, startAction } from "./internals.js";
import { Joins } from "./joins.js";
import { NumericFunctions } from "./numeric-functions.js";
import { OrderedFunctions } from "./ordered-functions.js";
import { type OwnSource, ownSourceDefinition } from "./own-source.js";
import { PairFunctions } from "./pair-functions.js";
import { Persistence } from "./persistence.js";
import { Reductions } from "./reductions.js";
import { Sampling } from "./sampling.js";
import { SaveFunctions } from "./save-functions.js";
import { Transformations } from "./transformations.js";
import type { PairTypes, Partition } from "./types.js";

export interface RDD<T>
  extends Transformations<T>,
    Combinations<T>,
    Sampling<T>,
    PairFunctions,
    Joins,
    OrderedFunctions<T>,
    Actions<T>,
    Reductions<T>,
    NumericFunctions,
    Approximations<T>,
    Persistence,
    SaveFunctions<T>,
    PairTypes<T> {}

/**
 * A partitioned collection that is computed on executors. Transformations return a new RDD and start no job; actions
 * return a promise.
 *
 * To add a source, subclass it: `getPartitions` runs on the driver, and `compute` on executors, with a copy of the
 * object's fields. To add an operator, give the subclass parents, and read them with `iterator`.
 *
 * @example
 * ```ts
 * class Letters extends RDD<string> {
 *   constructor(context: SparkContext, readonly words: string[]) { super(context); }
 *   getPartitions() { return this.words.map((_, index) => ({ index })); }
 *   *compute({ index }: { index: number }) { yield* this.words[index]; }
 * }
 * await new Letters(sc, ["ab", "c"]).glom().collect(); // => [["a", "b"], ["c"]]
 * ```
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface's methods are added at the end of this file
export abstract class RDD<T> {
  /**
   * Takes the context for a source, an RDD for a one-to-one dependency on it, or the context and any dependencies.
   * Give a `partitioner` only if the pairs really are placed by it.
   */
  constructor(context: SparkContext, dependencies: readonly OwnDependency[], options?: { partitioner?: Partitioner });
  constructor(contextOrParent: SparkContext | RDD<unknown>, options?: { partitioner?: Partitioner });
  constructor(
    owner: SparkContext | RDD<unknown>,
    second: readonly OwnDependency[] | { partitioner?: Partitioner } = {},
    third: { partitioner?: Partitioner } = {},
  ) {
    const { context } = sessionOf(owner);
    const listed: readonly OwnDependency[] = Array.isArray(second) ? second : [];
    const dependencies = owner instanceof RDD ? [new OneToOneDependency(owner), ...listed] : listed;
    const { partitioner } = listed === second ? third : (second as typeof third);
    attach(this, context, ownSourceDefinition(this as unknown as OwnSource, context, dependencies, partitioner));
  }

  /** Each partition's `index` is its position. Called once, at the first action. */
  protected abstract getPartitions(): readonly Partition[] | PromiseLike<readonly Partition[]>;

  /** One partition's records. It may be called again for the same partition, and should then give the same ones. */
  protected abstract compute(partition: Partition, context: TaskContext): PartitionOutput<T>;

  /** The hosts on which a partition is cheapest to compute. */
  protected getPreferredLocations(_partition: Partition): readonly string[] {
    return [];
  }

  /**
   * The records of one partition of a parent, inside the `compute` of an RDD that depends on that partition. They come
   * from the cache if the parent is persisted. Keep the parent in a field or an array field, or take it from
   * `this.dependencies`.
   *
   * @example
   * ```ts
   * class Largest extends RDD<number> {
   *   constructor(readonly parent: RDD<number>) { super(parent); }
   *   getPartitions() { return this.parent.partitions; }
   *   async compute(partition: { index: number }) { return [Math.max(...(await this.parent.iterator(partition)))]; }
   * }
   * await new Largest(sc.range(0, 6, 1, 2)).collect(); // => [2, 5]
   * ```
   */
  iterator(partition: Partition, _context?: TaskContext): Promise<IterableIterator<T>> {
    return readPartitionOf(this, partition?.index);
  }

  /** Unique in the application. */
  get id(): number {
    return nodeOf(this).id;
  }

  get name(): string | undefined {
    return nodeOf(this).name;
  }

  get context(): SparkContext {
    return sessionOf(this).context;
  }

  get sparkContext(): SparkContext {
    return this.context;
  }

  /** How the pairs are placed, if that is known. */
  get partitioner(): Partitioner | undefined {
    const { partitioner } = nodeOf(this);
    return partitioner && settled(partitioner);
  }

  get dependencies(): Dependency[] {
    return nodeOf(this).definition.dependencies.map((dependency) => ({
      rdd: handleOf(dependency.parent),
      kind: isShuffle(dependency) ? "shuffle" : "narrow",
    }));
  }

  /** A promise, for the same reason as `getNumPartitions`. */
  get partitions(): Promise<Partition[]> {
    return this.getNumPartitions().then((count) => indices(count).map((index) => ({ index })));
  }

  /**
   * The number of partitions. It is a promise because files may have to be listed, or keys sampled.
   *
   * @example
   * ```ts
   * await sc.range(0, 10, 1, 3).getNumPartitions(); // => 3
   * ```
   */
  async getNumPartitions(): Promise<number> {
    const node = nodeOf(this);
    if (node.layout) return node.partitionCount;
    const action = startAction(this, countRecords, undefined);
    await action.prepare(false).finally(() => action.close());
    return node.partitionCount;
  }

  /**
   * The hosts that hold a partition of a source.
   *
   * @example
   * ```ts
   * await sc.makeRDD([["a", ["node1"]]]).preferredLocations({ index: 0 }); // => ["node1"]
   * ```
   */
  async preferredLocations({ index }: Partition): Promise<string[]> {
    const count = await this.getNumPartitions();
    if (!(index >= 0 && index < count)) throw new SpindleError(`There is no partition ${index}: the RDD has ${count}.`);
    return [...nodeOf(this).preferredHosts(index)];
  }

  /**
   * Names the RDD in the web UI and in `toDebugString`.
   *
   * @example
   * ```ts
   * sc.range(0, 3).setName("small").name; // => "small"
   * ```
   */
  setName(name: string): this {
    nodeOf(this).name = name;
    return this;
  }

  /**
   * The lineage as a tree, indented at each shuffle. A number of partitions that is not known yet shows as `?`.
   *
   * @example
   * ```ts
   * sc.range(0, 3).keyBy((n) => n).groupByKey().toDebugString().split("\n").length; // => 3
   * ```
   */
  toDebugString(): string {
    return debugString(nodeOf(this), (node) =>
      node.storage ? ` [${handleOf(node).getStorageLevel().description}]` : "",
    );
  }

  /**
   * The RDD's kind and id, and the line that made it.
   *
   * @example
   * ```ts
   * sc.range(0, 3).map((n) => n).toString().startsWith("MapPartitionsRDD["); // => true
   * ```
   */
  toString(): string {
    return describeNode(nodeOf(this));
  }

  /** @internal */
  [inspect.custom](): string {
    return isOnDriver(this) ? this.toString() : `${this.constructor.name} in a task`;
  }

  /** @internal */
  get [refuseCapture](): string | undefined {
    if (!isOnDriver(this)) return undefined;
    return (
      "An RDD cannot be used inside a task. Join the two RDDs, or collect this one and broadcast the result. " +
      "A subclass of RDD may keep the parents that it passed to super in a field, or in an array of parents."
    );
  }
}

const groups = [
  Transformations,
  Combinations,
  Sampling,
  PairFunctions,
  Joins,
  OrderedFunctions,
  Actions,
  Reductions,
  NumericFunctions,
  Approximations,
  Persistence,
  SaveFunctions,
];
addMethods(RDD, groups);
checkArguments(RDD, groups);
