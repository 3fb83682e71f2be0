// `npm run test:extended [-- SUITE...]`: the slow suites. The files of side-by-side.ts come first, two at a time. The rest
// run one after another, so that a cluster has the machine to itself.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { JsonTestResults } from "vitest/reporters";
import build from "../test/support/build.js";
import { projectRoot } from "./setup/cache.js";
import { type Batch, installShared, sideBySide } from "./side-by-side.js";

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
const outcomes: { label: string; passed: boolean; seconds: number; failures: string[] }[] = [];
const secondsSince = (start: number): number => Math.round((Date.now() - start) / 1000);

/** The output of a batch that has company is held back to its end, so that the two do not mix. */
async function runBatch({ suite, files }: Batch, hasCompany: boolean): Promise<void> {
  const started = Date.now();
  const folder = mkdtempSync(join(reports, suite));
  const [report, log] = [join(folder, "report.json"), join(folder, "log")];
  const flags = ["--project", suite, "--reporter=default", "--reporter=json", `--outputFile.json=${report}`];
  if (hasCompany) flags.push("--no-cache");
  const paths = files.map((file) => join("test", "extended", suite, file));
  const output = hasCompany ? openSync(log, "a") : "inherit";
  const vitest = spawn(join(projectRoot, "node_modules", ".bin", "vitest"), ["run", ...flags, ...paths], {
    cwd: projectRoot,
    stdio: ["ignore", output, output],
  });
  const [status] = await once(vitest, "exit");
  if (output !== "inherit") {
    closeSync(output);
    await new Promise((resolve) => process.stdout.write(readFileSync(log), resolve));
  }
  const label = hasCompany ? `${suite} (${files.join(", ")})` : suite;
  outcomes.push({ label, passed: status === 0, seconds: secondsSince(started), failures: failuresIn(report) });
}

function restOf(suite: string): Batch {
  const taken = sideBySide.flatMap((batch) => (batch.suite === suite ? batch.files : []));
  const all = readdirSync(join(projectRoot, "test", "extended", suite), { recursive: true, encoding: "utf8" });
  return { suite, files: all.filter((file) => file.endsWith(".test.ts") && !taken.includes(file)) };
}

const started = Date.now();
// Here, or two runs of Vitest would both build.
build();
await installShared(chosen);
const waiting = sideBySide.filter(({ suite }) => chosen.includes(suite));
async function takeTurns(): Promise<void> {
  for (let batch = waiting.shift(); batch; batch = waiting.shift()) await runBatch(batch, true);
}
await Promise.all([takeTurns(), takeTurns()]);
for (const batch of chosen.map(restOf)) if (batch.files.length > 0) await runBatch(batch, false);
rmSync(reports, { recursive: true });

// Said again at the end, since that may be all that is kept of a long log.
for (const failure of outcomes.flatMap(({ failures }) => failures.slice(0, 5)))
  console.log(`${failure.slice(0, 900)}\n`);
for (const { label, passed, seconds } of outcomes) console.log(`${label}: ${passed ? "ok" : "FAILED"} in ${seconds} s`);
console.log(`In all: ${secondsSince(started)} s`);
process.exitCode = outcomes.every(({ passed }) => passed) ? 0 : 1;
