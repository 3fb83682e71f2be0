import { readdirSync, readFileSync } from "node:fs";
import { join, parse } from "node:path";
import { tpcdsData, tpcdsQueries } from "../../scripts/setup/tpcds.js";
import { tpch } from "../../scripts/setup/tpch.js";
import { sparkWrittenTables } from "./data.js";
import { furtherQueries, type Query } from "./queries.js";

export interface Suite {
  /** For queries in Spark's own dialect, whose ORDER BY may leave ties. Otherwise DuckDB is the judge. */
  readonly isJudgedBySpark?: boolean;
  queries(scale: number): readonly Query[];
  /** Makes the data on first use, and gives each table's path. */
  tables(scale: number): Promise<Record<string, string>>;
}

function filesIn(folder: string): [name: string, path: string][] {
  return readdirSync(folder)
    .map((file): [string, string] => [parse(file).name, join(folder, file)])
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
}

export type SuiteName = "tpch" | "further" | "tpcds";

export const suites: Readonly<Record<SuiteName, Suite>> = {
  tpch: {
    queries: (scale) => tpch(scale).queries.map(({ name, text }) => ({ name, text })),
    tables: sparkWrittenTables,
  },
  further: { queries: () => furtherQueries, tables: sparkWrittenTables },
  tpcds: {
    isJudgedBySpark: true,
    queries: () => filesIn(tpcdsQueries()).map(([name, path]) => ({ name, text: readFileSync(path, "utf8") })),
    tables: async (scale) => Object.fromEntries(filesIn(tpcdsData(scale))),
  },
};
