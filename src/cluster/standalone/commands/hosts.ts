import { hostname } from "node:os";
import type { Settings } from "../../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import type { CommandOutput } from "../../manager.js";
import { withAccess } from "../access.js";
import type { DaemonRequest } from "../daemon.js";
import { runtimeParcel } from "../publishing.js";
import { ClusterSecret } from "../secret.js";
import { mastersOf, standaloneSettings } from "../settings.js";
import { listedWorkers, withOwnMaster } from "./host-list.js";
import { RemoteShell } from "./remote-shell.js";

interface Target extends Pick<DaemonRequest, "role" | "name" | "settings"> {
  readonly host: string;
}

const hostsAtOnce = 16;

function targetsOf(settings: Settings): { masters: Target[]; workers: Target[] } {
  const masters = mastersOf(settings).map(({ host, port }): Target => {
    // This machine's own name may stand for a loopback address here, and for its real one elsewhere.
    const bound: Target["settings"] = host === hostname() ? {} : { "spindle.master.host": host };
    const own = { ...settings.entries, ...bound, "spindle.master.port": String(port) };
    return { host, role: "master", name: `master-${host}-${port}`, settings: own };
  });
  const workers = listedWorkers(settings).map(({ host, settings: own }): Target => {
    const merged = settings.with(own);
    merged.check();
    return { host, role: "worker", name: `worker-${host}`, settings: merged.entries };
  });
  return { masters, workers };
}

/** One host's failure does not hold up the others. Resolves with the number that failed. */
async function onEach(
  targets: readonly Target[],
  order: Pick<DaemonRequest, "action" | "secret">,
  settings: Settings,
  output: CommandOutput,
): Promise<number> {
  const runtime = await runtimeParcel();
  const waiting = [...targets];
  let failures = 0;
  const work = async (): Promise<void> => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const { host, ...target } = next;
      const request: DaemonRequest = { ...order, ...target };
      try {
        const answer = await new RemoteShell(host, settings).runEntry(
          runtime,
          "standalone-daemon",
          JSON.stringify(request),
        );
        output.line(`${host}: ${answer.trim()}`);
      } catch (error) {
        failures++;
        output.line(`${host}: could not ${order.action} the ${target.role}. ${messageOf(error)}`);
      }
    }
  };
  await Promise.all(Array.from({ length: hostsAtOnce }, work));
  return failures;
}

export async function startCluster(given: Settings, output: CommandOutput): Promise<void> {
  const settings = withOwnMaster(given);
  const secret = ClusterSecret.read(settings);
  const { masters, workers } = targetsOf(settings);
  if (masters.length > 1 && settings.read(standaloneSettings, "spark.deploy.recoveryMode") !== "ZOOKEEPER") {
    throw new SpindleError(
      "Several masters need spark.deploy.recoveryMode=ZOOKEEPER, or each would lead its own cluster.",
    );
  }
  const order = { action: "start", secret: secret.text } as const;
  let failures = await onEach(masters, order, settings, output);
  if (failures === masters.length) throw new SpindleError("No master could be started.");
  const { webUrl } = await withAccess(settings, (access) => access.currentLeader());
  failures += await onEach(workers, order, settings, output);
  output.line(`Submit with --master ${settings.get("spark.master")}`);
  output.line(`The web page is at ${webUrl}, and "spindle cluster status" prints its password.`);
  if (failures > 0) throw new SpindleError(`${failures} of ${masters.length + workers.length} daemons did not start.`);
}

export async function stopCluster(given: Settings, output: CommandOutput): Promise<void> {
  const settings = withOwnMaster(given);
  const { masters, workers } = targetsOf(settings);
  const order = { action: "stop", secret: "" } as const;
  // Workers first, so that a master is there to record that they have left.
  const failures = (await onEach(workers, order, settings, output)) + (await onEach(masters, order, settings, output));
  if (failures > 0) throw new SpindleError(`${failures} of ${masters.length + workers.length} daemons may still run.`);
}
