import type { EngineName, Rows } from "./engine.js";

export interface Timing {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

export interface Results {
  readonly machine: string;
  readonly suite: string;
  readonly scale: number;
  readonly runs: number;
  /** One query in so many was run to warm up. */
  readonly warmUpStep: number;
  readonly versions: Partial<Record<EngineName, string>>;
  /** Each query's fastest run on each engine. */
  readonly timings: Record<string, Partial<Record<EngineName, Timing>>>;
  readonly failures: string[];
}

/** Spark rounds the mean and the quotient of decimals to six places or more, where DuckDB gives a double. */
function sameValue(a: string | null, b: string | null): boolean {
  if (a === b || a === null || b === null) return a === b;
  return Math.abs(Number(a) - Number(b)) <= 1e-6 + 1e-12 * Math.abs(Number(b));
}

/** Undefined if they are the same. */
export function differenceOf(rows: Rows, expected: Rows): string | undefined {
  if (rows.length !== expected.length) return `${rows.length} rows in place of ${expected.length}`;
  const at = rows.findIndex(
    (row, place) =>
      row.length !== expected[place].length || row.some((value, column) => !sameValue(value, expected[place][column])),
  );
  return at < 0
    ? undefined
    : `row ${at + 1} is ${JSON.stringify(rows[at])} in place of ${JSON.stringify(expected[at])}`;
}

/** In an order that does not depend on the last digits of numbers, nor on how an engine writes them. */
export function inFixedOrder(rows: Rows): Rows {
  const keyOf = (row: Rows[number]): string =>
    JSON.stringify(row.map((value) => (value && !Number.isNaN(Number(value)) ? Number(value).toPrecision(9) : value)));
  return rows.toSorted((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}

const titles: Readonly<Record<EngineName, string>> = { spindle: "Spindle", spark: "Spark", duckdb: "DuckDB" };

export function markdownOf({ machine, scale, runs, warmUpStep, versions, timings }: Results): string {
  const engines = Object.keys(titles).filter((name) => name in versions) as EngineName[];
  const meanOf = (names: string[], engine: EngineName, figure: keyof Timing): number =>
    Math.exp(
      names.reduce((sum, name) => sum + Math.log(Math.max(0.001, timings[name][engine]?.[figure] ?? Number.NaN)), 0) /
        names.length,
    );
  const ratios = (
    [
      ["spark", "spindle"],
      ["spindle", "duckdb"],
    ] as const
  ).filter((pair) => pair.every((engine) => engines.includes(engine)));
  const row = (title: string, names: string[]): string[] => [
    title,
    ...engines.map(
      (engine) => `${meanOf(names, engine, "seconds").toFixed(3)} (${meanOf(names, engine, "cpuSeconds").toFixed(2)})`,
    ),
    ...ratios.map(([a, b]) => (meanOf(names, a, "seconds") / meanOf(names, b, "seconds")).toFixed(2)),
  ];
  const names = Object.keys(timings);
  const head = [
    "Query",
    ...engines.map((engine) => titles[engine]),
    ...ratios.map(([a, b]) => `${titles[a]} ÷ ${titles[b]}`),
  ];
  const rows = [
    head,
    head.map((_, place) => (place === 0 ? "---" : "--:")),
    ...(names.length > 1 ? [row("**Geometric mean**", names)] : []),
    ...names.map((name) => row(name, [name])),
  ];
  const used = engines.map((engine) => `${titles[engine]} ${versions[engine]}`).join(", ");
  const choice = runs === 1 ? "from one run" : `the best of ${runs} runs`;
  const warmUp = warmUpStep > 1 ? `, after warming up on one query in ${warmUpStep}` : "";
  const method = `Seconds, with CPU seconds in brackets, at scale ${scale}: ${choice}${warmUp}. ${used}, on ${machine}.`;
  return `${method}\n\n${rows.map((cells) => `| ${cells.join(" | ")} |`).join("\n")}`;
}
