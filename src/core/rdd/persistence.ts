import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import { isShuffle } from "../../engine/lineage/dependencies.js";
import { ancestorsFirst } from "../../engine/lineage/walk.js";
import { type StorageFlags, StorageLevel } from "../../engine/storage/storage-level.js";
import { checkpointFolders, markForCheckpoint, markForLocalCheckpoint } from "./checkpoint.js";
import { nodeOf, sessionOf } from "./internals.js";

function levelOf(flags: StorageFlags | undefined): StorageLevel {
  const fields = ["useDisk", "useMemory", "deserialized", "replication"] as const;
  const matches = (level: StorageLevel): boolean => fields.every((field) => level[field] === flags?.[field]);
  return Object.values(StorageLevel).find(matches) ?? StorageLevel.NONE;
}

/** Methods that keep an RDD's partitions for later actions. */
export class Persistence {
  /**
   * Keeps each partition on its executor once an action has computed it. The default level keeps the objects
   * themselves, so tasks must not change them; `MEMORY_ONLY_SER` hands each task its own copy.
   *
   * @example
   * ```ts
   * const draws = sc.range(0, 3).map(() => Math.random()).persist(StorageLevel.MEMORY_AND_DISK);
   * (await draws.sum()) === (await draws.sum()); // => true
   * ```
   */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    if (!(level instanceof StorageLevel)) {
      throw new SpindleError(`persist takes a level such as StorageLevel.MEMORY_AND_DISK, not ${showValue(level)}.`);
    }
    const node = nodeOf(this);
    const current = levelOf(node.storage);
    if (level === current) return this;
    if (node.storage && !node.storage.durable) {
      throw new SpindleError(
        `This RDD is already persisted as ${current.description}. Call unpersist() to change that.`,
      );
    }
    // A local checkpoint must stay on disk, whatever else is asked for.
    const durable = node.storage?.durable ?? false;
    sessionOf(this).driver.cache.persist(node, { ...level, useDisk: level.useDisk || durable, durable });
    return this;
  }

  /**
   * `persist` at `StorageLevel.MEMORY_ONLY`.
   *
   * @example
   * ```ts
   * sc.range(0, 3).cache().getStorageLevel() === StorageLevel.MEMORY_ONLY; // => true
   * ```
   */
  cache(): this {
    return this.persist();
  }

  /**
   * Drops the kept partitions. Later actions never see them, so there is nothing to wait for.
   *
   * @example
   * ```ts
   * sc.range(0, 3).cache().unpersist().getStorageLevel() === StorageLevel.NONE; // => true
   * ```
   */
  unpersist(_blocking = false): this {
    const node = nodeOf(this);
    if (node.storage?.durable) node.pendingCheckpoint = undefined;
    sessionOf(this).driver.cache.unpersist(node.id);
    return this;
  }

  /**
   * The level given to `persist`, or `StorageLevel.NONE`.
   *
   * @example
   * ```ts
   * sc.range(0, 3).getStorageLevel().useMemory; // => false
   * ```
   */
  getStorageLevel(): StorageLevel {
    return levelOf(nodeOf(this).storage);
  }

  /**
   * Has the next action write the RDD to the checkpoint folder and forget its parents. The RDD is computed once,
   * cached or not.
   *
   * @example
   * ```ts
   * sc.setCheckpointDir("checkpoints");
   * const doubled = sc.range(0, 3).map((n) => n * 2).checkpoint();
   * await doubled.collect(); // => [0, 2, 4]
   * [doubled.isCheckpointed, doubled.dependencies]; // => [true, []]
   * ```
   */
  checkpoint(): this {
    const { driver, checkpointFolder } = sessionOf(this);
    if (checkpointFolder === undefined)
      throw new SpindleError("checkpoint needs a folder. Call sc.setCheckpointDir first.");
    const node = nodeOf(this);
    if (!checkpointFolders.has(node)) markForCheckpoint(driver, node, checkpointFolder);
    return this;
  }

  /**
   * Like `checkpoint`, but on the executors' own disks: faster, and lost with an executor.
   *
   * @example
   * ```ts
   * const doubled = sc.range(0, 3).map((n) => n * 2).localCheckpoint();
   * await doubled.count();
   * doubled.isCheckpointed; // => true
   * ```
   */
  localCheckpoint(): this {
    const node = nodeOf(this);
    if (!node.isCut) markForLocalCheckpoint(sessionOf(this).driver, node);
    return this;
  }

  /** Whether a checkpoint has been written and the lineage cut. */
  get isCheckpointed(): boolean {
    return nodeOf(this).isCut;
  }

  /**
   * The folder that `checkpoint` wrote, once it has.
   *
   * @example
   * ```ts
   * sc.range(0, 3).getCheckpointFile(); // => undefined
   * ```
   */
  getCheckpointFile(): string | undefined {
    return checkpointFolders.get(nodeOf(this));
  }

  /**
   * Deletes the shuffle files behind this RDD, back to the nearest persisted ancestors. They are computed again if
   * they are needed. Call it when no action on these RDDs is under way.
   *
   * @example
   * ```ts
   * const groups = sc.range(0, 4).groupBy((n) => n % 2);
   * await groups.count();
   * groups.cleanShuffleDependencies();
   * await groups.count(); // => 2
   * ```
   */
  cleanShuffleDependencies(): void {
    const root = nodeOf(this);
    const { driver } = sessionOf(this);
    const edgesOf = (node: typeof root): typeof root.definition.dependencies =>
      node === root || !node.isPersisted ? node.definition.dependencies : [];
    for (const node of ancestorsFirst(root, (child) => edgesOf(child).map(({ parent }) => parent))) {
      for (const dependency of edgesOf(node).filter(isShuffle)) {
        if (dependency.state.wasCompleted) driver.shuffles.discardOutput(dependency);
      }
    }
  }
}
