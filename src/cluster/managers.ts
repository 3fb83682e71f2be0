import { declareSettings, type Settings } from "../base/conf/settings.js";
import { SpindleError } from "../base/util/errors.js";
import { kubernetes } from "./kubernetes/manager.js";
import { local, localCluster } from "./local/manager.js";
import type { ClusterManager } from "./manager.js";
import { standalone } from "./standalone/manager.js";
import { yarn } from "./yarn/manager.js";

/** Every cluster manager. Commands such as `spindle list` ask the first that has a cluster, unless a master says otherwise. */
export const clusterManagers: readonly ClusterManager[] = [local, localCluster, yarn, standalone, kubernetes];

for (const { settings } of clusterManagers) if (settings) declareSettings(settings);

export interface Master {
  readonly manager: ClusterManager;
  /** With what the master says about executors and the deploy mode. */
  readonly settings: Settings;
}

/** The forms of `spark.master` that choose such managers, as "a, b or c". */
export function describeMasters(matches: (manager: ClusterManager) => unknown = () => true): string {
  const masters = clusterManagers.filter(matches).flatMap(({ masters }) => masters);
  return masters.length > 1 ? `${masters.slice(0, -1).join(", ")} or ${masters.at(-1)}` : masters.join("");
}

/** Undefined if no manager knows `spark.master`. */
export function findMaster(given: Settings): Master | undefined {
  const master = given.get("spark.master").trim();
  for (const manager of clusterManagers) {
    const settings = manager.accept(master, given);
    if (settings) return { manager, settings };
  }
  return undefined;
}

/** Reads `spark.master`, and throws if it cannot be used. */
export function resolveMaster(given: Settings): Master {
  const master = given.get("spark.master").trim();
  const found = findMaster(given);
  if (!found) {
    const why = /^mesos:/i.test(master) ? ": Apache has retired Mesos" : "";
    throw new SpindleError(`"${master}" is not a master that Spindle knows${why}. Use ${describeMasters()}.`);
  }
  // Whoever reaches a debugger's port can run code as the user, and a cluster's nodes are shared.
  if (given.isSet("spindle.task.debugPort") && !found.manager.abilities.singleExecutor) {
    throw new SpindleError(`spindle.task.debugPort needs a local master, not "${master}". Use --master local.`);
  }
  return found;
}
