import { existsSync, mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { SparkSession } from "spindle/sql";
import { afterAll, describe, expect, test } from "vitest";
import { sharedContext } from "../../../support/context.js";
import { startArrowAndDuckdb, startSpark } from "./judges.js";

const folder = mkdtempSync(join(tmpdir(), "spindle-test-"));
const [realSpark, others] = [startSpark(folder), startArrowAndDuckdb(folder)];
const spark = SparkSession.builder()
  .sparkContext(sharedContext())
  .config("spark.sql.session.timeZone", "America/Los_Angeles")
  .config("spark.sql.files.minPartitionNum", "3")
  .create();
let paths = 0;
const newPath = () => join(folder, `p${++paths}`);

afterAll(async () => {
  await Promise.all([realSpark.stop(), others.stop()]);
  rmSync(folder, { recursive: true, force: true });
});

function load({ format, path, options = {}, schema }) {
  const reader = spark.read.format(format).options(options);
  return (schema ? reader.schema(schema) : reader).load(path);
}

/** What `spark_read` of the judge gives. */
async function read(request) {
  const frame = load(request);
  const types = await frame.dtypes();
  const renamed = frame.where(request.where ?? "true").toDF(...types.map((_, place) => `c${place}`));
  const rows = await renamed.selectExpr("cast(struct(*) as string) line").collect();
  const lines = rows.map(({ line }) => line).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return { schema: `struct<${types.map((pair) => pair.join(":")).join()}>`, lines };
}

function expectSame(ours, theirs) {
  expect(ours.schema).toBe(theirs.schema);
  const at = ours.lines.findIndex((line, index) => line !== theirs.lines[index]);
  expect([ours.lines[at], ours.lines.length]).toEqual([theirs.lines[at], theirs.lines.length]);
}

const readAsSparkDoes = async (request) => expectSame(await read(request), await realSpark.ask("spark_read", request));

const count = 1500;
const flatColumns = {
  flag: "id % 3 = 0",
  tiny: "cast(id % 256 - 128 as tinyint)",
  small: "cast(id * 40 - 32768 as smallint)",
  n: "if(id % 97 = 0, hash(id), cast(id % 100 as int))",
  big: "case when id < 300 then id when id < 600 then id * 9999999999 when id = 601 then -9223372036854775808 else xxhash64(id) end",
  f: "cast(id / 8 as float)",
  d: "case id when 1 then double('NaN') when 2 then double('-Infinity') when 3 then -0.0d else hash(id) / 16 end",
  price: "cast(id % 50 * 1.25 - 9 as decimal(7,2))",
  wide: "cast(xxhash64(id) / 100000 as decimal(18,4))",
  huge: "cast(cast(xxhash64(id) as decimal(20,0)) * id * 1234.567 as decimal(38,3))",
  kind: "elt(cast(id % 4 + 1 as int), 'plain', 'ü 😀', 'a,\"b\" \\\\', 'z')",
  s: "concat('row ', id, repeat('x', cast(id % 40 as int)))",
  day: "date_add(date'1950-01-01', cast(id * 31 as int))",
  at: "timestamp_millis((id - 700) * 1234567891)",
};
const otherColumns = {
  bytes: "cast(hex(id) as binary)",
  early: "date_add(date'0001-01-01', cast(id * 397 as int))",
  long_ago: "timestamp_micros(id * 41234567891234 - 62000000000000000)",
  list: "slice(array(id, null, id + 1), 1, cast(id % 4 as int))",
  // Spark reorders the keys of a map in ORC, but not these.
  nest: "named_struct('m', if(id % 5 = 0, null, map('a', array(named_struct('x', id, 'y', 'é'), null), 'b', array())), 'z', id % 2)",
};
const sparkOnlyColumns = {
  local: "cast(timestamp_micros(id * 987654321987) as timestamp_ntz)",
  months: "make_ym_interval(0, cast(id as int))",
  span: "make_dt_interval(cast(id as int), 1, 2, 3.5)",
};

/** Every column has nulls in the second half, and one stretch has nothing else. */
function queryOf(columns: object, rows = count) {
  const items = Object.entries(columns).map(
    ([name, value], place) =>
      `if(id between 900 and 1100 or id > 750 and id % 11 = ${place % 11}, null, ${value}) \`${name}\``,
  );
  return `select id, ${items.join(", ")} from range(${rows})`;
}

const everything = queryOf({ ...flatColumns, ...otherColumns, ...sparkOnlyColumns });
const portable = queryOf({ ...flatColumns, ...otherColumns });
const conditions = [
  "d > 1e12 or big < -9223372036854775807 or price = 1 and huge < 0 and flag",
  "s >= 'row 99' or kind = 'ü 😀' and id < 9",
  "at < timestamp'1950-01-01' or early < date'0100-01-01'",
];

async function bySpark(query, format, options = {}, settings = {}) {
  const path = newPath();
  await realSpark.ask("spark_write", { query, format, path, options, settings });
  return path;
}

async function byUs(source, format, options = {}) {
  const path = newPath();
  await spark.read.parquet(source).write.format(format).options(options).save(path);
  return path;
}

const sources = new Map();
/** Rows as Spark writes them to Parquet, and what it reads there. */
function sourceOf(query: string) {
  const make = async () => {
    const path = await bySpark(query, "parquet", {}, { "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS" });
    return { path, expected: await realSpark.ask("spark_read", { format: "parquet", path }) };
  };
  if (!sources.has(query)) sources.set(query, make());
  return sources.get(query);
}

const smallPages = {
  "parquet.page.row.count.limit": "130",
  "parquet.block.size": "60000",
  "parquet.dictionary.page.size": "2000",
};
const legacy = {
  "spark.sql.parquet.datetimeRebaseModeInWrite": "LEGACY",
  "spark.sql.parquet.int96RebaseModeInWrite": "LEGACY",
};

describe("what Spark writes", () => {
  test.each([
    ["parquet", smallPages, {}],
    ["parquet", { ...smallPages, "parquet.writer.version": "v2", compression: "zstd" }, {}],
    ["parquet", { compression: "lz4" }, { ...legacy, "spark.sql.parquet.writeLegacyFormat": "true" }],
    ["orc", { "orc.stripe.row.count": "400", "orc.rows.between.memory.checks": "100" }, {}],
    ["orc", { compression: "zlib", "orc.write.format": "0.11", "orc.compress.size": "1000" }, {}],
    ["avro", {}, {}],
    ["avro", { compression: "deflate" }, { "spark.sql.avro.datetimeRebaseModeInWrite": "LEGACY" }],
    ["avro", { compression: "zstandard" }, {}],
    ["avro", { compression: "bzip2" }, {}],
  ])("%s %j %j", async (format, options, settings) => {
    const path = await bySpark(everything, format, options, settings);
    await readAsSparkDoes({ format, path });
    if (options !== smallPages && !options["orc.stripe.row.count"]) return;
    for (const where of conditions) {
      // Without Spark's own skipping, which overlooks NaN.
      expectSame(
        await read({ format, path, where }),
        await realSpark.ask("spark_read", { format, path, where: `if(${where}, 1, rand()) = 1` }),
      );
    }
  });

  test.each(["csv", "json"])("%s", async (format) => {
    const path = await bySpark(format === "csv" ? queryOf(flatColumns) : everything, format, {
      compression: "gzip",
      ...(format === "csv" && { header: "true" }),
    });
    await readAsSparkDoes({ format, path, options: format === "csv" ? { header: "true", inferSchema: "true" } : {} });
  });
});

describe("what Spindle writes, Spark reads", () => {
  test.each([
    ["parquet", { "parquet.block.size": "1" }],
    ["parquet", { compression: "zstd", outputTimestampType: "INT96", writeLegacyFormat: "true" }],
    ["parquet", { compression: "lz4", "parquet.enable.dictionary": "false" }],
    ["orc", { "orc.stripe.size": "1" }],
    ["orc", { compression: "zlib" }],
  ])("%s %j", async (format, options) => {
    const { path: source, expected } = await sourceOf(everything);
    const path = await byUs(source, format, options);
    expectSame(await realSpark.ask("spark_read", { format, path }), expected);
    expectSame(await read({ format, path }), expected);
    for (const where of Object.values(options)[0] === "1" ? conditions : []) {
      expectSame(
        await realSpark.ask("spark_read", { format, path, where }),
        await read({ format: "parquet", path: source, where }),
      );
    }
  });

  // Avro has no integers smaller than INT, so the standard is what Spark reads from its own Avro.
  test("avro, with each codec", async () => {
    const { path: source } = await sourceOf(everything);
    const expected = await realSpark.ask("spark_read", { format: "avro", path: await bySpark(everything, "avro") });
    expect(expected.lines).toHaveLength(count);
    for (const compression of ["snappy", "deflate", "zstandard", "uncompressed"]) {
      const request = { format: "avro", path: await byUs(source, "avro", { compression }) };
      expectSame(await realSpark.ask("spark_read", request), expected);
      expectSame(await read(request), expected);
    }
  });

  test.each([
    ["csv", { header: "true" }],
    ["csv", { sep: ";", quoteAll: "true", nullValue: "NULL", escape: '"', dateFormat: "dd.MM.yyyy" }],
    ["json", {}],
    ["json", { ignoreNullFields: "false", timeZone: "UTC" }],
  ])("%s %j, with the same text as Spark's", async (format, options) => {
    const query = format === "csv" ? queryOf(flatColumns) : everything;
    const [ours, theirs] = [
      await byUs((await sourceOf(query)).path, format, options),
      await bySpark(query, format, options),
    ];
    const linesIn = async (path) => ({ lines: [...new Set((await read({ format: "text", path })).lines)] });
    expectSame(await linesIn(ours), await linesIn(theirs));
  });

  test.each(["parquet", "orc"])("%s of many pages, whose dictionaries fill up", async (format) => {
    const columns = {
      n: "if(id < 30000, id % 9, id)",
      s: "if(id < 30000, string(id % 9), repeat(md5(string(id)), 2))",
      u: "string(id)",
    };
    const path = newPath();
    await spark.sql(queryOf(columns, 60_000)).coalesce(1).write.format(format).save(path);
    const digest = (rows) => `select count(*), sum(hash(id, n, s, u)) from ${rows}`;
    const expected = await realSpark.ask("spark_sql", { statement: digest(`(${queryOf(columns, 60_000)})`) });
    expect(await realSpark.ask("spark_sql", { statement: digest(`${format}.\`${path}\``) })).toEqual(expected);
  });
});

describe("DuckDB and PyArrow", () => {
  test.each(["snappy", "gzip", "zstd", "lz4_raw", "brotli", "none"])(
    "read our Parquet with %s as they read Spark's",
    async (compression) => {
      const { path: a } = await sourceOf(portable);
      const b = await byUs(a, "parquet", { compression });
      expect(await others.ask("duckdb_differences", { a, b })).toEqual({ rows: count, differences: 0 });
      expect(await others.ask("duckdb_differences", { a, b, where: "s >= 'row 99' and price > 0" })).toMatchObject({
        differences: 0,
      });
      expect(await others.ask("arrow_differences", { format: "parquet", a, b })).toEqual({ rows: count, columns: [] });
    },
  );

  test("PyArrow reads our ORC as it reads Spark's", async () => {
    const query = queryOf({ ...flatColumns, list: otherColumns.list, nest: otherColumns.nest });
    const [a, b] = [await bySpark(query, "orc"), await byUs((await sourceOf(query)).path, "orc")];
    expect(await others.ask("arrow_differences", { format: "orc", a, b })).toEqual({ rows: count, columns: [] });
  });

  const encodings = {
    big: "DELTA_BINARY_PACKED",
    n: "DELTA_BINARY_PACKED",
    s: "DELTA_BYTE_ARRAY",
    kind: "DELTA_LENGTH_BYTE_ARRAY",
    huge: "DELTA_BYTE_ARRAY",
    d: "BYTE_STREAM_SPLIT",
    id: "BYTE_STREAM_SPLIT",
  };
  test.each([
    { compression: "brotli", data_page_version: "2.0", data_page_size: 500, write_batch_size: 77, row_group_size: 400 },
    { compression: "lz4", use_dictionary: false, column_encoding: encodings, use_compliant_nested_type: false },
  ])("we read what PyArrow writes with %j", async (options) => {
    const [{ path: source, expected }, path] = [await sourceOf(portable), newPath()];
    await others.ask("arrow_rewrite", { source, path, options });
    expectSame(await read({ format: "parquet", path }), expected);
  });

  test("an encrypted file is refused by name", async () => {
    const path = newPath();
    await others.ask("arrow_encrypt", { path });
    for (const file of [`${path}-hidden`, `${path}-plain`]) {
      await expect(spark.read.parquet(file).count()).rejects.toThrow(`encrypted Parquet files, such as file://${file}`);
    }
  });
});

const samples = resolve("../shared/data");
const beyondSpark = /^(float16|byte_stream_split_extended|byte_array_decimal|map_no_value|TestOrcFile.testUnion)/;

describe.skipIf(!existsSync(samples)).each(["parquet", "orc"])("the public %s samples", (format) => {
  const names = existsSync(samples) ? readdirSync(join(samples, format)).filter((name) => name.endsWith(format)) : [];

  test.each(names.filter((name) => !beyondSpark.test(name) && statSync(join(samples, format, name)).size < 6000))(
    "%s",
    (name) => readAsSparkDoes({ format, path: join(samples, format, name) }),
  );

  test.each(names.filter((name) => /^(float16|byte_stream_split_extended|byte_array_decimal)/.test(name)))(
    "%s, by PyArrow",
    async (name) => {
      const path = join(samples, format, name);
      const rows = await spark.read.parquet(path).collect();
      for (const [column, texts] of Object.entries(await others.ask("arrow_columns", { path }))) {
        const values = rows.map((row) => row[column]);
        const asOurs = (text, at) =>
          typeof values[at] === "number" ? Number(text) : (text?.replace(/^b'(.*)'$/, "$1") ?? null);
        const plain = (value) =>
          value === null || typeof value === "number"
            ? value
            : Buffer.from(value.length ? value : String(value)).toString();
        expect(values.map(plain)).toEqual(texts.map(asOurs));
      }
    },
  );
});
