import {
  type Batches,
  batchesOf,
  callSite,
  type Definition,
  type Dependency,
  define,
  type Eventually,
  indices,
  type KeyedDependency,
  keyed,
  knownCountOf,
  nodeOf,
  nodesOf,
  oneToOne,
  type Partitioner,
  type PartitionInput,
  partitionerFor,
  type RDD,
  StorageLevel,
  withCompute,
} from "../../core/internal.js";
import type { Outbox, Place } from "../blocks/place.js";
import { type KernelCall, openOwnParcel, postToSelf, runKernel } from "../blocks/run-kernel.js";

// A graph is a few RDDs that hold one block in each partition. This file wires kernels to them.

/** Something that a kernel can take, as a `T`. */
export interface Input<T> {
  readonly takenAs?: T;
  readonly rdd: RDD<unknown>;
  readonly form: KernelCall["takes"][number];
  /** How many RDDs a task may have to compute, one inside the other, to get at it. */
  readonly depth: number;
  dependency(partitioner: Partitioner): Dependency;
}

type Inputs<I extends unknown[]> = { [K in keyof I]: Input<I[K]> };

/** Deeper blocks go through a shuffle, so that no loop makes a task's plan or its stack grow without end. */
const deepest = 24;

export class Blocks<T> implements Input<T> {
  declare readonly takenAs?: T;
  readonly form = "block";
  private shuffled: { mail: Mail<T>; blocks: Blocks<T> } | undefined;

  constructor(
    readonly rdd: RDD<T>,
    readonly grid: Grid,
    readonly depth: number,
  ) {}

  dependency(): Dependency {
    return oneToOne(nodeOf(this.rdd));
  }

  /** Persists the blocks, unless they are already. */
  keep(): this {
    if (!nodeOf(this.rdd).isPersisted) this.rdd.persist(StorageLevel.MEMORY_AND_DISK);
    return this;
  }

  persist(level: StorageLevel): void {
    if (this.rdd.getStorageLevel() !== level) this.rdd.unpersist().persist(level);
  }

  /** The same blocks behind a shuffle. Unlike a local checkpoint, that can be computed again if it is lost. */
  throughShuffle(): { mail: Mail<T>; blocks: Blocks<T> } {
    if (!this.shuffled) {
      const mail = this.grid.mail(postToSelf<T>, undefined, new Blocks(this.rdd, this.grid, 0));
      this.shuffled = { mail, blocks: this.grid.blocks(openOwnParcel<T>, undefined, mail) };
    }
    return this.shuffled;
  }

  /** Persisted, and shallow enough to be read in every round of a loop. */
  forLoop(): Blocks<T> {
    return (this.depth > deepest / 2 ? this.throughShuffle().blocks : this).keep();
  }

  /** The total of one number from each block. */
  async total(measure: (block: T) => number, signal?: AbortSignal): Promise<number> {
    return (await this.rdd.map(measure).collect({ signal })).reduce((sum, part) => sum + part, 0);
  }
}

/** Parcels on their way between partitions. */
export class Mail<P> implements Input<readonly P[]> {
  declare readonly takenAs?: readonly P[];
  readonly form = "parcels";
  readonly depth = 0;
  shuffle: KeyedDependency | undefined;

  constructor(readonly rdd: RDD<unknown>) {}

  dependency(partitioner: Partitioner): Dependency {
    this.shuffle ??= keyed(nodeOf(this.rdd), partitioner, callSite());
    return this.shuffle;
  }
}

/** Pairs, each in the partition that owns its key. */
export function byKey<T>(rdd: RDD<T>): Input<Batches<T>> {
  return { rdd, form: "batches", depth: 0, dependency: (partitioner) => keyed(nodeOf(rdd), partitioner, callSite()) };
}

/** Records where they are. Partitions beyond the grid's count are read along with earlier ones. */
export function inPlace<T>(rdd: RDD<T>): Input<Batches<T>> {
  const parent = nodeOf(rdd);
  const dependency = (partitioner: Partitioner): Dependency => {
    const parentsOf = (index: number): number[] => {
      const step = partitioner.numPartitions;
      return indices(Math.max(0, Math.ceil((parent.partitionCount - index) / step))).map((turn) => index + turn * step);
    };
    return { kind: "narrow", parent, parentsOf };
  };
  return { rdd, form: "batches", depth: 0, dependency };
}

/** The partitions of a graph. Vertices are placed by the hash of their id, and there are as many edge partitions. */
export class Grid {
  private constructor(readonly partitioner: Partitioner) {}

  /** By default, as many partitions as a shuffle of `sources` would have, and at least one. */
  static over(sources: readonly RDD<unknown>[], partitions?: number): Grid {
    const unplaced = sources.map((source) => withCompute(source, batchesOf));
    return new Grid(partitionerFor([...unplaced, sources[0].context.parallelize([], 1)], partitions));
  }

  blocks<A, I extends unknown[], T>(
    kernel: (place: Place<A>, ...inputs: I) => Eventually<T>,
    args: A,
    ...inputs: NoInfer<Inputs<I>>
  ): Blocks<T> {
    const { definition, depth } = this.describe(kernel, args, inputs, "block");
    return new Blocks(define(inputs[0].rdd, definition), this, depth);
  }

  mail<A, I extends unknown[], P>(
    kernel: (place: Place<A>, ...inputs: I) => Outbox<P>,
    args: A,
    ...inputs: NoInfer<Inputs<I>>
  ): Mail<P> {
    const { definition } = this.describe(kernel, args, inputs, "parcels");
    return new Mail(define(inputs[0].rdd, { ...definition, partitioner: undefined }));
  }

  /** The definition of an RDD of ordinary records. */
  records(kind: string, kernel: unknown, inputs: readonly Input<unknown>[], areByVertex = false): Definition {
    const { definition } = this.describe(kernel, undefined, inputs, "batches");
    return { ...definition, kind, partitioner: areByVertex ? this.partitioner : undefined };
  }

  private describe(
    kernel: unknown,
    args: unknown,
    given: readonly Input<unknown>[],
    gives: KernelCall["gives"],
  ): { definition: Definition; depth: number } {
    const { partitioner } = this;
    const inputs = given.map((input) =>
      input instanceof Blocks && input.depth >= deepest ? input.throughShuffle().blocks : input,
    );
    nodesOf(
      inputs[0].rdd,
      inputs.map(({ rdd }) => rdd),
    );
    const call = { kernel, args, takes: inputs.map(({ form }) => form), gives } as KernelCall;
    const compute = computeOf(call);
    const definition: Definition = {
      kind: "GraphRDD",
      dependencies: inputs.map((input) => input.dependency(partitioner)),
      partitioner,
      knownCount: knownCountOf(partitioner),
      layout: () => ({ count: partitioner.numPartitions, dataOf: () => partitioner.numPartitions }),
      code: () => compute,
    };
    return { definition, depth: 1 + Math.max(...inputs.map(({ depth }) => depth)) };
  }
}

function computeOf(call: KernelCall): (input: PartitionInput<number>) => Eventually<Batches<unknown>> {
  return (input) => runKernel(call, input);
}
