import { existsSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { StorageLevel, TaskContext } from "spindle";
import { describe, expect, test, vi } from "vitest";
import { ownContext, sharedContext, tempFolder, watch } from "../../support/context.js";

// After the default wait of half a second, an idle executor would take the tasks of one that is merely slow.
const sc = sharedContext("local-cluster[2,2,512]", { "spark.locality.wait": "60s" });
const patience = { timeout: 60_000 };
const allJoined = (context, count) =>
  vi.waitUntil(() => context.statusTracker.getExecutorInfos().length === count, patience);
/** Differs each time that it is computed, so equal results prove that it was not. */
const draws = (context, count = 8, slices = 4) => context.range(0, count, 1, slices).map(() => Math.random());
const infoOf = (rdd) => rdd.context.getRDDStorageInfo().find(({ id }) => id === rdd.id);
const filesIn = (folder, prefix) =>
  readdirSync(folder, { recursive: true }).filter((path) => path.includes(`/${prefix}`));

describe("persist", () => {
  test.each(Object.keys(StorageLevel).filter((name) => name !== "NONE"))(
    "%s computes each partition once",
    async (name) => {
      await allJoined(sc, 2);
      const level = StorageLevel[name];
      const rdd = draws(sc).persist(level);
      const first = await rdd.collect();
      // These read partitions that other threads and executors hold.
      expect(await rdd.coalesce(1).collect()).toEqual(first);
      expect(await rdd.cartesian(rdd).keys().distinct().count()).toBe(8);
      expect(await rdd.collect()).toEqual(first);
      expect(rdd.getStorageLevel()).toBe(level);
      expect(infoOf(rdd).numCachedPartitions).toBe(4);
      expect(infoOf(rdd).memSize > 0).toBe(level.useMemory);
      rdd.unpersist();
      expect(infoOf(rdd)).toBeUndefined();
      expect(await rdd.collect()).not.toEqual(first);
    },
  );

  test("tasks go where their block is", async () => {
    await allJoined(sc, 2);
    const seen = watch(sc);
    const rdd = draws(sc, 16, 8).cache();
    const places = () => Object.fromEntries(seen.tasks.splice(0).map((task) => [task.partitionId, task.executorId]));
    await rdd.count();
    const stored = places();
    await rdd.map((n) => n).count();
    expect(places()).toEqual(stored);
    expect(new Set(Object.values(stored)).size).toBe(2);
  });

  test("concurrent jobs in one executor compute a block once between them", async () => {
    const rdd = draws(ownContext("local[2]"), 50_000, 1).cache();
    const [a, b] = await Promise.all([rdd.sum(), rdd.sum()]);
    expect(a).toBe(b);
  });

  test("a replica outlives its executor", async () => {
    const own = ownContext("local-cluster[2,1,256]");
    await allJoined(own, 2);
    const rdd = draws(own).persist(StorageLevel.MEMORY_ONLY_2);
    const first = await rdd.collect();
    own.killExecutor("1");
    expect(await rdd.collect()).toEqual(first);
  });

  test("a level cannot be changed without unpersist", () => {
    expect(() => sc.range(1).cache().persist(StorageLevel.DISK_ONLY)).toThrow("Call unpersist()");
  });

  test("under a memory budget, older RDDs are evicted and what does not fit is still right", async () => {
    const own = ownContext("local[1]", {
      "spark.executor.memory": "128m",
      "spark.memory.fraction": 0.1,
      "spark.log.level": "error",
    });
    const blobs = (megabytes, slices) =>
      own.range(0, megabytes * 10, 1, slices).map((n) => [n, Math.random(), new Uint8Array(100_000)]);
    const sum = (rdd, field) => rdd.map((record) => record[field]).sum();
    const [dropped, spilled] = [blobs(4, 2).cache(), blobs(4, 2).persist(StorageLevel.MEMORY_AND_DISK)];
    const before = [await sum(dropped, 1), await sum(spilled, 1)];
    expect([infoOf(dropped).diskSize, infoOf(spilled).diskSize]).toEqual([0, 0]);

    const large = blobs(30, 15).cache();
    expect(await sum(large, 0)).toBe((299 * 300) / 2);
    expect(infoOf(large).numCachedPartitions).toBeGreaterThan(2);
    expect(infoOf(large).memSize).toBeLessThan(12.8 * 2 ** 20);
    expect(infoOf(dropped)).toBeUndefined();
    expect(infoOf(spilled)).toMatchObject({ memSize: 0, numCachedPartitions: 2 });
    expect(await sum(spilled, 1)).toBe(before[1]);
    expect(await sum(large, 0)).toBe((299 * 300) / 2);

    const oneHugeBlock = blobs(20, 1).persist(StorageLevel.MEMORY_AND_DISK_SER);
    expect(await sum(oneHugeBlock, 1)).toBe(await sum(oneHugeBlock, 1));
  });
});

describe("checkpoints", () => {
  test("compute the RDD once, cut the lineage, keep the partitioner and outlive every executor", async () => {
    class Point {
      constructor(readonly x: number) {}
    }
    const own = ownContext("local[2]", { "spark.checkpoint.dir": tempFolder() });
    const computed = own.longAccumulator();
    const rdd = own
      .range(6)
      .keyBy((n) => n)
      .partitionBy(3)
      .mapValues(() => computed.add(1) ?? new Point(Math.random()))
      .checkpoint();
    const first = await rdd.sortByKey().collect();
    expect([computed.value, rdd.isCheckpointed, rdd.dependencies, rdd.partitioner.numPartitions]).toEqual([
      6,
      true,
      [],
      3,
    ]);
    expect(existsSync(fileURLToPath(`${rdd.getCheckpointFile()}/_SUCCESS`))).toBe(true);
    own.killExecutor("1");
    expect(await rdd.sortByKey().collect()).toStrictEqual(first);
    expect(await rdd.lookup(4)).toEqual([first[4][1]]);
  });

  test("need a folder", () => {
    expect(() => sc.range(1).checkpoint()).toThrow("Call sc.setCheckpointDir first");
  });

  test("a local one that is lost is an error, not a recomputation", async () => {
    const own = ownContext("local[1]");
    const rdd = draws(own).localCheckpoint();
    expect(await rdd.collect()).toEqual(await rdd.collect());
    own.killExecutor("1");
    await expect(rdd.collect()).rejects.toThrow(/local checkpoint .* is gone/);
  });
});

describe("clean-up", () => {
  test("removes the blocks and shuffle files of unreachable RDDs, and keeps those of the others", async () => {
    const folder = tempFolder();
    const own = ownContext("local[1]", { "spark.local.dir": folder, "spark.cleaner.periodicGC.interval": "100ms" });
    const stored = async () => {
      const rdd = draws(own, 4, 2)
        .groupBy((n) => n, 3)
        .persist(StorageLevel.DISK_ONLY);
      await rdd.count();
      return rdd;
    };
    const holder = { kept: await stored(), forgotten: await stored() };
    const counts = () => [filesIn(folder, "shuffle-").length, filesIn(folder, "block-").length];
    expect(counts()).toEqual([4, 6]);
    holder.forgotten = undefined;
    await vi.waitFor(() => expect(counts()).toEqual([2, 3]), patience);
    expect([...own.getPersistentRDDs().keys()]).toEqual([holder.kept.id]);
    await own.stop();
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe("shared variables", () => {
  test("a broadcast is unpacked once in each thread, and again after unpersist", async () => {
    const own = ownContext("local[1]");
    const shared = own.broadcast({ reads: 0 });
    const reads = () =>
      own
        .range(0, 4, 1, 4)
        .map(() => ++shared.value.reads)
        .collect();
    expect(await reads()).toEqual([1, 2, 3, 4]);
    expect(await reads()).toEqual([5, 6, 7, 8]);
    await shared.unpersist();
    expect(await reads()).toEqual([1, 2, 3, 4]);
    await shared.destroy();
    await expect(reads()).rejects.toThrow("was used after destroy()");
    expect(() => shared.value).toThrow("was used after destroy()");
  });

  test("a broadcast may be larger than one message, and keeps the value that it had", async () => {
    const bytes = new Uint8Array(9 * 2 ** 20).fill(7);
    const shared = sc.broadcast(bytes);
    bytes.fill(0);
    expect(
      await sc
        .range(0, 4, 1, 4)
        .map(() => shared.value.at(-1))
        .collect(),
    ).toEqual([7, 7, 7, 7]);
  });

  test("a retried task counts once", async () => {
    const counted = sc.longAccumulator();
    const failOnce = (n) => {
      counted.add(1);
      if (TaskContext.get().attemptNumber === 0 && n % 5 === 4) throw new Error("once");
      return [n % 2, n];
    };
    await sc.range(0, 10, 1, 2).map(failOnce).groupByKey().count();
    expect(counted.value).toBe(10);
  });

  test("a cached partition counts once, even if the task that cached it failed, or it is computed again", async () => {
    const own = ownContext("local[1,2]");
    const counted = own.longAccumulator();
    const cached = own
      .range(0, 10, 1, 2)
      .map((n) => counted.add(1) ?? n)
      .cache();
    await cached.foreach(() => TaskContext.get().attemptNumber === 0 && JSON.parse("{"));
    expect(counted.value).toBe(10);
    own.killExecutor("1");
    expect([await cached.count(), counted.value]).toEqual([10, 10]);
  });

  test("misuse of an accumulator is an error", async () => {
    const counted = sc.longAccumulator();
    await expect(sc.range(1).foreach(() => counted.add(0.5))).rejects.toThrow("Use sc.doubleAccumulator");
    const unregistered = counted.copy();
    await expect(sc.range(1).foreach(() => unregistered.add(1))).rejects.toThrow("Pass it to sc.register");
  });
});
