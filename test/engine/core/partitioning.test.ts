import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { HashPartitioner, Partitioner, RangePartitioner } from "spindle";
import { describe, expect, test } from "vitest";
import { ownContext, sharedContext, tempFolder, watch } from "../../support/context.js";

const sc = sharedContext();
const add = (a, b) => a + b;
const pairsOf = (count, slices = 3) => sc.range(0, count, 1, slices).map((n) => [n % 10, n]);
const kinds = (rdd) => rdd.dependencies.map(({ kind }) => kind);

class ByRemainder extends Partitioner {
  constructor(
    readonly numPartitions: number,
    readonly offset = 0,
  ) {
    super();
  }
  getPartition(key) {
    return (key % this.numPartitions) + this.offset;
  }
  equals(other) {
    return other instanceof ByRemainder && other.numPartitions === this.numPartitions;
  }
}

describe("shuffles", () => {
  test("co-partitioned joins and aggregations run in one stage", async () => {
    const left = pairsOf(20).partitionBy(new ByRemainder(2));
    const right = pairsOf(10).reduceByKey(add, new ByRemainder(2));
    await Promise.all([left.count(), right.count()]);
    const seen = watch(sc);
    const sums = left
      .filter(() => true)
      .join(right.mapValues((n) => n))
      .mapValues(([a, b]) => a - b)
      .reduceByKey(add);
    expect(await sums.values().collect()).toEqual(Array(10).fill(10));
    expect(seen.stages).toHaveLength(1);
  });

  test("so do those whose partitions are counted only at the first action", async () => {
    const file = join(tempFolder(), "words.txt");
    writeFileSync(file, "a\nb\na\nc\n");
    const counts = () =>
      sc
        .textFile(file)
        .map((word) => [word, 1])
        .reduceByKey(add);
    const joined = counts().join(counts());
    expect(await joined.lookup("a")).toEqual([[2, 2]]);
    expect(kinds(joined)).toEqual(["narrow", "narrow"]);
    expect(joined.partitioner).toEqual(new HashPartitioner(2));
  });

  test("map loses the partitioner, and so does mapGroups", () => {
    const placed = pairsOf(10).partitionBy(2);
    expect(kinds(placed.map((pair) => pair).groupByKey(2))).toEqual(["shuffle"]);
    expect(placed.mapGroups((key) => [key + 1, 0]).partitioner).toBeUndefined();
    expect(placed.union(placed).partitioner).toBe(placed.partitioner);
  });

  test("a finished shuffle is reused by later jobs, and shared by concurrent ones", async () => {
    const seen = watch(sc);
    const sums = pairsOf(100).reduceByKey(add);
    expect(await Promise.all([sums.count(), sums.values().sum()])).toEqual([10, 4950]);
    expect(await sums.keys().max()).toBe(9);
    expect(seen.tasks.filter((task) => task.writesShuffle)).toHaveLength(3);
  });

  test("values are combined before they are written", async () => {
    const seen = watch(sc);
    await pairsOf(3000).reduceByKey(add).count();
    expect(seen.tasks.map(({ metrics }) => metrics.shuffleWriteRecords).reduce(add)).toBe(30);
  });

  test("lookup computes one partition when there is a partitioner", async () => {
    const placed = pairsOf(30).partitionBy(5);
    await placed.count();
    const seen = watch(sc);
    expect(await placed.lookup(7)).toEqual([7, 17, 27]);
    expect(seen.tasks.map((task) => task.partitionId)).toEqual([2]);
  });

  test("a partitioner that answers out of range is an error", async () => {
    await expect(pairsOf(10).partitionBy(new ByRemainder(2, 1)).count()).rejects.toThrow(/partition/i);
  });

  test("spark.default.parallelism sizes shuffles that name no partitions", async () => {
    const own = ownContext("local[1]", { "spark.default.parallelism": 5 });
    expect(
      await own
        .range(0, 9, 1, 2)
        .groupBy((n) => n)
        .getNumPartitions(),
    ).toBe(5);
  });

  test("aggregateByKey uses seqOp within partitions and combOp between them", async () => {
    const pairs = sc.parallelize(
      [
        ["a", 1],
        ["a", 2],
        ["a", 3],
        ["a", 4],
      ],
      2,
    );
    expect(await pairs.aggregateByKey(0, Math.max, add).collect()).toEqual([["a", 6]]);
  });
});

describe("ranges", () => {
  test("are of about equal size, even when the input's partitions are not", async () => {
    const skewed = sc
      .range(0, 40_000, 1, 1)
      .union(sc.range(40_000, 40_100, 1, 3))
      .keyBy((n) => n);
    const sizes = await skewed
      .sortByKey(true, 4)
      .glom()
      .map((part) => part.length)
      .collect();
    expect(sizes).toHaveLength(4);
    for (const size of sizes) expect(size / 10_025).toBeCloseTo(1, 0);
  });

  test("follow the user's comparator, and sampling does not add to accumulators", async () => {
    const mapped = sc.longAccumulator();
    const words = sc.parallelize(["ccc", "a", "dddd", "bb"]).map((word) => mapped.add(1) ?? word);
    const compare = (a, b) => a.length - b.length;
    expect(await words.sortBy((word) => word, false, 3, { compare }).collect()).toEqual(["dddd", "ccc", "bb", "a"]);
    expect(mapped.value).toBe(4);
  });

  test("say how to get their number before it is known", async () => {
    const pairs = pairsOf(100);
    const ranges = new RangePartitioner(2, pairs);
    expect(() => ranges.numPartitions).toThrow("First await getNumPartitions()");
    expect(await pairsOf(5).partitionBy(ranges).getNumPartitions()).toBe(2);
    expect([ranges.getPartition(0), ranges.getPartition(9)]).toEqual([0, 1]);
  });
});

describe("samples", () => {
  const numbers = sc.range(0, 20_000, 1, 4);

  test("repeat with their seed, differ with another, and have the expected size", async () => {
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => numbers.sample(false, 0.1, seed).collect()),
    );
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
    expect(first.length / 2000).toBeCloseTo(1, 0.7);
    expect((await numbers.sample(true, 2.5, 1).count()) / 50_000).toBeCloseTo(1, 1);
  });

  test("takeSample is exact, and even across partitions", async () => {
    const taken = await numbers.takeSample(false, 2000, 7);
    expect(new Set(taken).size).toBe(2000);
    expect(taken.reduce(add) / 2000 / 10_000).toBeCloseTo(1, 1);
    expect(await numbers.takeSample(false, 2000, 7)).toEqual(taken);
    expect(await sc.parallelize(["only"]).takeSample(true, 3)).toEqual(["only", "only", "only"]);
  });

  test.each([false, true])("sampleByKeyExact is exact for each key, withReplacement %s", async (withReplacement) => {
    const counts = await numbers
      .keyBy((n) => (n % 4 === 0 ? "few" : "many"))
      .sampleByKeyExact(withReplacement, { few: 0.5, many: 0.001 }, 3)
      .countByKey();
    expect(counts).toEqual(
      new Map([
        ["few", 2500],
        ["many", 15],
      ]),
    );
  });

  test("randomSplit's parts neither overlap nor leave gaps when a shuffle's order changes between actions", async () => {
    let reversed = false;
    const shuffled = sc
      .range(0, 3000)
      .map((n) => n % 1000)
      .groupBy((n) => n)
      .values()
      .flatMap((copies) => copies);
    const unsteady = shuffled.mapPartitions((all) => (reversed ? [...all].reverse() : all));
    const [small, large] = unsteady.randomSplit([1, 3], 5);
    const inSmall = await small.collect();
    reversed = true;
    const all = [...inSmall, ...(await large.collect())].sort((a, b) => a - b);
    expect(all).toEqual(Array.from({ length: 3000 }, (_, index) => Math.floor(index / 3)));
    expect(inSmall.length / 750).toBeCloseTo(1, 0.5);
  });

  test("countApproxDistinct is within its error, also for keys whose Java hashes collide", async () => {
    expect((await numbers.map((n) => [n % 141, Math.floor(n / 141)]).countApproxDistinct(0.02)) / 20_000).toBeCloseTo(
      1,
      0.8,
    );
    expect(await sc.parallelize(["AaAa", "AaBB", "BBAa", "BBBB"]).countApproxDistinct(0.01)).toBe(4);
  });

  test("countApprox answers from the partitions that have finished", async () => {
    const own = ownContext("local[2]");
    await own.range(2).count();
    const stuck = own
      .range(0, 4000, 1, 4)
      .mapPartitionsWithIndex((index, all) => (index === 3 ? new Promise(() => {}) : all));
    let estimate = { confidence: 0 };
    for (let timeoutMs = 200; estimate.confidence === 0; timeoutMs *= 2) estimate = await stuck.countApprox(timeoutMs);
    expect(estimate).toMatchObject({ mean: 4000, confidence: 0.95 });
    expect(estimate.low).toBeLessThan(4000);
    expect(estimate.high).toBeGreaterThan(4000);
  });
});
