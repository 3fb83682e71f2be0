import { join } from "node:path";
import { cachedFolder, projectRoot } from "./cache.js";
import { run } from "./run.js";
import { sparkPython } from "./spark.js";
import { sparkSqlTests } from "./spark-sql-tests.js";
import { duckdbPython } from "./tpch.js";

/** The scale of the tests. */
export const tpcdsScale = 0.1;

const script = join(projectRoot, "scripts", "setup", "tpcds.py");

/** A folder with `TABLE.parquet` for each table of TPC-DS, from DuckDB's generator. */
export function tpcdsData(scale: number): string {
  return cachedFolder(`tpcds-${scale}`, (draft) => {
    run(duckdbPython(), [script, "generate", `${scale}`, draft]);
  });
}

/** A folder with `qN.sql` for the 99 queries, four of which have two parts. */
export function tpcdsQueries(): string {
  return join(sparkSqlTests(), "tpcds");
}

/** A folder with `qN.json`: the schema that Spark gives for each query, and its rows with each value cast to a string. */
export function tpcdsAnswers(scale: number): string {
  return cachedFolder(`tpcds-${scale}-answers`, (draft) => {
    console.error("Asking Spark for the answers to TPC-DS");
    run(sparkPython(), [script, "answer", tpcdsData(scale), tpcdsQueries(), draft], { cwd: draft });
  });
}
