import { formatBytes } from "../../../monitoring/ui/format.js";
import type { Reply, Request } from "../../../monitoring/ui/http.js";
import { notFound } from "../../../monitoring/ui/http-error.js";
import { type Content, html } from "../../../monitoring/ui/pages/html.js";
import { empty, heading, section, tiles } from "../../../monitoring/ui/pages/parts.js";
import { type Column, numberColumn, table } from "../../../monitoring/ui/pages/table.js";
import type { LaunchOrder, LogFile } from "../protocol.js";
import { processKey, processName, totalOf, type WorkerInfo } from "../records.js";
import { logUrl, pageReply } from "../web.js";
import type { WorkFolder } from "./work-folder.js";

export interface WorkerSnapshot {
  readonly worker: WorkerInfo;
  readonly folder: WorkFolder;
  readonly running: readonly LaunchOrder[];
  readonly standing: string;
}

const shownBytes = 256 * 1024;

function logLinks(key: string): Content {
  return ["stdout", "stderr"].map((stream) => html`<a href="${logUrl("", key, stream)}">${stream}</a> `);
}

const runningColumns: Column<LaunchOrder>[] = [
  {
    title: "Application",
    kind: "wide",
    cell: (order) => html`${order.applicationName} <span class="quiet">${order.applicationId}</span>`,
  },
  { title: "Process", cell: processName },
  numberColumn("Cores", ({ cores }) => cores),
  numberColumn("Memory", ({ memoryBytes }) => memoryBytes, formatBytes),
  { title: "Logs", cell: (order) => logLinks(processKey(order.applicationId, order)) },
];

async function overview({ worker, folder, running, standing }: WorkerSnapshot, query: URLSearchParams): Promise<Reply> {
  const used = totalOf(running);
  const logged = (await folder.applications()).reverse();
  const link: Column<string> = {
    title: "Application",
    kind: "wide",
    cell: (id) => html`<a href="/logs/${id}">${id}</a>`,
  };
  const body = [
    heading(worker.id, standing),
    tiles([
      ["Cores in use", used.cores, `of ${worker.cores}`],
      ["Memory in use", formatBytes(used.memoryBytes), `of ${formatBytes(worker.memoryBytes)}`],
    ]),
    section(
      "Running",
      running.length > 0 ? table(running, runningColumns, { query, name: "running" }) : empty("Nothing."),
    ),
    section("Logs", logged.length > 0 ? table(logged, [link], { query, name: "logs" }) : empty("None."), folder.path),
  ];
  return pageReply({ title: worker.id, body });
}

/** `/logs/APPLICATION[/PROCESS/STREAM]`. A log is plain text, so nothing in it can act as a page. */
export async function answerWorker({ path, query }: Request, snapshot: WorkerSnapshot): Promise<Reply> {
  const { folder, worker } = snapshot;
  if (path.length === 0) return overview(snapshot, query);
  const [root, id, ...rest] = path;
  if (root !== "logs" || !(await folder.applications()).includes(id)) notFound("such page");
  const files = await folder.logFiles(id);
  if (rest.length === 0) {
    const columns: Column<string>[] = [
      { title: "Process", kind: "wide", cell: (name) => name },
      { title: "Logs", cell: (name) => logLinks(`${id}/${name}`) },
    ];
    const names = [...new Set(files.map(({ process }) => process))];
    return pageReply({ title: id, body: [heading(id, worker.id), table(names, columns, { query, name: "logs" })] });
  }
  const isAsked = ({ process, stream }: LogFile): boolean => rest.join("/") === `${process}/${stream}`;
  const end = await folder.readLog(id, files.find(isAsked) ?? notFound("such log"), -shownBytes);
  const cut =
    end.length === shownBytes ? `[The last ${formatBytes(shownBytes)}. For all of it: spindle logs ${id}]\n` : "";
  return { type: "text/plain", body: cut + String(end) };
}
