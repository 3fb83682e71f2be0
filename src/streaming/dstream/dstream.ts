import { inspect } from "node:util";
import {
  checkFunction,
  checkOptions,
  type PartitionOutput,
  type Partitions,
  RDD,
  type RecordValue,
  type SaveOptions,
  SpindleError,
  StorageLevel,
  showValue,
} from "../../core/internal.js";
import { StreamNode, unionOf } from "./node.js";
import type { StateSpec } from "./state.js";
import { mappedWithState, slidingTotals, updatedStates } from "./stateful.js";

type Pairs<K, V> = DStream<[K, V]>;

function checkRdd<T>(result: RDD<T>): RDD<T> {
  if (result instanceof RDD) return result;
  throw new SpindleError(`The function of transform must return an RDD, but returned ${showValue(result)}.`);
}

/**
 * A stream of records, as one RDD for each batch. Its methods only describe work: an output such as `foreachRDD` makes
 * it happen once the context has started. Durations are milliseconds. The methods that RDDs have too act on each batch.
 */
export class DStream<T> {
  /** @internal */
  constructor(
    /** @internal */
    readonly node: StreamNode<T>,
  ) {}

  /** The time between this stream's RDDs. */
  get slideDuration(): number {
    return this.node.slide * this.node.graph.batchMs;
  }

  /** Gives each batch's RDD to `fn` on the driver, and continues with the RDD that it returns. */
  transform<U>(fn: (rdd: RDD<T>, time: number) => RDD<U> | PromiseLike<RDD<U>>): DStream<U> {
    checkFunction(fn);
    const { node } = this;
    const compute = async ({ id, time }: { id: number; time: number }): Promise<RDD<U>> =>
      checkRdd(await fn(await node.rddAt(id), time));
    return new DStream(new StreamNode(node.graph, { parents: [node], compute }));
  }

  /** Like `transform`, on the RDDs that two streams have for the same batch. */
  transformWith<O, U>(
    other: DStream<O>,
    fn: (own: RDD<T>, others: RDD<O>, time: number) => RDD<U> | PromiseLike<RDD<U>>,
  ): DStream<U> {
    checkFunction(fn);
    const { node } = this;
    if (other?.node?.graph !== node.graph)
      throw new SpindleError(`Expected a DStream of the same StreamingContext, but got ${showValue(other)}.`);
    if (other.slideDuration !== this.slideDuration) {
      throw new SpindleError(
        `Streams that are combined must slide alike, but these do every ${this.slideDuration} and ${other.slideDuration} ms.`,
      );
    }
    const compute = async ({ id, time }: { id: number; time: number }): Promise<RDD<U>> =>
      checkRdd(await fn(await node.rddAt(id), await other.node.rddAt(id), time));
    return new DStream(new StreamNode(node.graph, { parents: [node, other.node], compute }));
  }

  map<U extends RecordValue>(fn: (record: T) => U): DStream<U> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.map(fn));
  }

  flatMap<U extends RecordValue>(fn: (record: T) => Iterable<U>): DStream<U> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.flatMap(fn));
  }

  filter<S extends T>(fn: (record: T) => record is S): DStream<S>;
  filter(fn: (record: T) => unknown): DStream<T>;
  filter(fn: (record: T) => unknown): DStream<T> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.filter(fn as (record: T) => boolean));
  }

  mapPartitions<U>(
    fn: (records: IterableIterator<T>) => PartitionOutput<U>,
    preservesPartitioning = false,
  ): DStream<U> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.mapPartitions(fn, preservesPartitioning) as RDD<U>);
  }

  glom(): DStream<T[]> {
    return this.transform((rdd) => rdd.glom());
  }

  repartition(numPartitions: number): DStream<T> {
    return this.transform((rdd) => rdd.repartition(numPartitions));
  }

  union<O>(other: DStream<O>): DStream<T | O> {
    return this.transformWith(other, (own, others) => unionOf(this.node.graph.sc, [own, others] as RDD<T | O>[]));
  }

  /** One record for each batch that has any. */
  reduce(fn: (a: T, b: T) => T): DStream<T> {
    return this.underOneKey().reduceByKey(fn, 1).values();
  }

  /** One number for each batch. */
  count(): DStream<number> {
    return this.transform(async (rdd) => this.node.graph.sc.parallelize([await rdd.count()], 1) as RDD<number>);
  }

  countByValue(partitions?: Partitions): Pairs<T, number> {
    return this.withOnes().reduceByKey((a, b) => a + b, partitions);
  }

  /** Keeps each batch's RDD while it is needed. */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY_SER): this {
    this.node.graph.checkNotStarted();
    this.node.storage = level;
    return this;
  }

  cache(): this {
    return this.persist();
  }

  /** Changes nothing: state is stored with every batch, and no RDD depends on older ones than its window's. */
  checkpoint(_interval: number): this {
    return this;
  }

  /** Every `slide`, the records of the last `length`. Both are multiples of `slideDuration`. */
  window(length: number, slide: number = this.slideDuration): DStream<T> {
    const { node } = this;
    const batches = this.batchesIn(length, "length");
    // Serialized, so that a function which changes its records cannot change the next window's.
    node.storage ??= StorageLevel.MEMORY_AND_DISK_SER;
    const compute = async ({ id }: { id: number }): Promise<RDD<T>> =>
      unionOf(node.graph.sc, await node.rddsUpTo(id, batches));
    return new DStream(
      new StreamNode(node.graph, { parents: [node], slide: this.batchesIn(slide, "slide"), reach: batches, compute }),
    );
  }

  /** With an inverse function, a window costs only the batches that enter and leave it. That needs a checkpoint folder. */
  reduceByWindow(fn: (a: T, b: T) => T, length: number, slide?: number): DStream<T>;
  reduceByWindow(
    fn: (a: T, b: T) => T,
    inverse: (total: T, leaving: T) => T,
    length: number,
    slide?: number,
  ): DStream<T>;
  reduceByWindow(fn: (a: T, b: T) => T, ...rest: unknown[]): DStream<T> {
    const keyed = this.underOneKey();
    return keyed.reduceByKeyAndWindow(fn, ...(rest as [number])).values();
  }

  countByWindow(length: number, slide?: number): DStream<number> {
    return this.count().reduceByWindow((a, b) => a + b, length, slide);
  }

  countByValueAndWindow(length: number, slide?: number, numPartitions?: number): Pairs<T, number> {
    return this.withOnes().reduceByKeyAndWindow((a, b) => a + b, length, slide, numPartitions);
  }

  /** The RDDs of the batches from one time to another. `ssc.remember` says how far back that may go. */
  async slice(fromTime: number, toTime: number): Promise<RDD<T>[]> {
    const { node } = this;
    if (!node.engine)
      throw new SpindleError("slice needs a stream that leads to an output, in a context that has started.");
    const rdds: RDD<T>[] = [];
    for (let id = node.engine.log.lastPlanned; id >= 0; id--) {
      const { time } = await node.engine.log.planned(id);
      if (time >= fromTime && time <= toTime && node.isDue(id)) rdds.unshift(await node.rddAt(id));
      if (time <= fromTime) break;
    }
    return rdds;
  }

  /** Runs `fn` on the driver for each batch, and waits for it. After a crash, the last batch may come again, with the same id. */
  foreachRDD(fn: (rdd: RDD<T>, time: number, batchId: number) => unknown): void {
    const { node } = this;
    node.graph.checkNotStarted();
    node.graph.outputs.push({ node, write: checkFunction(fn) as never });
  }

  /** Prints the first records of each batch. */
  print(count = 10): void {
    this.foreachRDD(async (rdd, time) => {
      const records = await rdd.take(count + 1);
      const lines = records.map((record, place) =>
        place === count ? "..." : typeof record === "string" ? record : inspect(record),
      );
      console.log(["-".repeat(43), `Time: ${time} ms`, "-".repeat(43), ...lines, ""].join("\n"));
    });
  }

  /** Saves each batch in the folder `PREFIX-TIME.SUFFIX`. A batch that is run again replaces its folder. */
  saveAsTextFiles(prefix: string, suffix = "", options: Pick<SaveOptions<T>, "compression"> = {}): void {
    checkOptions("saveAsTextFiles", options, ["compression"]);
    this.foreachRDD((rdd, time) =>
      rdd.saveAsTextFile(folderOf(prefix, time, suffix), { ...options, mode: "overwrite" }),
    );
  }

  saveAsObjectFiles(prefix: string, suffix = ""): void {
    this.foreachRDD((rdd, time) => rdd.saveAsObjectFile(folderOf(prefix, time, suffix), { mode: "overwrite" }));
  }

  keys<K, V>(this: Pairs<K, V>): DStream<K> {
    return this.transform((rdd) => rdd.keys());
  }

  values<K, V>(this: Pairs<K, V>): DStream<V> {
    return this.transform((rdd) => rdd.values());
  }

  mapValues<K, V, U extends RecordValue>(this: Pairs<K, V>, fn: (value: V) => U): Pairs<K, U> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.mapValues(fn));
  }

  flatMapValues<K, V, U extends RecordValue>(this: Pairs<K, V>, fn: (value: V) => Iterable<U>): Pairs<K, U> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.flatMapValues(fn));
  }

  groupByKey<K, V>(this: Pairs<K, V>, partitions?: Partitions): Pairs<K, V[]> {
    return this.transform((rdd) => rdd.groupByKey(this.spread(partitions)));
  }

  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => V, partitions?: Partitions): Pairs<K, V> {
    checkFunction(fn);
    return this.transform((rdd) => rdd.reduceByKey(fn, this.spread(partitions)));
  }

  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (combined: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitions?: Partitions,
  ): Pairs<K, C> {
    return this.transform((rdd) => rdd.combineByKey(create, add, merge, this.spread(partitions)) as RDD<[K, C]>);
  }

  cogroup<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions): Pairs<K, [V[], W[]]> {
    return this.transformWith(other, (own, others) => own.cogroup(others, this.spread(partitions)));
  }

  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions): Pairs<K, [V, W]> {
    return this.transformWith(other, (own, others) => own.join(others, this.spread(partitions)));
  }

  leftOuterJoin<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions): Pairs<K, [V, W | undefined]> {
    return this.transformWith(other, (own, others) => own.leftOuterJoin(others, this.spread(partitions)));
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions,
  ): Pairs<K, [V | undefined, W]> {
    return this.transformWith(other, (own, others) => own.rightOuterJoin(others, this.spread(partitions)));
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions,
  ): Pairs<K, [V | undefined, W | undefined]> {
    return this.transformWith(other, (own, others) => own.fullOuterJoin(others, this.spread(partitions)));
  }

  groupByKeyAndWindow<K, V>(this: Pairs<K, V>, length: number, slide?: number, partitions?: Partitions): Pairs<K, V[]> {
    return this.window(length, slide).groupByKey(partitions);
  }

  /** With an inverse function, a window costs only the batches that enter and leave it. That needs a checkpoint folder. */
  reduceByKeyAndWindow<K, V>(
    this: Pairs<K, V>,
    fn: (a: V, b: V) => V,
    length: number,
    slide?: number,
    partitions?: Partitions,
  ): Pairs<K, V>;
  reduceByKeyAndWindow<K, V>(
    this: Pairs<K, V>,
    fn: (a: V, b: V) => V,
    inverse: (total: V, leaving: V) => V,
    length: number,
    slide?: number,
    numPartitions?: number,
    filter?: (pair: [K, V]) => boolean,
  ): Pairs<K, V>;
  reduceByKeyAndWindow<K, V>(this: Pairs<K, V>, add: (a: V, b: V) => V, ...rest: unknown[]): Pairs<K, V> {
    const subtract = typeof rest[0] === "function" ? (rest.shift() as (a: V, b: V) => V) : undefined;
    const [length, slide = this.slideDuration, partitions, keep] = rest as [
      number,
      number?,
      number?,
      ((pair: [K, V]) => boolean)?,
    ];
    const reduced = this.reduceByKey(add, partitions);
    if (!subtract) return reduced.window(length, slide).reduceByKey(add, partitions);
    const functions = { add, subtract, keep: keep && checkFunction(keep) };
    return new DStream(
      slidingTotals(
        reduced.node,
        this.batchesIn(length, "length"),
        this.batchesIn(slide, "slide"),
        functions,
        stateCount(partitions),
      ),
    );
  }

  /**
   * Calls `fn` for every key in every batch, with its new values and its state, and gives all states. Returning
   * undefined removes the key. Needs a checkpoint folder.
   */
  updateStateByKey<K, V, S>(
    this: Pairs<K, V>,
    fn: (values: V[], state: S | undefined) => S | undefined,
    numPartitions?: number,
    initial?: RDD<[K, S]>,
  ): Pairs<K, S> {
    return new DStream(updatedStates(this.node, checkFunction(fn), stateCount(numPartitions), initial));
  }

  /** Calls the function once for each record, so a batch costs only the keys that it has. Needs a checkpoint folder. */
  mapWithState<K, V, S, M>(this: Pairs<K, V>, spec: StateSpec<K, V, S, M>): MapWithStateDStream<K, S, M> {
    if (!spec?.options)
      throw new SpindleError(`mapWithState needs StateSpec.function(fn), but was given ${showValue(spec)}.`);
    return new MapWithStateDStream(...mappedWithState(this.node, spec));
  }

  private underOneKey(): Pairs<number, T> {
    return this.transform((rdd) => rdd.map((record) => [0, record]) as unknown as RDD<[number, T]>);
  }

  private withOnes(): Pairs<T, number> {
    return this.transform((rdd) => rdd.map((record) => [record, 1]) as unknown as RDD<[T, number]>);
  }

  /** As in Spark, the number of partitions does not follow the batch's, which may be none. */
  private spread(partitions: Partitions | undefined): Partitions {
    return partitions ?? this.node.graph.sc.defaultParallelism;
  }

  private batchesIn(duration: number, what: string): number {
    if (duration > 0 && duration % this.slideDuration === 0) return duration / this.node.graph.batchMs;
    throw new SpindleError(
      `A window's ${what} must be a multiple of ${this.slideDuration} ms, but is ${showValue(duration)}.`,
    );
  }
}

/** What the function of `mapWithState` returns, for each record and each key that times out. */
export class MapWithStateDStream<K, S, M> extends DStream<M> {
  /** @internal */
  constructor(
    node: StreamNode<M>,
    private readonly snapshots: () => StreamNode<[K, S]>,
  ) {
    super(node);
  }

  /** All states after each batch. */
  stateSnapshots(): Pairs<K, S> {
    return new DStream(this.snapshots());
  }
}

function folderOf(prefix: string, time: number, suffix: string): string {
  return `${prefix}-${time}${suffix && `.${suffix}`}`;
}

function stateCount(partitions: number | undefined): number | undefined {
  if (partitions === undefined || (Number.isInteger(partitions) && partitions > 0)) return partitions;
  throw new SpindleError(
    `State is partitioned by its keys' hashes, so give a number of partitions, not ${showValue(partitions)}.`,
  );
}
