import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../base/conf/settings.js";
import { showActivity } from "../../monitoring/ui/terminal/activity.js";
import { essenceOf, explainExit } from "./exits.js";
import { type ApplicationReport, hasEnded, standingOf } from "./protocol/replies.js";
import type { ResourceManager } from "./protocol/resource-manager.js";
import { yarnSettings } from "./settings.js";
import { masterSize } from "./sizes.js";

const waitingReasons: [pattern: RegExp, reason: string][] = [
  [
    /User's AM resource limit exceeded/i,
    "your running applications use up your share of the queue's room for ApplicationMasters",
  ],
  [
    /Queue's AM resource limit exceeded|exceeds maximum AM resource/i,
    "the queue's room for ApplicationMasters is used up",
  ],
  [/cluster resource is empty/i, "the cluster has no live NodeManager"],
  [
    /waiting for resources to be assigned for AM|Exceeds current queue/i,
    "the queue or the cluster has no room for its ApplicationMaster yet",
  ],
  [/waiting for AM container to be launched|AM container is launched/i, "its ApplicationMaster is starting"],
];

/** Why YARN has not started an application yet, from its diagnostics. */
export function whyWaiting({ diagnostics, state }: Pick<ApplicationReport, "diagnostics" | "state">): string {
  const known = waitingReasons.find(([pattern]) => pattern.test(diagnostics));
  return known?.[1] ?? (diagnostics.replace(/^\[[^\]]*\]\s*/, "").split("\n")[0] || `it is ${state}`);
}

/** Short at first, so that a short job's end is noticed at once. Nothing waits for the news that it has started. */
function pollPauseMs({ state }: ApplicationReport, elapsedMs: number, settings: Settings): number {
  const shortest = state === "ACCEPTED" ? 300 : 50;
  return Math.min(settings.read(yarnSettings, "spark.yarn.report.interval"), Math.max(shortest, elapsedMs / 40));
}

/** Yields an application's reports, the last when it has ended, and shows meanwhile why it waits. */
export async function* watchApplication(
  resourceManager: ResourceManager,
  applicationId: string,
  settings: Settings,
  signal?: AbortSignal,
): AsyncGenerator<ApplicationReport> {
  const started = performance.now();
  let endActivity: (() => void) | undefined;
  let reason = "";
  try {
    for (;;) {
      const report = await resourceManager.report(applicationId, signal);
      reason = whyWaiting(report);
      if (report.state === "RUNNING" || hasEnded(report)) {
        endActivity?.();
        endActivity = undefined;
      } else endActivity ??= showActivity(() => ({ label: `Waiting in queue ${report.queue}`, details: [reason] }));
      yield report;
      if (hasEnded(report)) return;
      // The caller decides whether waiting keeps the process alive.
      await sleep(pollPauseMs(report, performance.now() - started, settings), undefined, { signal, ref: false });
    }
  } finally {
    endActivity?.();
  }
}

/** Adds the cluster's queues to a message about a queue that takes no applications. */
export async function withQueueAdvice(message: string, resourceManager: ResourceManager): Promise<string> {
  if (!/unknown queue|non-leaf queue|not a leaf queue|queue placement|failed to place/i.test(message)) return message;
  const queues = await resourceManager.queues(AbortSignal.timeout(5000)).catch(() => []);
  const choices = queues.length > 0 ? ` The cluster has: ${queues.slice(0, 50).join(", ")}.` : "";
  return `${message.replace(/\.?$/, ".")} Choose another queue with --queue.${choices}`;
}

/** Why an application ended as it did, as a message for the user. */
export async function explainEnd(
  report: ApplicationReport,
  resourceManager: ResourceManager,
  settings: Settings,
): Promise<string> {
  const heading = `${report.id} ended as ${standingOf(report)}.`;
  const crash = /AM Container for \S+ exited with\s+exitCode: (-?\d+)(?:.*?Diagnostics:)?(.*)/s.exec(
    report.diagnostics,
  );
  if (crash) {
    const { role, memorySettings } = masterSize(settings);
    const { reason } = explainExit(Number(crash[1]), crash[2], memorySettings);
    const elsewhere = reason.startsWith("Node.js could not be started")
      ? "\nIf only that node is at fault, submit again: YARN puts every attempt wherever there is room."
      : "";
    return `${heading} ${role} failed on its last attempt. ${reason}${elsewhere}`;
  }
  const cause =
    report.state === "FINISHED" ? report.diagnostics.replace(/^spindle: /, "") : essenceOf(report.diagnostics);
  return withQueueAdvice(`${heading} ${cause}`.trim(), resourceManager);
}
