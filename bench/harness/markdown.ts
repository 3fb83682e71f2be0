export const threeDigits = (value: number): string => (value >= 99.95 ? value.toFixed(0) : value.toPrecision(3));
export const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(0);
/** Half the spread. A single run has none, which is not the same as 0%. */
export const plusOrMinus = (spread: number, runs: number): string => (runs > 1 ? ` ±${Math.round(50 * spread)}%` : "");
export const paragraphs = (...parts: string[]): string => parts.filter((part) => part !== "").join("\n\n");

/** "3", or "1 to 3". */
export function rangeOf(counts: readonly number[]): string {
  return [...new Set([Math.min(...counts), Math.max(...counts)])].join(" to ");
}

/** Markdown that also reads well in a terminal. */
export function table(header: readonly string[], rows: readonly string[][]): string {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => (column ? cell.padStart(widths[column]) : cell.padEnd(widths[0]))).join(" | ")} |`;
  const rule = widths.map((width, column) => `${"-".repeat(width - 1)}${column ? ":" : "-"}`);
  return [line(header), line(rule), ...rows.map(line)].join("\n");
}

export function provenance(command: string, machine: string, versions: Readonly<Record<string, string>>): string {
  const used = Object.entries(versions).map(([name, version]) => `${name} ${version}`);
  return `\`${command}\` on ${machine}.\n${used.join(", ")}.`;
}
