import { ExecutorFailures, type FailureLimits } from "../remote/executor-failures.js";
import type { Trouble } from "./api/errors.js";
import { describeEnding, type Standing } from "./pods/standing.js";

export interface AllocatorOptions extends FailureLimits {
  readonly batchSize: number;
  readonly maxPending: number | undefined;
  readonly pauseMs: number;
  readonly startTimeoutMs: number;
  readonly deletesEnded: boolean;
}

export type AllocatorEvent =
  | { kind: "demandChanged"; executors: number }
  | { kind: "killRequested"; executorId: string }
  | { kind: "created"; executorId: string }
  | { kind: "notCreated"; executorId: string; trouble: Trouble; reason: string }
  | { kind: "notDeleted"; executorId: string }
  | { kind: "podSeen"; executorId: string; standing: Standing; isGoing: boolean }
  | { kind: "listStarted" }
  /** Follows a `podSeen` for each pod in the list. */
  | { kind: "listEnded" }
  | { kind: "tick" };

export type AllocatorCommand =
  | { kind: "create"; executorId: string }
  | { kind: "delete"; executorId: string }
  | { kind: "reportExit"; executorId: string; reason: string; causedByApp: boolean }
  /** Without a reason, the pod's events may have one. */
  | { kind: "reportWait"; executorId: string; reason: string | undefined }
  | { kind: "giveUp"; reason: string };

interface Executor {
  /** Undefined until the pod is known to exist. */
  standing: Standing | undefined;
  stuckSinceMs?: number;
  nextReportMs: number;
  /** Set while a list is under way that must hold it. */
  isAwaited?: boolean;
}

const firstReportMs = 10_000;
const reportIntervalMs = 60_000;
const longestPause = 16;

/** Keeps as many executors' pods as are wanted. It does no I/O and reads no clock: it takes events and returns commands. */
export class PodAllocator {
  private readonly executors = new Map<string, Executor>();
  private readonly undeleted = new Set<string>();
  private readonly failures: ExecutorFailures;
  private commands: AllocatorCommand[] = [];
  private wanted = 0;
  private mostWanted = 0;
  private lastId = 0;
  private refusals = 0;
  private pausedUntilMs = 0;
  private nextRefusalReportMs = 0;
  private hasRun = false;
  private gaveUp = false;

  constructor(private readonly options: AllocatorOptions) {
    this.failures = new ExecutorFailures(options);
  }

  handle(event: AllocatorEvent, nowMs: number): AllocatorCommand[] {
    if (this.gaveUp) return [];
    this.commands = [];
    this.apply(event, nowMs);
    if (!this.gaveUp) this.meetDemand(nowMs);
    return this.commands;
  }

  private apply(event: AllocatorEvent, nowMs: number): void {
    switch (event.kind) {
      case "demandChanged":
        this.wanted = event.executors;
        this.mostWanted = Math.max(this.mostWanted, this.wanted);
        break;
      case "killRequested":
        if (this.executors.has(event.executorId)) this.remove(event.executorId);
        break;
      case "created": {
        const executor = this.executors.get(event.executorId);
        if (executor) executor.standing ??= { kind: "waiting", hasNode: false };
        this.refusals = 0;
        break;
      }
      case "notCreated":
        this.refused(event, nowMs);
        break;
      case "notDeleted":
        this.undeleted.add(event.executorId);
        break;
      case "podSeen":
        this.seen(event, nowMs);
        break;
      case "listStarted":
        for (const executor of this.executors.values()) executor.isAwaited = executor.standing !== undefined;
        break;
      case "listEnded":
        for (const [executorId, { isAwaited }] of this.executors) {
          if (isAwaited) this.lose(executorId, "Its pod was deleted.", false, nowMs);
        }
        break;
      case "tick":
        this.tick(nowMs);
    }
  }

  private refused({ executorId, trouble, reason }: AllocatorEvent & { kind: "notCreated" }, nowMs: number): void {
    // It has been seen, so only the answer was lost.
    if (this.executors.get(executorId)?.standing) return;
    this.executors.delete(executorId);
    // A job that has executors goes on with them, whatever has changed in the namespace.
    const hasOthers = [...this.executors.values()].some(({ standing }) => standing?.kind === "running");
    if (trouble === "final" && !hasOthers) {
      this.giveUp(reason);
      return;
    }
    if (nowMs >= this.pausedUntilMs) {
      this.pausedUntilMs = nowMs + this.options.pauseMs * Math.min(2 ** this.refusals++, longestPause);
    }
    if (nowMs < this.nextRefusalReportMs) return;
    this.nextRefusalReportMs = nowMs + reportIntervalMs;
    this.commands.push({ kind: "reportWait", executorId, reason });
  }

  private seen({ executorId, standing, isGoing }: AllocatorEvent & { kind: "podSeen" }, nowMs: number): void {
    const executor = this.executors.get(executorId);
    const hasEnded = standing.kind === "ended";
    // One that we do not know was given up while it was being created, or its creation seemed to fail.
    if (!isGoing && (hasEnded ? this.options.deletesEnded : !executor))
      this.commands.push({ kind: "delete", executorId });
    if (!executor) return;
    executor.standing = standing;
    executor.isAwaited = false;
    if (hasEnded) this.lose(executorId, describeEnding(standing), standing.cause === "fault", nowMs);
    else if (standing.kind === "running") this.hasRun = true;
    else if (standing.kind === "stuck" && !standing.mayPass) this.abandon(executorId, standing.reason, nowMs);
    else if (standing.kind === "stuck" && executor.stuckSinceMs === undefined) {
      executor.stuckSinceMs = nowMs;
      executor.nextReportMs = nowMs;
    }
  }

  private tick(nowMs: number): void {
    for (const executorId of this.undeleted) this.commands.push({ kind: "delete", executorId });
    this.undeleted.clear();
    for (const [executorId, executor] of this.executors) {
      const { standing, stuckSinceMs = nowMs } = executor;
      if (!standing || standing.kind === "running") continue;
      if (standing.kind === "stuck" && nowMs - stuckSinceMs >= this.options.startTimeoutMs) {
        this.abandon(executorId, standing.reason, nowMs);
      } else if (nowMs >= executor.nextReportMs) {
        executor.nextReportMs = nowMs + reportIntervalMs;
        this.commands.push({ kind: "reportWait", executorId, reason: standing.reason });
      }
    }
  }

  /** If another has run, the fault may be one node's. */
  private abandon(executorId: string, reason: string, nowMs: number): void {
    this.commands.push({ kind: "delete", executorId });
    if (this.hasRun) this.lose(executorId, reason, true, nowMs);
    else this.giveUp(`No executor could be started. ${reason}`);
  }

  private lose(executorId: string, reason: string, causedByApp: boolean, nowMs: number): void {
    this.executors.delete(executorId);
    this.pausedUntilMs = Math.max(this.pausedUntilMs, nowMs + this.options.pauseMs);
    this.commands.push({ kind: "reportExit", executorId, reason, causedByApp });
    const limit = causedByApp && this.failures.add(nowMs, this.mostWanted);
    if (limit) this.giveUp(`${limit} The last was executor ${executorId}. ${reason}`);
  }

  private giveUp(reason: string): void {
    if (!this.gaveUp) this.commands.push({ kind: "giveUp", reason });
    this.gaveUp = true;
  }

  /** A pod that is still being created is deleted when it is seen. */
  private remove(executorId: string): void {
    if (this.executors.get(executorId)?.standing) this.commands.push({ kind: "delete", executorId });
    this.executors.delete(executorId);
  }

  private meetDemand(nowMs: number): void {
    const pending = [...this.executors].filter(([, { standing }]) => standing?.kind !== "running");
    // Those that run are the scheduler's to give back. One that seems to wait may have joined a moment ago.
    for (const [executorId] of pending.toReversed().slice(0, Math.max(0, this.executors.size - this.wanted))) {
      this.remove(executorId);
      this.commands.push({ kind: "reportExit", executorId, reason: "It was no longer needed.", causedByApp: false });
    }
    if (nowMs < this.pausedUntilMs) return;
    const { batchSize, maxPending = Number.POSITIVE_INFINITY } = this.options;
    const unanswered = pending.filter(([, { standing }]) => !standing).length;
    const unplaced = pending.filter(([, { standing }]) => standing?.kind === "waiting" && !standing.hasNode).length;
    const count = Math.min(
      this.wanted - this.executors.size,
      batchSize - unanswered - unplaced,
      maxPending - pending.length,
      // After a refusal, one pod tries the way.
      this.refusals > 0 ? 1 - unanswered : batchSize,
    );
    for (let made = 0; made < count; made++) {
      const executorId = String(++this.lastId);
      this.executors.set(executorId, { standing: undefined, nextReportMs: nowMs + firstReportMs });
      this.commands.push({ kind: "create", executorId });
    }
  }
}
