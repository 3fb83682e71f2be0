import type { TaskMemory } from "../../base/task/environment.js";

export interface BlockId {
  readonly rddId: number;
  readonly partition: number;
}

export function blockKey({ rddId, partition }: BlockId): string {
  return `${rddId}_${partition}`;
}

/** A partition in this thread's memory: arrays of records, or their encoded bytes. */
export interface MemoryBlock extends BlockId {
  readonly batches: readonly (readonly unknown[] | Uint8Array)[];
  readonly bytes: number;
  /** Whether eviction moves it to disk. */
  readonly useDisk: boolean;
}

/**
 * One thread's budget, shared by cached blocks and the running task. A task may evict blocks down to
 * `protectedBytes`; a new block may evict only those of other RDDs, so that a scan does not evict its own start.
 */
export class ThreadMemory implements TaskMemory {
  peakReservedBytes = 0;
  private reservedBytes = 0;
  private cachedBytes = 0;
  /** Least recently used first. */
  private readonly blocks = new Map<string, MemoryBlock>();
  /** Evicting a block that the task is reading would free nothing. */
  private readonly inUse = new Set<MemoryBlock>();

  constructor(
    readonly limitBytes: number,
    private readonly protectedBytes: number,
    private readonly onEvicted: (block: MemoryBlock) => void,
  ) {}

  tryReserve(bytes: number): boolean {
    if (!this.makeRoom(bytes, () => this.cachedBytes > this.protectedBytes)) return false;
    this.reservedBytes += bytes;
    this.peakReservedBytes = Math.max(this.peakReservedBytes, this.reservedBytes);
    return true;
  }

  /** Reserves room for part of a block that is being computed. A fifth of the budget always stays for tasks. */
  tryReserveForBlock(bytes: number, rddId: number): boolean {
    if (!this.makeRoom(bytes + this.limitBytes / 5, (block) => block.rddId !== rddId)) return false;
    this.reservedBytes += bytes;
    return true;
  }

  release(bytes: number): void {
    this.reservedBytes = Math.max(0, this.reservedBytes - bytes);
  }

  /** Turns the block's reservation into a cached block. */
  keep(block: MemoryBlock): void {
    this.release(block.bytes);
    this.remove(block);
    this.blocks.set(blockKey(block), block);
    this.cachedBytes += block.bytes;
  }

  peek(id: BlockId): MemoryBlock | undefined {
    return this.blocks.get(blockKey(id));
  }

  /** The block, which is safe from eviction until the task ends. */
  use(id: BlockId): MemoryBlock | undefined {
    const block = this.peek(id);
    if (!block) return undefined;
    this.blocks.delete(blockKey(id));
    this.blocks.set(blockKey(id), block);
    this.inUse.add(block);
    return block;
  }

  /** The task has read all of the block. */
  finishUsing(block: MemoryBlock): void {
    this.inUse.delete(block);
  }

  removeRdd(rddId: number): void {
    for (const block of this.blocks.values()) if (block.rddId === rddId) this.remove(block);
  }

  endTask(): void {
    this.reservedBytes = 0;
    this.peakReservedBytes = 0;
    this.inUse.clear();
  }

  private remove(id: BlockId): void {
    this.cachedBytes -= this.peek(id)?.bytes ?? 0;
    this.blocks.delete(blockKey(id));
  }

  private makeRoom(bytes: number, mayEvict: (block: MemoryBlock) => boolean): boolean {
    if (this.reservedBytes + bytes > this.limitBytes) return false;
    for (const block of this.blocks.values()) {
      if (this.reservedBytes + this.cachedBytes + bytes <= this.limitBytes) break;
      if (this.inUse.has(block) || !mayEvict(block)) continue;
      this.remove(block);
      this.onEvicted(block);
    }
    return this.reservedBytes + this.cachedBytes + bytes <= this.limitBytes;
  }
}
