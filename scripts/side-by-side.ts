// Which files of the extended suites run two at a time. Each keeps about one core busy, starts no cluster or server,
// and gives the same result however slowly it runs. A file that is not named here has the machine to itself.
import { ensureJava } from "./setup/maven.js";
import { ensureVenv } from "./setup/python.js";
import { callInOwnProcess } from "./setup/run.js";

/** One run of Vitest. The files are relative to the suite's folder. */
export interface Batch {
  readonly suite: string;
  readonly files: readonly string[];
}

const batch = (suite: string, ...names: string[]): Batch => ({ suite, files: names.map((name) => `${name}.test.ts`) });

/** The longest come first, so that both cores finish together. */
export const sideBySide: readonly Batch[] = [
  batch("sql", "golden"),
  batch("programs", "packages", "programs"),
  batch("libraries", "judges"),
  batch("sql", "files/interop", "files/damaged-files"),
  batch("libraries", "endurance", "plain-loops", "spark-models"),
  batch("sql", "functions", "random-queries"),
  batch("spark", "differential", "object-files"),
  batch("streaming", "spark"),
  batch("sql", "tpcds", "tpch"),
  batch("docs", "api-reference"),
];

const installers = [
  { file: "scripts/setup/spark.ts", name: "sparkPython", suites: ["sql", "libraries", "spark", "streaming"] },
  { file: "scripts/setup/learning.ts", name: "learningPython", suites: ["libraries"] },
  { file: "test/extended/sql/setup.ts", name: "default", suites: ["sql"] },
];

/** Installs what several batches share, since two runs of pip must not fill one environment. The downloads overlap. */
export async function installShared(chosen: readonly string[]): Promise<void> {
  const needed = installers.filter(({ suites }) => suites.some((suite) => chosen.includes(suite)));
  if (needed.length === 0) return;
  ensureJava();
  ensureVenv();
  await Promise.all(needed.map(({ file, name }) => callInOwnProcess(file, name)));
}
