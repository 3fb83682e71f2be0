import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { col, SparkSession, udf } from "spindle/sql";
import { describe, expect, onTestFinished, test } from "vitest";
import { sharedContext, tempFolder, watch } from "../../support/context.js";

// Every collection spills at this many rows, so the large tables do and the small ones do not.
const sc = sharedContext("local[2,3]", { "spark.shuffle.spill.numElementsForceSpillThreshold": 1500 });
const root = SparkSession.builder().getOrCreate();

const never = { "spark.sql.autoBroadcastJoinThreshold": "-1" };
const smallTasks = { "spark.sql.adaptive.advisoryPartitionSizeInBytes": "60k" };

/** Tables are `[schema, rows]`. With `slices`, they come from RDDs and so cannot be handled on the driver. */
function sessionWith(tables, settings = {}, slices = 3) {
  const spark = root.newSession();
  for (const [name, value] of Object.entries(settings)) spark.conf.set(name, value);
  for (const [name, [schema, rows]] of Object.entries(tables)) {
    spark.createDataFrame(slices ? sc.parallelize(rows, slices) : rows, schema).createOrReplaceTempView(name);
  }
  return spark;
}

const lines = (rows) => rows.map((row) => Object.values(row).map(String).join());
const range = (count) => Array.from({ length: count }, (_, n) => n);
const total = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** Compares as text, and shows only the first difference. */
async function expectRows(frame, expected, { ordered = false, label = "" } = {}) {
  const [given, wanted] = [lines(await frame.collect()), lines(expected)].map((all) => (ordered ? all : all.sort()));
  const at = given.findIndex((line, place) => line !== wanted[place]);
  expect({ rows: given.length, line: given[at] }, label).toEqual({ rows: wanted.length, line: wanted[at] });
}

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) (groups.get(keyOf(row)) ?? groups.set(keyOf(row), []).get(keyOf(row))).push(row);
  return groups;
}

function spilledBytes(seen) {
  return total(seen.tasks.map(({ metrics }) => metrics?.diskSpilledBytes ?? 0));
}

function watchOperators() {
  const details = [];
  const listener = { onQueryEnd: ({ operators }) => details.push(...operators) };
  sc.addSparkListener(listener);
  onTestFinished(() => sc.removeSparkListener(listener));
  return details;
}

describe("joins", () => {
  const side = (count, keyOf) =>
    range(count)
      .map((id) => ({ id, k: id % 11 === 0 ? null : keyOf(id) }))
      .map((row) => ({ ...row, s: row.k === null ? null : `key ${row.k}` }));
  const schema = "id int, k int, s string";
  const byNumber = { on: "a.k = b.k", holds: (a, b) => a.k !== null && a.k === b.k };
  const byBoth = {
    on: "a.s = b.s and a.k = b.k and (a.id + b.id) % 3 > 0",
    holds: (a, b) => byNumber.holds(a, b) && (a.id + b.id) % 3 > 0,
  };
  const nullSafe = { on: "a.k <=> b.k", holds: (a, b) => a.k === b.k };
  const keyless = { on: "a.id + b.k = 40", holds: (a, b) => b.k !== null && a.id + b.k === 40 };

  async function checkEveryType(spark, left, right, { on, holds }, candidatesOf = () => right) {
    const matches = left.map((a) => candidatesOf(a).filter((b) => holds(a, b)));
    const matched = new Set(matches.flat());
    const pairs = left.flatMap((a, at) => matches[at].map((b) => [a.id, b.id]));
    const leftOnly = left.filter((_, at) => matches[at].length === 0).map(({ id }) => [id, null]);
    const rightOnly = right.filter((b) => !matched.has(b)).map(({ id }) => [null, id]);
    const joined = (type) => `select a.id, b.id other from a ${type} join b on ${on}`;
    const cases = [
      [joined("inner"), pairs],
      [joined("left"), [...pairs, ...leftOnly]],
      [joined("right"), [...pairs, ...rightOnly]],
      [joined("full"), [...pairs, ...leftOnly, ...rightOnly]],
      [`select id from a semi join b on ${on}`, left.filter((_, at) => matches[at].length > 0).map(({ id }) => [id])],
      [`select id from a anti join b on ${on}`, leftOnly.map(([id]) => [id])],
      [
        `select id, exists (select 1 from b where ${on}) e from a`,
        left.map(({ id }, at) => [id, matches[at].length > 0]),
      ],
    ];
    await Promise.all(cases.map(([text, expected]) => expectRows(spark.sql(text), expected, { label: text })));
  }

  const [few, others] = [side(60, (id) => id % 17), side(45, (id) => 5 + (id % 23))];

  test.each([
    ["on the driver", {}, 0],
    ["broadcast", {}, 3],
    ["partitioned", never, 2],
  ])("%s", async (_, settings, slices) => {
    const spark = sessionWith({ a: [schema, few], b: [schema, others] }, settings, slices);
    for (const condition of [byNumber, byBoth, nullSafe, keyless]) await checkEveryType(spark, few, others, condition);
  });

  test("spilled, with one key that is too large by itself", async () => {
    const left = side(14_000, (id) => (id % 2 === 0 ? -1 : id % 5000));
    const right = side(12_000, (id) => (id < 3 ? -1 : id));
    const spark = sessionWith(
      { a: [schema, left], b: [schema, right] },
      { ...never, "spark.sql.shuffle.partitions": "1" },
    );
    const seen = watch(sc);
    const byKey = grouped(right, ({ k }) => k);
    await checkEveryType(spark, left, right, byBoth, ({ k }) => (k === null ? [] : (byKey.get(k) ?? [])));
    expect(spilledBytes(seen)).toBeGreaterThan(0);
  });

  test("a skewed partition is split between tasks", async () => {
    const operators = watchOperators();
    const spark = sessionWith({}, { ...never, ...smallTasks });
    const text =
      "select count(*), sum(a.id), count(b.id) from range(100000) a left join range(500) b on if(a.id % 10 > 0, 7, a.id) = b.id";
    await expectRows(spark.sql(text), [[100_000, total(range(100_000)), 90_050]]);
    expect(operators.map(({ detail }) => detail).join()).toContain("splitting 1 skewed");
  });

  test("a small side's keys filter the other below its aggregate, and a small left side stays put", async () => {
    const operators = watchOperators();
    const spark = sessionWith({ a: ["k bigint", [{ k: 3n }, { k: 500n }, { k: -1n }, { k: null }]] }, {}, 0);
    const groups = "(select id k, count(*) n from range(100000) group by id) b";
    await expectRows(spark.sql(`select a.k, n from a left join ${groups} on a.k = b.k`), [
      [3, 1],
      [500, 1],
      [-1, null],
      [null, null],
    ]);
    expect(operators.find(({ name }) => name === "Aggregate").rows).toBe(2);
    await expectRows(spark.sql("select k from a anti join range(100000) b on k = id % 1000 and id > 999 * k"), [
      [500],
      [-1],
      [null],
    ]);
    expect(operators.map(({ detail }) => detail).join()).toContain("gathered its matches");
  });

  test.each([[{}], [never]])("NOT IN minds nulls, and a value from two rows is an error, with %o", async (settings) => {
    const spark = sessionWith({ a: [schema, few], b: [schema, others] }, settings);
    const notIn = (where) => spark.sql(`select id from a where k not in (select k from b where ${where})`);
    await expectRows(notIn("true"), []);
    await expectRows(
      notIn("id < 0"),
      few.map(({ id }) => [id]),
    );
    await expectRows(
      notIn("k > 0"),
      few.filter(({ k }) => k !== null && !others.some((b) => b.k === k)).map(({ id }) => [id]),
    );
    for (const where of ["b.k = a.k", "b.k > 3"]) {
      await expect(spark.sql(`select (select id from b where ${where}) from a`).collect()).rejects.toMatchObject({
        errorClass: "SCALAR_SUBQUERY_TOO_MANY_ROWS",
      });
    }
  });
});

const facts = range(20_000).map((id) => ({
  id,
  g: (id * 7919) % 6007,
  s: `name ${(id * 31) % 997}`,
  v: id % 13 === 0 ? null : (id * 37) % 101,
}));
const factTables = { t: ["id int, g int, s string, v int", facts] };
const present = (rows) => rows.flatMap(({ v }) => v ?? []);
const orNull = (values, compute) => (values.length === 0 ? null : compute(values));

describe("aggregates", () => {
  test.each([1, 3])("many groups spill, from %i partitions", async (slices) => {
    const seen = watch(sc);
    const text = `select g, count(*), count(v), sum(v), avg(v), min(v), max(s), sum(v) filter (where id % 2 = 0), sort_array(collect_list(id)) from t group by g`;
    const expected = [...grouped(facts, ({ g }) => g)].map(([g, rows]) => {
      const values = present(rows);
      const even = present(rows.filter(({ id }) => id % 2 === 0));
      const ofValues = [total, (all) => total(all) / all.length, (all) => Math.min(...all)].map((compute) =>
        orNull(values, compute),
      );
      return [
        g,
        rows.length,
        values.length,
        ...ofValues,
        rows
          .map(({ s }) => s)
          .sort()
          .at(-1),
        orNull(even, total),
        rows.map(({ id }) => id),
      ];
    });
    await expectRows(sessionWith(factTables, {}, slices).sql(text), expected);
    expect(spilledBytes(seen)).toBeGreaterThan(0);
  });

  test("sums stay exact beyond a double, and overflow is an error", async () => {
    const spark = sessionWith({});
    const sum = total(range(30_000));
    const large =
      "select sum(id + 300000000000000) a, max(id + 9007199254740000) b, min(id + 9007199254740000) c from range(30000)";
    await expectRows(spark.sql(large), [
      [BigInt(sum) + 30_000n * 300_000_000_000_000n, 9007199254769999n, 9007199254740000n],
    ]);
    await expect(spark.sql("select sum(id + 400000000000000) from range(30000)").collect()).rejects.toMatchObject({
      errorClass: "ARITHMETIC_OVERFLOW",
    });
    await expectRows(spark.sql("select count(*), sum(id), max(id) from range(30000) where id < 0"), [[0, null, null]]);
  });

  test("grouping sets", async () => {
    const byDigit = [...grouped(facts, ({ id }) => id % 10)].map(([digit, rows]) => [digit, total(present(rows))]);
    await expectRows(sessionWith(factTables).sql("select id % 10, sum(v) from t group by rollup(id % 10)"), [
      ...byDigit,
      [null, total(present(facts))],
    ]);
  });
});

describe("sorts and windows", () => {
  const inOrder = facts
    .toSorted((a, b) => (b.v ?? -1) - (a.v ?? -1) || (a.s < b.s ? -1 : a.s > b.s ? 1 : a.id - b.id))
    .map(({ id }) => [id]);

  test.each([1, 3])("a sort spills, and limits take its first rows, from %i partitions", async (slices) => {
    const seen = watch(sc);
    const spark = sessionWith(factTables, { "spark.sql.adaptive.advisoryPartitionSizeInBytes": "150k" }, slices);
    const text = "select id from t order by v desc, s, id";
    await expectRows(spark.sql(text), inOrder, { ordered: true });
    expect(spilledBytes(seen)).toBeGreaterThan(0);
    await expectRows(spark.sql(`${text} limit 7 offset 500`), inOrder.slice(500, 507), { ordered: true });
    await expectRows(spark.sql(`${text} offset 19990`), inOrder.slice(19_990), { ordered: true });
  });

  test.each([
    ["s", ({ s }) => s],
    ["id < 0", () => 0],
  ])("windows by %s", async (by, keyOf) => {
    const over = (frame = "") => `over (partition by ${by} order by id ${frame})`;
    const byValue = `over (partition by ${by} order by v)`;
    const text = `select id, row_number() ${over()}, rank() ${byValue}, dense_rank() ${byValue}, count(*) ${byValue}, lag(v, 2, -1) ${over()},
      lead(v) ignore nulls ${over()}, sum(v) ${over()}, max(v) ${over("rows between 3 preceding and 1 following")},
      sum(double(v)) ${over("rows between 2 preceding and 1 preceding")}, count(v) ${over("desc range between 1000 preceding and 997 following")},
      nth_value(v, 2) ${over()}, count(*) ${over("rows between current row and unbounded following")} from t`;
    const expected = [...grouped(facts, keyOf).values()].flatMap((rows) => {
      const values = rows.map(({ v }) => v ?? -1).sort((a, b) => a - b);
      const ranks = new Map(
        [...new Set(values)].map((v, at) => [v, [values.indexOf(v) + 1, at + 1, values.lastIndexOf(v) + 1]]),
      );
      const counts = [0];
      for (const { v } of rows) counts.push(counts.at(-1) + (v === null ? 0 : 1));
      let [running, low, high] = [null, 0, 0];
      return rows.map(({ id, v }, at) => {
        const near = (from, to) => present(rows.slice(Math.max(0, at + from), at + to + 1));
        if (v !== null) running += v;
        while (rows[low].id < id - 997) low++;
        while (rows[high]?.id <= id + 1000) high++;
        const shifted = [at < 2 ? -1 : rows[at - 2].v, near(1, 20)[0] ?? null];
        const framed = [
          running,
          orNull(near(-3, 1), (all) => Math.max(...all)),
          orNull(near(-2, -1), total),
          counts[high] - counts[low],
        ];
        return [id, at + 1, ...ranks.get(v ?? -1), ...shifted, ...framed, at > 0 ? rows[1].v : null, rows.length - at];
      });
    });
    await expectRows(sessionWith(factTables, smallTasks).sql(text), expected);
  });
});

describe("jobs", () => {
  test("a query on a few rows of the driver runs no job, and a limit stops early", async () => {
    const seen = watch(sc);
    const counting =
      "with recursive r(n) as (select 1 union all select n + 1 from r where n < 5) select sum(n), explode(array(1, 2)) from r";
    await expectRows(root.sql(counting), [
      [15, 1],
      [15, 2],
    ]);
    expect(seen.jobs).toEqual([]);
    await expectRows(root.sql("select id from range(0, 1000000000000000, 1, 50) where id % 2 = 1 limit 2"), [[1], [3]]);
    expect(seen.tasks).toHaveLength(1);
  });

  test("a RANGE frame over dates takes an interval of days", async () => {
    const rows = await sessionWith({}, {})
      .sql(`select int(sum(n) over (order by day range between interval 2 days preceding and current row)) total
        from (select n, date '2024-02-27' + n day from values 1, 2, 3, 5, 9 as t(n)) order by n`)
      .collect();
    expect(rows.map(({ total }) => total)).toEqual([1, 3, 6, 8, 9]);
  });

  test("an asynchronous function is called only for the rows that reach it", async () => {
    const session = sessionWith({}, {});
    const half = udf(async (n) => {
      if (n === null || n % 2n === 1n) throw new Error(`called with ${n}`);
      return n / 2n;
    }, "bigint");
    session.udf.register("half", half);
    const rows = await session
      .sql(`select case when id = 0 then -1 when id % 2 = 0 then half(id * id div id) else -2 end a,
          case when id % 2 = 1 then -1 when half(id) % 2 = 0 then half(half(id)) else half(id + 2) end b,
          id % 2 = 0 and half(id) > 1 c, id % 2 = 1 or half(id) > 1 d,
          coalesce(if(id % 2 = 1, id, null), half(id)) e, if(nullif(id % 2, 1) = 0, half(id), null) f
        from range(9) order by id`)
      .collect();
    expect(rows).toEqual(
      Array.from({ length: 9 }, (_, n) => {
        const [id, isOdd] = [BigInt(n), n % 2 === 1];
        return {
          a: n === 0 ? -1n : isOdd ? -2n : id / 2n,
          b: isOdd ? -1n : n % 4 === 0 ? id / 4n : id / 2n + 1n,
          c: !isOdd && n > 2,
          d: isOdd || n > 2,
          e: isOdd ? id : id / 2n,
          f: isOdd ? null : id / 2n,
        };
      }),
    );
  });

  test("asynchronous functions overlap, up to the limit", async () => {
    const state = { running: 0 };
    const overlap = udf(async () => {
      const running = ++state.running;
      await new Promise((resolve) => setImmediate(resolve));
      state.running--;
      return running;
    }, "int");
    const rows = await sessionWith({}, { "spindle.sql.udf.concurrency": "5" })
      .range(100)
      .select(overlap(col("id")).as("n"))
      .collect();
    expect([rows.length, Math.max(...rows.map(({ n }) => n))]).toEqual([100, 5]);
  });

  test("a cached frame and an RDD of a query are each computed once", async () => {
    const calls = sc.longAccumulator();
    const counted = udf((id) => {
      calls.add(1);
      return Number(id) % 10;
    }, "int");
    const digits = root.range(1000).select(counted(col("id")).as("d"));
    const rdd = digits.groupBy("d").count().rdd;
    expect(calls.value).toBe(0);
    expect([await rdd.count(), await rdd.map(({ count }) => Number(count)).sum(), calls.value]).toEqual([
      10, 1000, 1000,
    ]);
    digits.cache();
    expect([await digits.count(), await digits.where("d = 3").count(), calls.value]).toEqual([1000, 100, 2000]);
  });

  test("a killed executor changes no answer", async () => {
    const marker = join(tempFolder(), "killed");
    const killing = udf((n) => {
      if (!existsSync(marker)) {
        writeFileSync(marker, "");
        process.kill(process.pid, "SIGKILL");
      }
      return n;
    }, "bigint");
    const spark = sessionWith(factTables, { ...never, ...smallTasks });
    spark.udf.register("killing", killing);
    const text = "select a.g, killing(sum(b.id)) from t a join t b on a.id = b.id group by a.g order by 1";
    const expected = [...grouped(facts, ({ g }) => g)].map(([g, rows]) => [g, total(rows.map(({ id }) => id))]);
    await expectRows(
      spark.sql(text),
      expected.sort(([a], [b]) => a - b),
      { ordered: true },
    );
    expect(existsSync(marker)).toBe(true);
  });
});
