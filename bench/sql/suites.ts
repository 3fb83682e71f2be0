import { readdirSync, readFileSync } from "node:fs";
import { join, parse } from "node:path";
import { tpcdsData, tpcdsQueries } from "../../scripts/setup/tpcds.js";
import { tpch } from "../../scripts/setup/tpch.js";
import { sparkWrittenTables } from "./data.js";
import { furtherQueries, type Query } from "./queries.js";

export interface Suite {
  queries(scale: number): readonly Query[];
  /** Makes the data on first use, and gives each table's path. */
  tables(scale: number): Promise<Record<string, string>>;
}

function filesIn(folder: string): [name: string, path: string][] {
  return readdirSync(folder)
    .map((file): [string, string] => [parse(file).name, join(folder, file)])
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
}

const tpcdsWithTies = new Set(["q6"]);

/** DuckDB quotes names otherwise, and reserves two words that TPC-DS uses as names. */
function forDuckdb(text: string): string {
  return text.replaceAll("`", '"').replace(/\b(at|returns)\b/gi, '"$1"');
}

export const suites = {
  tpch: {
    queries: (scale) => tpch(scale).queries.map(({ name, text }) => ({ name, text })),
    tables: sparkWrittenTables,
  },
  further: { queries: () => furtherQueries, tables: sparkWrittenTables },
  tpcds: {
    queries: () =>
      filesIn(tpcdsQueries()).map(([name, path]) => {
        const text = readFileSync(path, "utf8");
        return { name, text, duckdbText: forDuckdb(text), hasTies: tpcdsWithTies.has(name) };
      }),
    tables: async (scale) => Object.fromEntries(filesIn(tpcdsData(scale))),
  },
} satisfies Record<string, Suite>;

export type SuiteName = keyof typeof suites;
