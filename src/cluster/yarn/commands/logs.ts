import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { ClusterAccess, LogChoice, LogPrinter } from "../../commands.js";
import { ApplicationLogs, type LogFile, type LogSink, outputOf } from "../logs.js";
import { checkApplicationId } from "../protocol/ids.js";
import { type ApplicationReport, hasEnded } from "../protocol/replies.js";
import { yarnSettings } from "../settings.js";
import { openResourceManager } from "../submit.js";

function titleOf({ container: { executorId, containerId, nodeAddress }, name }: LogFile): string {
  const node = nodeAddress ? ` on ${nodeAddress.replace(/:\d+$/, "")}` : "";
  return `${executorId ? `executor ${executorId}` : "master"} ${name} (${containerId}${node})`;
}

function whyNoLogs(id: string, report: ApplicationReport | undefined, problem: string | undefined): string {
  if (!report) return `The ResourceManager does not know ${id}, and YARN has gathered no logs of it for you.`;
  if (!hasEnded(report)) return `${id} has no logs yet. Add --follow to wait for them.${problem ? ` ${problem}` : ""}`;
  if (report.logAggregation === "DISABLED") {
    return `The nodes have no logs of ${id}, or no longer do, and this cluster does not gather logs (yarn.log-aggregation-enable).`;
  }
  return `Found no logs of ${id}: it never started, they have expired, or they are not in the TFile format. Try Hadoop's "yarn logs".`;
}

export async function logs(
  { settings, fileSystems }: ClusterAccess,
  id: string,
  options: LogChoice,
  print: LogPrinter,
): Promise<void> {
  checkApplicationId(id);
  const resourceManager = await openResourceManager(fileSystems);
  const application = new ApplicationLogs(id, resourceManager, fileSystems);
  const sink: LogSink = (file, bytes) => print(titleOf(file), bytes);
  for (; ; await sleep(settings.read(yarnSettings, "spark.yarn.report.interval"))) {
    const report = await resourceManager.find(id);
    const masters = await application.masters(report);
    const all = options.driver && !options.executor ? [] : await application.executors(masters, report);
    const executors = all.filter(({ executorId }) => executorId === (options.executor ?? executorId));
    const groups = [options.executor && !options.driver ? [] : masters, executors].map(outputOf);
    const missing: LogFile[] = [];
    for (const files of groups) missing.push(...(await application.read(files, report, sink)));
    if (options.follow && report && !hasEnded(report)) continue;

    if (all.length > 0 && executors.length === 0) {
      const known = [...new Set(all.map(({ executorId }) => executorId))].join(", ");
      throw new SpindleError(`${id} has had no executor ${options.executor}. Its executors: ${known}.`);
    }
    if (missing.length === groups.flat().length) throw new SpindleError(whyNoLogs(id, report, application.problem));
    for (const file of missing) log.warn(`Found no ${titleOf(file)}.`);
    return;
  }
}
