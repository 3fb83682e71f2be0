import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cachePath } from "../../scripts/setup/cache.js";
import { tpch, tpchTables } from "../../scripts/setup/tpch.js";
import { Engine } from "./engine.js";
import { wideTable } from "./queries.js";

/** The folder of each table at this scale, as Spark writes it by default. */
export async function sparkWrittenTables(scale: number): Promise<Record<string, string>> {
  const folder = cachePath(`tpch-spark-${scale}`);
  const folders = Object.fromEntries([...tpchTables, "wide"].map((table) => [table, join(folder, table)]));
  const missing = Object.keys(folders).filter((table) => !existsSync(join(folders[table], "_SUCCESS")));
  if (missing.length === 0) return folders;
  console.error(`Spark is writing ${missing.join(", ")} at scale ${scale}`);
  const source = tpch(scale).folder;
  mkdirSync(folder, { recursive: true });
  const spark = new Engine("spark", folder);
  try {
    await spark.ask({
      tables: Object.fromEntries(tpchTables.map((table) => [table, join(source, `${table}.parquet`)])),
    });
    for (const table of missing) {
      rmSync(folders[table], { recursive: true, force: true });
      await spark.ask({ text: table === "wide" ? wideTable : `select * from ${table}`, output: folders[table] });
    }
  } finally {
    await spark.stop();
  }
  return folders;
}
