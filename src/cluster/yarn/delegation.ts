import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { FileSystem } from "../../io/fs/file-system.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { rootOf } from "../../io/fs/path.js";
import { findKind } from "../../io/fs/table.js";
import type { Token } from "../../io/hadoop/ipc/credentials.js";
import { resourceManagerPrincipal, schedulerAddresses } from "./protocol/addresses.js";

/**
 * The HDFS and KMS tokens that an application needs on a Kerberized cluster, by alias. The ResourceManager renews them
 * while the application runs and cancels them when it ends.
 */
export async function delegationTokens(fileSystems: FileSystems, stagingFolder: string): Promise<Map<string, Token>> {
  const configuration = await fileSystems.configuration();
  const tokens = new Map<string, Token>();
  if (!configuration.usesKerberos) return tokens;
  const principal = resourceManagerPrincipal(configuration);
  const renewer = principal.replace("_HOST", schedulerAddresses(configuration)[0]?.host.toLowerCase() ?? "_HOST");

  // NodeManagers gather the application's logs as its user.
  const logFolder = configuration.get("yarn.nodemanager.remote-app-log-dir") ?? "/";
  const logs = findKind(logFolder)?.usesDelegationTokens ? [logFolder] : [];
  const paths = ["/", stagingFolder, ...logs, ...fileSystems.settings.get("spark.kerberos.access.hadoopFileSystems")];
  const roots = new Set<string>();
  for (const path of paths) roots.add(rootOf(await fileSystems.qualify(path)));
  for (const root of roots) {
    const fileSystem = await fileSystems.get(root);
    for (const mounted of fileSystem.mounted ?? []) roots.add(mounted);
    if (fileSystem.delegationToken) tokens.set(root, await fileSystem.delegationToken(renewer));
    await addKeyToken(fileSystem, renewer, tokens).catch((error) =>
      log.warn(`The application may not be able to use the encryption zones of ${root}. ${messageOf(error)}`),
    );
  }
  return tokens;
}

async function addKeyToken(fileSystem: FileSystem, renewer: string, tokens: Map<string, Token>): Promise<void> {
  const kms = await fileSystem.keyServer?.();
  if (kms && !tokens.has(kms.uri)) tokens.set(kms.uri, await kms.delegationToken(renewer));
}
