import type { RDD, SparkContext, StorageLevel } from "../../core/internal.js";
import type { MicroBatches } from "../engine/micro-batches.js";
import type { Source } from "../engine/source.js";

export interface BatchContext {
  readonly engine: MicroBatches;
  readonly id: number;
  readonly time: number;
  /** The name of this stream's source or state. */
  readonly name: string;
  /** Runs once the batch's RDD is no longer needed. */
  onRelease(release: () => unknown): void;
}

export interface NodeDefinition<T> {
  readonly parents: readonly StreamNode<unknown>[];
  /** It has an RDD for every this many batches. By default, as its first parent does. */
  readonly slide?: number;
  /** How many batches before its own it reads of its parents. */
  readonly reach?: number;
  readonly source?: Source;
  /** Set for a stream that keeps state. */
  readonly stateShape?: string;
  compute(batch: BatchContext): Promise<RDD<T>>;
}

export interface Output {
  readonly node: StreamNode<unknown>;
  write(rdd: RDD<unknown>, time: number, batchId: number): unknown;
}

/** What all streams of one StreamingContext share. */
export interface StreamGraph {
  readonly sc: SparkContext;
  readonly batchMs: number;
  readonly outputs: Output[];
  /** Throws once the context has started. */
  checkNotStarted(): void;
}

/** A DStream as the driver sees it. Its RDD for a batch follows from the log alone, so a later run can make it again. */
export class StreamNode<T> {
  readonly slide: number;
  /** Given when the context starts, to sources and stateful streams. */
  name = "";
  storage: StorageLevel | undefined;
  engine: MicroBatches | undefined;
  private readonly made = new Map<number, { rdd: Promise<RDD<T>>; releases: (() => unknown)[] }>();

  constructor(
    readonly graph: StreamGraph,
    readonly definition: NodeDefinition<T>,
  ) {
    graph.checkNotStarted();
    this.slide = definition.slide ?? definition.parents[0]?.slide ?? 1;
  }

  isDue(id: number): boolean {
    return id >= 0 && (id + 1) % this.slide === 0;
  }

  rddAt(id: number): Promise<RDD<T>> {
    let entry = this.made.get(id);
    if (!entry) {
      const releases: (() => unknown)[] = [];
      entry = { rdd: this.make(id, (release) => void releases.push(release)), releases };
      this.made.set(id, entry);
    }
    return entry.rdd;
  }

  /** The RDDs of the `count` batches that end with `last`, oldest first. */
  async rddsUpTo(last: number, count: number): Promise<RDD<T>[]> {
    const rdds: RDD<T>[] = [];
    for (let id = Math.max(0, last - count + 1); id <= last; id++) if (this.isDue(id)) rdds.push(await this.rddAt(id));
    return rdds;
  }

  releaseBefore(id: number): void {
    for (const [old, { releases }] of this.made) {
      if (old >= id) continue;
      for (const release of releases) release();
      this.made.delete(old);
    }
  }

  private async make(id: number, onRelease: BatchContext["onRelease"]): Promise<RDD<T>> {
    const engine = this.engine as MicroBatches;
    const { time } = await engine.log.planned(id);
    const rdd = await this.definition.compute({ engine, id, time, name: this.name, onRelease });
    const { useMemory, useDisk } = rdd.getStorageLevel();
    if (!this.storage || useMemory || useDisk) return rdd;
    onRelease(() => rdd.unpersist());
    return rdd.persist(this.storage);
  }
}

/** The streams that the outputs need, each after its parents. */
export function nodesBehind(outputs: readonly Output[]): StreamNode<unknown>[] {
  const found = new Set<StreamNode<unknown>>();
  const visit = (node: StreamNode<unknown>): void => {
    if (found.has(node)) return;
    node.definition.parents.forEach(visit);
    found.add(node);
  };
  for (const { node } of outputs) visit(node);
  return [...found];
}

/** How many batches before the current one any of these streams, in the order of `nodesBehind`, may read. */
export function lookBackOf(nodes: readonly StreamNode<unknown>[]): number {
  const depths = new Map<StreamNode<unknown>, number>();
  for (const node of nodes) {
    const { parents, reach = 0 } = node.definition;
    depths.set(node, reach + Math.max(0, ...parents.map((parent) => depths.get(parent) ?? 0)));
  }
  return Math.max(0, ...depths.values());
}

export function unionOf<T>(sc: SparkContext, rdds: readonly RDD<T>[]): RDD<T> {
  if (rdds.length === 0) return sc.emptyRDD<T>();
  return rdds.length === 1 ? rdds[0] : (sc.union(...rdds) as RDD<T>);
}
