import type { OperatorInfo } from "../../events/events.js";
import { formatCount, formatDuration } from "../format.js";
import type { Application, Query } from "../state/application.js";
import { type Content, type Html, html } from "./html.js";
import type { Page } from "./layout.js";
import { operatorGraph } from "./operator-graph.js";
import {
  badge,
  clock,
  empty,
  errorText,
  firstLine,
  heading,
  jobLink,
  note,
  nothing,
  section,
  tiles,
  toneOf,
} from "./parts.js";
import { type Column, durationColumn, numberColumn, table } from "./table.js";

function statusBadge({ end }: Query, application: Application): Html {
  return badge(toneOf(!end ? "running" : end.error === undefined ? "succeeded" : "failed", application));
}

function durationOf({ time, end }: Query, application: Application): number {
  return (end?.time ?? application.now) - time;
}

function title({ queryId, name, text }: Query): Content {
  const excerpt = text !== undefined && html`<small>${firstLine(text.trim().replace(/\s+/g, " "), 160)}</small>`;
  return html`<a href="query?id=${queryId}">${name}</a>${excerpt}`;
}

export function queriesPage(application: Application, query: URLSearchParams): Page {
  const queries = [...application.queries.values()];
  const columns: Column<Query>[] = [
    numberColumn("Id", ({ queryId }) => queryId),
    { title: "Query", kind: "wide", cell: title },
    { title: "Status", cell: (each) => statusBadge(each, application) },
    { title: "Started", key: ({ time }) => time, cell: ({ time }) => clock(time) },
    durationColumn("Duration", (each) => durationOf(each, application)),
    numberColumn("Jobs", ({ jobIds }) => jobIds.length),
  ];
  const list =
    queries.length > 0 ? table(queries, columns, { query, name: "queries", order: "-Id" }) : empty("No query has run.");
  return { title: "SQL", tab: "SQL", body: [heading("SQL queries"), list] };
}

function measured(title: string, field: "rows" | "timeMs", format: (value: number) => string): Column<OperatorInfo> {
  return numberColumn(
    title,
    (operator: OperatorInfo) => operator[field] ?? -1,
    (value) => (value < 0 ? nothing : format(value)),
  );
}

function operatorSections(operators: readonly OperatorInfo[], query: URLSearchParams): Content {
  const columns: Column<OperatorInfo>[] = [
    { title: "Operator", key: ({ name }) => name, cell: ({ name }) => name },
    { title: "Detail", kind: "wide", cell: ({ detail }) => html`<code>${detail}</code>` },
    measured("Rows", "rows", formatCount),
    measured("Time", "timeMs", formatDuration),
  ];
  return [
    section("Plan", operatorGraph(operators), "rows flow upwards; times add up all tasks"),
    section("Operators", table(operators, columns, { query, name: "operators", order: "-Time" })),
  ];
}

export function queryPage(application: Application, query: URLSearchParams): Page | undefined {
  const shown = application.queries.get(Number(query.get("id") ?? Number.NaN));
  if (!shown) return undefined;
  const { queryId, name, text, jobIds, end } = shown;
  const body = [
    heading(html`Query ${queryId} ${statusBadge(shown, application)}`, name),
    end?.error !== undefined && note("failed", "Failed", errorText(end.error, true)),
    tiles([
      ["Started", clock(shown.time)],
      ["Duration", formatDuration(durationOf(shown, application))],
      ["Jobs", formatCount(jobIds.length), jobIds.slice(0, 20).map((id) => html`${jobLink(id, id)} `)],
    ]),
    text !== undefined && section("Text", html`<div class="card query"><pre>${text}</pre></div>`),
    end
      ? end.operators.length > 0 && operatorSections(end.operators, query)
      : empty("The plan is chosen as the query runs, and appears when it ends."),
  ];
  return { title: `Query ${queryId}`, tab: "SQL", body };
}
