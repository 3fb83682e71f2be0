import { type EngineName, engineNames, engineTitles, type Results } from "./results.js";
import { headline, type Medians, type Row, type Summary, speedUp } from "./summary.js";
import { workloads } from "./workloads.js";

export const threeDigits = (value: number): string => (value >= 99.95 ? value.toFixed(0) : value.toPrecision(3));
export const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(0);

/** Markdown that also reads well in a terminal. Empty if there are no rows. */
function table(heading: string, header: string[], rows: string[][]): string {
  if (rows.length === 0) return "";
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => (column ? cell.padStart(widths[column]) : cell.padEnd(widths[0]))).join(" | ")} |`;
  const rule = widths.map((width, column) => `${"-".repeat(width - 1)}${column ? ":" : "-"}`);
  return [`${heading}\n`, line(header), line(rule), ...rows.map(line)].join("\n");
}

function byEngine(
  heading: string,
  rows: readonly Row[],
  cell: (figures: Medians, row: Row, engine: EngineName) => string,
  peers: readonly EngineName[] = engineNames,
): string {
  const engines = peers.filter((engine) => rows.some(({ medians }) => medians[engine]));
  const cells = (row: Row): string[] =>
    engines.map((engine) => (row.medians[engine] ? cell(row.medians[engine], row, engine) : ""));
  const header = ["Workload", ...engines.map((engine) => engineTitles[engine])];
  return table(
    heading,
    header,
    rows.map((row) => [row.title, ...cells(row)]),
  );
}

function withSpeedUp(figure: "seconds" | "jobSeconds") {
  return (figures: Medians, row: Row, engine: EngineName): string => {
    const seconds = figures[figure];
    if (seconds === undefined) return "";
    const spread = figures.runs > 1 ? ` ±${Math.round(50 * (figures.spread[figure] ?? 0))}%` : "";
    const ratio = engine === "spindle" ? undefined : speedUp(row, engine, figure);
    return `${threeDigits(seconds)}${spread}${ratio ? ` (${threeDigits(ratio)}×)` : ""}`;
  };
}

function headlineOf({ rows }: Summary): string {
  const [job, command] = [headline(rows, "jobSeconds"), headline(rows, "seconds")];
  if (!job || !command) return "";
  return (
    `On the job alone, Spindle is **${threeDigits(job.mean)} times as fast as Spark** by geometric mean, and ` +
    `${threeDigits(job.least)} times on its worst workload. For the whole command, with start-up, it is ` +
    `${threeDigits(command.mean)} times.`
  );
}

/** Every peer that ends a job sooner than Spindle's RDDs do. */
function lossesOf({ rows }: Summary): string {
  const losses = rows.flatMap((row) =>
    engineNames
      .filter((engine) => !engine.startsWith("spindle"))
      .filter((engine) => (speedUp(row, engine, "jobSeconds") ?? speedUp(row, engine) ?? 1) < 1)
      .map((engine) => `- ${row.title}: ${engineTitles[engine]}`),
  );
  return losses.length === 0 ? "" : `Faster than Spindle's RDDs:\n\n${losses.join("\n")}`;
}

function commandOf({ plan }: Results): string {
  const words = [
    ...(plan.workloads.length < workloads.length ? plan.workloads : []),
    ...(plan.engines ? [`--engines ${plan.engines.join(",")}`] : []),
    ...(plan.scale === 1 ? [] : [`--scale ${plan.scale}`]),
    ...(plan.runs === 3 ? [] : [`--runs ${plan.runs}`]),
    ...Object.entries(plan.spindleSettings).map(([name, value]) => `--conf ${name}=${value}`),
  ];
  return ["npm run bench", ...(words.length > 0 ? ["--", ...words] : [])].join(" ");
}

/** How many runs the figures stand on, for each engine if they differ. */
function runCounts(rows: readonly Row[]): string[] {
  const countsOf = (engines: readonly EngineName[]): number[] =>
    rows.flatMap(({ medians }) => engines.flatMap((engine) => medians[engine]?.runs ?? []));
  const range = (counts: number[]): string => [...new Set([Math.min(...counts), Math.max(...counts)])].join(" to ");
  const all = countsOf(engineNames);
  if (all.length === 0) return [];
  if (new Set(all).size === 1) {
    return [all[0] === 1 ? "Each figure is from one run." : `Each figure is the median of ${all[0]} runs.`];
  }
  const engines = engineNames.filter((engine) => countsOf([engine]).length > 0);
  const each = engines.map((engine) => `${range(countsOf([engine]))} for ${engineTitles[engine]}`);
  return [`Each figure is the median of its runs: ${each.join(", ")}.`];
}

function provenance(results: Results, { rows }: Summary): string {
  const versions = Object.entries(results.versions).map(([name, version]) => `${name} ${version}`);
  return [
    `\`${commandOf(results)}\` on ${results.machine}.`,
    `${versions.join(", ")}.`,
    ...runCounts(rows),
    ...(results.plan.scale === 1 ? [] : [`Sizes are ${results.plan.scale} times those named.`]),
  ].join("\n");
}

export function markdownOf(results: Results, summary: Summary): string {
  const ofKind = (...kinds: Row["kind"][]): Row[] => summary.rows.filter(({ kind }) => kinds.includes(kind));
  const compared = ofKind("data", "other", "large");
  const timedInside = compared.filter(({ medians }) => medians.spindle?.jobSeconds);
  const main: EngineName[] = ["spindle", "spark", "pyspark", "node"];
  const declarative: EngineName[] = ["spindle", "spindle-sql", "spark-sql", "duckdb"];
  const costs = ({ cpuSeconds, peakBytes }: Medians): string =>
    `${threeDigits(cpuSeconds)} s, ${megabytes(peakBytes)} MB`;
  return [
    headlineOf(summary),
    provenance(results, summary),
    byEngine(
      `Seconds for the job alone${results.plan.runs > 1 ? ", ± half the range of the runs" : ""}. In brackets, how many times as long as Spindle that is:`,
      timedInside,
      withSpeedUp("jobSeconds"),
      main,
    ),
    byEngine(
      "The same, where the job can also be written in SQL:",
      timedInside.filter(({ medians }) => declarative.slice(1).some((engine) => medians[engine])),
      withSpeedUp("jobSeconds"),
      declarative,
    ),
    lossesOf(summary),
    byEngine("Seconds for the whole command:", compared, withSpeedUp("seconds"), [...main, "spindle-node"]),
    byEngine("CPU time and peak memory of all the command's processes:", compared, costs, main),
    byEngine("Resident memory while idle, in MB:", ofKind("idle"), ({ idleBytes }) =>
      megabytes(idleBytes ?? Number.NaN),
    ),
    ...summary.failures.map(
      ({ workload, engine, message }) => `FAILED: ${workload} in ${engine}. ${message.split("\n")[0]}`,
    ),
  ]
    .filter((part) => part !== "")
    .join("\n\n");
}
