import { type SparkContext, SpindleError, sessionOf } from "../../core/internal.js";
import type { Properties } from "../syntax/statement.js";
import type { Folders } from "./folders.js";
import type { Metastore } from "./metastore.js";
import { Warehouse } from "./warehouse.js";

/** The Hive metastore if one is configured, and otherwise the catalog in the warehouse folder. */
export async function openMetastore(sc: SparkContext, settings: Properties, folders: Folders): Promise<Metastore> {
  const { fileSystems } = sessionOf(sc).driver;
  const configuration = await fileSystems.configuration();
  const hiveSetting = (name: string): string | undefined => {
    const key = `hive.metastore.${name}`;
    return settings[key] ?? settings[`spark.hadoop.${key}`] ?? configuration.get(key);
  };
  const [uris, wanted] = [hiveSetting("uris"), settings["spark.sql.catalogImplementation"]];
  if (uris && wanted !== "in-memory") {
    const site = { settings: fileSystems.settings, configuration };
    const named = site.settings.get("spindle.hadoop.proxyUser") || site.settings.get("spindle.hadoop.user");
    const user = named || process.env.HADOOP_USER_NAME || sc.sparkUser;
    return (await import("./hive/index.js")).openHive(uris, hiveSetting, site, user, folders);
  }
  if (wanted === "hive") {
    throw new SpindleError(
      "Hive support needs a running metastore. Put hive-site.xml in HADOOP_CONF_DIR, or set hive.metastore.uris. Without Hive support, tables are kept in the warehouse folder.",
    );
  }
  const root = await fileSystems.qualify(settings["spark.sql.warehouse.dir"] ?? "spark-warehouse");
  return new Warehouse(await fileSystems.get(root), folders, root);
}
