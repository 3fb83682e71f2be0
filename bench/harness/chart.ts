import { type EngineName, engineTitles } from "./results.js";
import type { Row } from "./summary.js";
import { threeDigits } from "./tables.js";

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const series: readonly [EngineName, string][] = [
  ["spindle", "#0072b2"],
  ["spark", "#e69f00"],
  ["pyspark", "#cc79a7"],
  ["node", "#999999"],
  ["duckdb", "#009e73"],
];
const width = 780;
const left = 230;
const longestBar = 480;
const barPitch = 14;

const text = (x: number, y: number, content: string, attributes = ""): string =>
  `<text x="${x}" y="${y}"${attributes}>${content.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`;
const bar = (x: number, y: number, length: number, colour: string): string =>
  `<rect x="${x}" y="${y}" width="${length}" height="${barPitch - 2}" fill="${colour}"/>`;

/** An SVG with a group of bars for each workload. Each group has its own scale, from zero to its slowest engine. */
export function chartOf(rows: readonly Row[]): string {
  const title = "Seconds for the job alone; shorter is better. Each workload has its own scale.";
  const parts = [text(12, 22, title, ' font-size="14"')];
  for (const [place, [engine, colour]] of series.entries()) {
    const x = left + 105 * place;
    parts.push(bar(x, 36, 12, colour), text(x + 17, 46, engineTitles[engine]));
  }

  let y = 66;
  for (const row of rows.filter(({ medians }) => medians.spindle?.jobSeconds)) {
    const bars = series.flatMap(([engine, colour]) => {
      const seconds = row.medians[engine]?.jobSeconds;
      return seconds === undefined ? [] : [{ seconds, colour }];
    });
    const slowest = Math.max(...bars.map(({ seconds }) => seconds));
    parts.push(text(left - 10, y + (bars.length * barPitch) / 2 + 3, row.title, ' text-anchor="end"'));
    for (const { seconds, colour } of bars) {
      const length = Math.max(1, Math.round((longestBar * seconds) / slowest));
      parts.push(bar(left, y, length, colour), text(left + length + 5, y + 10, threeDigits(seconds)));
      y += barPitch;
    }
    y += barPitch;
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${y}" viewBox="0 0 ${width} ${y}" role="img" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${y}" fill="white"/>`,
    ...parts,
    "</svg>\n",
  ].join("\n");
}
