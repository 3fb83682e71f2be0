import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { messageOf, SpindleError } from "../../src/base/util/errors.js";
import { describeFailure } from "../../src/base/util/failure.js";
import { entryPath } from "../../src/base/util/runtime.js";
import { resolveMaster } from "../../src/cluster/managers.js";
import type * as Sql from "../../src/sql/index.js";
import { splitStatements } from "../../src/sql/syntax/parser/index.js";
import type { SettingOptions } from "../flags.js";
import { gatherSettings } from "../settings.js";
import { Input, interrupted } from "../shell/input.js";
import { completeSql } from "./completion.js";
import { type OutputFormat, printResult } from "./output.js";

export interface SqlOptions extends SettingOptions {
  execute?: string;
  file?: string;
  init?: string;
  define?: string[];
  hivevar?: string[];
  hiveconf?: string[];
  database?: string;
  output: OutputFormat;
}

const { SparkSession }: typeof Sql = await import(pathToFileURL(entryPath("sql")).href);

function scriptIn(file: string): string {
  try {
    return readFileSync(file === "-" ? 0 : file, "utf8").replace(/^\uFEFF/, "");
  } catch (error) {
    throw new SpindleError(`Cannot read the script ${file}: ${messageOf(error)}`);
  }
}

function variablesOf(options: SqlOptions): Record<string, string> {
  const variables: Record<string, string> = {};
  for (const flag of ["hiveconf", "hivevar", "define"] as const) {
    for (const text of options[flag] ?? []) {
      const [, name, value] = /^([\w.-]+)=(.*)$/s.exec(text) ?? [];
      if (!name) throw new SpindleError(`--${flag} takes NAME=VALUE, not "${text}".`);
      variables[name] = value;
    }
  }
  return variables;
}

const leaving = /^\s*(quit|exit)\s*;?\s*$/i;

async function run(
  spark: Sql.SparkSession,
  statement: string,
  format: OutputFormat | undefined,
  signal: AbortSignal,
): Promise<void> {
  const result = await spark.execute(statement);
  if (format) await printResult(result, format, signal);
}

/** Stops at the first statement that fails. */
async function runScript(spark: Sql.SparkSession, script: string, format: OutputFormat | undefined): Promise<void> {
  const { statements, rest } = splitStatements(script);
  for (const statement of rest ? [...statements, rest] : statements) {
    if (leaving.test(statement)) return;
    const isSilent = format !== "table" && /^set\b.*=/is.test(statement);
    await run(spark, statement, isSilent ? undefined : format, new AbortController().signal);
  }
}

async function prompt(spark: Sql.SparkSession, format: OutputFormat): Promise<void> {
  let pending = "";
  const input: Input = new Input((line: string, answer: (error: null, found: [string[], string]) => void) => {
    completeSql(spark, line, pending + input.typed).then((found) => answer(null, found));
  }, ".spindle_sql_history");
  process.stdout.write(
    `Spindle ${spark.version} (${spark.sparkContext.master}). End a statement with ; and leave with Ctrl-D.\n`,
  );
  for (;;) {
    const label = `sql (${spark.catalog.currentDatabase()})> `;
    const line = await input.next(pending ? "> ".padStart(label.length) : label);
    if (line === undefined || (!pending && line !== interrupted && leaving.test(line))) break;
    const { statements, rest } = line === interrupted ? splitStatements("") : splitStatements(`${pending}${line}\n`);
    pending = rest;
    const cancelling = new AbortController();
    input.onInterrupt = () => {
      cancelling.abort();
      spark.sparkContext.cancelAllJobs();
    };
    try {
      for (const statement of statements) await run(spark, statement, format, cancelling.signal);
    } catch (error) {
      process.stderr.write(`${cancelling.signal.aborted ? "Cancelled." : describeFailure(error)}\n`);
    }
  }
  input.close();
}

export async function sql(options: SqlOptions): Promise<void> {
  const { execute, file, init, database, output } = options;
  if (execute !== undefined && file !== undefined) throw new SpindleError("Give -e or -f, not both.");
  const settings = gatherSettings(options);
  if (resolveMaster(settings).settings.get("spark.submit.deployMode") === "cluster") {
    throw new SpindleError(
      "spindle sql prints its results here, so it cannot use cluster mode. Use --deploy-mode client.",
    );
  }
  const isPrompt = execute === undefined && file === undefined && process.stdin.isTTY && process.stdout.isTTY;
  const [first, script] = [
    init === undefined ? "" : scriptIn(init),
    isPrompt ? "" : (execute ?? scriptIn(file ?? "-")),
  ];
  const spark = SparkSession.builder()
    .appName("Spindle SQL")
    .config(settings.entries)
    .config(variablesOf(options))
    .getOrCreate();
  try {
    if (database !== undefined) await spark.catalog.setCurrentDatabase(database);
    await runScript(spark, first, undefined);
    await (isPrompt ? prompt(spark, output) : runScript(spark, script, output));
  } catch (error) {
    // The cluster is told how the application ended.
    process.exitCode = 1;
    throw error;
  } finally {
    await spark.stop();
  }
}
