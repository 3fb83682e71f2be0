import { settingsTable } from "../../../base/conf/settings.js";
import { plural } from "../format.js";
import type { Application, TaskError } from "../state/application.js";
import type { Stage } from "../state/stage.js";
import { type Content, html } from "./html.js";
import type { Page } from "./layout.js";
import {
  clock,
  empty,
  errorText,
  heading,
  jobLink,
  logLinks,
  note,
  notes,
  nothing,
  section,
  stageLink,
} from "./parts.js";
import { table } from "./table.js";

const maxNotes = 50;

export function accumulatorsPage(application: Application, query: URLSearchParams): Page {
  const accumulators = [...application.accumulators.values()];
  const list = table<(typeof accumulators)[number]>(
    accumulators,
    [
      { title: "Name", key: (each) => each.name, cell: (each) => each.name },
      { title: "Value", kind: "wide", cell: (each) => html`<b>${each.value}</b>` },
      { title: "As of", cell: ({ stage }) => html`${stageLink(stage)} <span class="quiet">${stage.name}</span>` },
    ],
    { query, name: "accumulators" },
  );
  const none = empty(html`None yet. Give one a name, as in <code>sc.longAccumulator("bad lines")</code>.`);
  const top = heading("Accumulators", "Named accumulators, updated whenever a stage ends.");
  return { title: "Accumulators", tab: "Accumulators", body: [top, accumulators.length === 0 ? none : list] };
}

function latest(title: string, items: readonly Content[]): Content {
  const hint = items.length > maxNotes && `the latest ${maxNotes} of ${items.length}`;
  return items.length > 0 && section(title, notes(items.slice(-maxNotes).reverse()), hint);
}

function taskErrorNote({ text, first, count, lastTime }: TaskError, application: Application, open: boolean): Content {
  const stage = stageLink({ stageId: first.stageId, attemptNumber: first.stageAttemptNumber });
  const logs = logLinks(application.executors.get(first.executorId)?.logUrls ?? {});
  const where = html`<p>${stage}, ${count > 1 && "first in "}partition ${first.partitionId} on executor ${first.executorId} ${logs}<small>${clock(lastTime)}</small></p>`;
  return note("failed", plural(count, "task"), [where, errorText(text, open)]);
}

/** Why a job or stage failed, and the last error of its failed stages' tasks, which has the user's stack. */
export function failureNotes(reason: string, stages: readonly Stage[], application: Application): Content {
  const failed = new Set(stages.filter((stage) => stage.status === "failed").map((stage) => stage.info.stageId));
  const cause = [...application.taskErrors.values()].findLast((error) => failed.has(error.first.stageId));
  return notes([note("failed", "Error", errorText(reason, !cause)), cause && taskErrorNote(cause, application, true)]);
}

export function errorsPage(application: Application): Page {
  const jobs = [...application.jobs.values()]
    .filter((job) => job.error !== undefined)
    .map((job) =>
      note(
        "failed",
        `Job ${job.id}`,
        html`<p>${jobLink(job.id, job.name)} <small>${clock(job.endTime ?? 0)}</small></p>${errorText(job.error ?? "")}`,
      ),
    );
  const tasks = [...application.taskErrors.values()].map((error) => taskErrorNote(error, application, false));
  const executors = [...application.executors.values()].flatMap(({ executorId, host, removed, logUrls }) =>
    removed?.isLost
      ? note(
          "warning",
          `Executor ${executorId}`,
          html`<p>${host} ${logLinks(logUrls)}<small>${clock(removed.time)}</small></p>${errorText(removed.reason)}`,
        )
      : [],
  );
  const body = [
    heading("Errors", "Newest first. A failed task is tried again; a job fails when a task runs out of tries."),
    jobs.length + tasks.length + executors.length === 0 && empty("Nothing has failed."),
    latest("Failed jobs", jobs),
    latest("Failed tasks", tasks),
    latest("Lost executors", executors),
  ];
  return { title: "Errors", tab: "Errors", body };
}

export function settingsPage(application: Application, query: URLSearchParams): Page {
  const given = application.start?.settings ?? {};
  const known = (name: string) => (Object.hasOwn(settingsTable, name) ? settingsTable[name] : undefined);
  const meaning = (name: string): Content =>
    (known(name)?.doc ?? "").split("`").map((part, index) => (index % 2 === 1 ? html`<code>${part}</code>` : part));
  const list = (name: string, rows: [string, string | undefined][]): Content =>
    table<[string, string | undefined]>(
      rows.sort(([a], [b]) => (a < b ? -1 : 1)),
      [
        { title: "Name", cell: ([key]) => html`<code>${key}</code>` },
        { title: "Value", kind: "wide", cell: ([, value]) => (value ? html`<code>${value}</code>` : nothing) },
        { title: "Meaning", kind: "wide", cell: ([key]) => html`<span class="quiet">${meaning(key)}</span>` },
      ],
      { query, name, pageSize: 500 },
    );
  const defaults = Object.keys(settingsTable).filter((name) => !Object.hasOwn(given, name));
  const body = [
    heading("Settings", "Values that look like secrets are hidden (spark.redaction.regex)."),
    section("Set for this application", list("given", Object.entries(given))),
    // A log may come from a release whose defaults differed.
    application.isLive &&
      section(
        "Defaults",
        list(
          "defaults",
          defaults.map((name) => [name, known(name)?.fallback]),
        ),
      ),
  ];
  return { title: "Settings", tab: "Settings", body };
}
