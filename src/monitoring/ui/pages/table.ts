import type { TaskMetrics } from "../../../base/task/metrics.js";
import { formatCount, formatDuration } from "../format.js";
import { type Content, type Html, html } from "./html.js";
import { flows, size } from "./parts.js";

export interface Column<Row> {
  title: string;
  cell(row: Row): Content;
  /** Makes the column sortable. */
  key?(row: Row): number | string;
  kind?: "number" | "wide";
}

interface TableOptions {
  /** The page's query, where the table keeps its order and page. */
  query: URLSearchParams;
  /** Tells a page's tables apart in the query. */
  name: string;
  /** A column's title, after "-" for descending. */
  order?: string;
  pageSize?: number;
}

function slug(title: string): string {
  return title.toLowerCase().replaceAll(" ", "_");
}

function linkWith(query: URLSearchParams, changes: Record<string, string>): string {
  return `?${new URLSearchParams({ ...Object.fromEntries(query), ...changes })}`;
}

export function sortedBy<Row>(rows: readonly Row[], key: (row: Row) => number | string, descending: boolean): Row[] {
  const keys = rows.map(key);
  const sign = descending ? -1 : 1;
  const order = rows
    .map((_, index) => index)
    .sort((a, b) => (keys[a] < keys[b] ? -sign : keys[a] > keys[b] ? sign : 0));
  return order.map((index) => rows[index]);
}

/** Sorted and paged on the server, so the browser gets one page however many rows there are. */
export function table<Row>(
  rows: readonly Row[],
  wanted: readonly (Column<Row> | false)[],
  options: TableOptions,
): Html {
  const { query, name, pageSize = 50 } = options;
  const columns = wanted.filter((column) => column !== false);
  const [sortName, pageName] = [`${name}.sort`, `${name}.page`];
  const order = slug(query.get(sortName) ?? options.order ?? "");
  const descending = order.startsWith("-");
  const sorting = columns.find((column) => slug(column.title) === order.replace(/^-/, ""));
  const sorted = sorting?.key ? sortedBy(rows, sorting.key, descending) : rows;
  const pages = Math.max(1, Math.ceil(rows.length / pageSize));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(query.get(pageName))) || 1));
  const shown = sorted.slice((page - 1) * pageSize, page * pageSize);

  const headers = columns.map((column) => {
    if (!column.key) return html`<th class="${column.kind}">${column.title}</th>`;
    const active = column === sorting;
    const next = (active ? !descending : column.kind === "number") ? "-" : "";
    const link = `${linkWith(query, { [sortName]: next + slug(column.title), [pageName]: "1" })}#${name}`;
    const state = active && html` aria-sort="${descending ? "descending" : "ascending"}"`;
    return html`<th class="${column.kind}"${state}><a href="${link}">${column.title}${active && (descending ? " ↓" : " ↑")}</a></th>`;
  });
  const body = shown.map(
    (row) => html`<tr>${columns.map((column) => html`<td class="${column.kind}">${column.cell(row)}</td>`)}</tr>`,
  );
  const step = (text: string, to: number): Html =>
    to === page || to < 1 || to > pages
      ? html`<span class="quiet">${text}</span>`
      : html`<a href="${linkWith(query, { [pageName]: String(to) })}#${name}">${text}</a>`;
  const first = (page - 1) * pageSize + 1;
  const range = `${formatCount(first)}–${formatCount(first + shown.length - 1)} of ${formatCount(rows.length)}`;
  const pager =
    pages > 1 &&
    html`<div class="pager"><span>${range}</span>${step("First", 1)}${step("Previous", page - 1)}${step("Next", page + 1)}${step("Last", pages)}</div>`;
  return html`<div class="card" id="${name}"><table><thead><tr>${headers}</tr></thead><tbody>${body}</tbody></table>${pager}</div>`;
}

export function numberColumn<Row>(
  title: string,
  key: (row: Row) => number,
  format: (value: number) => Content = formatCount,
): Column<Row> {
  return { title, key, kind: "number", cell: (row) => format(key(row)) };
}

export function durationColumn<Row>(title: string, key: (row: Row) => number): Column<Row> {
  return numberColumn(title, key, formatDuration);
}

/** A column for each flow of data that `total` has any of. */
export function flowColumns<Row>(total: TaskMetrics, metricsOf: (row: Row) => TaskMetrics): Column<Row>[] {
  return flows
    .filter((flow) => flow.bytes(total) > 0)
    .map((flow) => numberColumn(flow.title, (row: Row) => flow.bytes(metricsOf(row)), size));
}
