import type { DataFrame } from "../../src/sql/index.js";

export type OutputFormat = "table" | "csv" | "json";

/** A table must be held whole to line up its columns. */
const mostTableRows = 10_000;

async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await new Promise((resolve) => process.stdout.once("drain", resolve));
}

function csvField(value: unknown): string {
  if (value === null) return "";
  const text = String(value);
  return text === "" || /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** CSV and JSON stream a partition at a time, unless the result is small enough to fetch at once. */
async function printLines<T>(frame: DataFrame<T>, line: (row: T) => string, signal: AbortSignal): Promise<void> {
  const first = await frame.take(mostTableRows + 1, { signal });
  let lines = "";
  for await (const row of first.length > mostTableRows ? frame.toLocalIterator({ signal }) : first) {
    lines += `${line(row)}\n`;
    if (lines.length < 65_536) continue;
    await print(lines);
    lines = "";
  }
  await print(lines);
}

export async function printResult(frame: DataFrame, format: OutputFormat, signal: AbortSignal): Promise<void> {
  const names = await frame.columns();
  if (names.length === 0) return;
  if (format === "table") {
    // Plans and definitions are text of many lines.
    if (frame.isLocal() && /^(plan|createtab_stmt)$/.test(names.join()))
      return print(String((await frame.first())[names[0]]));
    const text = await frame.showString(mostTableRows, { truncate: false, signal });
    return print(text.replace(/^only showing top \d+ rows$/m, "$&. For all of them, use --output csv or json."));
  }
  if (format === "json") {
    const lines = frame.selectExpr("to_json(struct(*), map('ignoreNullFields', 'false')) AS line");
    return printLines(lines, ({ line }) => String(line), signal);
  }
  const texts = frame
    .toDF(...names.map((_, at) => `c${at}`))
    .selectExpr(...names.map((_, at) => `cast(c${at} AS string) AS c${at}`));
  await print(`${names.map(csvField).join(",")}\n`);
  await printLines(texts, (row) => Object.values(row).map(csvField).join(","), signal);
}
