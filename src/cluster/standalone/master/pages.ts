import { formatBytes, formatDuration } from "../../../monitoring/ui/format.js";
import { json, type Reply, type Request } from "../../../monitoring/ui/http.js";
import { notFound } from "../../../monitoring/ui/http-error.js";
import { type Content, html } from "../../../monitoring/ui/pages/html.js";
import type { Page } from "../../../monitoring/ui/pages/layout.js";
import * as parts from "../../../monitoring/ui/pages/parts.js";
import { type Column, durationColumn, numberColumn, table } from "../../../monitoring/ui/pages/table.js";
import type { ApplicationView, ClusterView, WorkerView } from "../protocol.js";
import {
  describeSize,
  isPresent,
  liveProcesses,
  type ProcessRecord,
  processKey,
  processName,
  totalOf,
} from "../records.js";
import { logUrl, pageReply } from "../web.js";

const tones: Record<string, parts.Tone> = {
  ALIVE: "succeeded",
  SUCCEEDED: "succeeded",
  RUNNING: "running",
  FAILED: "failed",
  LOST: "failed",
  DRAINING: "warning",
};

function stateBadge(state: string): Content {
  return parts.badge(tones[state] ?? "unfinished", state.toLowerCase());
}

function elapsedOf({ end, startedTime }: ApplicationView): number {
  return (end?.time ?? Date.now()) - startedTime;
}

const workerColumns: Column<WorkerView>[] = [
  { title: "Worker", kind: "wide", key: ({ id }) => id, cell: ({ id, webUrl }) => html`<a href="${webUrl}">${id}</a>` },
  { title: "State", key: ({ state }) => state, cell: ({ state }) => stateBadge(state) },
  { title: "Cores", cell: ({ used, cores }) => parts.meter("running", used.cores, cores) },
  {
    title: "Memory",
    kind: "number",
    cell: ({ used, memoryBytes }) => `${formatBytes(used.memoryBytes)} / ${formatBytes(memoryBytes)}`,
  },
  { title: "Since", kind: "number", key: ({ since }) => since, cell: ({ since }) => parts.clock(since, true) },
];

const applicationColumns: Column<ApplicationView>[] = [
  {
    title: "Application",
    kind: "wide",
    key: ({ name }) => name,
    cell: ({ id, name }) => html`<a href="/applications/${id}">${name}</a> <span class="quiet">${id}</span>`,
  },
  { title: "State", key: ({ state }) => state, cell: ({ state }) => stateBadge(state) },
  { title: "User", key: ({ user }) => user, cell: ({ user }) => user },
  numberColumn("Cores", (each) => totalOf(liveProcesses(each)).cores),
  numberColumn("Memory", (each) => totalOf(liveProcesses(each)).memoryBytes, parts.size),
  {
    title: "Started",
    kind: "number",
    key: (each) => each.startedTime,
    cell: (each) => parts.clock(each.startedTime, true),
  },
  durationColumn("Duration", elapsedOf),
];

function overview(url: string, { workers, applications }: ClusterView, query: URLSearchParams): Page {
  const present = workers.filter(isPresent);
  const [all, used] = [totalOf(present), totalOf(present.map((worker) => worker.used))];
  const [running, ended] = [applications.filter(({ end }) => !end), applications.filter(({ end }) => end)];
  const listed = (rows: ApplicationView[], name: string): Content =>
    rows.length > 0 ? table(rows, applicationColumns, { query, name, order: "-Started" }) : parts.empty("None.");
  const noWorkers = parts.empty(html`None yet. Start one with <code>spindle worker ${url}</code>`);
  const body = [
    parts.heading("Master", url),
    parts.tiles([
      ["Workers", present.length],
      ["Cores in use", used.cores, `of ${all.cores}`],
      ["Memory in use", formatBytes(used.memoryBytes), `of ${formatBytes(all.memoryBytes)}`],
      ["Applications", running.length, `${ended.length} ended`],
    ]),
    parts.section(
      "Workers",
      workers.length > 0 ? table(workers, workerColumns, { query, name: "workers" }) : noWorkers,
    ),
    parts.section("Running applications", listed(running, "running")),
    parts.section("Ended applications", listed(ended, "ended")),
  ];
  return { title: "Master", body };
}

function applicationPage(application: ApplicationView, workers: readonly WorkerView[], query: URLSearchParams): Page {
  const { id, name, user, state, waitingAs, end, webUrl, driver, processes } = application;
  const logs = (process: ProcessRecord): Content => {
    const worker = workers.find((each) => each.id === process.workerId);
    const urls = ["stdout", "stderr"].map((log) => [log, logUrl(worker?.webUrl ?? "", processKey(id, process), log)]);
    return worker && parts.logLinks(Object.fromEntries(urls));
  };
  const columns: Column<ProcessRecord>[] = [
    { title: "Process", cell: processName },
    { title: "Worker", key: ({ workerId }) => workerId, cell: ({ workerId }) => workerId },
    { title: "Size", cell: describeSize },
    { title: "State", kind: "wide", cell: ({ exit }) => exit?.reason ?? stateBadge("RUNNING") },
    { title: "Logs", cell: logs },
  ];
  const body = [
    parts.heading(
      name,
      html`${id} · ${user}${!end && webUrl && html` · ${parts.logLinks({ "Jobs and stages": webUrl })}`}`,
    ),
    waitingAs && parts.note("warning", "Waiting", `It waits, as ${waitingAs}.`),
    end?.diagnostics && parts.note("failed", "Ended", parts.errorText(end.diagnostics, true)),
    parts.tiles([
      ["State", stateBadge(state)],
      ["Driver", driver ? "On the cluster" : "On the client", driver?.supervise && "supervised"],
      ["Duration", formatDuration(elapsedOf(application))],
    ]),
    parts.section("Processes", table(processes, columns, { query, name: "processes" })),
  ];
  return { title: name, body };
}

/** `view` is undefined on a master that stands by. */
export function answerMaster({ path, query }: Request, url: string, view: ClusterView | undefined): Reply {
  if (path.join("/") === "json") return json({ url, status: view ? "ALIVE" : "STANDBY", ...view });
  if (!view) {
    const body = [parts.heading("Master", url), parts.empty("This master is standing by.")];
    return pageReply({ title: "Master", body });
  }
  if (path.length === 0) return pageReply(overview(url, view, query));
  const application = view.applications.find(({ id }) => path.join("/") === `applications/${id}`);
  return pageReply(applicationPage(application ?? notFound("such page"), view.workers, query));
}
