import { describeFailure } from "../../src/base/util/failure.js";
import type { SparkSession } from "../../src/sql/index.js";
import { splitStatements } from "../../src/sql/syntax/parser/index.js";
import { Input, interrupted } from "../shell/input.js";
import { completeSql } from "./completion.js";
import { type OutputFormat, printResult } from "./output.js";

const leaving = /^\s*(quit|exit)\s*;?\s*$/i;

async function run(
  spark: SparkSession,
  statement: string,
  format: OutputFormat | undefined,
  signal: AbortSignal,
): Promise<void> {
  const result = await spark.execute(statement);
  if (format) await printResult(result, format, signal);
}

/** Stops at the first statement that fails. */
export async function runScript(spark: SparkSession, script: string, format: OutputFormat | undefined): Promise<void> {
  const { statements, rest } = splitStatements(script);
  for (const statement of rest ? [...statements, rest] : statements) {
    if (leaving.test(statement)) return;
    const isSilent = format !== "table" && /^set\b.*=/is.test(statement);
    await run(spark, statement, isSilent ? undefined : format, new AbortController().signal);
  }
}

export async function prompt(spark: SparkSession, format: OutputFormat): Promise<void> {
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
