import type { Rows } from "../commands/session-state.js";
import type { Dialect } from "../types/dialect.js";
import { printerOf } from "../types/text.js";

export interface Layout {
  /** The longest cell, or 0 for no limit. */
  readonly truncate: number;
  readonly vertical: boolean;
}

const wide =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6]/g;
const escapes: Readonly<Record<string, string>> = {
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
  "\f": "\\f",
  "\b": "\\b",
  "\v": "\\v",
  "\x07": "\\a",
};

function widthOf(text: string): number {
  return text.length + (text.match(wide)?.length ?? 0);
}

/** Data must not be able to drive the terminal. */
function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (control) => escapes[control] ?? `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function padded(text: string, width: number, toRight = false): string {
  const space = " ".repeat(width - widthOf(text));
  return toRight ? space + text : text + space;
}

function widest(texts: readonly string[]): number {
  return texts.reduce((most, text) => Math.max(most, widthOf(text)), 3);
}

function records(names: readonly string[], rows: readonly string[][]): string {
  if (rows.length === 0) return "(0 rows)\n";
  const [nameWidth, valueWidth] = [widest(names), widest(rows.flat())];
  const record = (row: readonly string[], index: number): string[] => [
    `-RECORD ${index}`.padEnd(nameWidth + valueWidth + 5, "-"),
    ...row.map((cell, at) => ` ${padded(names[at], nameWidth)} | ${padded(cell, valueWidth)} `),
  ];
  return `${rows.flatMap(record).join("\n")}\n`;
}

/** Rows as Spark's `show` draws them. */
export function tableText({ schema, rows }: Rows, dialect: Dialect, { truncate, vertical }: Layout): string {
  const printers = schema.fields.map(({ type }) => printerOf(type, dialect, "show"));
  const cut = (text: string): string => {
    if (truncate <= 0 || text.length <= truncate) return text;
    return truncate < 4 ? text.slice(0, truncate) : `${text.slice(0, truncate - 3)}...`;
  };
  const names = schema.fields.map(({ name }) => printable(name));
  const cells = rows.map((row) =>
    row.map((value, at) => (value === null ? cut("NULL") : cut(printable(printers[at](value))))),
  );
  if (vertical) return records(names, cells);
  const widths = names.map((name, at) => widest([name, ...cells.map((row) => row[at])]));
  const rule = `+${widths.map((width) => "-".repeat(width)).join("+")}+`;
  const line = (row: readonly string[]): string =>
    `|${row.map((cell, at) => padded(cell, widths[at], truncate > 0)).join("|")}|`;
  return `${[rule, line(names), rule, ...cells.map(line), rule].join("\n")}\n`;
}
