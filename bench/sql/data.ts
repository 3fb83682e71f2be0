import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cachePath } from "../../scripts/setup/cache.js";
import { tpch, tpchTables } from "../../scripts/setup/tpch.js";
import { Engine } from "./engine.js";
import { wideTable } from "./queries.js";

/** The folder of each table at this scale, as Spark writes it by default. */
export async function sparkWrittenTables(scale: number): Promise<Record<string, string>> {
  const folder = cachePath(`tpch-spark-${scale}`);
  if (!existsSync(folder)) {
    console.error(`Spark is writing the tables at scale ${scale}`);
    const source = tpch(scale).folder;
    const draft = mkdtempSync(`${folder}.draft-`);
    const spark = new Engine("spark", draft);
    try {
      for (const table of tpchTables) {
        const tables = { [table]: join(source, `${table}.parquet`) };
        await spark.ask({ tables, text: `select * from ${table}`, output: join(draft, table) });
      }
      await spark.ask({ text: wideTable, output: join(draft, "wide") });
      renameSync(draft, folder);
    } finally {
      await spark.stop();
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return Object.fromEntries([...tpchTables, "wide"].map((table) => [table, join(folder, table)]));
}
