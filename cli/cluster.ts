import type { Settings } from "../src/base/conf/settings.js";
import { SpindleError } from "../src/base/util/errors.js";
import { log } from "../src/base/util/log.js";
import type { ClusterAccess, ClusterCommands } from "../src/cluster/commands.js";
import type { ClusterManager } from "../src/cluster/manager.js";
import { clusterManagers, describeMasters, findMaster, resolveMaster } from "../src/cluster/managers.js";
import { FileSystems } from "../src/io/fs/file-systems.js";
import type { SettingOptions } from "./flags.js";
import { gatherSettings } from "./settings.js";

export interface ClusterOptions extends SettingOptions {
  readonly master?: string;
}

export interface Cluster {
  readonly commands: ClusterCommands;
  readonly settings: Settings;
}

const hasCluster = (manager: ClusterManager): boolean => manager.loadCommands !== undefined;

export async function clusterOf(manager: ClusterManager | undefined, settings: Settings): Promise<Cluster> {
  if (!manager?.loadCommands) {
    const master = settings.get("spark.master");
    throw new SpindleError(`The master ${master} has no cluster to ask. Use --master ${describeMasters(hasCluster)}.`);
  }
  for (const warning of settings.check()) log.warn(warning);
  return { commands: await manager.loadCommands(), settings };
}

/** The cluster that `--master` names, or else that of `spark.master`, or else the first in the table of managers. */
export function chooseCluster(options: ClusterOptions): Promise<Cluster> {
  const given = gatherSettings(options);
  const named = options.master === undefined ? findMaster(given) : resolveMaster(given);
  if (named && (hasCluster(named.manager) || options.master !== undefined)) {
    return clusterOf(named.manager, named.settings);
  }
  return clusterOf(clusterManagers.find(hasCluster), given);
}

/** Runs a command's work, and closes what it opened. */
export async function withCluster<R>(
  { commands, settings }: Cluster,
  work: (commands: ClusterCommands, access: ClusterAccess) => Promise<R>,
): Promise<R> {
  const fileSystems = new FileSystems(settings);
  // A manager's pauses between looks at an application need not keep a process alive.
  const keepAlive = setInterval(() => {}, 2 ** 30);
  try {
    return await work(commands, { settings, fileSystems });
  } finally {
    clearInterval(keepAlive);
    await fileSystems.close();
  }
}
