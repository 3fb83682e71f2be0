import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { ClusterSecret } from "../secret.js";
import { parseAddress, standaloneSettings } from "../settings.js";
import { ZooKeeperRecovery } from "./election.js";
import { FolderRecovery } from "./folder.js";
import { noRecovery, type Recovery } from "./recovery.js";

function refuse(message: string): never {
  throw new SpindleError(message);
}

export function openRecovery(settings: Settings, secret: ClusterSecret): Recovery {
  const mode = settings.read(standaloneSettings, "spark.deploy.recoveryMode");
  if (mode === "NONE") return noRecovery;
  if (mode === "FILESYSTEM") {
    const folder = settings.read(standaloneSettings, "spark.deploy.recoveryDirectory");
    return new FolderRecovery(folder || refuse("FILESYSTEM recovery needs spark.deploy.recoveryDirectory."));
  }
  const servers = (settings.read(standaloneSettings, "spark.deploy.zookeeper.url") ?? []).map(
    (text) =>
      parseAddress(text, 2181) ??
      refuse(`"${text}" in spark.deploy.zookeeper.url is not HOST:PORT. A path goes in spark.deploy.zookeeper.dir.`),
  );
  if (servers.length === 0) refuse("ZOOKEEPER recovery needs spark.deploy.zookeeper.url, such as zk1:2181,zk2:2181.");
  const root = settings.read(standaloneSettings, "spark.deploy.zookeeper.dir").replace(/\/$/, "");
  if (!/^(\/\w[\w.-]*)+$/.test(root))
    refuse(`spark.deploy.zookeeper.dir must be a path such as /spindle, not "${root}".`);
  const timeoutMs = settings.read(standaloneSettings, "spindle.deploy.zookeeper.sessionTimeout");
  return new ZooKeeperRecovery({ servers, timeoutMs, password: secret.key("zookeeper").toString("hex") }, root);
}
