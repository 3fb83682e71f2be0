// Puts a run's tables and chart into docs/performance.md:  npm run bench:report -- RESULTS.json
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../scripts/setup/cache.js";
import { messageOf } from "../src/base/util/errors.js";
import { chartOf } from "./harness/chart.js";
import { withResults } from "./harness/page.js";
import { readResults } from "./harness/results.js";
import { summarize } from "./harness/summary.js";
import { markdownOf } from "./harness/tables.js";

try {
  if (process.argv.length !== 3) throw new Error("Usage: npm run bench:report -- RESULTS.json");
  const results = readResults(process.argv[2]);
  const summary = summarize(results);
  if (summary.rows.length === 0) throw new Error(`${process.argv[2]} has no figures.`);

  const page = join(projectRoot, "docs", "performance.md");
  const content = `![Seconds for each workload and engine](performance.svg)\n\n${markdownOf(results, summary)}`;
  writeFileSync(page, withResults(readFileSync(page, "utf8"), content));
  writeFileSync(join(projectRoot, "docs", "performance.svg"), chartOf(summary.rows));
  mkdirSync(join(projectRoot, "bench", "results"), { recursive: true });
  copyFileSync(process.argv[2], join(projectRoot, "bench", "results", "rdd.json"));
  console.error(`Wrote ${page} and its chart`);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
