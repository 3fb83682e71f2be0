// SQL in Spindle, Spark and DuckDB:  npm run bench -- sql --help
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { cachePath, projectRoot } from "../../scripts/setup/cache.js";
import { messageOf } from "../../src/base/util/errors.js";
import { describeMachine } from "../harness/machine.js";
import { withResults } from "../harness/page.js";
import { Engine, type EngineName, engineNames, type Rows } from "./engine.js";
import type { Query } from "./queries.js";
import { differenceOf, inFixedOrder, markdownOf, type Results, type Timing } from "./report.js";
import { type SuiteName, suites } from "./suites.js";

interface Flags {
  engines: EngineName[];
  suite: SuiteName;
  scale: number;
  runs: number;
  warmUpStep: number;
  conf: string[];
  output?: string;
  publish?: boolean;
}

/** Every engine first runs the queries at this scale, so that its code is compiled. */
const warmUpScale = 0.1;
const limitOfTpcds = 100;

class Benchmark {
  readonly results: Results;
  private readonly folder = mkdtempSync(join(tmpdir(), "spindle-bench-sql-"));
  /** Gives the right answers, and reads what the others wrote. It is idle while they are timed. */
  private readonly judge = new Engine("duckdb", this.folder);
  private readonly answers = new Map<string, Rows>();

  constructor(
    private readonly queries: readonly Query[],
    private readonly flags: Flags,
  ) {
    const timings = Object.fromEntries(queries.map(({ name }) => [name, {}]));
    this.results = {
      machine: describeMachine(),
      suite: flags.suite,
      scale: flags.scale,
      runs: flags.runs,
      warmUpStep: flags.warmUpStep,
      versions: {},
      timings,
      failures: [],
    };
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
    const { results, queries } = this;
    const engine = new Engine(name, this.folder, this.flags.conf);
    try {
      results.versions[name] = (await engine.ask({ tables: small })).version;
      console.error(`${name}: warming up`);
      // A query may divide by zero on so few rows. Any other failure comes again in the timed runs.
      for (const query of queries.filter((_, place) => place % results.warmUpStep === 0))
        await this.time(engine, query, false).catch(() => {});
      await engine.ask({ tables });
      for (let run = 1; run <= results.runs; run++) {
        console.error(`${name}: run ${run}`);
        for (const query of queries) {
          const timing = await this.time(engine, query, true).catch((error) => {
            results.failures.push(`${query.name}: ${messageOf(error)}`);
          });
          console.error(`  ${query.name}: ${timing ? `${timing.seconds.toFixed(2)} s` : results.failures.at(-1)}`);
          const best = results.timings[query.name];
          if (timing && !((best[name]?.seconds as number) < timing.seconds)) best[name] = timing;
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
    else this.results.failures.push(`${query.name}: ${engine} gave a wrong answer: ${difference}.`);
  }

  private async answerTo({ name, text, check }: Query): Promise<Rows> {
    const answer =
      this.answers.get(name) ??
      (await this.judge.ask({ text: check ? `with written as (${text}) ${check}` : text })).rows;
    this.answers.set(name, answer);
    return answer;
  }
}

function positive(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be above 0.");
}

function parseEngines(text: string): EngineName[] {
  const names = [...new Set(text.split(","))] as EngineName[];
  if (names.every((name) => engineNames.includes(name))) return names;
  throw new InvalidArgumentError(`The engines are ${engineNames.join(", ")}.`);
}

export async function benchmarkSql(args: readonly string[]): Promise<void> {
  const program = new Command("npm run bench -- sql")
    .argument("[queries...]", "by default all of the suite's")
    .addOption(new Option("--suite <name>", "the set of queries").choices(Object.keys(suites)).default("tpch"))
    .option("--engines <names>", `some of ${engineNames.join(",")}`, parseEngines, [...engineNames])
    .option("--scale <factor>", "the scale of the data", positive, 1)
    .option("--runs <count>", "timed runs of each query", positive, 2)
    .option("--warm-up-step <count>", "warm up on one query in so many", positive, 1)
    .option(
      "--conf <name=value>",
      "a setting for Spindle; may be repeated",
      (pair, all: string[]) => [...all, pair],
      [],
    )
    .option("--output <file>", "the JSON file to write (default: a new one in .cache/bench/results)")
    .addOption(new Option("--publish", "also put the table in docs/sql-performance.md").conflicts("conf"))
    .parse(args, { from: "user" });
  const flags = program.opts<Flags>();
  if (suites[flags.suite].isJudgedBySpark) flags.engines = flags.engines.filter((name) => name !== "duckdb");
  const all = suites[flags.suite].queries(flags.scale);
  const unknown = program.args.find((name) => !all.some((query) => query.name === name));
  if (unknown)
    throw new Error(`There is no query ${unknown}. The queries are ${all.map(({ name }) => name).join(", ")}.`);

  const benchmark = new Benchmark(
    all.filter(({ name }) => program.args.length === 0 || program.args.includes(name)),
    flags,
  );
  await benchmark.run();
  const { results } = benchmark;
  const file = flags.output ?? cachePath("bench", "results", `sql-${new Date().toISOString().replace(/\D/g, "")}.json`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${JSON.stringify(results, null, 2)}\n`);
  console.log(`\n${markdownOf(results)}\n\nThe figures are in ${file}`);
  if (results.failures.length > 0) throw new Error([...new Set(results.failures)].join("\n"));
  const page = join(projectRoot, "docs", "sql-performance.md");
  if (flags.publish) writeFileSync(page, withResults(readFileSync(page, "utf8"), markdownOf(results), flags.suite));
}
