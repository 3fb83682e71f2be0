// Runs some of Spark's golden files on the built package, and prints the statements that fail.
// npx tsx test/extended/sql/golden/main.ts [--only VERDICT,...] [--quiet] [--json FILE] [--record] [PATTERN...]
import { appendFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { rateTable } from "./areas.js";
import { goldenNames, readGolden } from "./files.js";
import { writeRecord } from "./record.js";
import { Runner } from "./runner.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string" },
    quiet: { type: "boolean" },
    json: { type: "string" },
    record: { type: "boolean" },
  },
});
const patterns = positionals.map((pattern) => new RegExp(`^(${pattern})(/|$)`));
const names = goldenNames().filter((name) => patterns.length === 0 || patterns.some((pattern) => pattern.test(name)));
const brief = (text: string): string => text.replaceAll("\n", " ⏎ ").replace(/ +/g, " ").slice(0, 400);

const runner = new Runner();
const totals: Record<string, number> = {};
for (const name of names) {
  const started = Date.now();
  const file = readGolden(name);
  const outcomes = await runner.run(file);
  if (options.record) writeRecord([{ file, outcomes }]);
  if (options.json) {
    const lines = outcomes.map((outcome, index) =>
      JSON.stringify({ file: name, ...file.statements[index], ...outcome }),
    );
    appendFileSync(options.json, `${lines.join("\n")}\n`);
  }
  for (const [index, { verdict, got }] of outcomes.entries()) {
    totals[verdict] = (totals[verdict] ?? 0) + 1;
    if (verdict === "pass" || options.quiet || options.only?.split(",").includes(verdict) === false) continue;
    const { hash, sql, schema, output, errorClass } = file.statements[index];
    console.log(
      `${verdict} ${hash}: ${brief(sql)}\n  Spark: ${brief(errorClass || `${schema}\n${output}`)}\n  we:    ${brief(got)}`,
    );
  }
  const passed = outcomes.filter(({ verdict }) => verdict === "pass").length;
  console.log(`== ${name}: ${passed} of ${outcomes.length} in ${Date.now() - started} ms`);
}
await runner.stop();
console.log(totals);
if (options.record) console.log(rateTable());
