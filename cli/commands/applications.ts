import type { ApplicationFilter, ApplicationSummary } from "../../src/cluster/commands.js";
import { formatDuration } from "../../src/monitoring/ui/format.js";
import { type ClusterOptions, chooseCluster, withCluster } from "../cluster.js";
import { printJson, printTable } from "../output.js";

export interface ReportOptions extends ClusterOptions {
  readonly json?: boolean;
}

function startOf({ startedTime }: ApplicationSummary): string {
  const start = new Date(startedTime);
  return new Date(startedTime - start.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

function describe(application: ApplicationSummary): string[][] {
  const rows: [string, string | undefined][] = [
    ["Application", application.id],
    ["Name", application.name],
    ["State", application.state],
    ["Waiting as", application.waitingAs],
    ["User", application.user],
    ["Queue", application.queue],
    ["Tags", application.tags?.join(", ")],
    ["Started", startOf(application)],
    ["Time", formatDuration(application.elapsedMs)],
    ["Uses", application.uses],
    ["Web page", application.webPage],
    ["Diagnostics", application.diagnostics],
  ];
  return rows.flatMap(([label, value]) => (value ? [[label, value]] : []));
}

function rowOf(application: ApplicationSummary): string[] {
  const { id, state, user, queue = "-", elapsedMs, name } = application;
  return [id, state, user, queue, startOf(application), formatDuration(elapsedMs), name.replace(/\s+/g, " ")];
}

export async function status(id: string, options: ReportOptions): Promise<void> {
  const cluster = await chooseCluster(options);
  const application = await withCluster(cluster, (commands, access) => commands.status(access, id));
  if (options.json) printJson(application.json);
  else printTable(describe(application));
}

export async function list(options: ReportOptions & ApplicationFilter): Promise<void> {
  const cluster = await chooseCluster(options);
  const applications = await withCluster(cluster, (commands, access) => commands.list(access, options));
  applications.sort((a, b) => a.startedTime - b.startedTime);
  if (options.json) return printJson(applications.map(({ json }) => json));
  if (applications.length === 0) {
    process.stderr.write(options.all ? "No applications.\n" : "No application is running. --all shows ended ones.\n");
    return;
  }
  printTable([["ID", "STATE", "USER", "QUEUE", "STARTED", "TIME", "NAME"], ...applications.map(rowOf)]);
}

export async function kill(id: string, options: ReportOptions): Promise<void> {
  const cluster = await chooseCluster(options);
  const { application, wasKilled } = await withCluster(cluster, (commands, access) => commands.kill(access, id));
  if (options.json) printJson(application.json);
  else process.stdout.write(wasKilled ? `Killed ${id}.\n` : `${id} had already ended as ${application.state}.\n`);
}
