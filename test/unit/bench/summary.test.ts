import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { parseStat } from "../../../bench/harness/process-watch.js";
import { partsOf, publishRdd } from "../../../bench/harness/published.js";
import {
  type EngineName,
  type Results,
  type Run,
  readResults,
  remainingTurns,
} from "../../../bench/harness/results.js";
import { geometricMean, median } from "../../../bench/harness/statistics.js";
import { headline, summarize } from "../../../bench/harness/summary.js";
import { markdownOf } from "../../../bench/harness/tables.js";
import { workloads } from "../../../bench/harness/workloads.js";

function run(workload: string, engine: EngineName, seconds: number, rest: Partial<Run> = {}): Run {
  return { workload, engine, seconds, cpuSeconds: 1, peakBytes: 1e8, finishedAt: "", answer: 1, ...rest };
}

function resultsOf(runs: Run[], failures: Results["failures"] = []): Results {
  const plan = { workloads: ["etl"], runs: 3, scale: 1, spindleSettings: {} };
  return { version: 1, plan, machine: "2 cores", versions: { Spindle: "1" }, runs, failures };
}

const textOf = (runs: Run[]) => markdownOf(resultsOf(runs), summarize(resultsOf(runs))).replace(/ +/g, " ");

test("medians and geometric means", () => {
  expect([median([7]), median([10, 9, 100]), median([4, 1, 2, 30])]).toEqual([7, 10, 3]);
  expect(geometricMean([2, 8, 4])).toBeCloseTo(4);
});

test("engines take turns, and a resumed benchmark does only what is missing", () => {
  const engines: EngineName[] = ["spindle", "spark", "node"];
  const turns = remainingTurns(engines, 3, []);
  expect(turns.join(" ")).toBe("spindle spark node spark node spindle node spindle spark");
  for (let done = 0; done <= turns.length; done++) {
    const runs = turns.slice(0, done).map((engine) => run("etl", engine, 1));
    expect(remainingTurns(engines, 3, runs)).toEqual(turns.slice(done));
  }
});

test("a ratio is one of medians, and stands beside the spread", () => {
  const spindle = [5, 6, 4].map((jobSeconds) => run("etl", "spindle", 9, { jobSeconds }));
  const text = textOf([...spindle, run("etl", "spark", 30, { jobSeconds: 10 }), run("etl", "node", 4)]);
  expect(text).toContain("| 5.00 ±20% | 10.0 (2.00×) | 4.00 (0.800×) |");
  expect(text).toContain("median of its runs: 3 for Spindle, 1 for Spark (JVM), 1 for Plain Node.");
});

test("the headline covers all data workloads and no others", () => {
  const data = workloads.filter(({ kind }) => kind === "data");
  const runs = data.flatMap(({ name }, place) => [
    run(name, "spindle", 3, { jobSeconds: 2 }),
    run(name, "spark", 99, { jobSeconds: place ? 8 : 2 }),
  ]);
  runs.push(run("empty-tasks", "spindle", 1, { jobSeconds: 1 }), run("empty-tasks", "spark", 99, { jobSeconds: 99 }));
  const { mean, least } = headline(summarize(resultsOf(runs)).rows, "jobSeconds");
  expect([mean, least]).toEqual([expect.closeTo(4 ** (1 - 1 / data.length)), 1]);
  expect(headline(summarize(resultsOf(runs.slice(2))).rows, "jobSeconds")).toBeUndefined();
});

test("a disagreement is a failure, and leaves its workload without figures", () => {
  const runs = [run("etl", "spindle", 1), run("etl", "node", 9, { answer: 2 }), run("join", "node", 1, { answer: 3 })];
  const { rows, failures } = summarize(resultsOf(runs));
  expect(rows.map(({ workload }) => workload)).toEqual(["join"]);
  expect(failures).toEqual([
    { workload: "etl", engine: "node", message: "It disagrees with spindle: answer is 2 against 1." },
  ]);
});

test("an engine that failed once has no figures, and the report says so", () => {
  const failure = { workload: "etl", engine: "spindle", message: "It ended with status 1" } as const;
  const results = resultsOf([run("etl", "spindle", 1), run("etl", "node", 9)], [failure]);
  expect(Object.keys(summarize(results).rows[0].medians)).toEqual(["node"]);
  expect(markdownOf(results, summarize(results))).toContain("FAILED: etl in spindle. It ended with status 1");
});

test("a results file of version 1 becomes tables", () => {
  const results = readResults("test/fixtures/bench-results-v1.json");
  const summary = summarize(results);
  const markdown = markdownOf(results, summary).replace(/ +/g, " ");
  expect(markdown).toContain("`npm run bench -- etl --engines spindle,node --scale 0.5 --runs 1` on 2 cores.");
  expect(markdown).toContain("| ETL, 5M lines | 2.00 | 8.00 (4.00×) |");
  expect(markdown).not.toMatch(/\d \/ \d/);
  expect(() => readResults("package.json")).toThrow("not a results file");
});

test("titles and the command follow the size of each workload", () => {
  const results = resultsOf([run("join", "spindle", 1), run("empty-tasks", "spindle", 1)]);
  const plan = { ...results.plan, workloads: ["join", "empty-tasks"], scale: 0.5, factors: { join: 0.6 } };
  const summary = summarize({ ...results, plan });
  expect(summary.rows.map(({ title }) => title)).toEqual(["Join, 1.5M by 0.15M", "5,000 empty tasks"]);
  expect(markdownOf({ ...results, plan }, summary)).toContain("`npm run bench -- join@0.6 empty-tasks --scale 0.5`");
});

test("the jobs that spill are published apart, and the others only if they make a headline", () => {
  const results = resultsOf([run("etl", "spindle", 1), run("large-sort", "spindle", 2)]);
  const parts = partsOf({ ...results, plan: { ...results.plan, workloads: ["etl", "large-sort"] } });
  expect([...parts].map(([name, { plan, runs }]) => [name, plan.workloads, runs])).toEqual([
    ["rdd", ["etl"], [results.runs[0]]],
    ["spilling", ["large-sort"], [results.runs[1]]],
  ]);
  expect(() => publishRdd(results)).toThrow("Nothing was published");
});

test("a process's figures are read past a name with spaces and brackets", () => {
  const line = "42 (a) b (c) S 7 42 42 0 -1 4194368 0 0 0 0 150 50 9 9 20 0 1 0 100 8192000 300 0";
  expect(parseStat(line, 4096)).toEqual({
    parent: 7,
    isUnexecutedFork: true,
    cpuSeconds: 2,
    virtualBytes: 8_192_000,
    residentBytes: 300 * 4096,
  });
});

test("each workload has a program for each of its engines", () => {
  const files = workloads.flatMap(({ program, engines }) => {
    const className = program.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase());
    const names = {
      spindle: `spindle/${program}.ts`,
      "spindle-node": `spindle/${program}.ts`,
      spark: `java/${className}.java`,
      pyspark: `pyspark/${program.replaceAll("-", "_")}.py`,
      "spindle-sql": `spindle-sql/${program}.ts`,
      "spark-sql": `java/${className}Sql.java`,
      duckdb: `duckdb/${program.replaceAll("-", "_")}.py`,
      node: `node/${program}.ts`,
    };
    return engines.map((engine) => `bench/programs/${names[engine]}`);
  });
  expect(files.filter((file) => !existsSync(file))).toEqual([]);
});
