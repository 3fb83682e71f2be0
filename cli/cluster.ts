import type { Settings } from "../src/base/conf/settings.js";
import { log } from "../src/base/util/log.js";
import type { ResourceManager } from "../src/cluster/yarn/protocol/resource-manager.js";
import { openResourceManager } from "../src/cluster/yarn/submit.js";
import { FileSystems } from "../src/io/fs/file-systems.js";

export interface Cluster {
  readonly settings: Settings;
  readonly fileSystems: FileSystems;
  readonly resourceManager: ResourceManager;
}

/** Runs a command's work against the cluster that the settings and the site files name. */
export async function withCluster<R>(settings: Settings, work: (cluster: Cluster) => Promise<R>): Promise<R> {
  for (const warning of settings.check()) log.warn(warning);
  const fileSystems = new FileSystems(settings);
  // The pauses in `watchApplication` do not keep a process alive.
  const keepAlive = setInterval(() => {}, 2 ** 30);
  try {
    return await work({ settings, fileSystems, resourceManager: await openResourceManager(fileSystems) });
  } finally {
    clearInterval(keepAlive);
    await fileSystems.close();
  }
}
