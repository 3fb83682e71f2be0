import { pathToFileURL } from "node:url";
import { SpindleError } from "../../src/base/util/errors.js";
import { entryPath } from "../../src/base/util/runtime.js";
import { resolveMaster } from "../../src/cluster/managers.js";
import type * as Spindle from "../../src/index.js";
import type * as Sql from "../../src/sql/index.js";
import type { SettingOptions } from "../flags.js";
import { gatherSettings } from "../settings.js";
import { complete } from "./completion.js";
import { Evaluator } from "./evaluator.js";
import { Input } from "./input.js";
import { Session } from "./session.js";

const spindle: typeof Spindle = await import(pathToFileURL(entryPath("index")).href);
const sql: typeof Sql = await import(pathToFileURL(entryPath("sql")).href);
const { RDD, SparkConf, SparkContext } = spindle;

function greeting(sc: Spindle.SparkContext): string {
  const ui = sc.uiWebUrl ? `The web UI is at ${sc.uiWebUrl}\n` : "";
  return `Spindle ${sc.version}. sc is ready (${sc.master}, ${sc.applicationId}). Type :help for help.\n${ui}`;
}

export async function shell(options: SettingOptions): Promise<void> {
  const settings = gatherSettings(options);
  if (resolveMaster(settings).settings.get("spark.submit.deployMode") === "cluster") {
    throw new SpindleError("The shell's driver runs here, so it cannot use cluster mode. Use --deploy-mode client.");
  }
  process.setSourceMapsEnabled(true);
  const sc = new SparkContext(new SparkConf().setAppName("Spindle shell").setAll(settings.entries));
  const evaluator = new Evaluator();
  const { variables } = evaluator;
  const { SparkSession, Window, col, lit, expr, when, udf } = sql;
  Object.assign(variables, spindle, { sc, SparkSession, Window, col, lit, expr, when, udf });
  // Made at first use, so that a setting which only SQL refuses does not keep the shell from starting.
  const keep = (spark: unknown): unknown =>
    Object.defineProperty(variables, "spark", { value: spark, writable: true }).spark;
  const get = (): unknown => keep(SparkSession.builder().sparkContext(sc).getOrCreate());
  Object.defineProperty(variables, "spark", { get, set: keep, enumerable: true, configurable: true });
  const contexts = (): Set<Spindle.SparkContext> =>
    new Set([sc, variables.sc].filter((value) => value instanceof SparkContext));
  let input: Input | undefined;
  try {
    await sc.ready;
    input = new Input((line: string) => complete(line, variables, RDD.prototype));
    if (input.isTerminal) process.stdout.write(greeting(sc));
    const session = new Session(input, evaluator, () => {
      for (const context of contexts()) if (!context.isStopped) context.cancelAllJobs();
    });
    process.on("uncaughtException", (error) => session.report(error));
    process.on("unhandledRejection", (error) => session.report(error));
    await session.run();
    if (session.hasFailed && !input.isTerminal) process.exitCode = 1;
  } finally {
    input?.close();
    evaluator.close();
    await Promise.all([...contexts()].map((context) => context.stop()));
  }
  // A timer or a server that an input started must not keep the shell from ending.
  process.stdout.write("", () => process.exit());
}
