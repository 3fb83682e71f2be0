// What each file of raw results puts on the page.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { paragraphs, threeDigits } from "../harness/markdown.js";
import { type Results, readResults } from "../harness/results.js";
import type { Case, Series } from "../harness/series.js";
import { markdownOfSeries, originOf, tableOf, tableOfEach } from "../harness/series-tables.js";
import { median } from "../harness/statistics.js";
import { casesOf, summarize } from "../harness/summary.js";
import { markdownOf } from "../harness/tables.js";
import { workloads as libraryWorkloads } from "../libraries/workloads.js";

export interface Section {
  /** Its name in the page's markers. */
  readonly marker: string;
  /** The page's heading above it. */
  readonly heading: string;
  readonly markdown: string;
  /** Those that time the job alone. */
  readonly cases: readonly Case[];
  /** Those that time a whole command. */
  readonly commands?: readonly Case[];
  /** Its row in the overview, and the cases that count there. */
  readonly headline?: readonly [title: string, cases: readonly Case[]];
  /** The chart and the losses take its queries together. */
  readonly isSuite?: boolean;
}

function rddSection(marker: string, heading: string, what: string, results: Results | undefined): Section {
  if (!results) return { marker, heading, markdown: "No figures are published.", cases: [] };
  const summary = summarize(results);
  const counted = summary.rows.filter(({ kind }) => kind === "data" || kind === "large");
  const compared = casesOf(results, counted, "jobSeconds").filter(({ seconds }) => seconds.spindle && seconds.spark);
  const coldStart = summary.rows.filter(({ workload }) => workload === "cold-start");
  return {
    marker,
    heading,
    markdown: markdownOf(results, summary),
    cases: casesOf(results, summary.rows, "jobSeconds"),
    commands: casesOf(results, coldStart, "seconds"),
    headline: [`${compared.length} ${what}`, compared],
  };
}

function sqlSection(marker: string, heading: string, what: string, series: Series): Section {
  const { cases } = series;
  const each = paragraphs("<details><summary>Each query</summary>", tableOfEach(cases), "</details>");
  const markdown = paragraphs(tableOf([["Geometric mean", cases]]), originOf(series), each);
  return { marker, heading, markdown, cases, headline: [`${cases.length} ${what}`, cases], isSuite: true };
}

function streamingSection(series: Series): Section {
  const { cases } = series;
  const [{ records = 0, seconds }] = cases;
  const [ours, theirs] = [seconds.spindle, seconds.spark].map((runs) => threeDigits(records / median(runs) / 1e6));
  const rates = `In large batches, Spindle reads ${ours} million records a second, and Spark ${theirs} million.`;
  const markdown = paragraphs(tableOfEach(cases), rates, originOf(series));
  const headline = ["A windowed count from Kafka", cases.slice(0, 1)] as const;
  return { marker: "streaming", heading: "Streaming", markdown, cases, headline };
}

function librarySections(series: Series): Section[] {
  const isGraph = ({ name }: Case): boolean => libraryWorkloads.some((each) => each.name === name && each.isGraph);
  const [fits, graphs] = [series.cases.filter((each) => !isGraph(each)), series.cases.filter(isGraph)];
  const part = (cases: Case[]) => ({ cases, markdown: markdownOfSeries({ ...series, cases }) });
  const pageRank = graphs.filter(({ name }) => name === "page-rank");
  return [
    { marker: "ml", heading: "Machine learning", ...part(fits), headline: [`${fits.length} model fits`, fits] },
    { marker: "graph", heading: "Graphs", ...part(graphs), headline: ["PageRank on a graph", pageRank] },
  ];
}

export function sectionsOf(folder: string): Section[] {
  const pathOf = (name: string): string => join(folder, `${name}.json`);
  const series = (name: string): Series => readResults<Series>(pathOf(name));
  const spilling = existsSync(pathOf("spilling")) ? readResults(pathOf("spilling")) : undefined;
  const standalone = series("standalone");
  return [
    rddSection("rdd", "RDD jobs", "RDD jobs", readResults(pathOf("rdd"))),
    rddSection("spilling", "Jobs that spill", "RDD jobs that spill to disk", spilling),
    sqlSection("tpch", "TPC-H", "TPC-H queries", series("tpch")),
    sqlSection("further", "Further queries", "further queries", series("further")),
    sqlSection("tpcds", "TPC-DS", "TPC-DS queries", series("tpcds")),
    streamingSection(series("streaming")),
    ...librarySections(series("libraries")),
    {
      marker: "standalone",
      heading: "A standalone cluster",
      markdown: markdownOfSeries(standalone),
      cases: [],
      commands: standalone.cases,
    },
  ];
}
