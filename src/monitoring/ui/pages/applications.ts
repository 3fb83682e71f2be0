import type { ApplicationSummary } from "../state/application.js";
import { html } from "./html.js";
import type { Page } from "./layout.js";
import { applicationBadge, clock, empty, heading, note, notes, section } from "./parts.js";
import { durationColumn, table } from "./table.js";

export interface Listing {
  readonly folder: string;
  readonly applications: readonly ApplicationSummary[];
  readonly unreadable: readonly { name: string; reason: string }[];
}

/** Relative to the history server's root. */
export function applicationPath({ appId, attemptId }: ApplicationSummary): string {
  return `history/${encodeURIComponent(appId)}/${attemptId === undefined ? "" : `${encodeURIComponent(attemptId)}/`}`;
}

export function applicationsPage({ folder, applications, unreadable }: Listing, query: URLSearchParams): Page {
  const list = table<ApplicationSummary>(
    applications,
    [
      {
        title: "Application",
        kind: "wide",
        key: (each) => each.appName,
        cell: (each) => html`<a href="${applicationPath(each)}">${each.appName}</a>`,
      },
      { title: "Status", key: (each) => String(each.end?.succeeded), cell: (each) => applicationBadge(each, false) },
      {
        title: "ID",
        key: (each) => each.appId,
        cell: (each) =>
          html`${each.appId}${each.attemptId !== undefined && html` <span class="quiet">attempt ${each.attemptId}</span>`}`,
      },
      { title: "User", key: (each) => each.user, cell: (each) => each.user },
      { title: "Started", kind: "number", key: (each) => each.startTime, cell: (each) => clock(each.startTime, true) },
      durationColumn("Duration", (each) => (each.end?.time ?? each.updateTime) - each.startTime),
    ],
    { query, name: "applications", order: "-Started" },
  );
  const none = empty(
    html`No event logs yet. Run an application with <code>--conf spark.eventLog.enabled=true --conf spark.eventLog.dir=${folder}</code>`,
  );
  const problems = unreadable
    .slice(0, 20)
    .map(({ name, reason }) => note("warning", "Not read", html`<code>${name}</code>: ${reason}`));
  const body = [
    heading("History", html`Event logs in <code>${folder}</code>`),
    applications.length === 0 ? none : list,
    problems.length > 0 &&
      section("Other files", notes(problems), unreadable.length > 20 && `20 of ${unreadable.length}`),
  ];
  return { title: "History", body };
}
