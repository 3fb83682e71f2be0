import { formatBytes, formatDuration, plural } from "../format.js";
import type { Application } from "../state/application.js";
import { findingsOf } from "../state/findings.js";
import type { Job, JobStage } from "../state/job.js";
import type { Status } from "../state/stage.js";
import { type Html, html } from "./html.js";
import { badge, failedCount, meter, section, stageLink, toneOf } from "./parts.js";
import { type Step, stepList, stepsHeight, stepsOf } from "./steps.js";

const maxStages = 60;
const narrowestCard = 288;
const widestCard = 640;
const columnGap = 76;
const rowGap = 16;
/** A card's borders, title and meter. */
const cardTop = 67;
/** Where edges meet a card. */
const anchor = 21;

/** A stage's card, or the gap that an edge needs to cross a column. */
interface Box {
  stage?: JobStage;
  steps: Step[];
  column: number;
  y: number;
  height: number;
  next: Box[];
}

function readersFirst(stages: readonly JobStage[]): JobStage[] {
  const left = [...stages];
  const isUnread = ({ info }: JobStage): boolean => !left.some((other) => other.info.parentIds.includes(info.stageId));
  return stages.map(() => left.splice(left.findLastIndex(isUnread), 1)[0]);
}

/** Each stage stands one column before its earliest reader, so the result is on the right. */
function arrange(stages: readonly JobStage[]): Box[][] {
  const boxes = new Map<number, Box>();
  const columns: Box[][] = [];
  const place = (box: Box): Box => {
    columns[box.column] ??= [];
    columns[box.column].push(box);
    return box;
  };
  for (const stage of readersFirst(stages)) {
    const readers = [...boxes.values()].filter((box) => box.stage?.info.parentIds.includes(stage.info.stageId));
    const column = Math.max(-1, ...readers.map((reader) => reader.column)) + 1;
    const next = readers.map((reader) => {
      let target = reader;
      while (target.column < column - 1)
        target = place({ steps: [], column: target.column + 1, y: 0, height: 30, next: [target] });
      return target;
    });
    const steps = stepsOf(stage.info, 11);
    boxes.set(stage.info.stageId, place({ stage, steps, column, y: 0, height: cardTop + stepsHeight(steps), next }));
  }
  for (const column of columns) {
    const wanted = (box: Box): number => (box.next.length === 0 ? 0 : Math.min(...box.next.map((reader) => reader.y)));
    let free = 0;
    for (const box of column.reverse().sort((a, b) => wanted(a) - wanted(b))) {
      box.y = Math.max(free, wanted(box));
      free = box.y + box.height + rowGap;
    }
  }
  return columns;
}

function card(box: Box, { info, attempts }: JobStage, status: Status, job: Job, application: Application): Html {
  const last = attempts.at(-1);
  const tone = toneOf(status, application);
  const steps = stepList(box.steps);
  if (!last) {
    const why = status === "skipped" ? "Its output already existed" : plural(info.numTasks, "task");
    const label = status === "waiting" && job.status !== "running" ? "not run" : status;
    return html`<div class="top"><b>Stage ${info.stageId}</b>${badge(tone, label)}</div><p class="meter quiet">${why}</p>${steps}`;
  }
  const duration = formatDuration((last.endTime ?? application.now) - last.startTime);
  const flag = findingsOf(last, application).at(0);
  return html`<div class="top"><b>${stageLink(last.info)}</b>${badge(tone)}${flag && badge("warning", flag.kind)}<small>${duration}</small></div>
${meter(tone, last.doneCount, last.info.numTasks, failedCount(last.totals))}${steps}`;
}

/** Drawn from the right side of the box, whose width follows the window's. */
function edges(box: Box): Html[] {
  const written = box.stage?.attempts.reduce((sum, attempt) => sum + attempt.totals.metrics.shuffleWriteBytes, 0);
  const paths = box.next.map((target) => {
    const end = target.y - box.y + anchor;
    const curve = `M0 ${anchor}C56 ${anchor} ${columnGap - 40} ${end} ${columnGap - 8} ${end}H${columnGap}`;
    return html`<path d="${curve}"${target.stage && html` marker-end="url(#arrow)"`}/>`;
  });
  if (!box.stage || paths.length === 0) return paths;
  const below = box.next.every((target) => target.y < box.y);
  return [
    ...paths,
    html`<text x="8" y="${anchor + (below ? 16 : -7)}">${written ? formatBytes(written) : "shuffle"}</text>`,
  ];
}

export function graphSection(job: Job, application: Application): Html {
  const stages = [...job.stages.values()].slice(-maxStages);
  const statuses = job.stageStatuses();
  const columns = arrange(stages);
  const widthWith = (cardWidth: number): number => Math.max(0, columns.length * (cardWidth + columnGap) - columnGap);
  const boxes = columns.flat();
  const height = boxes.reduce((most, box) => Math.max(most, box.y + box.height), 0);
  const cards = boxes.toReversed().map((box) => {
    const position = `--column:${columns.length - 1 - box.column};top:${box.y}px;height:${box.height}px`;
    const crossing = !box.stage && html`<line x2="100%" y1="${anchor}" y2="${anchor}"/>`;
    const lines = html`<svg style="${position}" aria-hidden="true">${crossing}<svg x="100%">${edges(box)}</svg></svg>`;
    if (!box.stage) return lines;
    const status = statuses.get(box.stage.info.stageId) ?? "waiting";
    return html`${lines}<div class="stage ${toneOf(status, application)}" style="${position}">${card(box, box.stage, status, job, application)}</div>`;
  });
  const size = `--columns:${columns.length};--gap:${columnGap}px;min-width:${widthWith(narrowestCard)}px;max-width:${widthWith(widestCard)}px;height:${height}px`;
  const drawing = html`<div class="card"><div class="graph" style="${size}">
<svg height="0" aria-hidden="true"><marker id="arrow" markerWidth="6" markerHeight="6" refX="6" refY="3" orient="auto"><path d="M0 0L6 3L0 6z"/></marker></svg>
${cards}</div></div>`;
  const hint =
    job.stages.size > maxStages
      ? `the last ${maxStages} of ${job.stages.size} stages`
      : stages.length > 1 && "each arrow is a shuffle";
  return section("Plan", drawing, hint);
}
