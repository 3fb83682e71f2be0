// SQL in Spindle, Spark and DuckDB:  npm run bench -- sql --help
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Option } from "commander";
import { messageOf } from "../../src/base/util/errors.js";
import { chosenBy, commandOf, type SuiteFlags, suiteParser, wholeNumber } from "../harness/flags.js";
import { describeMachine } from "../harness/machine.js";
import { conclude } from "../harness/published.js";
import { addRun, type Runs } from "../harness/series.js";
import { titles } from "../harness/series-tables.js";
import { differenceOf, inFixedOrder } from "./answers.js";
import { Engine, type EngineName, engineNames, type Rows } from "./engine.js";
import type { Query } from "./queries.js";
import { type SuiteName, suites } from "./suites.js";

interface Flags extends SuiteFlags<EngineName> {
  suite: SuiteName;
  warmUpStep: number;
  conf: string[];
}

interface Timing {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** Every engine first runs the queries at this scale, so that its code is compiled. */
const warmUpScale = 0.1;
const limitOfTpcds = 100;

class Benchmark {
  readonly cases: { name: string; title: string; seconds: Runs; cpuSeconds: Runs }[];
  readonly versions: Record<string, string> = {};
  readonly failures: string[] = [];
  private readonly folder = mkdtempSync(join(tmpdir(), "spindle-bench-sql-"));
  /** Gives the right answers, and reads what the others wrote. It is idle while they are timed. */
  private readonly judge = new Engine("duckdb", this.folder);
  private readonly answers = new Map<string, Rows>();

  constructor(
    private readonly queries: readonly Query[],
    private readonly flags: Flags,
  ) {
    this.cases = queries.map(({ name }) => ({ name, title: name, seconds: {}, cpuSeconds: {} }));
  }

  async run(): Promise<void> {
    try {
      const suite = suites[this.flags.suite];
      const small = await suite.tables(Math.min(warmUpScale, this.flags.scale));
      const tables = await suite.tables(this.flags.scale);
      await this.judge.ask({ tables });
      // Spark goes first, since its rows may be the answers.
      const engines = this.flags.engines.toSorted((a, b) => Number(b === "spark") - Number(a === "spark"));
      for (const name of engines) await this.measure(name, small, tables);
    } finally {
      await this.judge.stop();
      rmSync(this.folder, { recursive: true, force: true });
    }
  }

  private async measure(
    name: EngineName,
    small: Record<string, string>,
    tables: Record<string, string>,
  ): Promise<void> {
    const { flags, queries, failures } = this;
    const engine = new Engine(name, this.folder, this.flags.conf);
    try {
      this.versions[titles[name]] = (await engine.ask({ tables: small })).version;
      console.error(`${name}: warming up`);
      // A query may divide by zero on so few rows. Any other failure comes again in the timed runs.
      for (const query of queries.filter((_, place) => place % flags.warmUpStep === 0))
        await this.time(engine, query, false).catch(() => {});
      await engine.ask({ tables });
      for (let run = 1; run <= flags.runs; run++) {
        console.error(`${name}: run ${run}`);
        for (const [place, query] of queries.entries()) {
          const timing = await this.time(engine, query, true).catch((error) => {
            failures.push(`${query.name}: ${messageOf(error)}`);
          });
          console.error(`  ${query.name}: ${timing ? `${timing.seconds.toFixed(2)} s` : failures.at(-1)}`);
          if (!timing) continue;
          addRun(this.cases[place].seconds, name, timing.seconds);
          addRun(this.cases[place].cpuSeconds, name, timing.cpuSeconds);
        }
      }
    } finally {
      await engine.stop();
    }
  }

  private async time(engine: Engine, query: Query, isChecked: boolean): Promise<Timing> {
    const { text, check } = query;
    const output = check && join(this.folder, "written");
    try {
      const { rows, seconds, cpuSeconds } = await engine.ask({ text, output });
      const given = output ? (await this.judge.ask({ tables: { written: output }, text: check })).rows : rows;
      if (isChecked) await this.check(engine.name, query, given);
      return { seconds, cpuSeconds };
    } finally {
      if (output) rmSync(output, { recursive: true, force: true });
    }
  }

  private async check(engine: EngineName, query: Query, rows: Rows): Promise<void> {
    const { isJudgedBySpark } = suites[this.flags.suite];
    if (isJudgedBySpark && engine === "spark") this.answers.set(query.name, inFixedOrder(rows));
    const answer = isJudgedBySpark ? this.answers.get(query.name) : await this.answerTo(query);
    const difference = answer && differenceOf(isJudgedBySpark ? inFixedOrder(rows) : rows, answer);
    if (!difference) return;
    const mayBeTies = isJudgedBySpark && rows.length === limitOfTpcds && answer.length === limitOfTpcds;
    if (mayBeTies) console.error(`  ${query.name} differs, which ties at its LIMIT may explain: ${difference}.`);
    else this.failures.push(`${query.name}: ${engine} gave a wrong answer: ${difference}.`);
  }

  private async answerTo({ name, text, check }: Query): Promise<Rows> {
    const answer =
      this.answers.get(name) ??
      (await this.judge.ask({ text: check ? `with written as (${text}) ${check}` : text })).rows;
    this.answers.set(name, answer);
    return answer;
  }
}

export async function benchmarkSql(args: readonly string[]): Promise<void> {
  const program = suiteParser("sql", engineNames, "the scale of the data")
    .argument("[queries...]", "by default all of the suite's")
    .addOption(new Option("--suite <name>", "the set of queries").choices(Object.keys(suites)).default("tpch"))
    .option("--warm-up-step <count>", "warm up on one query in so many", wholeNumber, 1)
    .option(
      "--conf <name=value>",
      "a setting for Spindle; may be repeated",
      (pair, all: string[]) => [...all, pair],
      [],
    )
    .parse(args, { from: "user" });
  const flags = program.opts<Flags>();
  if (suites[flags.suite].isJudgedBySpark) flags.engines = flags.engines.filter((name) => name !== "duckdb");
  const benchmark = new Benchmark(chosenBy(program, suites[flags.suite].queries(flags.scale)), flags);
  await benchmark.run();
  const { cases, versions, failures } = benchmark;
  const origin = { command: commandOf(program, args), machine: describeMachine(), versions };
  conclude(flags.suite, { version: 1, ...origin, cases }, flags, failures);
}
