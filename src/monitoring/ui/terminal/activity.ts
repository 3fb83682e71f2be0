import { colour, log, stderrIsInteractive } from "../../../base/util/log.js";
import { drawStatus } from "../../../base/util/status-area.js";
import { formatDuration } from "../format.js";

/** How something that takes a while stands now. */
export interface Reading {
  label: string;
  /** From 0 to 1. Without it there is no bar. */
  fraction?: number;
  /** The most important first: the last ones give way on a narrow terminal. */
  details: string[];
}

interface Activity {
  read(elapsedMs: number): Reading;
  started: number;
  /** When the next plain line is due, from the start. */
  lineDueMs: number;
}

const redrawMs = 200;
const firstBarMs = 500;
const firstLineMs = 2000;
const longestSilenceMs = 30_000;
const maxBars = 8;

const activities = new Set<Activity>();
let timer: NodeJS.Timeout | undefined;

/** Labels hold the user's file names, whose control characters must not reach the terminal. */
function fit(text: string, width: number): string {
  const safe = text.replace(/\p{Cc}/gu, " ");
  return safe.length > width ? `${safe.slice(0, Math.max(0, width - 1))}…` : safe;
}

export function renderBar({ label, fraction, details }: Reading, columns: number): string {
  if (fraction === undefined) return fit([label, ...details].join("  "), columns - 1);
  const labelWidth = Math.min(40, Math.floor(columns * 0.34));
  const barWidth = Math.min(24, Math.floor(columns * 0.14));
  const room = Math.max(1, columns - labelWidth - barWidth - 3);
  const shown = [...details];
  while (shown.length > 1 && shown.join("  ").length > room) shown.pop();
  const filled = Math.floor(Math.min(1, fraction) * barWidth);
  const bar = colour(36, "━".repeat(filled)) + colour(2, "─".repeat(barWidth - filled));
  return `${fit(label, labelWidth).padEnd(labelWidth)} ${bar} ${fit(shown.join("  "), room)}`;
}

function refresh(): void {
  const now = performance.now();
  if (stderrIsInteractive()) {
    const due = [...activities].filter(({ started }) => now - started >= firstBarMs);
    const room = Math.max(1, Math.min(maxBars, (process.stderr.rows || 24) - 3));
    const columns = process.stderr.columns || 80;
    const lines = due.slice(0, room).map(({ read, started }) => renderBar(read(now - started), columns));
    drawStatus(due.length > room ? [...lines, `and ${due.length - room} more`] : lines);
    return;
  }
  for (const activity of activities) {
    const elapsedMs = now - activity.started;
    if (elapsedMs < activity.lineDueMs) continue;
    activity.lineDueMs = elapsedMs + Math.min(2 * elapsedMs, longestSilenceMs);
    const { label, details } = activity.read(elapsedMs);
    log.notice(details.length > 0 ? `${label}: ${details.join(", ")}` : label);
  }
}

/**
 * Shows a bar on a terminal and ever rarer lines elsewhere, but nothing for work that ends quickly.
 * Returns the function that ends it; an `outcome` such as "done" closes the lines, if there were any.
 */
export function showActivity(read: (elapsedMs: number) => Reading): (outcome?: string) => void {
  const activity = { read, started: performance.now(), lineDueMs: firstLineMs };
  activities.add(activity);
  timer ??= setInterval(refresh, redrawMs).unref();
  return (outcome) => {
    if (!activities.delete(activity)) return;
    const elapsedMs = performance.now() - activity.started;
    if (outcome && activity.lineDueMs > firstLineMs) {
      log.notice(`${read(elapsedMs).label}: ${outcome} after ${formatDuration(elapsedMs)}`);
    }
    if (elapsedMs >= firstBarMs) refresh();
    if (activities.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  };
}

/** For `details`: empty until there is something to go by. */
export function timeLeft(fraction: number, elapsedMs: number): string[] {
  if (!(fraction > 0 && fraction < 1)) return [];
  const seconds = Math.max(1, Math.round((elapsedMs * (1 - fraction)) / fraction / 1000));
  return [`${seconds < 60 ? `${seconds} s` : formatDuration(seconds * 1000)} left`];
}
