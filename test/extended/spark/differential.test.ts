import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { HashPartitioner } from "spindle";
import { afterAll, beforeAll, expect, test } from "vitest";
import { sparkPython } from "../../../scripts/setup/spark.js";
import { sharedContext } from "../../support/context.js";
import { compare } from "../../support/pipelines/operators.js";
import { coveringPipelines, pipelines, runOnSpindle } from "../../support/pipelines/pipelines.js";

const seed = Number(process.env.SPINDLE_TEST_SEED ?? 20_240_101);
const sc = sharedContext();
const folder = mkdtempSync(join(tmpdir(), "spindle-test-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const items = ({ items, slices }, count = slices) => sc.parallelize(items, count);
const pairs = (given, count?) => items(given, count).map((item) => [item, 0]);
/** `hashed` marks those whose order within a partition is that of a hash table, which Spark does not define. */
const layoutKinds = {
  parallelize: { run: (given) => items(given) },
  range: { run: ({ start, end, step, slices }) => sc.range(start, end, step, slices) },
  textFile: { run: ({ path, slices }) => sc.textFile(path, slices) },
  partitionBy: { run: (given) => pairs(given).partitionBy(new HashPartitioner(given.n)).keys() },
  sortWithinPartitions: { run: (given) => pairs(given).repartitionAndSortWithinPartitions(given.n).keys() },
  sortByKey: {
    run: (given) =>
      pairs(given)
        .sortByKey(given.n % 2 === 0, given.n)
        .keys(),
  },
  coalesce: { run: (given) => items(given).coalesce(given.n) },
  union: { run: (given) => items(given).union(items(given, given.n)) },
  cartesian: { run: (given) => items(given).cartesian(items(given, given.n)) },
  zipWithUniqueId: { run: (given) => items(given).zipWithUniqueId() },
  distinct: { run: (given) => items(given).distinct(given.n), hashed: true },
  cogroup: { run: (given) => pairs(given).cogroup(pairs(given, given.n)).keys(), hashed: true },
};

const word = fc.string({ unit: fc.constantFrom("a", "B", "z", " ", "é", "中", "😀"), maxLength: 8 });
const layoutInput = fc.record({
  items: fc.oneof(fc.array(word, { maxLength: 12 }), fc.array(fc.integer(), { maxLength: 12 })),
  slices: fc.integer({ min: 1, max: 7 }),
  n: fc.integer({ min: 1, max: 5 }),
  start: fc.integer({ min: -20, max: 20 }),
  end: fc.integer({ min: -20, max: 20 }),
  step: fc.constantFrom(1, 3, -2),
  lines: fc.array(fc.tuple(word, fc.constantFrom("\n", "\r\n", "\r")), { minLength: 1, maxLength: 12 }),
});
const layouts = Object.keys(layoutKinds)
  .flatMap((kind, index) =>
    fc.sample(layoutInput, { seed: seed + index, numRuns: 6, unbiased: true }).map((given) => ({ ...given, kind })),
  )
  .map((given, index) => ({ ...given, path: join(folder, `${index}.txt`) }));
const questions = {
  pipelines: [...coveringPipelines(seed), ...fc.sample(pipelines(4), { seed, numRuns: 12, unbiased: true })],
  layouts,
};
let spark: { pipelines: unknown[]; layouts: unknown[][][] };

beforeAll(async () => {
  for (const { path, lines } of layouts) writeFileSync(path, lines.flat().join(""));
  const [asked, answered] = [join(folder, "questions.json"), join(folder, "answers.json")];
  writeFileSync(asked, JSON.stringify(questions));
  const python = sparkPython();
  const here = import.meta.dirname;
  const env = {
    PATH: process.env.PATH,
    JAVA_HOME: process.env.JAVA_HOME,
    SPARK_SUBMIT_OPTS: process.env.SPARK_SUBMIT_OPTS,
    PYSPARK_PYTHON: python,
    PYTHONPATH: here,
    PYTHONDONTWRITEBYTECODE: "1",
    SPARK_LOCAL_IP: "127.0.0.1",
  };
  await promisify(execFile)(python, [join(here, "answer.py"), asked, answered, folder], { env, maxBuffer: 2 ** 28 });
  spark = JSON.parse(readFileSync(answered, "utf8"));
  sc.setCheckpointDir(folder);
});

const named = questions.pipelines.map((pipeline, index) => ({
  pipeline,
  index,
  name: [...pipeline.steps.map((step) => step.name), pipeline.action].join(", "),
}));

test.each(named)("as in Spark: $name", async ({ pipeline, index }) => {
  const ours = await runOnSpindle(sc, pipeline);
  expect(ours, `seed ${seed}: ${JSON.stringify(pipeline)}`).toEqual(spark.pipelines[index]);
});

test.each(layouts.map((given, index) => ({ given, index })))(
  "partitions as in Spark on the JVM: $given.kind",
  async ({ given, index }) => {
    const { run, hashed } = layoutKinds[given.kind];
    const defined = (parts) => (hashed ? parts.map((part) => part.toSorted(compare)) : parts);
    const ours = await run(given).glom().collect();
    expect(defined(ours), `seed ${seed}: ${JSON.stringify(given)}`).toEqual(defined(spark.layouts[index]));
  },
);
