import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { messageOf, SpindleError } from "../../src/base/util/errors.js";
import { entryPath } from "../../src/base/util/runtime.js";
import { resolveMaster } from "../../src/cluster/managers.js";
import type * as Core from "../../src/index.js";
import { contextConf } from "../../src/sql/commands/settings.js";
import type * as Sql from "../../src/sql/index.js";
import type { SettingOptions } from "../flags.js";
import { gatherSettings } from "../settings.js";
import type { OutputFormat } from "./output.js";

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

const { SparkContext }: typeof Core = await import(pathToFileURL(entryPath("index")).href);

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
  const all = { "spark.app.name": "Spindle SQL", ...settings.entries, ...variablesOf(options) };
  // The context comes first, so that its executor starts while the SQL engine loads.
  const context = SparkContext.getOrCreate(contextConf(new Map(Object.entries(all))));
  try {
    const [{ SparkSession }, { prompt, runScript }] = await Promise.all([
      import(pathToFileURL(entryPath("sql")).href) as Promise<typeof Sql>,
      import("./statements.js"),
    ]);
    const spark = SparkSession.builder().sparkContext(context).config(all).getOrCreate();
    if (database !== undefined) await spark.catalog.setCurrentDatabase(database);
    await runScript(spark, first, undefined);
    await (isPrompt ? prompt(spark, output) : runScript(spark, script, output));
  } catch (error) {
    // The cluster is told how the application ended.
    process.exitCode = 1;
    throw error;
  } finally {
    await context.stop();
  }
}
