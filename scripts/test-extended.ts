// `npm run test:extended [-- SUITE...]`: the slow suites, one after another, so that only one cluster runs at a time.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { JsonTestResults } from "vitest/reporters";
import { projectRoot } from "./setup/cache.js";

const suites = readdirSync(join(projectRoot, "test", "extended"));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : suites;
const unknown = chosen.filter((suite) => !suites.includes(suite));
if (unknown.length > 0) {
  console.error(`There is no suite named ${unknown.join(" or ")}. The suites are ${suites.join(", ")}.`);
  process.exit(2);
}

function failuresIn(reportFile: string): string[] {
  if (!existsSync(reportFile)) return [];
  const { testResults }: JsonTestResults = JSON.parse(readFileSync(reportFile, "utf8"));
  return testResults.flatMap(({ name, message, assertionResults }) => [
    ...(message ? [`${name}\n${message}`] : []),
    ...assertionResults
      .filter(({ status }) => status === "failed")
      .map(({ fullName, failureMessages }) => `${name}: ${fullName}\n${failureMessages?.[0]}`),
  ]);
}

const reports = mkdtempSync(join(tmpdir(), "spindle-reports-"));
const outcomes = chosen.map((suite) => {
  const started = Date.now();
  const vitest = join(projectRoot, "node_modules", ".bin", "vitest");
  const report = join(reports, `${suite}.json`);
  const flags = ["--project", suite, "--reporter=default", "--reporter=json", `--outputFile.json=${report}`];
  const { status } = spawnSync(vitest, ["run", ...flags], { cwd: projectRoot, stdio: "inherit" });
  const seconds = Math.round((Date.now() - started) / 1000);
  return { suite, passed: status === 0, seconds, failures: failuresIn(report) };
});
rmSync(reports, { recursive: true });

// Said again at the end, since that may be all that is kept of a long log.
for (const failure of outcomes.flatMap(({ failures }) => failures.slice(0, 5)))
  console.log(`${failure.slice(0, 900)}\n`);
for (const { suite, passed, seconds } of outcomes) console.log(`${suite}: ${passed ? "ok" : "FAILED"} in ${seconds} s`);
process.exit(outcomes.every(({ passed }) => passed) ? 0 : 1);
