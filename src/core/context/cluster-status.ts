import { entryOf } from "../../base/util/collections.js";
import type { RDDInfo, SparkEvent } from "../../monitoring/events/events.js";
import { rddInfo } from "../driver/reporter.js";
import { handleOf, sessionOf } from "../rdd/internals.js";
import type { RDD } from "../rdd/rdd.js";

/** Has a method for each event that it wants: `onJobStart`, `onTaskEnd` and so on. They run on the driver, in order. */
export type SparkListener = {
  [E in SparkEvent as `on${Capitalize<E["type"]>}`]?: (event: E) => unknown;
};

export interface RDDStorageInfo extends RDDInfo {
  numCachedPartitions: number;
  memSize: number;
  diskSize: number;
}

const subscriptions = new WeakMap<object, Map<SparkListener, () => void>>();

function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}

/** Methods that watch the application and its executors. */
export class ClusterStatus {
  /**
   * Calls the listener's methods as things happen. An error in one is logged, and fails nothing.
   *
   * @example
   * ```ts
   * let tasks = 0;
   * sc.addSparkListener({ onTaskEnd: () => tasks++ });
   * await sc.range(0, 9, 1, 3).count();
   * tasks; // => 3
   * ```
   */
  addSparkListener(listener: SparkListener): void {
    const methods = listener as Record<string, ((event: SparkEvent) => unknown) | undefined>;
    const call = (event: SparkEvent): unknown =>
      methods[`on${event.type[0].toUpperCase()}${event.type.slice(1)}`]?.(event);
    const own = subscriptions.get(this) ?? new Map<SparkListener, () => void>();
    subscriptions.set(this, own);
    entryOf(own, listener, () => sessionOf(this).driver.reporter.subscribe(call));
  }

  /**
   * Undoes `addSparkListener`.
   *
   * @example
   * ```ts
   * let jobs = 0;
   * const listener = { onJobEnd: () => jobs++ };
   * sc.addSparkListener(listener);
   * sc.removeSparkListener(listener);
   * await sc.range(3).count();
   * jobs; // => 0
   * ```
   */
  removeSparkListener(listener: SparkListener): void {
    subscriptions.get(this)?.get(listener)?.();
    subscriptions.get(this)?.delete(listener);
  }

  /**
   * The persisted RDDs, by id.
   *
   * @example
   * ```ts
   * const kept = sc.range(3).cache();
   * sc.getPersistentRDDs().get(kept.id) === kept; // => true
   * ```
   */
  getPersistentRDDs(): Map<number, RDD<unknown>> {
    return new Map(
      sessionOf(this)
        .driver.cache.persistedNodes()
        .map((node) => [node.id, handleOf(node)]),
    );
  }

  /**
   * How much is kept of each RDD that has any partition cached.
   *
   * @example
   * ```ts
   * const kept = sc.range(0, 9, 1, 3).cache();
   * await kept.count();
   * sc.getRDDStorageInfo().find(({ id }) => id === kept.id)?.numCachedPartitions; // => 3
   * ```
   */
  getRDDStorageInfo(): RDDStorageInfo[] {
    const { cache, blocks } = sessionOf(this).driver;
    return cache
      .persistedNodes()
      .filter((node) => blocks.cachedPartitions(node.id) > 0)
      .map((node) => ({
        ...rddInfo(node),
        numCachedPartitions: blocks.cachedPartitions(node.id),
        memSize: sum(blocks.ofRdd(node.id).map((block) => block.memoryBytes)),
        diskSize: sum(blocks.ofRdd(node.id).map((block) => block.diskBytes)),
      }));
  }

  /**
   * For each executor's `host:port`, the bytes that it has for cached blocks and how many of them are free.
   *
   * @example
   * ```ts
   * await sc.range(3).count();
   * [...sc.getExecutorMemoryStatus().values()].map(([total, free]) => free <= total); // => [true]
   * ```
   */
  getExecutorMemoryStatus(): Map<string, [total: number, free: number]> {
    const { executors, blocks, settings } = sessionOf(this).driver;
    return new Map(
      executors.all().map(({ registration: { executorId, host, port, memoryBytes } }) => {
        const total = Math.floor(memoryBytes * settings.get("spark.memory.fraction"));
        return [
          `${host}:${port}`,
          [total, total - sum(blocks.onExecutor(executorId).map((block) => block.memoryBytes))],
        ];
      }),
    );
  }

  /**
   * `spark.scheduler.mode`: whether concurrent jobs run in order of arrival or share the cores.
   *
   * @example
   * ```ts
   * sc.getSchedulingMode(); // => "FIFO"
   * ```
   */
  getSchedulingMode(): "FIFO" | "FAIR" {
    return sessionOf(this).driver.settings.get("spark.scheduler.mode");
  }

  /**
   * Ends an executor, and has another started in its place. False if there is no such executor.
   *
   * @example
   * ```ts
   * sc.killExecutor("no such id"); // => false
   * ```
   */
  killExecutor(executorId: string): boolean {
    const { driver } = sessionOf(this);
    if (!driver.executors.get(executorId)) return false;
    driver.executorLost(executorId, "The program ended it.", false);
    return true;
  }

  /**
   * `killExecutor` for several. True if any was there.
   *
   * @example
   * ```ts
   * await sc.range(3).count();
   * sc.killExecutors(sc.statusTracker.getExecutorInfos().map(({ executorId }) => executorId)); // => true
   * await sc.range(3).count(); // => 3
   * ```
   */
  killExecutors(executorIds: readonly string[]): boolean {
    return executorIds.map((executorId) => this.killExecutor(executorId)).includes(true);
  }
}
