import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "./cache.js";
import { pythonWith } from "./python.js";
import { run } from "./run.js";

export const tpchTables = ["region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"];

export interface TpchQuery {
  readonly name: string;
  readonly text: string;
  /** As published: a line for each row, with `|` between the columns. Only for the scales 0.01, 0.1 and 1. */
  readonly answer?: string;
}

const generate = `
import duckdb, duckdb_extension_tpch, glob, json, sys
folder, scale, tables = sys.argv[1], float(sys.argv[2]), sys.argv[3:]
db = duckdb.connect()
db.load_extension(glob.glob(duckdb_extension_tpch.__path__[0] + "/**/*.duckdb_extension", recursive=True)[0])
db.execute("call dbgen(sf = ?)", [scale])
for table in tables:
    db.table(table).write_parquet(f"{folder}/{table}.parquet")
answers = dict(db.execute("select query_nr, answer from tpch_answers() where scale_factor = ?", [scale]).fetchall())
queries = [
    {"name": f"q{number}", "text": text.strip().rstrip(";"), "answer": answers.get(number)}
    for number, text in db.execute("from tpch_queries()").fetchall()
]
json.dump(queries, open(f"{folder}/queries.json", "w"))
`;

/** The interpreter that has DuckDB. */
export function duckdbPython(): string {
  return pythonWith("judges", ["duckdb", "duckdb-extension-tpch", "duckdb-extension-tpcds", "pyarrow", "tpchgen-cli"]);
}

/** A folder with `TABLE.parquet` for each table, and the queries, all from DuckDB's TPC-H extension. */
export function tpch(scale: number): { folder: string; queries: TpchQuery[] } {
  const folder = cachedFolder(`tpch-${scale}`, (draft) => {
    run(duckdbPython(), ["-c", generate, draft, String(scale), ...tpchTables]);
  });
  return { folder, queries: JSON.parse(readFileSync(join(folder, "queries.json"), "utf8")) };
}
