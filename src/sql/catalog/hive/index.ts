import type { Folders } from "../folders.js";
import type { Metastore } from "../metastore.js";
import { MetastoreClient } from "./client.js";
import type { Site } from "./connection.js";
import { endpointsOf, type HiveSetting } from "./endpoints.js";
import { HiveMetastore } from "./metastore.js";

export function openHive(uris: string, setting: HiveSetting, site: Site, user: string, folders: Folders): Metastore {
  return new HiveMetastore(new MetastoreClient(endpointsOf(uris, setting, site), user), folders);
}
