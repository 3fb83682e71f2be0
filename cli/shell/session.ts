import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect, types } from "node:util";
import { runInNewContext } from "node:vm";
import { stop as stopCompiler } from "esbuild";
import { isEngineFile } from "../../src/base/closures/source/engine-code.js";
import { pathOf } from "../../src/base/closures/source/source-maps.js";
import { codeOf, messageOf, SpindleError } from "../../src/base/util/errors.js";
import { eraseStatus } from "../../src/base/util/status-area.js";
import { type Compiled, compile, InputError } from "./compile.js";
import type { Evaluator } from "./evaluator.js";
import { type Input, interrupted } from "./input.js";

const help = `Type TypeScript. sc is the SparkContext, spark the SparkSession, and _ is the last result.
An action's result is shown without await; to keep it, write const rows = await rdd.collect().

  :load FILE   run a file's lines here      Tab      complete a name
  :help        show this                    Ctrl-C   cancel the running job, or drop the input
  :quit        leave                        Ctrl-D   leave
`;

const command = /^\s*(?::(\w+)|\.(exit|help|load)\b(?!\s*\())\s*(.*?)\s*$/;
/** Lines that cannot begin a statement. */
const continuation = /^\s*(\.(?!\d|exit\b|help\b|load\s)|\?|:\s|&&|\|\||(else|catch|finally)\b)/;
const cancelled = Symbol("cancelled");

/** The frames of the engine and of Node say nothing about the user's mistake. */
function isForeign(frame: string): boolean {
  const file = /(?:\(|at (?:async )?)([^()]+?)(?::\d+:\d+)?\)?$/.exec(frame)?.[1] ?? "";
  return (
    /\$shellInput|module\.exports \(.*shell:|\(eval at /.test(frame) ||
    /^(node:|evalmachine|<anonymous>)/.test(file) ||
    isEngineFile(pathOf(file))
  );
}

function withoutForeignFrames(text: string): string {
  return text
    .replace(/(\n\s+at .*?)( \{|,)?$/gm, (whole, frame: string, ending = "") => (isForeign(frame) ? ending : whole))
    .replace(/\n\s+\.\.\. \d+ lines matching cause stack trace \.\.\./g, "")
    .replaceAll(join(process.cwd(), "shell:"), "shell:");
}

function describe(error: unknown): string {
  if (!(error instanceof SpindleError)) return `Uncaught ${withoutForeignFrames(inspect(error))}`;
  const { message, cause } = error;
  const hasOwnCause = cause instanceof Error && !(cause instanceof SpindleError) && !message.includes("\n    at ");
  return withoutForeignFrames(hasOwnCause ? `${message}\nCaused by ${inspect(cause)}` : message);
}

/** Text of several lines, such as a lineage, is shown as it is. */
function show(value: unknown, colors: boolean): string {
  const isText = typeof value === "string" && value.includes("\n") && !/[^\P{Cc}\n\t]/u.test(value);
  return isText ? value : inspect(value, { depth: 6, colors });
}

/** Reads inputs, runs them and shows their results, until the input ends. */
export class Session {
  hasFailed = false;
  private linesRead = 0;

  constructor(
    private readonly input: Input,
    private readonly evaluator: Evaluator,
    private readonly cancelJobs: () => void,
  ) {}

  async run(): Promise<void> {
    let lines: string[] = [];
    for (;;) {
      const line = await this.input.next(lines.length === 0 ? "spindle> " : "     ... ");
      if (line === undefined) break;
      if (line === interrupted) {
        if (lines.length === 0) process.stdout.write("(To leave, press Ctrl-D or type :quit)\n");
        lines = [];
        continue;
      }
      this.linesRead++;
      const [, name, dottedName, argument] = (lines.length === 0 && command.exec(line)) || [];
      if (/^(quit|q|exit)$/.test(name ?? dottedName)) return;
      try {
        if (name ?? dottedName) this.obey(name ?? dottedName, argument);
        else if (lines.length > 0 || line.trim() !== "")
          lines = (await this.offer([...lines, line])) ? [] : [...lines, line];
      } catch (error) {
        this.report(error);
        lines = [];
      }
    }
    if (this.input.isTerminal) process.stdout.write("\n");
    else if (lines.length > 0) await this.compile(lines).catch((error) => this.report(error));
  }

  report(error: unknown): void {
    this.hasFailed = true;
    process.stderr.write(`${describe(error)}\n`);
  }

  private obey(name: string, argument: string): void {
    if (name === "help") process.stdout.write(help);
    else if (name === "paste") process.stdout.write("Just paste: several lines at once need no special mode.\n");
    else if (name !== "load")
      throw new SpindleError(`There is no command :${name}. Type :help to see those there are.`);
    else {
      try {
        this.input.insert(readFileSync(argument, "utf8").split(/\r?\n/));
      } catch (error) {
        throw new SpindleError(
          `Cannot load "${argument}": ${codeOf(error) === "ENOENT" ? "it does not exist" : messageOf(error)}.`,
        );
      }
    }
  }

  private compile(lines: readonly string[]): Promise<Compiled> {
    // As in Spark's shell, a line that begins with a method call continues from the last result.
    const source = lines.join("\n").replace(/^(\s*)(?=\.[\p{L}_$])/u, "$1_");
    return compile(source, this.linesRead - lines.length + 1);
  }

  /** False if the lines need more to follow. */
  private async offer(lines: readonly string[]): Promise<boolean> {
    if (await this.input.nextMatches(continuation)) return false;
    try {
      await this.evaluate(await this.compile(lines));
    } catch (error) {
      if (error instanceof InputError && error.isIncomplete) return false;
      throw error;
    }
    return true;
  }

  private async evaluate(compiled: Compiled): Promise<void> {
    const { input, evaluator } = this;
    const interruption = new Promise<typeof cancelled>((resolve) => {
      input.onInterrupt = () => resolve(cancelled);
    });
    const running = this.start(evaluator.prepare(compiled));
    const value = await Promise.race([interruption, running]);
    if (value === cancelled) {
      this.cancelJobs();
      eraseStatus();
      process.stdout.write("Cancelled.\n");
    } else if (value !== undefined) {
      evaluator.variables._ = value;
      process.stdout.write(`${show(value, input.isTerminal && process.stdout.hasColors())}\n`);
    }
    // Results are shown without `await`, so it is easy to expect the same of a variable.
    for (const name of compiled.names) {
      if (!input.isTerminal || !types.isPromise(evaluator.variables[name])) continue;
      process.stdout.write(`${name} is a promise. To keep its result, type: ${name} = await ${name}\n`);
    }
  }

  private async start(run: () => Promise<unknown>): Promise<unknown> {
    if (!this.input.isTerminal) return run();
    try {
      return this.input.withSignals(() => runInNewContext("run()", { run }, { breakOnSigint: true }));
    } catch (error) {
      if (codeOf(error) !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
      this.input.discardWaiting();
      process.stdout.write("\n");
      // The signal reached the compiler's process too. The next input starts another.
      await stopCompiler();
      return cancelled;
    }
  }
}
