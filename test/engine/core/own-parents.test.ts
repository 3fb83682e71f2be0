import {
  HashPartitioner,
  NarrowDependency,
  OneToOneDependency,
  RangeDependency,
  RangePartitioner,
  RDD,
  ShuffleDependency,
} from "spindle";
import { describe, expect, test } from "vitest";
import { sharedContext, tempFolder } from "../../support/context.js";

const sc = sharedContext();
const numbered = (count) => Array.from({ length: count }, (_, index) => ({ index }));

class Doubled extends RDD {
  constructor(readonly parent) {
    super(parent);
  }
  getPartitions() {
    return this.parent.partitions;
  }
  async *compute(partition, context) {
    for (const n of await this.parent.iterator(partition, context)) yield n * 2;
  }
}

class Chosen extends NarrowDependency {
  constructor(
    rdd,
    readonly choose,
  ) {
    super(rdd);
  }
  getParents(index) {
    return this.choose(index);
  }
}

/** Gives what `read` makes of the parents, as each partition's records. */
class Reading extends RDD {
  constructor(
    context,
    readonly declared,
    readonly width,
    readonly read,
    options = {},
  ) {
    super(context, declared, options);
    this.parents = declared.map(({ rdd }) => rdd);
  }
  getPartitions() {
    return numbered(this.width);
  }
  compute(partition) {
    return this.read(this, partition);
  }
}
const firstParent = (rdd, partition) => rdd.dependencies[0].rdd.iterator(partition);

describe("a subclass with narrow parents", () => {
  test("reads a parent that is plain, asynchronous, shuffled or another subclass", async () => {
    const numbers = sc.range(0, 4, 1, 2);
    expect(await new Doubled(new Doubled(numbers)).glom().collect()).toEqual([
      [0, 4],
      [8, 12],
    ]);
    expect(await new Doubled(numbers.mapAsync(async (n) => n + 1)).collect()).toEqual([2, 4, 6, 8]);
    expect(await new Doubled(numbers.sortBy((n) => -n)).collect()).toEqual([6, 4, 2, 0]);
    expect(new Doubled(numbers).dependencies.map(({ rdd, kind }) => [rdd.id, kind])).toEqual([[numbers.id, "narrow"]]);
  });

  test("keeps apart the partitions that one task computes", async () => {
    const doubled = new Doubled(sc.range(0, 2, 1, 2));
    expect(await doubled.cartesian(doubled).coalesce(1).collect()).toEqual([
      [0, 0],
      [0, 2],
      [2, 0],
      [2, 2],
    ]);
  });

  test("reads its parent's cache, and outlives its own checkpoint", async () => {
    const computed = sc.longAccumulator();
    const parent = sc.range(0, 4, 1, 2).map((n) => {
      computed.add(1);
      return n;
    });
    await parent.cache().count();
    const doubled = new Doubled(parent);
    sc.setCheckpointDir(tempFolder());
    doubled.checkpoint();
    expect([await doubled.sum(), await doubled.sum(), computed.value]).toEqual([12, 12, 4]);
    expect(doubled.dependencies).toEqual([]);
  });

  test("reads several partitions, over two dependencies on one parent", async () => {
    const parent = sc.range(0, 6, 1, 3);
    const dependencies = [new OneToOneDependency(parent), new Chosen(parent, (index) => [index + 1])];
    const windows = new Reading(sc, dependencies, 2, async ({ parents }, { index }) => [
      ...(await parents[0].iterator({ index })),
      ...(await parents[0].iterator({ index: index + 1 })),
    ]);
    expect(await windows.glom().collect()).toEqual([
      [0, 1, 2, 3],
      [2, 3, 4, 5],
    ]);
  });

  test("takes ranges of several parents", async () => {
    const [left, right] = [sc.parallelize(["a", "b"], 2), sc.parallelize(["c", "d"], 2)];
    const both = new Reading(
      sc,
      [new RangeDependency(left, 0, 0, 2), new RangeDependency(right, 1, 2, 1)],
      3,
      ({ declared }, { index }) =>
        index < 2 ? declared[0].rdd.iterator({ index }) : declared[1].rdd.iterator({ index: 1 }),
    );
    expect(await both.collect()).toEqual(["a", "b", "d"]);
  });
});

describe("a subclass with a shuffled parent", () => {
  const keysOf = async (rdd) => (await rdd.keys().glom().collect()).map((keys) => keys.sort());
  const pairs = () => sc.range(0, 6, 1, 3).map((n) => [n, n]);

  test("gets the pairs that the partitioner places, with no shuffle if they are placed already", async () => {
    const partitioner = new HashPartitioner(2);
    const placed = new Reading(sc, [new ShuffleDependency(pairs(), partitioner)], 2, firstParent, { partitioner });
    const again = new Reading(sc, [new ShuffleDependency(placed, partitioner)], 2, firstParent);
    expect(await keysOf(again)).toEqual([
      [0, 2, 4],
      [1, 3, 5],
    ]);
    expect([placed, again].map((rdd) => rdd.dependencies[0].kind)).toEqual(["shuffle", "narrow"]);
  });

  test.each([true, false])("waits for a partitioner that samples (its own: %s)", async (isOwn) => {
    const parent = pairs();
    const partitioner = new RangePartitioner(2, parent);
    const placed = new Reading(
      sc,
      [new ShuffleDependency(parent, partitioner)],
      2,
      firstParent,
      isOwn ? { partitioner } : {},
    );
    expect(await keysOf(placed)).toEqual([
      [0, 1, 2],
      [3, 4, 5],
    ]);
  });
});

describe("mistakes with parents", () => {
  const parent = () => sc.range(0, 4, 1, 2).map((n) => [n, n]);
  const hash = new HashPartitioner(2);

  test.each([
    ["depends on [ 2 ] of", () => new Reading(sc, [new OneToOneDependency(parent())], 3, firstParent)],
    ["getParents must return an array", () => new Reading(sc, [new Chosen(parent(), () => 0)], 1, firstParent)],
    ["depends only on [ 1 ]", () => new Reading(sc, [new Chosen(parent(), () => [1])], 1, firstParent)],
    ["its ShuffleDependency has 2", () => new Reading(sc, [new ShuffleDependency(parent(), hash)], 1, firstParent)],
    ["must be a OneToOneDependency", () => new Reading(sc, [parent()], 1, firstParent)],
    ["Expected an RDD", () => new Reading(sc, [new OneToOneDependency([1])], 1, firstParent)],
    ["needs a Partitioner", () => new ShuffleDependency(parent(), 2)],
    ["keyOrdering", () => new ShuffleDependency(parent(), hash, {})],
    ["three whole numbers", () => new RangeDependency(parent(), 0, 1)],
    [
      "depends twice",
      (rdd) => new Reading(sc, [new OneToOneDependency(rdd), new ShuffleDependency(rdd, hash)], 2, firstParent),
    ],
    ["the parents that it passed to super", (rdd) => Object.assign(new Doubled(parent()), { other: rdd })],
  ])("%s", async (message, make) => {
    await expect((async () => make(parent()).count())()).rejects.toThrow(message);
  });

  test("iterator is refused on the driver", async () => {
    await expect(parent().iterator({ index: 0 })).rejects.toThrow("use toLocalIterator or collect");
  });
});
