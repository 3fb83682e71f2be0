import { checkApplicationId } from "../../src/cluster/yarn/protocol/ids.js";
import { type ApplicationReport, hasEnded, standingOf } from "../../src/cluster/yarn/protocol/replies.js";
import { removeStaging, Staging } from "../../src/cluster/yarn/staging.js";
import { whyWaiting } from "../../src/cluster/yarn/watch.js";
import { formatBytes, formatDuration, plural } from "../../src/monitoring/ui/format.js";
import { withCluster } from "../cluster.js";
import type { SettingOptions } from "../flags.js";
import { printJson, printTable } from "../output.js";
import { gatherSettings } from "../settings.js";

export interface ReportOptions extends SettingOptions {
  readonly json?: boolean;
}

export interface ListOptions extends ReportOptions {
  readonly all?: boolean;
  readonly user?: string;
}

const liveStates = "NEW,NEW_SAVING,SUBMITTED,ACCEPTED,RUNNING";

function toJson({ logAggregation: _, ...report }: ApplicationReport): object {
  return report;
}

function startOf({ startedTime }: ApplicationReport): string {
  const start = new Date(startedTime);
  return new Date(startedTime - start.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

function describe(report: ApplicationReport): string[][] {
  const { containers, memoryMb, cores } = report;
  const isWaiting = report.state !== "RUNNING" && !hasEnded(report);
  const resources = `${plural(containers, "container")}, ${formatBytes(memoryMb * 2 ** 20)}, ${plural(cores, "core")}`;
  return [
    ["Application", report.id],
    ["Name", report.name],
    ["State", standingOf(report)],
    ["Waiting as", isWaiting ? whyWaiting(report) : ""],
    ["User", report.user],
    ["Queue", report.queue],
    ["Tags", report.tags.join(", ")],
    ["Started", startOf(report)],
    ["Time", formatDuration(report.elapsedMs)],
    ["Uses", containers > 0 ? resources : ""],
    ["Web page", report.trackingUrl],
    ["Diagnostics", isWaiting ? "" : report.diagnostics],
  ].filter(([, value]) => value !== "");
}

export async function status(id: string, options: ReportOptions): Promise<void> {
  checkApplicationId(id);
  const report = await withCluster(gatherSettings(options), ({ resourceManager }) => resourceManager.report(id));
  if (options.json) printJson(toJson(report));
  else printTable(describe(report));
}

export async function list(options: ListOptions): Promise<void> {
  const settings = gatherSettings(options);
  const applicationTypes = settings.get("spark.yarn.applicationType");
  const filter = { applicationTypes, user: options.user, states: options.all ? undefined : liveStates };
  const reports = await withCluster(settings, ({ resourceManager }) => resourceManager.list(filter));
  reports.sort((a, b) => a.startedTime - b.startedTime);
  if (options.json) return printJson(reports.map(toJson));
  if (reports.length === 0) {
    process.stderr.write(options.all ? "No applications.\n" : "No application is running. --all shows ended ones.\n");
    return;
  }
  const rows = reports.map((report) => [
    ...[report.id, standingOf(report), report.user, report.queue, startOf(report), formatDuration(report.elapsedMs)],
    report.name.replace(/\s+/g, " "),
  ]);
  printTable([["ID", "STATE", "USER", "QUEUE", "STARTED", "TIME", "NAME"], ...rows]);
}

export async function kill(id: string, options: ReportOptions): Promise<void> {
  checkApplicationId(id);
  await withCluster(gatherSettings(options), async ({ resourceManager, fileSystems }) => {
    const hadEnded = hasEnded(await resourceManager.report(id));
    if (!hadEnded) await resourceManager.kill(id, 'Killed with "spindle kill".');
    const report = await resourceManager.report(id);
    if (options.json) printJson(toJson(report));
    else if (!hadEnded && report.state === "KILLED") process.stdout.write(`Killed ${id}.\n`);
    else process.stdout.write(`${id} had already ended as ${standingOf(report)}.\n`);
    // A killed ApplicationMaster cannot do this itself. If HDFS is out of reach, a later submission will.
    const staging = await Staging.open(fileSystems).catch(() => undefined);
    if (staging) await removeStaging(fileSystems, staging.folderOf(id));
  });
}
