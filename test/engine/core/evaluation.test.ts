import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { JobFailedError, RDD, TaskContext } from "spindle";
import { describe, expect, test } from "vitest";
import { sharedContext, tempFolder, watch } from "../../support/context.js";

const sc = sharedContext();
const add = (a, b) => a + b;

describe("laziness", () => {
  test("no transformation starts a job", async () => {
    const seen = watch(sc);
    const pairs = sc.textFile("no such file").keyBy((line) => line);
    pairs.sortByKey().zipWithIndex().join(pairs.reduceByKey(add)).sampleByKeyExact(false, {}).repartition(3);
    await sc.range(1).count();
    expect(seen.jobs).toHaveLength(1);
  });

  test("take reads one partition when that is enough, and only the records that it needs", async () => {
    const seen = watch(sc);
    const computed = sc.longAccumulator();
    const numbers = sc.range(0, 10_000, 1, 10).map((n) => {
      computed.add(1);
      return n;
    });
    expect(await numbers.take(3)).toEqual([0, 1, 2]);
    expect([seen.tasks.length, computed.value]).toEqual([1, 3]);
  });

  test("take goes on to later partitions, but not to all", async () => {
    const seen = watch(sc);
    expect(
      await sc
        .range(0, 100, 1, 100)
        .filter((n) => n >= 3)
        .take(2),
    ).toEqual([3, 4]);
    expect(seen.tasks).toHaveLength(5);
  });

  test("a partition's iterable is lazy, and what mapPartitions returns may be endless", async () => {
    const firsts = sc.range(0, 1e15, 1, 2).mapPartitions(([first]) => [first]);
    expect(await firsts.collect()).toEqual([0, 5e14]);
    const endless = sc.range(1).mapPartitions(function* () {
      for (let n = 0; ; n++) yield n;
    });
    expect(await endless.take(2)).toEqual([0, 1]);
  });

  test("a generator may reuse one object, since each record is taken before the next is made", async () => {
    const reused = sc.range(0, 3, 1, 1).mapPartitions(function* (numbers) {
      const row = { n: 0 };
      for (row.n of numbers) yield row;
    });
    expect(await reused.map(({ n }) => n).collect()).toEqual([0, 1, 2]);
  });

  test("reading a partition's iterable a second time is an error, not an empty loop", async () => {
    const twice = sc.range(0, 3, 1, 1).mapPartitions((numbers) => [[...numbers].length, [...numbers].length]);
    await expect(twice.collect()).rejects.toThrow("can be read only once");
  });

  test("variables travel with the values that they have when the action is called", async () => {
    let factor = 2;
    const scaled = sc
      .range(1, 4)
      .map((n) => n * factor)
      .sortBy((n) => -n);
    factor = 10;
    const collecting = scaled.collect();
    factor = 100;
    expect(await collecting).toEqual([30, 20, 10]);
  });

  test("a shuffle that failed is run again with today's values, in every partition", async () => {
    let divisor = 0;
    const sums = sc
      .range(0, 2, 1, 2)
      .map((n) => {
        if (n === 1 && divisor === 0) throw new Error("not yet");
        return ["all", divisor];
      })
      .reduceByKey(add);
    await expect(sums.collect()).rejects.toThrow("not yet");
    divisor = 5;
    expect(await sums.collect()).toEqual([["all", 10]]);
  });
});

describe("callbacks", () => {
  test("get exactly the documented arguments", async () => {
    const countArguments = (...all) => all.length;
    const one = sc.parallelize([7, 7], 1);
    expect(await one.map(countArguments).collect()).toEqual([1, 1]);
    expect(await one.mapAsync(countArguments).collect()).toEqual([1, 1]);
    expect(await sc.parallelize([7, 7], 2).reduce(countArguments)).toBe(2);
    expect(await sc.parallelize([1, 5, 3], 3).fold(0, Math.max)).toBe(5);
    expect(await sc.runJob(one, countArguments)).toEqual([1]);
  });

  test.each(["map", "filter", "flatMap", "keyBy"])(
    "a promise from %s is an error that points to mapAsync",
    async (method) => {
      await expect(
        sc
          .range(2)
          [method](async () => [])
          .count(),
      ).rejects.toThrow(/returned a promise.*mapAsync/);
    },
  );

  test("a record that is not a pair is shown", async () => {
    const bad = sc.parallelize([["a", 1], "ab"]);
    for (const rdd of [bad.reduceByKey(add), bad.mapValues((v) => v), bad.keys(), bad.sortByKey(), bad.join(bad)]) {
      await expect(rdd.collect()).rejects.toThrow(/needs \[key, value\] pairs, but got the record ["']ab["']/);
    }
    await expect(bad.collectAsMap()).rejects.toThrow("needs [key, value] pairs");
  });

  test("mapAsync keeps the order and the limit, whichever call ends first", async () => {
    const state = { running: 0 };
    const slowFirst = async (n) => {
      const running = ++state.running;
      await new Promise((resolve) => setTimeout(resolve, 9 - n));
      state.running--;
      return [n, running];
    };
    const results = await sc.range(0, 9, 1, 1).mapAsync(slowFirst, { concurrency: 3 }).collect();
    expect(results.map(([n]) => n)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    expect(Math.max(...results.map(([, running]) => running))).toBe(3);
  });

  test("mapPartitions gets a synchronous iterable after asynchronous steps too", async () => {
    const sums = sc
      .range(0, 5000, 1, 2)
      .mapAsync(async (n) => n)
      .mapPartitions(async (all) => [[...all].reduce(add)]);
    expect(await sums.sum()).toBe((4999 * 5000) / 2);
  });

  test("foreach awaits each call", async () => {
    const done = sc.collectionAccumulator();
    await sc
      .range(0, 3, 1, 1)
      .foreach((n) => new Promise((resolve) => setTimeout(resolve, 6 - 2 * n)).then(() => done.add(n)));
    expect(done.value).toEqual([0, 1, 2]);
  });
});

describe("faults that engines are known for", () => {
  test.each(["aggregate", "treeAggregate"])(
    "%s's zero is not the object that its function captured",
    async (method) => {
      const zero = [1];
      const addZero = (sum) => sum.fill(sum[0] + zero[0]);
      expect(await sc.range(0, 3, 1, 1)[method](zero, addZero, (_, b) => b)).toEqual([4]);
    },
  );

  test("a mutable zero is shared neither between keys nor between partitions", async () => {
    const zero = { seen: [] };
    const note = (sum, value) => sum.seen.push(value) && sum;
    const merge = (a, b) => a.seen.push(...b.seen) && a;
    const pairs = sc.parallelize(
      [
        ["a", 1],
        ["b", 2],
        ["a", 3],
        ["b", 4],
      ],
      2,
    );
    expect(await pairs.aggregateByKey(zero, note, merge).sortByKey().values().collect()).toEqual([
      { seen: [1, 3] },
      { seen: [2, 4] },
    ]);
    expect(
      await pairs
        .mapValues((n) => ({ seen: [n] }))
        .foldByKey(zero, merge)
        .lookup("b"),
    ).toEqual([{ seen: [2, 4] }]);
    expect(await pairs.values().aggregate(zero, note, merge)).toEqual({ seen: [1, 2, 3, 4] });
    expect(await pairs.values().treeAggregate(zero, note, merge)).toEqual({ seen: [1, 2, 3, 4] });
    expect(zero).toEqual({ seen: [] });
  });

  test("a task cannot change a parallelize source, or another task's captured variables", async () => {
    const source = [{ n: 1 }];
    const rows = sc.parallelize(source);
    await rows.foreach((row) => row.n++);
    expect([await rows.collect(), source]).toEqual([[{ n: 1 }], [{ n: 1 }]]);
    const seen = [];
    expect(
      await sc
        .range(0, 6, 1, 6)
        .map((n) => seen.push(n))
        .collect(),
    ).toEqual([1, 1, 1, 1, 1, 1]);
  });

  test("awkward keys stay apart, and equal ones come together", async () => {
    const distinct = [
      [null, 1],
      [undefined, 1],
      "__proto__",
      "constructor",
      "Aa",
      "BB",
      1,
      1n,
      "1",
      null,
      undefined,
      Number.NaN,
      0,
      { a: 1, b: 2 },
    ];
    const equal = [[null, 1], "__proto__", Number.NaN, -0, { b: 2, a: 1 }];
    const counts = await sc.parallelize([...distinct, ...equal], 3).countByValue();
    expect(counts.size).toBe(distinct.length);
    expect(distinct.map((key) => counts.get(key))).toEqual([2, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2]);
  });

  test("a collected map still looks keys up by value inside a task", async () => {
    const names = await sc.parallelize([[["a", 1], "found"]]).collectAsMap();
    const shared = sc.broadcast(names);
    expect(
      await sc
        .range(1)
        .map(() => [names.get(["a", 1]), shared.value.get(["a", 1])])
        .first(),
    ).toEqual(["found", "found"]);
  });

  test("10,000 chained maps do not overflow the stack", async () => {
    let rdd = sc.range(0, 2, 1, 1);
    for (let link = 0; link < 10_000; link++) rdd = rdd.map((n) => n + 1);
    expect(await rdd.collect()).toEqual([10_000, 10_001]);
    expect(rdd.toDebugString().split("\n")).toHaveLength(10_001);
  });

  test("nor do 2,000 chained mapPartitions and unions", async () => {
    let rdd = sc.range(0, 2, 1, 1);
    for (let link = 0; link < 1000; link++) rdd = rdd.mapPartitions((all) => all).union(sc.emptyRDD());
    expect(await rdd.collect()).toEqual([0, 1]);
  });

  test("a 500-round loop with a shuffle in each round ends", async () => {
    let rdd = sc.parallelize([[0, 0]], 1);
    for (let round = 0; round < 500; round++) rdd = rdd.map(([key, n]) => [key + 1, n + 2]).reduceByKey(add);
    expect(await rdd.collect()).toEqual([[500, 1000]]);
  });

  test("an RDD or the context inside a task is refused before any task starts", async () => {
    const seen = watch(sc);
    const inner = sc.range(3);
    await expect(
      sc
        .range(3)
        .map(() => inner.count())
        .collect(),
    ).rejects.toThrow(/map at evaluation.test.ts:\d+ captures inner, an RDD.*broadcast/);
    await expect(sc.range(3).foreach(() => sc.range(1))).rejects.toThrow(/captures sc, a SparkContext/);
    await expect(sc.parallelize([inner]).count()).rejects.toThrow(/RDD/);
    expect(seen.tasks).toEqual([]);
  });
});

describe("errors", () => {
  class BadRow extends Error {
    constructor(readonly row: number) {
      super(`bad row ${row}`);
    }
  }

  test("an action rejects with the task's own error as its cause, and says where it failed", async () => {
    const failing = sc.range(0, 4, 1, 4).map((n) => {
      if (n === 2) throw new BadRow(n);
      return n;
    });
    const error = await failing.collect().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(JobFailedError);
    expect(error.message).toMatch(/bad row 2\nThe task for partition 2 of stage \d+ .* on executor 1\./);
    expect(error.cause).toBeInstanceOf(BadRow);
    expect(error.cause.row).toBe(2);
    expect(error.cause.stack.split("\n")[1]).toContain("evaluation.test.ts");
  });

  test.each([
    ["process.exit", () => process.exit(3), "must not call process.exit"],
    ["a timer that throws", () => new Promise(() => setTimeout(() => JSON.parse("{"))), "outside the task's own calls"],
    ["a thrown string", () => Promise.reject("plain text"), "plain text"],
  ])("%s fails the job and not the context", async (_, misbehave, message) => {
    await expect(sc.range(1).foreach(misbehave)).rejects.toThrow(message);
    expect(await sc.range(5).count()).toBe(5);
  });

  test("bad arguments are named", async () => {
    expect(() => sc.parallelize([1], 0)).toThrow("must be a whole number from 1, but is 0");
    expect(() => sc.range(3).map(undefined)).toThrow(/map at .* needs a function/);
    expect(() => sc.range(3).sample(0.5)).toThrow("takes withReplacement, then a fraction");
    expect(() => sc.range(3).keyBy(String).sortByKey(add)).toThrow("takes (ascending, numPartitions, { compare })");
    await expect(
      sc
        .range(0, 4, 1, 2)
        .zip(sc.range(0, 4, 1, 3))
        .count(),
    ).rejects.toThrow("they have 2 and 3");
    await expect(
      sc
        .range(0, 4, 1, 1)
        .zip(sc.range(0, 5, 1, 1))
        .count(),
    ).rejects.toThrow("same number of records");
    await expect(sc.parallelize(["1"]).sum()).rejects.toThrow("needs an RDD of numbers");
    await expect(
      sc
        .range(3)
        .flatMap(() => undefined)
        .count(),
    ).rejects.toThrow("Return [] for no records");
    await expect(sc.runJob(sc.range(0, 2, 1, 2), () => 0, [2])).rejects.toThrow("has 2 partitions");
  });
});

describe("pipe", () => {
  test("passes variables and arguments as they are, without a shell", async () => {
    const script = 'while read line; do echo "$1|$GREETING|$line"; done';
    const piped = sc.parallelize(["你好"], 1).pipe(["sh", "-c", script, "sh", "$(id) *"], { GREETING: "a b" });
    expect(await piped.collect()).toEqual(["$(id) *|a b|你好"]);
  });

  test("streams more than a pipe holds, and lets the command stop reading", async () => {
    expect(await sc.range(0, 200_000, 1, 1).pipe("cat").count()).toBe(200_000);
    expect(await sc.range(0, 1e12, 1, 1).pipe("head -n 2").collect()).toEqual(["0", "1"]);
  });

  test("finds an added script by its name", async () => {
    const script = join(tempFolder(), "shout.sh");
    writeFileSync(script, "#!/bin/sh\ntr a-z A-Z\n");
    sc.addFile(script);
    expect(await sc.parallelize(["a"], 1).pipe("shout.sh").collect()).toEqual(["A"]);
  });

  test("fails with the command's exit code, or with the error of its input", async () => {
    await expect(sc.range(1).pipe(["sh", "-c", "exit 7"]).count()).rejects.toThrow("exited with code 7");
    await expect(sc.range(1).pipe("no-such-command").count()).rejects.toThrow("cannot start no-such-command");
    await expect(
      sc
        .range(1)
        .map(() => JSON.parse("{"))
        .pipe("cat")
        .count(),
    ).rejects.toThrow("JSON");
  });
});

describe("a source of one's own", () => {
  const separator = "/";
  class Pages extends RDD {
    constructor(
      readonly owner,
      readonly names,
    ) {
      super(owner);
    }
    async getPartitions() {
      return this.names.map((name, index) => ({ index, name, since: new Date(index) }));
    }
    getPreferredLocations({ name }) {
      return [`${name}.example`];
    }
    async *compute({ name, since }, context) {
      yield [name, since.getTime(), this.names.length, context === TaskContext.get()].join(separator);
    }
  }

  test("is computed on executors, with its fields, variables and partitions", async () => {
    const pages = new Pages(sc, ["a", "b"]);
    expect(await pages.map((page) => page.toUpperCase()).collect()).toEqual(["A/0/2/TRUE", "B/1/2/TRUE"]);
    expect(await pages.preferredLocations({ index: 1 })).toEqual(["b.example"]);
    expect(pages.owner).toBe(sc);
  });

  test("must number its partitions", async () => {
    class Misnumbered extends Pages {
      getPartitions() {
        return [{ index: 1 }];
      }
    }
    await expect(new Misnumbered(sc, []).count()).rejects.toThrow(
      "Misnumbered.getPartitions() must return objects whose index",
    );
  });
});
