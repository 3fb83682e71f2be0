import { scrypt } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { HashPartitioner, perThread, RangePartitioner, StorageLevel } from "spindle";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ownContext, sharedContext, tempFolder, watch } from "../../support/context.js";

const sc = sharedContext("local[2]", { "spark.executorEnv.FIXED": "setting" });
const one = sc.range(0, 1, 1, 1);

function warnings() {
  const write = vi.spyOn(process.stderr, "write").mockImplementation(() => true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.map(([text]) => text).join("");
}

describe("records", () => {
  test("a match keeps its groups and index", async () => {
    const matches = sc.parallelize(["a=1", " b=2"], 1).map((line) => /(?<key>\w)=(\d)/.exec(line));
    for (const rdd of [matches, matches.repartition(1), matches.map((m) => m).persist(StorageLevel.DISK_ONLY)]) {
      const all = await rdd.collect();
      expect(all.map((m) => [m.groups.key, m.index, m[2], m.length])).toEqual([
        ["a", 0, "1", 3],
        ["b", 1, "2", 3],
      ]);
    }
  });

  test("a getter follows its record", async () => {
    const stats = (sum) => ({
      sum,
      n: 1,
      get mean() {
        return this.sum / this.n;
      },
    });
    const merge = (a, b) => Object.assign(a, { sum: a.sum + b.sum, n: a.n + b.n });
    const pairs = sc.parallelize([1, 2, 3, 6], 2).map((n) => ["k", stats(n)]);
    expect(
      await pairs
        .reduceByKey(merge)
        .map(([, all]) => all.mean)
        .collect(),
    ).toEqual([3]);
    expect((await pairs.values().reduce(merge)).mean).toBe(3);
  });

  test("one record in many keeps a field that code out of sight has defined", async () => {
    const define = ["define", "Property"].join("");
    const make = (n) => (n === 9001 ? Object[define]({ n }, "hidden", { value: 1 }) : { n });
    const own = ownContext("local[1]");
    expect((await own.range(0, 10_000, 1, 1).map(make).collect())[9001].hidden).toBe(1);
  });

  test("one record in many keeps what the others lack", async () => {
    const mark = Symbol.for("mark");
    const make = (n) => {
      const record = { list: [n], day: new Date(n) };
      if (n === 9001) Object.defineProperty(record, "hidden", { value: 1 });
      if (n === 9002) record.list.total = 2;
      if (n === 9003) record[mark] = 3;
      if (n === 9004) record.day.zone = 4;
      return record;
    };
    const made = Array.from({ length: 10_000 }, (_, n) => make(n));
    for (const rdd of [sc.range(0, 10_000, 1, 1).map(make), sc.parallelize(made, 1)]) {
      const all = await rdd.repartition(1).collect();
      expect([all[9001].hidden, all[9002].list.total, all[9003][mark], all[9004].day.zone]).toEqual([1, 2, 3, 4]);
      expect(Object.keys(all[9001])).toEqual(["list", "day"]);
    }
  });

  test("an error keeps its hidden fields", async () => {
    const make = () => Object.defineProperty(new RangeError("no"), "issues", { value: [1] });
    const error = await one.map(make).repartition(1).first();
    expect([error instanceof RangeError, error.message, error.issues]).toEqual([true, "no", [1]]);
  });

  test("a class's codec and key serve shuffles, closures, order and object files", async () => {
    class Money {
      #cents;
      constructor(cents) {
        this.#cents = cents;
      }
      get cents() {
        return this.#cents;
      }
      [Symbol.for("spindle.encode")]() {
        return this.#cents;
      }
      static [Symbol.for("spindle.decode")](cents) {
        return new Money(cents);
      }
    }
    const fee = new Money(1);
    const counts = sc
      .parallelize([10, 9, 10], 2)
      .map((n) => [new Money(n + fee.cents), 1])
      .reduceByKey((a, b) => a + b)
      .sortByKey();
    const path = join(tempFolder(), "money");
    sc.registerClasses(Money);
    await counts.saveAsObjectFile(path);
    const read = await sc.objectFile(path).collect();
    expect(read.map(([money, count]) => [money.cents, count])).toEqual([
      [10, 1],
      [11, 2],
    ]);
  });

  test("private fields without a codec are refused with the remedy", async () => {
    class Secret {
      #pin = 1;
      pin() {
        return this.#pin;
      }
    }
    await expect(one.map(() => new Secret()).collect()).rejects.toThrow(/a Secret, whose private member #pin.*codec/);
  });
});

describe("work that a task does not await", () => {
  test("is finished before the task succeeds", async () => {
    const file = join(tempFolder(), "out");
    await sc.range(0, 50, 1, 2).foreachPartition((rows) => {
      [...rows].forEach(async () => {
        await sleep(30);
        await appendFile(file, "x");
      });
    });
    expect(readFileSync(file, "utf8")).toHaveLength(50);
  });

  test("fails the task if it rejects", async () => {
    await expect(one.foreach(() => void Promise.reject(new Error("at once")))).rejects.toThrow("at once");
    await expect(one.foreach(() => void sleep(20).then(() => Promise.reject(new Error("later"))))).rejects.toThrow(
      "later",
    );
  });

  test("is warned of if it does not end, unless it lost a race", async () => {
    const one = ownContext("local[1]", { "spindle.task.pendingWorkTimeout": "100ms" }).range(0, 1, 1, 1);
    const printed = warnings();
    await one.foreach(() => Promise.race([sleep(1), sleep(60_000).then(() => 0)]));
    expect(printed()).toBe("");
    await one.foreach(() => void sleep(60_000));
    expect(printed()).toContain("promises still pending");
  });

  test("is waited for while it runs on Node's thread pool", async () => {
    const file = join(tempFolder(), "hashed");
    await one.foreach(() => void promisify(scrypt)("a", "b", 8, { p: 4 }).then(() => appendFile(file, "x")));
    expect(readFileSync(file, "utf8")).toBe("x");
  });

  test("holds no task up if it is a resource's, a time limit's or an earlier task's", async () => {
    const one = ownContext("local[1]", { "spindle.task.pendingWorkTimeout": "300ms" }).range(0, 1, 1, 1);
    const printed = warnings();
    const beat = async () => {
      for (;;) await sleep(5);
    };
    const limit = async () => {
      await sleep(60_000);
    };
    const client = perThread(() => sleep(1).then(() => void beat()));
    await one.foreach(() => void new Promise(() => {}));
    await one.foreach(() => client());
    await one.foreach(() => Promise.race([sleep(20), limit()]));
    expect(printed()).toBe("");
    await one.foreach(() => void beat());
    await one.foreach(() => sleep(20));
    expect(printed().match(/promises still pending/g)).toHaveLength(1);
  });
});

test("perThread makes a resource once in each thread, and closes it at the end", async () => {
  const file = join(tempFolder(), "log");
  const own = ownContext("local[1]");
  const resource = perThread(
    async () => {
      await appendFile(file, "open ");
      return { uses: 0 };
    },
    async ({ uses }) => appendFile(file, `close after ${uses}`),
  );
  for (const _ of [1, 2]) await own.range(0, 3, 1, 3).foreach(async () => (await resource()).uses++);
  await own.stop();
  expect(readFileSync(file, "utf8")).toBe("open close after 6");
});

test("a task reads the driver's environment, unless a setting says otherwise", async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv("LATE", "a").stubEnv("FIXED", "driver");
  const name = "LATE";
  expect(await one.map(() => [process.env.LATE, process.env.FIXED]).first()).toEqual(["a", "setting"]);
  expect(await one.map(() => process.env[name]).first()).toBe("a");
});

test("what cannot work in a task is warned of, and lazy set-up is not", async () => {
  const printed = warnings();
  let table: number[] | undefined;
  await one.foreach(() => {
    if (!table) table = [1];
  });
  expect(printed()).toBe("");
  const total = sc.longAccumulator();
  await one.map((n) => n / total.value).count();
  expect(printed()).toContain("only the driver has the total");
  await one.foreach(() => {
    process.env.TZ ??= undefined;
    delete process.env.TZ;
  });
  expect(printed()).toContain("spark.executorEnv.TZ");
});

describe("calls", () => {
  const pairs = sc.parallelize(
    [
      ["a", 5],
      ["b", 9],
      ["c", 1],
      ["d", 7],
    ],
    2,
  );
  const value = (pair) => pair[1];

  test("a function of one parameter is a key", async () => {
    const found = [
      await pairs.top(2, value),
      await pairs.takeOrdered(2, value),
      [await pairs.max(value), await pairs.min(value)],
    ];
    expect(found.map((list) => list.map(([key]) => key).join(""))).toEqual(["bd", "ca", "bc"]);
    const backwards = pairs.sortByKey({ compare: (key) => -key.charCodeAt(0) });
    expect(await backwards.keys().collect()).toEqual(["d", "c", "b", "a"]);
  });

  test("an argument that would be ignored is refused", async () => {
    expect(() => pairs.sortByKey(true, 3, value)).toThrow("use sortBy(keyOf");
    expect(() => pairs.partitionBy(2, value)).toThrow(
      /^partitionBy at natural-programs.test.ts:\d+ takes partitionBy\(partitions\).*Partitioner/,
    );
    expect(() => pairs.mapPartitions((all) => all, 4)).toThrow("takes mapPartitions(fn, preservesPartitioning)");
    await expect(pairs.count(value)).rejects.toThrow("filter them first");
  });

  test.each([0, 1, 2, 4, 5])("%i records can be read in batches", async (count) => {
    const batches = sc.range(0, count, 1, 1).mapPartitions(function* (records) {
      for (;;) {
        const batch = [];
        for (const record of records) if (batch.push(record) === 2) break;
        if (batch.length === 0) return;
        yield batch;
      }
    });
    const all = await batches.collect();
    expect([all.length, all.flat()]).toEqual([Math.ceil(count / 2), [0, 1, 2, 3, 4].slice(0, count)]);
  });

  test("an endless command is read only as far as needed", async () => {
    expect(
      await one
        .pipe("yes")
        .mapPartitions((lines) => [lines.next().value])
        .collect(),
    ).toEqual(["y"]);
  });
});

describe("as in Spark", () => {
  test("coalesce joins the partitions of one host", async () => {
    const placed = sc.makeRDD(["A", "B", "A", "B"].map((host) => [host, [host]]));
    expect(
      await placed
        .map((host) => host)
        .coalesce(2)
        .glom()
        .collect(),
    ).toEqual([
      ["A", "A"],
      ["B", "B"],
    ]);
  });

  test("a partitioner survives a union with nothing, and spares distinct its shuffle", async () => {
    const pairs = sc
      .parallelize(
        [
          [1, "a"],
          [1, "a"],
          [1, "b"],
        ],
        2,
      )
      .partitionBy(new HashPartitioner(2));
    expect(pairs.union(sc.emptyRDD()).partitioner).toBe(pairs.partitioner);
    const seen = watch(sc);
    expect(await pairs.distinct().collect()).toEqual([
      [1, "a"],
      [1, "b"],
    ]);
    expect([seen.stages.length, pairs.distinct().partitioner]).toEqual([2, pairs.partitioner]);
  });

  test("a piped command is told its file", async () => {
    const file = join(tempFolder(), "in.txt");
    writeFileSync(file, "a\n");
    const told = await sc.textFile(file, 1).pipe("printenv map_input_file mapreduce_map_input_file").collect();
    expect(told).toEqual([expect.stringContaining(file), expect.stringContaining(file)]);
  });

  test("a histogram may end in NaN, and a range partitioner may be asked for no partitions", async () => {
    expect(await sc.parallelize([-1, 0, 5, 99, Number.NaN]).histogram([0, 5, Number.NaN])).toEqual([1, 3]);
    const pairs = one.keyBy((n) => n);
    expect(await pairs.partitionBy(new RangePartitioner(0, pairs)).getNumPartitions()).toBe(1);
  });
});
