import { formatCount, formatDuration } from "../format.js";
import type { Application } from "../state/application.js";
import { type Finding, findingsOf } from "../state/findings.js";
import type { Job } from "../state/job.js";
import type { Stage } from "../state/stage.js";
import { graphSection } from "./graph.js";
import { type Content, html } from "./html.js";
import type { Page } from "./layout.js";
import {
  badge,
  clock,
  empty,
  failedCount,
  findingsSection,
  firstLine,
  flowTiles,
  heading,
  jobLink,
  meter,
  note,
  section,
  taskTile,
  tiles,
  toneOf,
} from "./parts.js";
import { failureNotes } from "./reports.js";
import { stageTable } from "./stages.js";
import { durationColumn, sortedBy, table } from "./table.js";

function findingsIn(stages: readonly Stage[], application: Application): Finding[] {
  return stages.flatMap((stage) => findingsOf(stage, application)).sort((a, b) => b.costMs - a.costMs);
}

function jobSubtitle(job: Job): string {
  return [job.description && job.name, job.group && `group ${job.group}`].filter(Boolean).join(" · ");
}

function jobName(job: Job): Content {
  const aside = jobSubtitle(job);
  const error = job.error !== undefined && html`<small class="toned failed">${firstLine(job.error, 160)}</small>`;
  return html`${jobLink(job.id, job.description ?? job.name)}${aside && html`<small>${aside}</small>`}${error}`;
}

function stageCount(job: Job): Content {
  const statuses = [...job.stageStatuses().values()];
  const skipped = statuses.filter((status) => status === "skipped").length;
  const done = statuses.filter((status) => status === "succeeded").length;
  return html`${done} / ${statuses.length - skipped}${skipped > 0 && html` <span class="quiet">+ ${skipped} skipped</span>`}`;
}

function jobTable(application: Application, query: URLSearchParams): Content {
  if (application.jobs.size === 0) return empty("No job yet. Each action, such as count or collect, starts one.");
  const tasks = (job: Job): Content => {
    const { done, total } = job.progress();
    return meter(toneOf(job.status, application), done, total, failedCount(job.totals));
  };
  const runningFirst = sortedBy(
    [...application.jobs.values()].reverse(),
    (job) => Number(job.status !== "running"),
    false,
  );
  return table<Job>(
    runningFirst,
    [
      { title: "Job", key: (job) => job.id, cell: (job) => job.id },
      { title: "Action", kind: "wide", cell: jobName },
      { title: "Status", key: (job) => job.status, cell: (job) => badge(toneOf(job.status, application)) },
      { title: "Tasks", cell: tasks },
      { title: "Stages", cell: stageCount },
      { title: "Started", kind: "number", key: (job) => job.startTime, cell: (job) => clock(job.startTime) },
      durationColumn("Duration", (job) => (job.endTime ?? application.now) - job.startTime),
    ],
    { query, name: "jobs" },
  );
}

export function overviewPage(application: Application, query: URLSearchParams): Page {
  const { start, end, isLive, jobCounts, jobs, totals, cores } = application;
  if (!start) return { title: "Starting", tab: "Jobs", body: empty("The application is starting.") };
  const jobCount = jobCounts.running + jobCounts.succeeded + jobCounts.failed;
  const executors = [...application.executors.values()];
  const isRunning = isLive && !end;
  const jobDetail = [
    jobCounts.running > 0 && `${jobCounts.running} ${isRunning ? "running" : "unfinished"} `,
    jobCounts.failed > 0 && html`<span class="toned failed">${formatCount(jobCounts.failed)} failed</span>`,
  ];
  const summary = tiles([
    [isRunning ? "Running for" : "Ran for", formatDuration(application.now - start.time), clock(start.time, true)],
    ["Jobs", formatCount(jobCount), jobDetail],
    taskTile(totals),
    isRunning
      ? [
          "Executors",
          executors.filter((each) => !each.removed).length,
          `${Math.min(cores, totals.running)} of ${cores} cores busy`,
        ]
      : ["Executors", executors.length, `${formatDuration(totals.taskMs)} in tasks`],
    ...flowTiles(totals.metrics).filter(([title]) => title !== "Shuffle read"),
  ]);
  const starved = isRunning && jobCounts.running > 0 && cores === 0;
  const body = [
    summary,
    starved && note("warning", "Waiting", "No executor is running yet. The cluster, or your queue on it, may be full."),
    findingsSection(findingsIn([...application.stages.values()], application), true, 3),
    section(
      "Jobs",
      jobTable(application, query),
      jobs.size < jobCount && `the latest ${formatCount(jobs.size)} (spark.ui.retainedJobs)`,
    ),
  ];
  return { title: "Jobs", tab: "Jobs", body };
}

export function jobPage(application: Application, query: URLSearchParams): Page | undefined {
  const job = application.jobs.get(Number(query.get("id") || Number.NaN));
  if (!job) return undefined;
  const { totals, attempts } = job;
  const aside = jobSubtitle(job);
  const body = [
    heading(html`Job ${job.id}: ${job.description ?? job.name} ${badge(toneOf(job.status, application))}`, aside),
    job.error !== undefined && failureNotes(job.error, attempts, application),
    tiles([
      [
        "Duration",
        formatDuration((job.endTime ?? application.now) - job.startTime),
        html`from ${clock(job.startTime)}`,
      ],
      taskTile(totals),
      ...flowTiles(totals.metrics),
    ]),
    findingsSection(findingsIn(attempts, application), true),
    job.stages.size > 0 && graphSection(job, application),
    attempts.length > 0 && section("Stages", stageTable(attempts, application, query)),
  ];
  return { title: `Job ${job.id}`, tab: "Jobs", body };
}
