import { SpindleError } from "../../base/util/errors.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { rootOf } from "../../io/fs/path.js";
import { findKind } from "../../io/fs/table.js";
import type { Token } from "../../io/hadoop/ipc/credentials.js";
import { schedulerAddresses } from "./protocol/addresses.js";

/**
 * The HDFS tokens that an application needs on a Kerberized cluster, by alias. The ResourceManager renews them while
 * the application runs and cancels them when it ends.
 */
export async function delegationTokens(fileSystems: FileSystems, stagingFolder: string): Promise<Map<string, Token>> {
  const configuration = await fileSystems.configuration();
  const tokens = new Map<string, Token>();
  if (!configuration.usesKerberos) return tokens;
  const principal = configuration.get("yarn.resourcemanager.principal");
  if (!principal) {
    throw new SpindleError("The cluster uses Kerberos, but yarn-site.xml does not set yarn.resourcemanager.principal.");
  }
  const renewer = principal.replace("_HOST", schedulerAddresses(configuration)[0]?.host.toLowerCase() ?? "_HOST");

  // NodeManagers gather the application's logs as its user.
  const logFolder = configuration.get("yarn.nodemanager.remote-app-log-dir") ?? "/";
  const logs = findKind(logFolder)?.usesDelegationTokens ? [logFolder] : [];
  const paths = ["/", stagingFolder, ...logs, ...fileSystems.settings.get("spark.kerberos.access.hadoopFileSystems")];
  for (const path of paths) {
    const root = rootOf(await fileSystems.qualify(path));
    const fileSystem = await fileSystems.get(root);
    if (fileSystem.delegationToken && !tokens.has(root)) tokens.set(root, await fileSystem.delegationToken(renewer));
  }
  return tokens;
}
