import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../src/base/util/errors.js";
import { log } from "../../src/base/util/log.js";
import { ApplicationLogs, type LogFile, type LogSink, outputOf } from "../../src/cluster/yarn/logs.js";
import { checkApplicationId } from "../../src/cluster/yarn/protocol/ids.js";
import { type ApplicationReport, hasEnded } from "../../src/cluster/yarn/protocol/replies.js";
import { withCluster } from "../cluster.js";
import type { SettingOptions } from "../flags.js";
import { write } from "../output.js";
import { gatherSettings } from "../settings.js";

export interface LogsOptions extends SettingOptions {
  readonly follow?: boolean;
  readonly driver?: boolean;
  readonly executor?: string;
}

function titleOf({ container: { executorId, containerId, nodeAddress }, name }: LogFile): string {
  const node = nodeAddress ? ` on ${nodeAddress.replace(/:\d+$/, "")}` : "";
  return `${executorId ? `executor ${executorId}` : "master"} ${name} (${containerId}${node})`;
}

/** Like `tail` with several files, it names the file whenever that changes. */
function withTitles(): LogSink {
  let last: string | undefined;
  return (file, bytes) => {
    const title = titleOf(file);
    if (title !== last) process.stdout.write(`${last ? "\n" : ""}==> ${title} <==\n`);
    last = title;
    return write(process.stdout, bytes);
  };
}

function whyNoLogs(id: string, report: ApplicationReport | undefined, problem: string | undefined): string {
  if (!report) return `The ResourceManager does not know ${id}, and YARN has gathered no logs of it for you.`;
  if (!hasEnded(report)) return `${id} has no logs yet. Add --follow to wait for them.${problem ? ` ${problem}` : ""}`;
  if (report.logAggregation === "DISABLED") {
    return `The nodes have no logs of ${id}, or no longer do, and this cluster does not gather logs (yarn.log-aggregation-enable).`;
  }
  return `Found no logs of ${id}: it never started, they have expired, or they are not in the TFile format. Try Hadoop's "yarn logs".`;
}

export async function logs(id: string, options: LogsOptions): Promise<void> {
  checkApplicationId(id);
  await withCluster(gatherSettings(options), async ({ resourceManager, fileSystems, settings }) => {
    const application = new ApplicationLogs(id, resourceManager, fileSystems);
    const sink = withTitles();
    for (; ; await sleep(settings.get("spark.yarn.report.interval"))) {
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
  });
}
