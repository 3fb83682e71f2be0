import { megabytes, paragraphs, plusOrMinus, provenance, rangeOf, table, threeDigits } from "./markdown.js";
import { type EngineName, engineNames, engineTitles, type Results } from "./results.js";
import { headline, type Medians, type Row, type Summary, speedUp } from "./summary.js";
import { workloads } from "./workloads.js";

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
  const lines = rows.map((row) => [row.title, ...cells(row)]);
  return rows.length === 0 ? "" : paragraphs(heading, table(header, lines));
}

function withSpeedUp(figure: "seconds" | "jobSeconds") {
  return (figures: Medians, row: Row, engine: EngineName): string => {
    const seconds = figures[figure];
    if (seconds === undefined) return "";
    const spread = plusOrMinus(figures.spread[figure] ?? 0, figures.runs);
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

function commandOf({ plan }: Results): string {
  const named = plan.workloads.map((name) => (plan.factors?.[name] ? `${name}@${plan.factors[name]}` : name));
  const words = [
    ...(named.join() === workloads.map(({ name }) => name).join() ? [] : named),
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
  const all = countsOf(engineNames);
  if (all.length === 0) return [];
  if (new Set(all).size === 1) {
    return [all[0] === 1 ? "Each figure is from one run." : `Each figure is the median of ${all[0]} runs.`];
  }
  const engines = engineNames.filter((engine) => countsOf([engine]).length > 0);
  const each = engines.map((engine) => `${rangeOf(countsOf([engine]))} for ${engineTitles[engine]}`);
  return [`Each figure is the median of its runs: ${each.join(", ")}.`];
}

export function markdownOf(results: Results, summary: Summary): string {
  const ofKind = (...kinds: Row["kind"][]): Row[] => summary.rows.filter(({ kind }) => kinds.includes(kind));
  const compared = ofKind("data", "other", "large");
  const timedInside = compared.filter(({ medians }) => medians.spindle?.jobSeconds);
  const main: EngineName[] = ["spindle", "spark", "pyspark", "node"];
  const declarative: EngineName[] = ["spindle", "spindle-sql", "spark-sql", "duckdb"];
  const costs = ({ cpuSeconds, peakBytes }: Medians): string =>
    `${threeDigits(cpuSeconds)} s, ${megabytes(peakBytes)} MB`;
  return paragraphs(
    headlineOf(summary),
    byEngine("Seconds for the job alone:", timedInside, withSpeedUp("jobSeconds"), main),
    byEngine(
      "The same, where the job can also be written in SQL:",
      timedInside.filter(({ medians }) => declarative.slice(1).some((engine) => medians[engine])),
      withSpeedUp("jobSeconds"),
      declarative,
    ),
    byEngine("Seconds for the whole command:", compared, withSpeedUp("seconds"), [...main, "spindle-node"]),
    byEngine("CPU time and peak memory of all the command's processes:", compared, costs, main),
    byEngine("Resident memory while idle, in MB:", ofKind("idle"), ({ idleBytes }) =>
      megabytes(idleBytes ?? Number.NaN),
    ),
    ...summary.failures.map(
      ({ workload, engine, message }) => `FAILED: ${workload} in ${engine}. ${message.split("\n")[0]}`,
    ),
    [provenance(commandOf(results), results.machine, results.versions), ...runCounts(summary.rows)].join("\n"),
  );
}
