import type { EventFields, RDDInfo, StageInfo } from "../../events/events.js";

export type Block = EventFields["blockUpdated"];

export interface CachedRDD {
  readonly info: RDDInfo;
  readonly blocks: Block[];
}

export function sizeOf(blocks: readonly Block[]): { partitions: number; memoryBytes: number; diskBytes: number } {
  return {
    partitions: new Set(blocks.map((block) => block.partition)).size,
    memoryBytes: blocks.reduce((sum, block) => sum + block.memoryBytes, 0),
    diskBytes: blocks.reduce((sum, block) => sum + block.diskBytes, 0),
  };
}

/** Such as MEMORY_AND_DISK_SER_2. */
export function levelName({ useMemory, useDisk, deserialized, replication }: RDDInfo["storageLevel"]): string {
  const memory = `MEMORY_${useDisk ? "AND_DISK" : "ONLY"}${deserialized ? "" : "_SER"}`;
  return `${useMemory ? memory : "DISK_ONLY"}${replication > 1 ? `_${replication}` : ""}`;
}

export function isPersisted(rdd: RDDInfo): boolean {
  return rdd.storageLevel.useMemory || rdd.storageLevel.useDisk;
}

/** The persisted RDDs, and where their partitions are. */
export class Storage {
  private readonly rdds = new Map<number, { info: RDDInfo; blocks: Map<string, Block> }>();

  noteStage(stage: StageInfo): void {
    for (const info of stage.rdds.filter(isPersisted)) {
      this.rdds.set(info.id, { info, blocks: this.rdds.get(info.id)?.blocks ?? new Map() });
    }
  }

  update(block: Block): void {
    const blocks = this.rdds.get(block.rddId)?.blocks;
    const key = `${block.partition} ${block.executorId}`;
    if (block.memoryBytes + block.diskBytes > 0) blocks?.set(key, block);
    else blocks?.delete(key);
  }

  unpersist(rddId: number): void {
    this.rdds.delete(rddId);
  }

  removeExecutor(executorId: string): void {
    for (const { blocks } of this.rdds.values()) {
      for (const [key, block] of blocks) if (block.executorId === executorId) blocks.delete(key);
    }
  }

  list(): CachedRDD[] {
    return [...this.rdds.values()].map(({ info, blocks }) => ({ info, blocks: [...blocks.values()] }));
  }

  byExecutor(): Map<string, Block[]> {
    return blocksByExecutor(this.list().flatMap((rdd) => rdd.blocks));
  }
}

export function blocksByExecutor(blocks: readonly Block[]): Map<string, Block[]> {
  const groups = new Map<string, Block[]>();
  for (const block of blocks) {
    const group = groups.get(block.executorId);
    if (group) group.push(block);
    else groups.set(block.executorId, [block]);
  }
  return groups;
}
