import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { type Case, speedUpOver } from "../../../bench/harness/series.js";
import { markdownOfSeries } from "../../../bench/harness/series-tables.js";
import { chartOf } from "../../../bench/page/chart.js";
import { filesShowing } from "../../../bench/page/files.js";
import { withResults } from "../../../bench/page/markers.js";
import { headlinesOf, lossesOf } from "../../../bench/page/overview.js";

const win: Case = { name: "a", title: "A", seconds: { spindle: [1, 2, 4], spark: [16, 16, 32] } };
const loss: Case = { name: "b", title: "B", seconds: { spindle: [4, 4, 4], spark: [1, 2, 2], duckdb: [1] } };
const sectionOf = (cases: Case[]) =>
  ({ marker: "", heading: "Some jobs", markdown: "", cases, headline: ["Jobs", cases] }) as const;
const squeezed = (text: string) => text.replace(/ +/g, " ");

test("the published figures are those of bench/results (`npm run bench:report` rewrites them)", () => {
  const files = Object.entries(filesShowing("bench/results"));
  expect(files.map(([path]) => path)).toEqual(["README.md", "docs/performance.md", "docs/performance.svg"]);
  for (const [path, text] of files) expect(readFileSync(path, "utf8"), path).toBe(text);
});

test("a headline has its runs, their range and its worst job, and one run claims no range", () => {
  expect(squeezed(headlinesOf([sectionOf([win, loss])], "page.md"))).toContain(
    "| [Jobs](page.md#some-jobs) | 2.00 | 3 | 1.00 to 4.00 | 0.500 |",
  );
  const once = { ...win, seconds: { spindle: [2], spark: [6] } };
  expect(squeezed(headlinesOf([sectionOf([once])], ""))).toContain("| 3.00 | 1 | unknown | |");
});

test("there is no mean over a peer that missed a case", () => {
  expect(speedUpOver("duckdb", [win, loss])).toBeUndefined();
});

test("every loss is listed, to any peer", () => {
  const rows = squeezed(lossesOf([sectionOf([win, loss])])).split("\n");
  expect(rows.slice(2)).toEqual(["| Some jobs: B | Spark | 2.00 |", "| Some jobs: B | DuckDB | 4.00 |"]);
});

test("a table has medians, spreads and the number of runs", () => {
  const origin = { version: 1, command: "bench", machine: "2 cores", versions: {} } as const;
  const text = squeezed(markdownOfSeries({ ...origin, cases: [win, loss] }));
  expect(text).toContain("| A | 2.00 ±75% | 16.0 ±50% (8.00×) | |");
  expect(text).toContain("| B | 4.00 ±0% | 2.00 ±25% (0.500×) | 1.00 (0.250×) |");
  expect(text).toContain("the median of 1 to 3 runs");
});

test("the chart's bars start at 1 on a logarithmic scale, and a loss points left", () => {
  const bars = [win, loss].map((each) => ({ title: each.title, ...speedUpOver("spark", [each]) }));
  const rectangles = chartOf([{ title: "Jobs", bars }]).matchAll(/<rect x="(\d+)" y="\d+" width="(\d+)"/g);
  const [eightTimes, half] = Array.from(rectangles, ([, x, width]) => ({ x: Number(x), width: Number(width) }));
  expect(half.x + half.width).toBe(eightTimes.x);
  expect(eightTimes.width / half.width).toBeCloseTo(3, 0);
});

test("results replace only what is between their markers", () => {
  const page = "before\n<!-- a:start -->\nold\n<!-- a:end -->\nafter";
  expect(withResults(page, "new $& table", "a")).toBe(page.split("old").join("new $& table"));
  expect(() => withResults(page, "", "b")).toThrow("b:start");
});
