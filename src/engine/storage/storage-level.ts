/** A storage level as plain data. */
export interface StorageFlags {
  readonly useDisk: boolean;
  readonly useMemory: boolean;
  readonly deserialized: boolean;
  readonly replication: number;
}

/**
 * How `persist` keeps partitions. The levels that keep objects (`MEMORY_ONLY`, `MEMORY_AND_DISK` and their `_2`
 * forms) hand every task the same objects, so tasks must not change them. The others hand out fresh copies.
 *
 * @example
 * ```ts
 * sc.parallelize([1]).persist(StorageLevel.DISK_ONLY).getStorageLevel().useDisk; // => true
 * ```
 */
export class StorageLevel implements StorageFlags {
  static readonly NONE = new StorageLevel(false, false, false, 1);
  static readonly DISK_ONLY = new StorageLevel(true, false, false, 1);
  static readonly DISK_ONLY_2 = new StorageLevel(true, false, false, 2);
  static readonly DISK_ONLY_3 = new StorageLevel(true, false, false, 3);
  static readonly MEMORY_ONLY = new StorageLevel(false, true, true, 1);
  static readonly MEMORY_ONLY_2 = new StorageLevel(false, true, true, 2);
  static readonly MEMORY_ONLY_SER = new StorageLevel(false, true, false, 1);
  static readonly MEMORY_ONLY_SER_2 = new StorageLevel(false, true, false, 2);
  static readonly MEMORY_AND_DISK = new StorageLevel(true, true, true, 1);
  static readonly MEMORY_AND_DISK_2 = new StorageLevel(true, true, true, 2);
  static readonly MEMORY_AND_DISK_SER = new StorageLevel(true, true, false, 1);
  static readonly MEMORY_AND_DISK_SER_2 = new StorageLevel(true, true, false, 2);
  /** Serialized blocks are always outside the JavaScript heap. */
  static readonly OFF_HEAP = StorageLevel.MEMORY_AND_DISK_SER;

  private constructor(
    readonly useDisk: boolean,
    readonly useMemory: boolean,
    readonly deserialized: boolean,
    readonly replication: number,
  ) {}

  /** For example `Disk Memory Deserialized 1x Replicated`. */
  get description(): string {
    const form = this.deserialized ? "Deserialized" : "Serialized";
    return `${this.useDisk ? "Disk " : ""}${this.useMemory ? "Memory " : ""}${form} ${this.replication}x Replicated`;
  }
}
