import { entryOf } from "../../base/util/collections.js";
import type { BlockStatus } from "../../engine/executor/protocol.js";

export type HeldBlock = BlockStatus & { readonly executorId: string };

/** Which executors hold which cached partitions, and how large those are. */
export class BlockTable {
  private readonly byRdd = new Map<number, Map<number, HeldBlock[]>>();

  update(block: HeldBlock): void {
    const partitions = entryOf(this.byRdd, block.rddId, () => new Map<number, HeldBlock[]>());
    const copies = (partitions.get(block.partition) ?? []).filter((copy) => copy.executorId !== block.executorId);
    if (block.memoryBytes + block.diskBytes > 0) copies.push(block);
    if (copies.length > 0) partitions.set(block.partition, copies);
    else partitions.delete(block.partition);
  }

  copiesOf(rddId: number, partition: number): readonly HeldBlock[] {
    return this.byRdd.get(rddId)?.get(partition) ?? [];
  }

  cachedPartitions(rddId: number): number {
    return this.byRdd.get(rddId)?.size ?? 0;
  }

  ofRdd(rddId: number): HeldBlock[] {
    return [...(this.byRdd.get(rddId)?.values() ?? [])].flat();
  }

  onExecutor(executorId: string): HeldBlock[] {
    return [...this.byRdd.keys()]
      .flatMap((rddId) => this.ofRdd(rddId))
      .filter((copy) => copy.executorId === executorId);
  }

  removeRdd(rddId: number): void {
    this.byRdd.delete(rddId);
  }
}
