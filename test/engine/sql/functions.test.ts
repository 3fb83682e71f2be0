import * as F from "spindle/sql";
import { expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";

const sc = sharedContext("local[2]");
const spark = F.SparkSession.builder().getOrCreate();

const order = { name: "xxAdaxx", part: "Ada", day: "2024-02-29", prices: [1, 2, 3], json: '{"on":"29/02/2024"}' };
const schema = "name string, part string, day date, prices array<int>, json string";
const orders = () => spark.createDataFrame([order], schema);

async function valuesOf(frame, ...columns) {
  const [row] = await frame.select(...columns.map((column, place) => column.as(`c${place}`))).collect();
  return Object.values(row);
}

test("a string names a column, except where it is a pattern, a separator or a unit", async () => {
  const columns = [
    F.contains("name", "part"),
    F.contains("name", F.lit("part")),
    F.date_format("day", "d MMM"),
    F.concat_ws("part", "part", "name"),
    F.trim("name", "x"),
    F.substring("name", 3, undefined),
    F.typeof("prices"),
  ];
  const expected = [true, false, "29 Feb", "AdapartxxAdaxx", "Ada", "Adaxx", "array<int>"];
  expect(await valuesOf(orders(), ...columns)).toEqual(expected);
});

test("lambdas are JavaScript functions of columns, and options are objects", async () => {
  const columns = [
    F.transform("prices", (price, index) => price.multiply(index)),
    F.aggregate("prices", 10, (sum, price) => sum.plus(price)),
    F.from_json("json", "on date", { dateFormat: "dd/MM/yyyy" }),
  ];
  expect(await valuesOf(orders(), ...columns)).toEqual([[0, 2, 6], 16, { on: "2024-02-29" }]);
});

test("a bad argument is reported with the line that gave it", async () => {
  await expect(valuesOf(orders(), F.upper("prices"))).rejects.toThrow(
    /UNEXPECTED_INPUT_TYPE.*functions\.test\.ts:\d+/s,
  );
  await expect(valuesOf(orders(), F.expr("st_srid(name)"))).rejects.toThrow("does not support the function st_srid");
});

test("aggregates give the same over several partitions as a plain loop does", async () => {
  const numbers = Array.from({ length: 999 }, (_, n) => (n * n) % 101);
  const rows = numbers.map((x, id) => ({ id, x }));
  const sorted = numbers.toSorted((a, b) => a - b);
  const distinct = [...new Set(sorted)];
  const mean = numbers.reduce((a, b) => a + b) / numbers.length;
  const variance = numbers.reduce((sum, x) => sum + (x - mean) ** 2, 0) / numbers.length;
  const columns = [
    F.median("x"),
    F.percentile_approx("x", 0.9),
    F.sort_array(F.collect_set("x")),
    F.count_distinct("x"),
    F.theta_sketch_estimate(F.theta_sketch_agg("x")),
    F.bitmap_count(F.bitmap_construct_agg("x")),
    F.kll_sketch_get_n_bigint(F.kll_sketch_agg_bigint("x")),
    F.max_by("x", "id", 2),
    F.expr("listagg(x, ',') within group (order by id desc)"),
    F.var_pop("x"),
  ];
  const count = BigInt(distinct.length);
  const backwards = numbers.toReversed();
  expect(await valuesOf(spark.createDataFrame(sc.parallelize(rows, 4), "id int, x int"), ...columns)).toEqual([
    ...[sorted[499], sorted[899], distinct, count, count, count, 999n, backwards.slice(0, 2), backwards.join()],
    expect.closeTo(variance, 8),
  ]);
});

// The expected values in the next two tests are Spark 4.3's.
test("estimates are Spark's", async () => {
  const counts = ["% 700", "% 1300", "% 1700", "% 2400", "% 50, 0.3", "% 300, 0.12", "% 11000, 0.02"];
  expect(
    await valuesOf(spark.range(11_000), ...counts.map((rest) => F.expr(`int(approx_count_distinct(id ${rest}))`))),
  ).toEqual([698, 1260, 1609, 2262, 50, 274, 10785]);
  const percentiles = [
    F.expr("percentile_approx(int(id * 7919 % 200000), array(0.001, 0.3, 0.5, 0.97), 100)"),
    F.expr("percentile_approx(int(id * id % 99991), array(0.25, 0.75))"),
  ];
  expect((await valuesOf(spark.range(0, 200_000, 1, 3), ...percentiles)).flat()).toEqual([
    0, 59703, 99770, 192841, 24785, 74764,
  ]);
});

test("timestamps are added up as seconds, and XML holds binary values as they are shown", async () => {
  const times = spark.sql(
    "select * from values (timestamp'2020-01-01 00:00:00.5Z'), (timestamp'2020-01-02 00:00:00Z'), (null) v(t)",
  );
  expect(await valuesOf(times, F.avg("t"), F.sum("t"), F.try_avg("t"))).toEqual([
    1577880000.25, 3155760000.5, 1577880000.25,
  ]);
  await expect(valuesOf(times, F.expr("avg(timestamp_ntz'2020-01-01')"))).rejects.toThrow("UNEXPECTED_INPUT_TYPE");
  const read = (text) => F.expr(`hex(from_xml('<r><a>${text}</a></r>', 'a binary').a)`);
  expect(await valuesOf(orders(), ...["[45 61]", "Ea", "zz"].map(read))).toEqual(["4561", "EA", null]);
});

test("fields, signs and zones are as in Spark", async () => {
  const session = spark.newSession();
  session.conf.set("spark.sql.session.timeZone", "America/New_York");
  const one = session.sql(
    "select * from values (array(1), array(named_struct('x', 1)), map('k', array(1))) t(a, s, m)",
  );
  const values = (...texts) => valuesOf(one, ...texts.map((text) => F.expr(text)));
  expect(await values("arrays_zip(A, s.x, m['k'], array(1))", "struct(s[0].x, m['k'], a[0])")).toEqual([
    [{ A: 1, x: 1, k: 1, 3: 1 }],
    { x: 1, k: [1], col3: 1 },
  ]);
  expect(await one.agg(F.mean(F.lit(1))).columns()).toEqual(["avg(1)"]);

  const formats = ["S990.00", "990.00PR", "S$990.00", "990.00S"];
  const printed = await values(...formats.map((format) => `to_char(-0.05, '${format}')`));
  expect(printed).toEqual(["   -.05", "   <.05>", "-$  0.05", "  0.05-"]);

  const parsed = (...zones) =>
    values(...zones.map((zone) => `try_to_timestamp('2024-07-02 03:04:05 ${zone}', 'yyyy-MM-dd HH:mm:ss z')`));
  expect(await parsed("EST", "AST", "AKDT")).toEqual(["03", "02", "07"].map((hour) => `2024-07-02 ${hour}:04:05`));
  session.conf.set("spark.sql.legacy.timeParserPolicy", "LEGACY");
  expect(await parsed("EST")).toEqual(["2024-07-02 04:04:05"]);

  session.conf.set("spark.sql.jsonGenerator.ignoreNullFields", false);
  expect(await values("to_json(named_struct('n', null))")).toEqual(['{"n":null}']);
});

test("an approximate percentile of more values than it keeps is within its accuracy", async () => {
  const [found] = await valuesOf(
    spark.range(0, 50_000, 1, 4),
    F.percentile_approx(F.expr("id * 7919 % 50000"), 0.3, 100),
  );
  expect(Math.abs(Number(found) - 15_000)).toBeLessThanOrEqual(50_000 / 100);
});

test("position and printf take the names of columns, where locate and format_string take text", async () => {
  const frame = spark.createDataFrame([{ part: "n", text: "a part in", form: "<%s>" }]);
  const columns = [
    F.position("part", "text"),
    F.locate("part", "text"),
    F.printf("form", "part"),
    F.format_string("form"),
  ];
  expect(await valuesOf(frame, ...columns)).toEqual([9, 3, "<n>", "form"]);
});

test("exports name their columns as Spark's do", async () => {
  const numbers = spark.range(1, 4);
  expect(await numbers.select(F.pow("id", 3), F.log("id"), F.log(2, "id"), F.negate("id")).columns()).toEqual([
    "POWER(id, 3)",
    "ln(id)",
    "LOG(2, id)",
    "negative(id)",
  ]);
  expect(await numbers.agg(F.mean("id"), F.product("id")).first()).toEqual({ "avg(id)": 2, "product(id)": 6 });
});

test("functions that SQL spells otherwise have exports too", async () => {
  const frame = spark.createDataFrame(
    [
      [1, null],
      [2, 3],
      [3, 3],
      [4, -5],
    ],
    "id int, x int",
  );
  const all = F.Window.orderBy("id").rowsBetween(-Infinity, Infinity);
  const columns = [
    F.nth_value("x", 1, true).over(all),
    F.nth_value("x", 1, false).over(all),
    F.call_udf("typeof", "x"),
    F.current_catalog(),
    F.current_database(),
    F.current_schema(),
  ];
  expect(await valuesOf(frame, ...columns)).toEqual([3, null, "int", "spark_catalog", "default", "default"]);
  expect(await valuesOf(frame, F.product("x"))).toEqual([-45]);
  expect(await valuesOf(frame.where("id < 4"), F.string_agg_distinct("x", "+"))).toEqual(["3"]);
  expect(await valuesOf(frame.where("id = 1"), F.product("x"))).toEqual([null]);
});

test("transpose takes a Column as its index", async () => {
  const frame = spark.createDataFrame([{ n: 5, name: "five" }]);
  expect(await frame.transpose(frame.col("name")).collect()).toEqual([{ key: "n", five: 5 }]);
  expect(() => frame.transpose(F.upper("name"))).toThrow("must be a plain column");
});

test("a seed gives the UUIDs that Spark gives, and a histogram breaks ties as Spark's does", async () => {
  expect(await spark.range(0, 1, 1, 1).select(F.uuid(123)).first()).toEqual({
    "uuid()": "4c99192d-23d6-4d88-b814-a634398120f0",
  });
  expect(
    await spark
      .range(1)
      .select(F.shuffle(F.array("id"), 5))
      .columns(),
  ).toEqual(["shuffle(array(id))"]);
  const [bins] = await valuesOf(spark.range(0, 100, 1, 1), F.histogram_numeric("id", 5));
  expect(bins.map(({ y }) => y)).toEqual([25, 24, 23, 25, 3]);
});
