import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { chartOf } from "../../../bench/harness/chart.js";
import { withResults } from "../../../bench/harness/page.js";
import { parseStat } from "../../../bench/harness/process-watch.js";
import {
  type EngineName,
  type Results,
  type Run,
  readResults,
  remainingTurns,
} from "../../../bench/harness/results.js";
import { geometricMean, median, summarize } from "../../../bench/harness/summary.js";
import { markdownOf } from "../../../bench/harness/tables.js";
import { workloads } from "../../../bench/harness/workloads.js";

function run(workload: string, engine: EngineName, seconds: number, rest: Partial<Run> = {}): Run {
  return { workload, engine, seconds, cpuSeconds: 1, peakBytes: 1e8, finishedAt: "", answer: 1, ...rest };
}

function resultsOf(runs: Run[], failures: Results["failures"] = []): Results {
  const plan = { workloads: ["etl"], runs: 3, scale: 1, spindleSettings: {} };
  return { version: 1, plan, machine: "2 cores", versions: { Spindle: "1" }, runs, failures };
}

const targetOf = (runs: Run[], name: string) =>
  summarize(resultsOf(runs)).targets.find((target) => target.name.startsWith(name));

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

test("a ratio is one of medians, and a target is met on its side of the limit", () => {
  const spindle = [5, 50, 4].map((seconds) => run("etl", "spindle", seconds));
  expect(targetOf([...spindle, run("etl", "node", 10)], "ETL")).toMatchObject({ value: 0.5, verdict: "met" });
  expect(targetOf([...spindle, run("etl", "node", 5)], "ETL")).toMatchObject({ value: 1, verdict: "missed" });
  expect(targetOf(spindle, "ETL")?.verdict).toBe("not measured");

  const coldStart = (seconds: number) => [run("cold-start", "spindle", 1), run("cold-start", "spark", seconds)];
  expect([10, 9.9].map((seconds) => targetOf(coldStart(seconds), "Cold start")?.verdict)).toEqual(["met", "missed"]);
});

test("the means cover all data workloads and no others", () => {
  const data = workloads.filter(({ kind }) => kind === "data");
  const runs = data.flatMap(({ name }, place) => [run(name, "spindle", 2), run(name, "spark", place ? 8 : 2)]);
  runs.push(run("cold-start", "spindle", 1), run("cold-start", "spark", 1000));
  expect(data).toHaveLength(8);
  expect(targetOf(runs, "Speed-up over Spark")?.value).toBeCloseTo(4 ** (7 / 8));
  expect(targetOf(runs, "Least speed-up")).toMatchObject({ value: 1, verdict: "missed" });
  expect(targetOf(runs.slice(2), "Speed-up over Spark")?.verdict).toBe("not measured");
});

test("memory is judged by the worst workload, and growth by the job's own time", () => {
  const runs = workloads.flatMap(({ name }) => [
    run(name, "spindle", 1, { peakBytes: name === "join" ? 4e8 : 1e8, idleBytes: 5e7 }),
    run(name, "spark", 1, { peakBytes: 2e8, idleBytes: 4e8 }),
  ]);
  expect(targetOf(runs, "Greatest share")).toMatchObject({ value: 2, verdict: "missed" });
  expect(targetOf(runs, "Idle")).toMatchObject({ value: 0.125, verdict: "met" });

  const sorts = [
    run("large-sort-tenth", "spindle", 5, { jobSeconds: 2 }),
    run("large-sort", "spindle", 31, { jobSeconds: 28 }),
  ];
  expect(targetOf(sorts, "sortByKey")).toMatchObject({ value: 14, verdict: "missed" });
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

test("a results file of version 1 becomes tables and a chart", () => {
  const results = readResults("test/fixtures/bench-results-v1.json");
  const summary = summarize(results);
  const markdown = markdownOf(results, summary).replace(/ +/g, " ");
  expect(markdown).toContain("`npm run bench -- etl --engines spindle,node --scale 0.5 --runs 1` on 2 cores.");
  expect(markdown).toContain("| ETL, 20M lines | 2.00 | 8.00 (4.00×) |");
  expect(markdown).not.toMatch(/\d \/ \d/);
  expect(markdown).toContain("| at most 0.6 | 0.250 | met |");
  expect(
    [...chartOf(summary.rows).matchAll(/<rect x="230" y="(?:66|80)" width="(\d+)"/g)].map((bar) => bar[1]),
  ).toEqual(["120", "480"]);
  expect(() => readResults("package.json")).toThrow("not a results file");
});

test("results replace only what is between the page's markers", () => {
  const page = readFileSync("docs/performance.md", "utf8");
  const once = withResults(page, "first $& table");
  expect(once).toContain("<!-- results:start -->\nfirst $& table\n<!-- results:end -->");
  expect(withResults(once, "")).toBe(withResults(page, ""));
  expect(once.endsWith(page.slice(page.indexOf("<!-- results:end -->")))).toBe(true);
  expect(() => withResults("# Performance", "")).toThrow("results:start");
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
      node: `node/${program}.ts`,
    };
    return engines.map((engine) => `bench/programs/${names[engine]}`);
  });
  expect(files.filter((file) => !existsSync(file))).toEqual([]);
});
