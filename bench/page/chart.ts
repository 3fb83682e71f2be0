import { threeDigits } from "../harness/markdown.js";
import type { SpeedUp } from "../harness/series.js";

export interface ChartGroup {
  readonly title: string;
  readonly bars: readonly (SpeedUp & { readonly title: string })[];
}

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const [winColour, lossColour] = ["#56b4e9", "#e69f00"];
const [width, left, right, top, pitch] = [880, 415, 820, 70, 18];

const text = (x: number, y: number, content: string, attributes = ""): string =>
  `<text x="${x}" y="${y}"${attributes}>${content.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`;
const line = (x1: number, y1: number, x2: number, y2: number, colour: string): string =>
  `<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" stroke="${colour}"/>`;

/** An SVG of speed-ups on a logarithmic scale. Bars start at 1, so a loss points left. */
export function chartOf(groups: readonly ChartGroup[]): string {
  const title = "How many times as fast as Spark, on the job alone. A black line is the range of several runs.";
  const bars = groups.flatMap((group) => group.bars);
  const least = Math.floor(Math.log2(Math.min(0.5, ...bars.map(({ low }) => low))));
  const most = Math.ceil(Math.log2(Math.max(2, ...bars.map(({ high }) => high))));
  const xOf = (ratio: number): number =>
    Math.round(left + ((right - left) * (Math.log2(ratio) - least)) / (most - least));
  const height = top + pitch * (bars.length + groups.length);

  const parts = [text(12, 22, title, ' font-size="14"')];
  for (let power = least; power <= most; power++) {
    const x = xOf(2 ** power);
    parts.push(text(x, 48, `${2 ** power}×`, ' text-anchor="middle"'), line(x, 54, x, height, power ? "#ddd" : "#555"));
  }
  let y = top;
  for (const group of groups) {
    parts.push(text(12, y, group.title, ' font-weight="bold"'));
    for (const { title, ratio, low, high } of group.bars) {
      y += pitch;
      const [from, to] = [xOf(Math.min(1, ratio)), xOf(Math.max(1, ratio))];
      parts.push(
        text(24, y, title),
        `<rect x="${from}" y="${y - 10}" width="${to - from}" height="12" fill="${ratio < 1 ? lossColour : winColour}"/>`,
        ...(low < high ? [line(xOf(low), y - 4, xOf(high), y - 4, "black")] : []),
        text(xOf(Math.max(1, high)) + 5, y, threeDigits(ratio)),
      );
    }
    y += pitch;
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="white"/>`,
    ...parts,
    "</svg>\n",
  ].join("\n");
}
