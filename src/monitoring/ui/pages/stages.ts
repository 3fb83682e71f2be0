import { formatBytes, formatCount, formatDuration, plural } from "../format.js";
import type { Application } from "../state/application.js";
import { findingsOf, quantile, sortedValues, succeededTasks } from "../state/findings.js";
import { type Stage, type Task, Totals, taskDuration } from "../state/stage.js";
import { type Content, type Html, html } from "./html.js";
import type { Page } from "./layout.js";
import {
  badge,
  clock,
  empty,
  errorText,
  failedCount,
  findingsSection,
  flows,
  flowTiles,
  heading,
  jobLink,
  logLinks,
  meter,
  note,
  section,
  stageLink,
  stageTitle,
  tiles,
  toneOf,
} from "./parts.js";
import { failureNotes } from "./reports.js";
import { stepList, stepsOf } from "./steps.js";
import { type Column, durationColumn, flowColumns, numberColumn, table } from "./table.js";
import { timelineSection } from "./timeline.js";

export function stageTable(stages: readonly Stage[], application: Application, query: URLSearchParams): Html {
  const name = (stage: Stage): Content => {
    const flags = findingsOf(stage, application).map((finding) => html` ${badge("warning", finding.kind)}`);
    const retry = stage.info.attemptNumber > 0 && html` <span class="quiet">retry ${stage.info.attemptNumber}</span>`;
    const origin = stage.origin && stage.origin !== stage.info.name && html`<small>from ${stage.origin}</small>`;
    return [stageLink(stage.info, stage.info.name), retry, flags, origin];
  };
  const tasks = (stage: Stage): Content =>
    meter(toneOf(stage.status, application), stage.doneCount, stage.info.numTasks, failedCount(stage.totals));
  return table<Stage>(
    stages,
    [
      { title: "Stage", key: (stage) => stage.info.stageId, cell: (stage) => stage.info.stageId },
      { title: "Name", kind: "wide", cell: name },
      { title: "Status", key: (stage) => stage.status, cell: (stage) => badge(toneOf(stage.status, application)) },
      { title: "Tasks", key: (stage) => stage.info.numTasks, cell: tasks },
      durationColumn("Duration", (stage) => (stage.endTime ?? application.now) - stage.startTime),
      ...flowColumns(Totals.sum(stages.map((stage) => stage.totals)).metrics, (stage: Stage) => stage.totals.metrics),
    ],
    { query, name: "stages" },
  );
}

export function stagesPage(application: Application, query: URLSearchParams): Page {
  const stages = [...application.stages.values()].reverse();
  const body = stages.length === 0 ? empty("No stage has started yet.") : stageTable(stages, application, query);
  return {
    title: "Stages",
    tab: "Stages",
    body: [heading("Stages", "A stage is the work between two shuffles, with one task for each partition."), body],
  };
}

function percentileSection(stage: Stage, { now }: Application, query: URLSearchParams): Content {
  const done = succeededTasks(stage);
  if (done.length < 2) return false;
  type Measure = [title: string, value: (task: Task) => number, format: (value: number) => string];
  const total = stage.totals.metrics;
  const measures: (Measure | false)[] = [
    ["Duration", (task) => taskDuration(task, now), formatDuration],
    ["Run time", (task) => task.metrics.runMs, formatDuration],
    total.cpuMs > 0 && ["CPU time", (task) => task.metrics.cpuMs, formatDuration],
    total.gcMs > 0 && ["GC time", (task) => task.metrics.gcMs, formatDuration],
    total.shuffleFetchWaitMs > 0 && [
      "Waiting for shuffle data",
      (task) => task.metrics.shuffleFetchWaitMs,
      formatDuration,
    ],
    ...flows.flatMap(({ title, bytes, records }): (Measure | false)[] => [
      bytes(total) > 0 && [title, (task) => bytes(task.metrics), formatBytes],
      records(total) > 0 && [`${title} records`, (task) => records(task.metrics), formatCount],
    ]),
    total.peakExecutionMemory > 0 && ["Peak memory", (task) => task.metrics.peakExecutionMemory, formatBytes],
  ];
  const rows = measures
    .filter((each) => each !== false)
    .map(([title, value, format]) => ({ title, format, values: sortedValues(done, value) }));
  const points = Object.entries({ Min: 0, "25%": 0.25, Median: 0.5, "75%": 0.75, "95%": 0.95, Max: 1 });
  const columns: Column<(typeof rows)[number]>[] = points.map(([title, fraction]) => ({
    title,
    kind: "number",
    cell: ({ format, values }) => format(quantile(values, fraction)),
  }));
  const body = table(rows, [{ title: "Per task", cell: (row) => row.title }, ...columns], {
    query,
    name: "percentiles",
  });
  return section("Percentiles", body, `of ${plural(done.length, "successful task")}`);
}

function timeTiles({ metrics: { cpuMs, gcMs } }: Totals): [string, string, string][] {
  if (cpuMs > 0) return [["CPU time", formatDuration(cpuMs), `${formatDuration(gcMs)} GC time`]];
  return gcMs > 0 ? [["GC time", formatDuration(gcMs), "collecting garbage"]] : [];
}

function functionSection({ functions }: Stage, query: URLSearchParams): Content {
  if (functions.length === 0) return false;
  const columns: Column<(typeof functions)[number]>[] = [
    { title: "Function", cell: (each) => each.name },
    { title: "Where", kind: "wide", cell: (each) => each.place },
    durationColumn("Time", (each) => each.selfMs),
  ];
  const body = table(functions, columns, { query, name: "functions" });
  return section("Costliest functions", body, "in all tasks, without the functions that they call");
}

function taskSection(stage: Stage, application: Application, query: URLSearchParams): Content {
  if (stage.tasks.size === 0) return false;
  const tasks = [...stage.tasks.values()];
  const logs = (task: Task): Content => logLinks(application.executors.get(task.info.executorId)?.logUrls ?? {});
  const attempt = ({ info }: Task): Content => [
    info.attemptNumber > 0 && html` <span class="quiet">retry ${info.attemptNumber}</span>`,
    info.speculative && html` <span class="quiet">speculative</span>`,
  ];
  const statusOrder = ["failed", "running", "killed", "succeeded"];
  const body = table<Task>(
    tasks,
    [
      {
        title: "Partition",
        key: (task) => task.info.partitionId,
        cell: (task) => [task.info.partitionId, attempt(task)],
      },
      {
        title: "Status",
        key: (task) => statusOrder.indexOf(task.status),
        cell: (task) => badge(toneOf(task.status, application)),
      },
      {
        title: "Executor",
        key: (task) => task.info.executorId.padStart(12),
        cell: (task) =>
          html`${task.info.executorId} <span class="quiet" title="${task.info.locality}">${task.info.host}</span> ${logs(task)}`,
      },
      numberColumn("Task ID", (task) => task.info.taskId, String),
      numberColumn("Started", (task) => task.info.launchTime, clock),
      durationColumn("Duration", (task) => taskDuration(task, application.now)),
      ...flowColumns(stage.totals.metrics, (task: Task) => task.metrics),
      stage.totals.failed + stage.totals.killed > 0 && {
        title: "Error",
        kind: "wide",
        cell: (task) => task.error && errorText(task.error),
      },
    ],
    { query, name: "tasks", order: stage.totals.failed > 0 ? "Status" : "-Duration", pageSize: 25 },
  );
  return section("Tasks", body);
}

export function stagePage(application: Application, query: URLSearchParams): Page | undefined {
  const attempts = application.attemptsOf(Number(query.get("id") || Number.NaN));
  const wanted = query.get("attempt");
  const stage = attempts.findLast((each) => wanted === null || String(each.info.attemptNumber) === wanted);
  if (!stage) return undefined;
  const { info, totals, accumulators, droppedTasks } = stage;
  const related = [
    ...stage.jobIds.slice(0, 10).map((id) => jobLink(id)),
    ...attempts.filter((each) => each !== stage).map((each) => stageLink(each.info)),
  ];
  const accumulatorColumns: Column<(typeof accumulators)[number]>[] = [
    { title: "Name", cell: (each) => each.name },
    { title: "Value when the stage ended", kind: "wide", cell: (each) => each.value },
  ];
  const body = [
    heading(
      html`${stageTitle(info)}: ${info.name} ${badge(toneOf(stage.status, application))}`,
      related.map((link, index) => [index > 0 && " · ", link]),
    ),
    stage.failureReason !== undefined && failureNotes(stage.failureReason, [stage], application),
    tiles([
      [
        "Duration",
        formatDuration((stage.endTime ?? application.now) - stage.startTime),
        `${formatDuration(totals.taskMs)} in tasks`,
      ],
      [
        "Tasks done",
        `${formatCount(stage.doneCount)} / ${formatCount(info.numTasks)}`,
        [totals.running > 0 && `${totals.running} running `, failedCount(totals)],
      ],
      ...timeTiles(totals),
      ...flowTiles(totals.metrics),
    ]),
    findingsSection(findingsOf(stage, application), false, 10),
    info.rdds.length > 0 && section("Steps", html`<div class="card">${stepList(stepsOf(info, 21))}</div>`),
    droppedTasks > 0 &&
      note(
        "skipped",
        "Trimmed",
        `The details of ${plural(droppedTasks, "earlier task")} are gone (spark.ui.retainedTasks). The totals above count them; what follows does not.`,
      ),
    functionSection(stage, query),
    timelineSection(stage, application),
    percentileSection(stage, application, query),
    accumulators.length > 0 &&
      section("Accumulators", table(accumulators, accumulatorColumns, { query, name: "accumulators" })),
    taskSection(stage, application, query),
  ];
  return { title: stageTitle(info), tab: "Stages", body };
}
