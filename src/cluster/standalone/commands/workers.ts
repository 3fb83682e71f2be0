import { lookup } from "node:dns/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { formatBytes } from "../../../monitoring/ui/format.js";
import type { CommandOutput } from "../../manager.js";
import { withAccess } from "../access.js";
import type { WorkerView } from "../protocol.js";
import { isPresent } from "../records.js";
import { formatAddress } from "../settings.js";
import { withOwnMaster } from "./host-list.js";

export function showCluster(settings: Settings, output: CommandOutput): Promise<void> {
  return withAccess(withOwnMaster(settings), async (access) => {
    const { workers } = await access.describe("none");
    const { address, webUrl } = await access.currentLeader();
    output.table([
      ["Master", `spark://${formatAddress(address)}`],
      ["Web page", webUrl],
      ["Password", access.secret.webPassword],
    ]);
    output.line(workers.length > 0 ? "" : "\nThe cluster has no worker.");
    const rows = workers.map(({ id, state, used, cores, memoryBytes, webUrl }) => [
      ...[id, state, `${used.cores} / ${cores}`],
      ...[`${formatBytes(used.memoryBytes)} / ${formatBytes(memoryBytes)}`, webUrl],
    ]);
    if (rows.length > 0) output.table([["WORKER", "STATE", "CORES", "MEMORY", "WEB PAGE"], ...rows]);
  });
}

export function drainWorker(settings: Settings, name: string, output: CommandOutput): Promise<void> {
  return withAccess(withOwnMaster(settings), async (access) => {
    const present = async () => (await access.describe("none")).workers.filter(isPresent);
    const all = await present();
    const isListed = ({ id, host }: WorkerView): boolean => id === name || host === name;
    const addresses = (all.some(isListed) ? [] : await lookup(name, { all: true }).catch(() => [])).map(
      ({ address }) => address,
    );
    const chosen = all.filter((worker) => isListed(worker) || addresses.includes(worker.host));
    if (chosen.length === 0) {
      throw new SpindleError(
        `The cluster has no worker "${name}". Its workers: ${all.map(({ id }) => id).join(", ") || "none"}.`,
      );
    }
    for (const { id } of chosen) {
      await access.ask("drain", id);
      output.line(`Draining ${id}.`);
    }
    while ((await present()).some(({ run }) => chosen.some((worker) => worker.run === run))) await sleep(200);
    output.line(`${chosen.map(({ id }) => id).join(", ")} has stopped.`);
  });
}
