import { formatBytes, plural } from "../../../monitoring/ui/format.js";
import type { ApplicationFilter, ApplicationSummary, ClusterAccess } from "../../commands.js";
import { checkApplicationId } from "../protocol/ids.js";
import { type ApplicationReport, hasEnded, standingOf } from "../protocol/replies.js";
import { yarnSettings } from "../settings.js";
import { removeStaging, Staging } from "../staging.js";
import { openResourceManager } from "../submit.js";
import { whyWaiting } from "../watch.js";

const liveStates = "NEW,NEW_SAVING,SUBMITTED,ACCEPTED,RUNNING";

function summarize(report: ApplicationReport): ApplicationSummary {
  const { logAggregation: _, ...json } = report;
  const { id, name, user, queue, tags, startedTime, elapsedMs, containers, memoryMb, cores } = report;
  const isWaiting = report.state !== "RUNNING" && !hasEnded(report);
  const resources = `${plural(containers, "container")}, ${formatBytes(memoryMb * 2 ** 20)}, ${plural(cores, "core")}`;
  return {
    id,
    name,
    state: standingOf(report),
    user,
    startedTime,
    elapsedMs,
    queue,
    tags,
    waitingAs: isWaiting ? whyWaiting(report) : undefined,
    uses: containers > 0 ? resources : undefined,
    webPage: report.trackingUrl,
    diagnostics: isWaiting ? undefined : report.diagnostics,
    json,
  };
}

export async function status({ fileSystems }: ClusterAccess, id: string): Promise<ApplicationSummary> {
  checkApplicationId(id);
  const resourceManager = await openResourceManager(fileSystems);
  return summarize(await resourceManager.report(id));
}

export async function list(access: ClusterAccess, { all, user }: ApplicationFilter): Promise<ApplicationSummary[]> {
  const applicationTypes = access.settings.read(yarnSettings, "spark.yarn.applicationType");
  const resourceManager = await openResourceManager(access.fileSystems);
  const reports = await resourceManager.list({ applicationTypes, user, states: all ? undefined : liveStates });
  return reports.map(summarize);
}

export async function kill(
  { fileSystems }: ClusterAccess,
  id: string,
): Promise<{ application: ApplicationSummary; wasKilled: boolean }> {
  checkApplicationId(id);
  const resourceManager = await openResourceManager(fileSystems);
  const hadEnded = hasEnded(await resourceManager.report(id));
  if (!hadEnded) await resourceManager.kill(id, 'Killed with "spindle kill".');
  const report = await resourceManager.report(id);
  // A killed ApplicationMaster cannot do this itself. If HDFS is out of reach, a later submission will.
  const staging = await Staging.open(fileSystems).catch(() => undefined);
  if (staging) await removeStaging(fileSystems, staging.folderOf(id));
  return { application: summarize(report), wasKilled: !hadEnded && report.state === "KILLED" };
}
