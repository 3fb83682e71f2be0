// What is said of all benchmarks together: the headline figures, the losses and the chart.
import { paragraphs, rangeOf, table, threeDigits } from "../harness/markdown.js";
import { type Case, speedUpOver } from "../harness/series.js";
import { enginesOf, titles } from "../harness/series-tables.js";
import { median } from "../harness/statistics.js";
import type { ChartGroup } from "./chart.js";
import type { Section } from "./sections.js";

const ratioOf = (peer: string, each: Case): number => speedUpOver(peer, [each])?.ratio ?? Number.NaN;

function coldStartOf(sections: readonly Section[]): string {
  const { spindle, spark } =
    sections.flatMap(({ commands = [] }) => commands).find(({ name }) => name === "cold-start")?.seconds ?? {};
  if (!spindle || !spark) return "";
  const [ours, theirs] = [spindle, spark].map((runs) => threeDigits(median(runs)));
  return `A trivial job takes ${ours} s from start to exit, against Spark's ${theirs} s.`;
}

/** Its rows link to the headings of `page`. */
export function headlinesOf(sections: readonly Section[], page: string): string {
  const rows = sections.flatMap(({ heading, headline: [title, cases] = ["", []] }) => {
    const speedUp = speedUpOver("spark", cases);
    if (!speedUp) return [];
    const { ratio, low, high, runs } = speedUp;
    const link = `[${title}](${page}#${heading.toLowerCase().replaceAll(" ", "-")})`;
    const range = low < high ? `${threeDigits(low)} to ${threeDigits(high)}` : "unknown";
    const worst = cases.length > 1 ? threeDigits(Math.min(...cases.map((each) => ratioOf("spark", each)))) : "";
    return [[link, threeDigits(ratio), rangeOf(runs), range, worst]];
  });
  const header = ["Work", "Times as fast as Spark", "Runs", "Range of the runs", "On the worst job"];
  return paragraphs(table(header, rows), coldStartOf(sections));
}

/** Every case that a peer ends sooner than Spindle does. */
export function lossesOf(sections: readonly Section[]): string {
  const rows = sections.flatMap(({ heading, cases, commands = [], isSuite }) => {
    const all = [...cases, ...commands];
    const peers = enginesOf(all).filter((engine) => !engine.startsWith("spindle"));
    return peers.flatMap((peer) => {
      const lost = all.filter((each) => ratioOf(peer, each) < 1);
      const row = (title: string, some: Case[]): string[] => {
        const ratio = speedUpOver(peer, some)?.ratio ?? Number.NaN;
        return [`${heading}: ${title}`, titles[peer], threeDigits(1 / ratio)];
      };
      if (isSuite && lost.length > 3) return [row(`${lost.length} of ${cases.length} queries`, lost)];
      return lost.map((each) => row(each.title, [each]));
    });
  });
  return rows.length === 0 ? "None." : table(["Work", "Faster", "Times as fast as Spindle"], rows);
}

export function chartGroupsOf(sections: readonly Section[]): ChartGroup[] {
  const barsOf = (title: string, cases: readonly Case[]): ChartGroup["bars"] => {
    const speedUp = speedUpOver("spark", cases);
    return speedUp ? [{ title, ...speedUp }] : [];
  };
  return sections
    .map(({ heading, cases, isSuite }) => ({
      title: heading,
      bars: isSuite
        ? barsOf(`Geometric mean of ${cases.length} queries`, cases)
        : cases.flatMap((each) => barsOf(each.title, [each])),
    }))
    .filter(({ bars }) => bars.length > 0);
}
