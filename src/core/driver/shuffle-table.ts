import type { KeyedDependency } from "../../engine/lineage/node.js";
import type { Cleaner } from "./cleaner.js";
import type { ExecutorTable } from "./executor-table.js";
import type { SchedulerQueue } from "./scheduler-queue.js";

export interface ShuffleRecord {
  readonly dependency: WeakRef<KeyedDependency>;
  /** Map partitions whose accumulator updates have been counted. */
  readonly counted: Set<number>;
  /** The pairs that each map partition wrote, and their sum. */
  readonly written: Map<number, number>;
  pairs: number;
}

/** The shuffles that the program can still reach. */
export class ShuffleTable {
  private readonly records = new Map<number, ShuffleRecord>();
  private nextId = 0;

  constructor(
    private readonly cleaner: Cleaner,
    private readonly executors: ExecutorTable,
    private readonly queue: SchedulerQueue,
  ) {}

  get(shuffleId: number): ShuffleRecord | undefined {
    return this.records.get(shuffleId);
  }

  noteOutput(shuffleId: number, partition: number, pairs: number): void {
    const record = this.records.get(shuffleId);
    if (!record) return;
    record.pairs += pairs - (record.written.get(partition) ?? 0);
    record.written.set(partition, pairs);
  }

  /** Gives the dependency an id that has no output: what a failed action left may come from other values. */
  renew(dependency: KeyedDependency): void {
    this.release(dependency.shuffleId);
    const id = this.nextId++;
    dependency.state.id = id;
    this.records.set(id, { dependency: new WeakRef(dependency), counted: new Set(), written: new Map(), pairs: 0 });
    this.cleaner.whenUnreachable(dependency, this.release.bind(this, id));
  }

  /** Deletes a finished shuffle's files. It keeps its id and its code, so it can be computed again. */
  discardOutput(dependency: KeyedDependency): void {
    this.dropOutput("shuffleDiscarded", dependency.shuffleId);
  }

  private dropOutput(kind: "shuffleDiscarded" | "shuffleReleased", shuffleId: number): void {
    this.executors.release({ kind: "shuffle", id: shuffleId });
    this.queue.post({ kind, shuffleId });
  }

  private release(shuffleId: number): void {
    if (this.records.delete(shuffleId)) this.dropOutput("shuffleReleased", shuffleId);
  }
}
