import { paragraphs, plusOrMinus, provenance, rangeOf, table, threeDigits } from "./markdown.js";
import { engineTitles } from "./results.js";
import { type Case, type Series, speedUpOver } from "./series.js";
import { geometricMean, median, spreadOf } from "./statistics.js";

export const titles: Readonly<Record<string, string>> = { ...engineTitles, spark: "Spark", plain: "Plain loop" };

export function enginesOf(cases: readonly Case[]): string[] {
  return Object.keys(titles).filter((engine) => cases.some(({ seconds }) => seconds[engine]));
}

/** The median of one case, or the geometric mean of the medians of several. */
function secondsOf(engine: string, cases: readonly Case[]): string {
  if (cases.some(({ seconds }) => !seconds[engine])) return "";
  const runs = cases.map(({ seconds }) => seconds[engine]);
  const spread = runs.length === 1 ? plusOrMinus(spreadOf(runs[0]), runs[0].length) : "";
  const ratio = engine === "spindle" ? undefined : speedUpOver(engine, cases)?.ratio;
  return `${threeDigits(geometricMean(runs.map(median)))}${spread}${ratio ? ` (${threeDigits(ratio)}×)` : ""}`;
}

function cpuSecondsOf(engine: string, cases: readonly Case[]): string {
  // The clock ticks every 10 ms, and a zero would swallow a geometric mean.
  const medians = cases.map(({ cpuSeconds }) => Math.max(0.001, median(cpuSeconds?.[engine] ?? [])));
  return medians.some(Number.isNaN) ? "-" : geometricMean(medians).toFixed(2);
}

function qualityOf({ quality }: Case, engines: readonly string[]): string {
  const values = engines.flatMap((engine) => quality?.values[engine] ?? []);
  return quality ? `${quality.measure}: ${values.map((value) => Number(value.toPrecision(5))).join(", ")}` : "";
}

/** A row for each entry, over its cases. */
export function tableOf(rows: readonly (readonly [title: string, cases: readonly Case[]])[]): string {
  const all = rows.flatMap(([, cases]) => cases);
  const engines = enginesOf(all);
  const [hasCpu, hasQuality] = [all.some((each) => each.cpuSeconds), all.some((each) => each.quality)];
  return table(
    [
      "Seconds",
      ...engines.map((engine) => titles[engine]),
      ...(hasCpu ? ["CPU seconds of each"] : []),
      ...(hasQuality ? ["Result of each"] : []),
    ],
    rows.map(([title, cases]) => [
      title,
      ...engines.map((engine) => secondsOf(engine, cases)),
      ...(hasCpu ? [engines.map((engine) => cpuSecondsOf(engine, cases)).join(", ")] : []),
      ...(hasQuality ? [cases.length === 1 ? qualityOf(cases[0], engines) : ""] : []),
    ]),
  );
}

export const tableOfEach = (cases: readonly Case[]): string => tableOf(cases.map((each) => [each.title, [each]]));

export function originOf({ command, machine, versions, note, cases }: Series): string {
  const runs = rangeOf(cases.flatMap(({ seconds }) => Object.values(seconds).map(({ length }) => length)));
  const count = runs === "1" ? "Each figure is from one run." : `Each figure is the median of ${runs} runs.`;
  return [provenance(command, machine, versions), count, ...(note ? [note] : [])].join("\n");
}

export const markdownOfSeries = (series: Series): string => paragraphs(tableOfEach(series.cases), originOf(series));
