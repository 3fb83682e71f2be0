import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { input_file_name, SparkSession } from "spindle/sql";
import { describe, expect, test } from "vitest";
import { sharedContext, tempFolder, watch } from "../../support/context.js";

// What the bytes of files mean is judged by Spark in test/extended/sql/files.

const sc = sharedContext();
const spark = SparkSession.builder().sparkContext(sc).config("spark.sql.session.timeZone", "UTC").create();
const newPath = () => join(tempFolder(), "table");
const rowsOf = async (frame) => (await frame.collect()).map((row) => Object.values(row));
const filesIn = (path) =>
  readdirSync(path, { recursive: true })
    .filter((name) => String(name).includes("part-"))
    .sort();

function folderWith(files: Record<string, string | Buffer>) {
  const path = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), content);
  }
  return path;
}

/** The rows that a query gives, and how many its scans gave. */
async function scanned(frame) {
  const seen = watch(sc);
  const rows = await rowsOf(frame);
  return { rows, read: seen.tasks.reduce((sum, { metrics }) => sum + metrics.inputRecords, 0) };
}

test("the job of a write is named after the user's call", async () => {
  const seen = watch(sc);
  await spark.range(3).write.json(newPath());
  expect(seen.jobs.map(({ name }) => name)).toEqual([expect.stringMatching(/^json at files\.test\.ts:\d+$/)]);
});

describe("skipping", () => {
  test.each([
    ["parquet", "parquet.block.size"],
    ["orc", "orc.stripe.size"],
  ])("%s blocks are left out only if no row can match", async (format, blockSize) => {
    const path = newPath();
    const rows =
      "select int(id) n, format_string('k%05d', id) s, if(id = 7, double('NaN'), id) d, if(id = 9000, null, 1) o from range(0, 16384, 1, 1)";
    await spark.sql(rows).write.format(format).option(blockSize, 1).save(path);
    const where = (condition) => scanned(spark.read.format(format).load(path).where(condition).select("n"));
    expect(await where("n = 5000L")).toEqual({ rows: [[5000]], read: 4096 });
    expect(await where("s in ('k00001', 'k16383', 'z') or s like 'k04095%'")).toEqual({
      rows: [[1], [4095], [16383]],
      read: 8192,
    });
    expect(await where("o is null")).toEqual({ rows: [[9000]], read: 4096 });
    expect(await where("not (n >= 0) or d < -1 and n > 5000")).toEqual({ rows: [], read: 0 });
    expect((await where("d > 1e9")).rows).toEqual([[7]]);
  });

  test.each([true, false])("columns are right when decoded only for rows that passed, dictionary %s", async (coded) => {
    const path = newPath();
    const columns = {
      small: ["int(id % 7)", (id) => id % 7],
      runs: ["int(id div 300)", (id) => Math.floor(id / 300)],
      gaps: [
        "if(id % 5 = 0 or id div 900 % 3 = 1, null, id * 31 % 5003)",
        (id) => (id % 5 === 0 || Math.floor(id / 900) % 3 === 1 ? null : BigInt((id * 31) % 5003)),
      ],
      large: ["id % 11 * 10000000000", (id) => BigInt((id % 11) * 1e10)],
      half: ["if(id % 3 = 0, null, double(id % 9) / 2)", (id) => (id % 3 === 0 ? null : (id % 9) / 2)],
      text: ["if(id % 4 = 0, null, 'v' || id % 50)", (id) => (id % 4 === 0 ? null : `v${id % 50}`)],
    };
    const items = Object.entries(columns).map(([name, [sql]]) => `${sql} ${name}`);
    const all = spark.sql(`select id, ${items} from range(0, 60000, 1, 1)`);
    await all.write.option("parquet.enable.dictionary", coded).parquet(path);
    spark.read.parquet(path).createOrReplaceTempView("stored");
    const ids = Array.from({ length: 60_000 }, (_, id) => id);
    const rowOf = (id) => Object.values(columns).map(([, expected]) => expected(id));
    const select = (rest) => rowsOf(spark.sql(`select ${Object.keys(columns)} from stored ${rest} order by id`));
    expect(await select("where id % 13 = 1 and small < 6")).toEqual(
      ids.filter((id) => id % 13 === 1 && id % 7 < 6).map(rowOf),
    );
    expect(await select("join (select id div 2 * 97 k from range(1000)) on id = k")).toEqual(
      ids.slice(0, 1000).map((n) => rowOf((n >> 1) * 97)),
    );
  });

  test("folders are left out by any condition on their names, and their files are not opened", async () => {
    const path = folderWith({
      "year=2023/m=a/x": "old\n",
      "year=2024/m=b/x": "new\n",
      "year=2024/m=c/x.gz": "not gzip",
    });
    expect(await rowsOf(spark.read.text(path).where("year % 2 = 0 and upper(m) = 'B'"))).toEqual([["new", 2024, "b"]]);
    await expect(spark.read.text(path).collect()).rejects.toThrow(`${path}/year=2024/m=c/x.gz is truncated or corrupt`);
    expect(await spark.read.text(path, { ignoreCorruptFiles: true }).count()).toBe(2);
  });
});

test.each(["parquet", "orc", "avro", "csv", "json"])(
  "each row of %s is read once and in order, however the file is cut",
  async (format) => {
    const path = newPath();
    const columns = ["int(id) n", "md5(string(id)) s", ...(format === "csv" ? [] : ["array(id, null) a"])];
    const frame = spark.range(0, 9000, 1, 1).selectExpr(...columns);
    await frame.write.format(format).save(path);
    const session = spark.newSession();
    session.conf.set("spark.sql.files.minPartitionNum", "7");
    const seen = watch(sc);
    const rows = await session.read
      .format(format)
      .schema(await frame.schema())
      .load(path)
      .collect();
    expect(seen.tasks.length).toBeGreaterThan(4);
    expect(rows).toEqual(await frame.collect());
  },
);

describe("files of differing schemas", () => {
  async function mixed() {
    const path = newPath();
    await spark.sql("select 1 a, 1.5 d, named_struct('x', 1) s").write.parquet(`${path}/k=1`);
    await spark.sql("select 3000000000 A, 10.25 d, named_struct('y', 'b') s, true extra").write.parquet(`${path}/k=2`);
    return path;
  }

  test("are merged and widened", async () => {
    expect(await spark.read.parquet(await mixed(), { mergeSchema: true }).collect()).toEqual([
      { a: 1n, d: "1.50", s: { x: 1, y: null }, extra: null, k: 1 },
      { a: 3000000000n, d: "10.25", s: { x: null, y: "b" }, extra: true, k: 2 },
    ]);
  });

  test("never lose a value to a narrower type", async () => {
    const path = await mixed();
    await expect(spark.read.parquet(path).select("a").collect()).rejects.toThrow(
      /column A of .*k=2.* too large, which cannot be read as int/,
    );
    await expect(spark.read.schema("d string").parquet(path).collect()).rejects.toThrow(
      "PARQUET_COLUMN_DATA_TYPE_MISMATCH",
    );
  });
});

describe("saving", () => {
  const days = (values: string) =>
    spark.sql(`select * from values ${values} t(n, day)`).coalesce(1).write.partitionBy("day");

  test("has four modes, and can replace only the folders that get rows", async () => {
    const path = newPath();
    const now = async () => (await rowsOf(spark.read.parquet(path).orderBy("n"))).join(" ");
    await days("(1, 'a'), (2, 'b')").parquet(path);
    await expect(days("(9, 'a')").parquet(path)).rejects.toThrow("PATH_ALREADY_EXISTS");
    await days("(9, 'a')").mode("ignore").parquet(path);
    await days("(3, 'a')").mode("append").parquet(path);
    expect(await now()).toBe("1,a 2,b 3,a");
    await days("(4, 'a'), (5, null)").mode("overwrite").parquet(path, { partitionOverwriteMode: "dynamic" });
    expect(await now()).toBe("2,b 4,a 5,");
    const failing = spark.read.parquet(path).selectExpr("int(1 / (n - 5)) n", "day").write.mode("overwrite");
    await expect(failing.parquet(path)).rejects.toThrow("DIVIDE_BY_ZERO");
    expect(await now()).toBe("2,b 4,a 5,");
    const stale = spark.read.parquet(path);
    await stale.schema();
    await days("(6, 'a')").mode("overwrite").parquet(path);
    expect(await now()).toBe("6,a");
    await expect(stale.collect()).rejects.toThrow("FAILED_READ_FILE.FILE_NOT_EXIST");
  });

  test("starts a new file at maxRecordsPerFile", async () => {
    const path = newPath();
    await days("('1', 'a'), ('2', 'b'), ('3', 'a'), ('4', 'a')").text(path, { maxRecordsPerFile: 2 });
    expect(filesIn(path).map((name) => readFileSync(join(path, name), "utf8"))).toEqual(["1\n3\n", "4\n", "2\n"]);
  });

  test("refuses what the format cannot hold, before it touches the folder", async () => {
    const path = folderWith({ kept: "" });
    const write = (query) => spark.sql(query).write.mode("overwrite");
    await expect(write("select array(1)").csv(path)).rejects.toThrow("UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE");
    await expect(write("select 1 a, 2 A").parquet(path)).rejects.toThrow("COLUMN_ALREADY_EXISTS");
    await expect(write("select 1").parquet(path, { compresion: "gzip" })).rejects.toThrow("Did you mean compression?");
    await expect(write("select '中'").csv(path, { encoding: "latin1" })).rejects.toThrow("has the character 中");
    await expect(write("select 'a\nb'").format("hive-text").save(path)).rejects.toThrow("holds a line break");
    expect(readdirSync(path)).toEqual(["kept"]);
  });
});

describe("listing", () => {
  test("finds partition columns below basePath, and filters by name", async () => {
    const path = folderWith({
      "a=1/b=x/f.txt": "1\n",
      "a=2/b=y/f.txt": "2\n",
      "a=2/b=y/g.log": "3\n",
      "a=2/b=y/_hidden": "4\n",
    });
    expect(await rowsOf(spark.read.text(`${path}/a=2`))).toEqual([
      ["2", "y"],
      ["3", "y"],
    ]);
    expect(await rowsOf(spark.read.text(`${path}/*/b=y`, { basePath: path, pathGlobFilter: "*.txt" }))).toEqual([
      ["2", 2, "y"],
    ]);
    expect(await rowsOf(spark.read.text(path, { recursiveFileLookup: true }))).toEqual([["1"], ["2"], ["3"]]);
    await expect(spark.read.text(`${path}/a=*`).count()).rejects.toThrow("CONFLICTING_DIRECTORY_STRUCTURES");
    await expect(spark.read.text(`${path}/none`).count()).rejects.toThrow("PATH_NOT_FOUND");
  });

  test("a file that has gone is an error, unless it may be left out", async () => {
    const path = folderWith({ a: "1\n", b: "2\n" });
    const [strict, lenient] = [spark.read.text(path), spark.read.text(path, { ignoreMissingFiles: true })];
    await Promise.all([strict.schema(), lenient.schema()]);
    rmSync(join(path, "a"));
    await expect(strict.count()).rejects.toThrow("FILE_NOT_EXIST");
    expect(await rowsOf(lenient)).toEqual([["2"]]);
  });

  test("a row of a Parquet file knows its place there", async () => {
    const path = newPath();
    await spark.range(0, 40_000, 1, 1).write.option("parquet.block.size", 1).parquet(path);
    const some = spark.read.parquet(path).where("id in (0, 20000, 39999)");
    expect(await rowsOf(some.select("_metadata.row_index"))).toEqual([[0n], [20_000n], [39_999n]]);
  });

  test("each row knows its file", async () => {
    const path = folderWith({ "a b.txt": "1\n" });
    const lines = spark.read.text(path);
    expect(
      await rowsOf(lines.where("_metadata.file_size = 2").select("*", "_metadata.file_name", input_file_name())),
    ).toEqual([["1", "a%20b.txt", `file://${path}/a%20b.txt`]]);
    expect(await rowsOf(spark.sql(`select t.*, t._metadata.file_size from text.\`${path}\` t`))).toEqual([["1", 2n]]);
    expect(await rowsOf(spark.read.format("binaryFile").load(path).select("length", "content"))).toEqual([
      [2n, Buffer.from("1\n")],
    ]);
  });
});

test("options that jobs give to every format are passed over, and a misspelt one is not", async () => {
  for (const format of ["parquet", "json"]) {
    const [path, options] = [newPath(), { header: true, inferSchema: true, mergeSchema: true, multiline: false }];
    await spark.range(1).write.options(options).format(format).save(path);
    expect(await spark.read.options(options).format(format).load(path).collect()).toEqual([{ id: 0n }]);
  }
  const lines = folderWith({ file: "a\n" });
  await expect(spark.read.csv(lines, { heder: true }).count()).rejects.toThrow("Did you mean header?");
});

describe("CSV as people save it", () => {
  const read = (content, options = {}) =>
    spark.read.csv(folderWith({ file: content }), { header: true, inferSchema: true, ...options }).collect();
  const expected = [{ name: 'é "x", y', n: 1 }];

  test.each([
    ["doubled quotes and a byte-order mark", '\ufeffname,n\r\n"é ""x"", y",1\r\n\x1a'],
    ["UTF-16 with tabs", Buffer.from('\ufeffname\tn\r\n"é ""x"", y"\t1\r\n', "utf16le")],
    ["semicolons below empty rows", ';\n;\nname;n\n"é ""x"", y";1\n'],
    ["a declared separator", 'sep=|\nname|n\n"é ""x"", y"|1\n'],
    ["gzip under another name", gzipSync('name,n\n"é \\"x\\", y",1\n')],
  ])("%s", async (_, content) => expect(await read(content)).toEqual(expected));

  test("a backslash may end a quoted cell", async () =>
    expect(await read('a,b\n"c:\\dir\\",1\n')).toEqual([{ a: "c:\\dir\\", b: 1 }]));

  test("what would be misread is refused", async () => {
    const titled = "Sales\nname,n\na,1\n";
    await expect(read(titled)).rejects.toThrow("looks like a title");
    expect(await read(titled, { skipRows: 1 })).toEqual([{ name: "a", n: 1 }]);
    await expect(read('a,b\n"open,1\nx,2\n', { multiLine: true })).rejects.toThrow("opened and never closed");
    await expect(read("a,b\n1\n", { mode: "FAILFAST" })).rejects.toThrow(/file is malformed: it has 1 cells, not 2/);
    const swapped = folderWith({ a: "x,y\n1,2\n", b: "y,x\n2,1\n" });
    await expect(spark.read.csv(swapped, { header: true }).collect()).rejects.toThrow(
      "is y, x, but the schema has x, y",
    );
  });
});
