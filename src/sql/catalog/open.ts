import { type SparkContext, sessionOf } from "../../core/internal.js";
import { Folders } from "./folders.js";
import type { Metastore } from "./metastore.js";
import { Warehouse } from "./warehouse.js";

export async function openMetastore(sc: SparkContext, settings: Readonly<Record<string, string>>): Promise<Metastore> {
  const { fileSystems } = sessionOf(sc).driver;
  const root = await fileSystems.qualify(settings["spark.sql.warehouse.dir"] ?? "spark-warehouse");
  return new Warehouse(await fileSystems.get(root), new Folders(fileSystems), root);
}
