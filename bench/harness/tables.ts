import { type EngineName, engineNames, engineTitles, type Figures, type Results } from "./results.js";
import { type Row, type Summary, speedUp } from "./summary.js";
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
  cell: (figures: Figures, row: Row, engine: EngineName) => string,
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
  return (figures: Figures, row: Row, engine: EngineName): string => {
    const ratio = engine.startsWith("spindle") ? undefined : speedUp(row, engine, figure);
    return `${threeDigits(figures[figure] ?? Number.NaN)}${ratio ? ` (${threeDigits(ratio)}×)` : ""}`;
  };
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
  const compared = ofKind("data", "other");
  const timedInside = compared.filter(({ medians }) => Object.values(medians).some(({ jobSeconds }) => jobSeconds));
  const large = ofKind("large").flatMap(({ title, medians: { spindle } }) => {
    if (!spindle) return [];
    const times = [spindle.seconds, spindle.jobSeconds ?? Number.NaN, spindle.cpuSeconds];
    return [[title, ...times.map(threeDigits), megabytes(spindle.peakBytes)]];
  });
  const targets = summary.targets.flatMap(({ name, bound, limit, value, verdict }) =>
    value === undefined ? [] : [[name, `${bound} ${limit}`, threeDigits(value), verdict]],
  );
  const unmeasured = summary.targets.length - targets.length;
  return [
    provenance(results, summary),
    byEngine(
      "Seconds from start to exit. In brackets, how many times as long as Spindle that is:",
      compared,
      withSpeedUp("seconds"),
    ),
    byEngine("Seconds for the job alone, without start and stop:", timedInside, withSpeedUp("jobSeconds")),
    byEngine("Peak memory of all processes together, in MB:", compared, ({ peakBytes }) => megabytes(peakBytes)),
    byEngine("CPU seconds of all processes together:", compared, ({ cpuSeconds }) => threeDigits(cpuSeconds)),
    byEngine("Resident memory while idle, in MB:", ofKind("idle"), ({ idleBytes }) =>
      megabytes(idleBytes ?? Number.NaN),
    ),
    table(
      "Spindle on YARN, with more data than fits in memory:",
      ["Workload", "Total seconds", "Job seconds", "CPU seconds", "Peak MB"],
      large,
    ),
    table("Targets:", ["Ratio", "Target", "Measured", "Verdict"], targets),
    unmeasured > 0 ? `${unmeasured} targets were not measured.` : "",
    ...summary.failures.map(
      ({ workload, engine, message }) => `FAILED: ${workload} in ${engine}. ${message.split("\n")[0]}`,
    ),
  ]
    .filter((part) => part !== "")
    .join("\n\n");
}
