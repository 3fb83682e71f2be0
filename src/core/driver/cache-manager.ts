import type { RddNode } from "../../engine/lineage/node.js";
import type { BlockTable, HeldBlock } from "./block-table.js";
import type { Cleaner } from "./cleaner.js";
import type { ExecutorTable } from "./executor-table.js";
import type { Reporter } from "./reporter.js";
import type { RunningActions } from "./running-actions.js";
import type { SchedulerQueue } from "./scheduler-queue.js";
import type { SharedVariables } from "./shared-variables.js";

export interface CacheManagerParts {
  readonly blocks: BlockTable;
  readonly executors: ExecutorTable;
  readonly cleaner: Cleaner;
  readonly reporter: Reporter;
  readonly queue: SchedulerQueue;
  readonly variables: SharedVariables;
  readonly actions: RunningActions;
}

/** Keeps the scheduler, the executors and listeners agreed on which RDDs are persisted, and where. */
export class CacheManager {
  private readonly persisted = new Map<number, WeakRef<RddNode>>();

  constructor(private readonly parts: CacheManagerParts) {}

  persistedNodes(): RddNode[] {
    return [...this.persisted.values()].flatMap((node) => node.deref() ?? []);
  }

  persist(node: RddNode, storage: NonNullable<RddNode["storage"]>): void {
    node.storage = storage;
    if (this.persisted.has(node.id)) return;
    this.persisted.set(node.id, new WeakRef(node));
    this.parts.cleaner.whenUnreachable(node, this.unpersist.bind(this, node.id));
  }

  unpersist(rddId: number): void {
    const node = this.persisted.get(rddId)?.deref();
    if (!this.persisted.delete(rddId)) return;
    if (node) {
      node.storage = undefined;
      node.frozen = undefined;
      node.countedBlocks.clear();
    }
    this.parts.blocks.removeRdd(rddId);
    this.parts.executors.release({ kind: "rdd", id: rddId });
    this.parts.reporter.post("unpersistRDD", { rddId });
    this.parts.queue.post({ kind: "rddUnpersisted", rddId });
  }

  /** Forgets all that was computed of the RDD, which stays persisted. */
  startOver(node: RddNode): void {
    const { storage } = node;
    this.unpersist(node.id);
    if (storage) this.persist(node, storage);
  }

  /** The RDD stays persisted, but what is cached of it is out of date. */
  dropBlocks(rddId: number): void {
    this.parts.executors.release({ kind: "rdd", id: rddId });
    this.forget(this.parts.blocks.ofRdd(rddId));
  }

  executorRemoved(executorId: string): void {
    this.forget(this.parts.blocks.onExecutor(executorId));
  }

  blockChanged({ accumulators, ...block }: HeldBlock): void {
    const { rddId, partition, executorId, slot } = block;
    const node = this.persisted.get(rddId)?.deref();
    if (accumulators && !node?.countedBlocks.has(partition)) this.mergeAccumulators(accumulators);
    // A task that was running when its RDD was unpersisted has stored the block all the same.
    if (!node) {
      this.parts.executors.release({ kind: "rdd", id: rddId });
      return;
    }
    node.countedBlocks.add(partition);
    this.record(block);
    if (block.memoryBytes + block.diskBytes === 0)
      this.parts.queue.post({ kind: "blockDropped", rddId, partition, executorId });
    else this.parts.queue.post({ kind: "blockStored", rddId, partition, place: { executorId, slot } });
  }

  private mergeAccumulators(updates: Uint8Array): void {
    try {
      this.parts.variables.merge(updates);
    } catch (error) {
      this.parts.actions.failAll(error);
    }
  }

  private forget(blocks: readonly HeldBlock[]): void {
    for (const block of blocks) this.record({ ...block, memoryBytes: 0, diskBytes: 0 });
  }

  private record(block: HeldBlock): void {
    const { rddId, partition, executorId, memoryBytes, diskBytes } = block;
    this.parts.blocks.update(block);
    this.parts.reporter.post("blockUpdated", { rddId, partition, executorId, memoryBytes, diskBytes });
  }
}
