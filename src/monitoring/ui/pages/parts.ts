import type { TaskMetrics } from "../../../base/task/metrics.js";
import type { StageInfo } from "../../events/events.js";
import { formatBytes, formatCount, formatRough } from "../format.js";
import type { Application, ApplicationSummary } from "../state/application.js";
import type { Finding } from "../state/findings.js";
import { type Status, shuffleReadBytes, type Totals } from "../state/stage.js";
import { type Content, type Html, html } from "./html.js";

export type Tone = Status | "warning" | "unfinished";

export const nothing: Html = html`<span class="quiet">–</span>`;

export function badge(tone: Tone, text: string = tone): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

/** Nothing is known to be running in a log that is replayed, nor waiting in a job that has ended. */
export function toneOf(status: Status, application: Application): Tone {
  return status === "running" && (!application.isLive || application.end) ? "unfinished" : status;
}

export function applicationBadge({ end }: ApplicationSummary, isLive: boolean): Html {
  if (end) return end.succeeded ? badge("succeeded", "finished") : badge("failed");
  return isLive ? badge("running") : badge("unfinished", "incomplete");
}

export function heading(title: Content, subtitle?: Content): Html {
  return html`<div><h1>${title}</h1>${subtitle && html`<p class="quiet">${subtitle}</p>`}</div>`;
}

export function section(title: string, body: Content, hint?: Content): Html {
  return html`<section aria-label="${title}"><h2>${title}${hint && html`<small>${hint}</small>`}</h2>${body}</section>`;
}

export function empty(text: Content): Html {
  return html`<p class="card empty">${text}</p>`;
}

export function note(tone: Tone, label: string, body: Content): Html {
  return html`<div class="card note ${tone}">${badge(tone, label)}<div>${body}</div></div>`;
}

export function notes(items: readonly Content[]): Html {
  return html`<div class="notes">${items}</div>`;
}

export type Tile = readonly [label: string, value: Content, detail?: Content];

export function tiles(items: readonly (Tile | false)[]): Html {
  const cells = items.map(
    (tile) => tile && html`<div><dt>${tile[0]}</dt><dd>${tile[1]}<small>${tile[2]}</small></dd></div>`,
  );
  return html`<dl class="card tiles">${cells}</dl>`;
}

export function meter(tone: Tone, done: number, total: number, after?: Content): Html {
  const percent = total === 0 ? 100 : Math.min(100, (100 * done) / total);
  const bar = html`<span class="bar"><i style="width:${percent.toFixed(1)}%"></i></span>`;
  return html`<span class="meter ${tone}">${bar}<span>${formatCount(done)} / ${formatCount(total)}</span>${after}</span>`;
}

export function failedCount(totals: Totals): Content {
  return totals.failed > 0 && html`<span class="toned failed">${formatCount(totals.failed)} failed</span>`;
}

export function taskTile(totals: Totals): Tile {
  const running = totals.running > 0 && `${formatCount(totals.running)} running `;
  return ["Tasks done", formatCount(totals.succeeded), [running, failedCount(totals)]];
}

export interface Flow {
  title: string;
  bytes(metrics: TaskMetrics): number;
  records(metrics: TaskMetrics): number;
}

/** The ways that data moves, which every page shows in this order. */
export const flows: readonly Flow[] = [
  { title: "Input", bytes: (metrics) => metrics.inputBytes, records: (metrics) => metrics.inputRecords },
  { title: "Shuffle read", bytes: shuffleReadBytes, records: (metrics) => metrics.shuffleReadRecords },
  {
    title: "Shuffle write",
    bytes: (metrics) => metrics.shuffleWriteBytes,
    records: (metrics) => metrics.shuffleWriteRecords,
  },
  { title: "Output", bytes: (metrics) => metrics.outputBytes, records: (metrics) => metrics.outputRecords },
  { title: "Spill", bytes: (metrics) => metrics.diskSpilledBytes, records: () => 0 },
];

export function flowTiles(metrics: TaskMetrics): Tile[] {
  return flows
    .filter((flow) => flow.bytes(metrics) + flow.records(metrics) > 0)
    .map(({ title, bytes, records }) => [
      title,
      bytes(metrics) > 0 ? formatBytes(bytes(metrics)) : nothing,
      records(metrics) > 0 && `${formatRough(records(metrics))} record${records(metrics) === 1 ? "" : "s"}`,
    ]);
}

export function size(bytes: number): Content {
  return bytes > 0 ? formatBytes(bytes) : nothing;
}

/** In the server's time zone, with the exact instant on hover. */
export function clock(time: number, withDate = false): Html {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString();
  const text = local.slice(withDate ? 0 : 11, 19).replace("T", " ");
  return html`<time title="${new Date(time).toISOString()}">${text}</time>`;
}

export function stageLink(stage: Pick<StageInfo, "stageId" | "attemptNumber">, text?: Content): Html {
  return html`<a href="stage?id=${stage.stageId}&amp;attempt=${stage.attemptNumber}">${text ?? stageTitle(stage)}</a>`;
}

export function stageTitle({ stageId, attemptNumber }: Pick<StageInfo, "stageId" | "attemptNumber">): string {
  return `Stage ${stageId}${attemptNumber > 0 ? `, retry ${attemptNumber}` : ""}`;
}

export function jobLink(jobId: number, text: Content = `Job ${jobId}`): Html {
  return html`<a href="job?id=${jobId}">${text}</a>`;
}

export function firstLine(text: string, length = 300): string {
  const line = text.trimStart().split("\n", 1)[0];
  return line.length > length ? `${line.slice(0, length)}…` : line;
}

/** The first line, which opens to the whole text when there is more. */
export function errorText(text: string, open = false): Html {
  const line = firstLine(text);
  if (line === text.trim()) return html`<p>${line}</p>`;
  const rest = line.endsWith("…") ? text : text.trimStart().slice(line.length + 1);
  return html`<details${open && html` open`}><summary>${line}</summary><pre>${rest.slice(0, 20_000)}</pre></details>`;
}

export function findingsSection(findings: readonly Finding[], nameStages: boolean, limit = 5): Content {
  if (findings.length === 0) return false;
  const items = findings.slice(0, limit).map(({ kind, stage, what, advice }) => {
    const where = nameStages && html`${stageLink(stage.info)}: `;
    return note("warning", kind, html`<p>${where}${what}</p><p class="quiet">${advice}</p>`);
  });
  const more =
    findings.length > limit && html`${limit} of ${findings.length}; the rest are marked in <a href="stages">Stages</a>`;
  return section("Worth a look", notes(items), more);
}

/** Logs that a browser cannot open, such as local files, are named instead of linked. */
export function logLinks(logUrls: Readonly<Record<string, string>>): Content {
  return Object.entries(logUrls).map(([name, url]) =>
    /^https?:\/\//i.test(url)
      ? html`<a href="${url}" rel="noreferrer">${name}</a> `
      : html`<span title="${url}">${name}</span> `,
  );
}
