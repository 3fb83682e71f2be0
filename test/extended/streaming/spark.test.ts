import { execFile } from "node:child_process";
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { SparkSession } from "spindle/sql";
import { afterAll, beforeAll, expect, test } from "vitest";
import { sparkPython } from "../../../scripts/setup/spark.js";
import { sharedContext } from "../../support/context.js";

const seed = 18;
const schema = "t timestamp, k string, n int";
const near = "a.k = b.k and b.t >= a.t and b.t <= a.t + interval 8 seconds";
const cases = [
  {
    mode: "append",
    sql: "select window, k, count(*) c, avg(n) m, sum(n * 1.5) s from a group by window(t, '10 seconds'), k",
  },
  {
    mode: "update",
    sql: "select window.end, count(n) filter (where n > 3) c, min(k) least from a group by window(t, '20 seconds', '5 seconds')",
  },
  {
    mode: "complete",
    sql: "select k, sort_array(collect_list(n)) ns, max(t) last from a group by k order by last desc, k limit 3",
  },
  { mode: "append", sql: "select session_window, k, count(*) c from a group by k, session_window(t, '6 seconds')" },
  { mode: "append", sql: "select t, k from a", dedupe: ["dropDuplicates", "t", "k"] },
  { mode: "append", sql: "select k from a", dedupe: ["dropDuplicates", "k"] },
  {
    mode: "update",
    sql: "select name, count(*) c from (select * from a union all select * from b) left join values ('x', 'ex') v(k, name) using (k) group by name",
  },
  { mode: "append", sql: `select a.n, b.n m from a join b on ${near}` },
  { mode: "append", sql: `select a.n, b.n m from a full join b on ${near}` },
  {
    mode: "append",
    sql: "select l.n, r.n m from (select n, window(t, '5 seconds') w from a) l left join (select n, window(t, '5 seconds') w from b) r on l.w = r.w",
  },
];

const folder = mkdtempSync(join(tmpdir(), "spindle-streams-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
const spark = SparkSession.builder()
  .sparkContext(sharedContext())
  .config("spark.sql.session.timeZone", "UTC")
  .getOrCreate();

/** Each file is 15 seconds on, and some of its rows are far behind. */
function writeFiles(name, files, firstId) {
  mkdirSync(join(folder, name));
  const row = fc.tuple(fc.integer({ min: -35, max: 10 }), fc.constantFrom("x", "y", "z", "é"));
  for (const [file, rows] of fc
    .sample(fc.array(row, { minLength: 14, maxLength: 14 }), { seed: seed + firstId, numRuns: files, unbiased: true })
    .entries()) {
    const lines = rows.map(([shift, k], at) =>
      JSON.stringify({ t: new Date((1000 + file * 15 + shift) * 1000), k, n: firstId + file * 14 + at }),
    );
    const path = join(folder, name, `${file}.json`);
    writeFileSync(path, lines.join("\n"));
    utimesSync(path, Date.now() / 1000 - 100 + file, Date.now() / 1000 - 100 + file);
  }
  spark.readStream
    .schema(schema)
    .option("maxFilesPerTrigger", 1)
    .json(join(folder, name))
    .withWatermark("t", "10 seconds")
    .createOrReplaceTempView(name);
}

/** What a failed attempt would leave. */
function addStrayFile(output) {
  const partition = join(folder, output, "k=x");
  copyFileSync(
    join(
      partition,
      readdirSync(partition).find((name) => name.startsWith("part")),
    ),
    join(partition, "part-stray.parquet"),
  );
}

let answers = { batches: [], ours: [] };
beforeAll(async () => {
  writeFiles("a", 5, 0);
  writeFiles("b", 4, 1000);
  writeFiles("many", 12, 0);
  const writer = spark.table("many").writeStream.partitionBy("k").option("checkpointLocation", join(folder, "files"));
  await (await writer.trigger({ availableNow: true }).start(join(folder, "from spindle"))).awaitTermination();
  addStrayFile("from spindle");
  writeFileSync(join(folder, "request.json"), JSON.stringify({ schema, cases }));
  await promisify(execFile)(sparkPython(), [join(import.meta.dirname, "answer.py"), folder], { cwd: folder });
  answers = JSON.parse(readFileSync(join(folder, "answers.json"), "utf8"));
});

const upTo = (count) => Array.from({ length: count }, (_, n) => n);

async function batchesOf({ mode, sql, dedupe = undefined }) {
  const frame = dedupe ? spark.sql(sql)[dedupe[0]](...dedupe.slice(1)) : spark.sql(sql);
  const batches = [];
  const record = async (batch) =>
    batches.push((await batch.selectExpr("to_json(struct(*)) j").collect()).map(({ j }) => j).sort());
  await (
    await frame.writeStream.outputMode(mode).foreachBatch(record).trigger({ availableNow: true }).start()
  ).awaitTermination();
  return batches;
}

test.each(cases)(`each batch equals Spark's (seed ${seed}): $mode $sql`, async (query) => {
  const expected = answers.batches[cases.indexOf(query)];
  expect(expected.flat().length).toBeGreaterThan(2);
  expect(await batchesOf(query)).toEqual(expected.map((rows) => rows.sort()));
});

// Spark's own semi join of these streams leaves out a row that its inner join matches.
test("a semi join gives each row when Spark's inner join first does", async () => {
  const seen = new Set();
  const inner = answers.batches[cases.findIndex(({ sql }) => sql.includes("from a join b"))];
  const firsts = inner.map((rows) =>
    rows.map((row) => `{"n":${JSON.parse(row).n}}`).filter((row) => seen.size < seen.add(row).size),
  );
  expect(await batchesOf({ mode: "append", sql: `select a.n from a semi join b on ${near}` })).toEqual(
    firsts.map((rows) => rows.sort()),
  );
});

test("each engine reads only the committed files of the other's file sink", async () => {
  addStrayFile("from spark");
  const theirs = await spark.read.parquet(join(folder, "from spark")).orderBy("n").collect();
  expect(theirs.map(({ n }) => n)).toEqual(upTo(5 * 14));
  expect(answers.ours).toEqual(upTo(12 * 14));
});
