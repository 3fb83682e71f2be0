import { formatCount, formatDuration } from "../format.js";
import type { Application } from "../state/application.js";
import { quantile, sortedValues, succeededTasks } from "../state/findings.js";
import { type Stage, type Task, taskDuration } from "../state/stage.js";
import { type Content, type Html, html } from "./html.js";
import { section } from "./parts.js";

const maxLanes = 64;
/** About the most marks that are drawn, whatever the task count. */
const maxMarks = 4000;

type Kind = Task["status"] | "slow";

interface Mark {
  first: Task;
  kind: Kind;
  count: number;
  start: number;
  end: number;
}

/** One executor's tasks, in as many lanes as it ran at once. */
interface Row {
  executorId: string;
  host: string;
  lanes: Mark[][];
  longestMs: number;
}

/** Joins a task too short to see to the mark before it. Among such tasks a failure shows. */
function absorb(last: Mark, next: Mark, grainMs: number): boolean {
  if (next.end - next.start >= grainMs || next.start - last.end >= grainMs) return false;
  if (last.end - last.start >= grainMs && (last.count === 1 || last.kind !== next.kind)) return false;
  if (last.kind !== "failed" && next.kind !== "succeeded") last.kind = next.kind;
  last.end = next.end;
  last.count++;
  return true;
}

function rowsOf(stage: Stage, now: number, grainMs: number): Row[] {
  const typicalMs = quantile(
    sortedValues(succeededTasks(stage), (task) => taskDuration(task, now)),
    0.5,
  );
  const slowMs = Math.max(3 * typicalMs, typicalMs + 500);
  const rows = new Map<string, Row>();
  for (const task of stage.tasks.values()) {
    const { executorId, host, launchTime: start } = task.info;
    const durationMs = taskDuration(task, now);
    const row = rows.get(executorId) ?? { executorId, host, lanes: [], longestMs: 0 };
    rows.set(executorId, row);
    row.longestMs = Math.max(row.longestMs, durationMs);
    const kind = task.status === "succeeded" && durationMs >= slowMs ? "slow" : task.status;
    const end = task.endTime ?? Number.POSITIVE_INFINITY;
    const lane = row.lanes.find((marks) => marks[marks.length - 1].end <= start);
    const mark: Mark = { first: task, kind, count: 1, start, end };
    if (!lane) row.lanes.push([mark]);
    else if (!absorb(lane[lane.length - 1], mark, grainMs)) lane.push(mark);
  }
  return [...rows.values()];
}

/** As many of the executors with the longest tasks as fit. */
function choose(rows: readonly Row[]): Row[] {
  let lanes = 0;
  const chosen = rows
    .toSorted((a, b) => b.longestMs - a.longestMs)
    .filter((row, index) => {
      lanes += row.lanes.length;
      return index === 0 || lanes <= maxLanes;
    });
  return chosen.sort((a, b) => a.executorId.length - b.executorId.length || (a.executorId < b.executorId ? -1 : 1));
}

function ticks(spanMs: number): number[] {
  const seconds = [
    0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600,
  ];
  const step = 1000 * (seconds.find((each) => each * 8000 >= spanMs) ?? Math.ceil(spanMs / 28_800_000) * 3600);
  return Array.from({ length: Math.floor(spanMs / step) + 1 }, (_, index) => index * step);
}

export function timelineSection(stage: Stage, { now }: Application): Content {
  if (stage.tasks.size === 0) return false;
  let [from, to] = [Number.POSITIVE_INFINITY, 0];
  for (const task of stage.tasks.values())
    [from, to] = [Math.min(from, task.info.launchTime), Math.max(to, task.endTime ?? now)];
  const spanMs = Math.max(1, to - from);
  const percent = (ms: number): string => `${((100 * ms) / spanMs).toFixed(2)}%`;
  const grainMs = spanMs / Math.min(300, maxMarks / Math.min(maxLanes, stage.coresAvailable || maxLanes));
  const all = rowsOf(stage, now, grainMs);
  const rows = choose(all);
  const laneHeight = rows.reduce((lanes, row) => lanes + row.lanes.length, 0) > 16 ? 8 : 18;
  const kinds = new Set<Kind>();

  const rectangle = ({ first, kind, count, start, end }: Mark, lane: number): Html => {
    kinds.add(kind);
    const ms = Math.min(end, to) - start;
    const what = count > 1 ? `${formatCount(count)} tasks` : `Partition ${first.info.partitionId}: ${first.status}`;
    const apart = ms > grainMs && " apart";
    return html`<rect class="${kind}${apart}" x="${percent(start - from)}" y="${3 + lane * laneHeight}" width="${percent(Math.max(ms, spanMs / 800))}" height="${laneHeight - 2}" rx="2"><title>${what} in ${formatDuration(ms)}</title></rect>`;
  };
  const grid = ticks(spanMs).map((ms) => html`<line x1="${percent(ms)}" x2="${percent(ms)}" y2="100%"/>`);
  const axis = ticks(spanMs).map(
    (ms) => html`<text x="${percent(ms)}" y="12" text-anchor="middle">${ms === 0 ? 0 : formatDuration(ms)}</text>`,
  );
  const drawn = rows.map(({ executorId, host, lanes }) => {
    const marks = lanes.map((marks, lane) => marks.map((mark) => rectangle(mark, lane)));
    return html`<span>Executor ${executorId} <small>${host}</small></span><svg height="${Math.max(22, lanes.length * laneHeight + 8)}">${grid}${marks}</svg>`;
  });
  const legend = [...kinds]
    .sort()
    .reverse()
    .map((kind) => html`<span><i class="${kind}"></i>${kind === "slow" ? "over 3× the median" : kind}</span>`);
  const hint =
    rows.length < all.length
      ? `the ${rows.length} executors with the longest tasks, of ${formatCount(all.length)}`
      : "a bar for each task, a line for each core";
  return section(
    "Timeline",
    html`<div class="card"><div class="timeline"><span></span><svg height="18">${axis}</svg>${drawn}<p class="legend">${legend}</p></div></div>`,
    hint,
  );
}
