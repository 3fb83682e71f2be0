import type { HostCaller } from "../../base/task/environment.js";
import { emptyMetrics, packMetrics } from "../../base/task/metrics.js";
import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { TaskOutcome } from "../scheduler/protocol.js";
import type {
  FromThread,
  HostReply,
  Release,
  StagePlan,
  TaskLaunch,
  TaskReport,
  ThreadSetup,
  ToThread,
} from "../worker/protocol.js";
import type { ExecutorSize } from "./protocol.js";
import { TaskThread } from "./task-thread.js";
import { leaveDeletedFolder } from "./working-folder.js";

export type SlotCaller = HostCaller & { readonly slot: number };

/** What a slot needs of its executor. */
export interface SlotHost {
  readonly setup: ThreadSetup;
  /** How long a killed task may take to stop before its thread is ended. */
  readonly killGraceMs: number;
  serve(method: string, request: unknown, caller: SlotCaller): unknown;
  taskEnded(report: TaskReport): void;
  threadLost(slot: number, taskId: number | undefined): void;
}

interface Running {
  readonly taskId: number;
  readonly cleanUps: (() => unknown)[];
  ended: boolean;
  /** Set once the task has been handed to a thread; hands it over again. */
  resend?: () => void;
  killReason?: string;
  killTimer?: NodeJS.Timeout;
}

/** A thread in native code cannot be ended; after this long the whole executor goes. */
const terminatePatienceMs = 10_000;

function runCleanUp(cleanUp: () => unknown): void {
  new Promise((resolve) => resolve(cleanUp())).catch((error) => log.debug(`Clean-up failed: ${messageOf(error)}`));
}

function errorReply(error: unknown): HostReply["error"] {
  const isPlain = ([, value]: [string, unknown]): boolean => typeof value === "string" || typeof value === "number";
  const fields = Object.fromEntries(Object.entries(error ?? {}).filter(isPlain));
  return { message: messageOf(error), expected: error instanceof SpindleError, fields };
}

function isMissingWorkingFolder(error: unknown): boolean {
  return codeOf(error) === "ENOENT" && (error as NodeJS.ErrnoException).syscall === "uv_cwd";
}

function deathMessage(error: unknown, code: number, heapBytes: number): string {
  if (codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY") {
    return (
      `The task ran out of memory: its thread has ${Math.round(heapBytes / 2 ** 20)}m of heap. ` +
      "Raise spark.executor.memory, or use more partitions so that each task holds less."
    );
  }
  if (error === undefined) return `The task's thread exited with code ${code}. Tasks must not call process.exit().`;
  return `An error was thrown outside the task's own calls, by a timer or a promise that nothing awaits: ${
    (error as Error | null)?.stack ?? error
  }`;
}

/** A place to run one task at a time. Its thread is replaced when it dies or will not stop. */
export class Slot {
  private thread: TaskThread | undefined;
  private host!: SlotHost;
  private running: Running | undefined;
  private terminating = false;
  private readonly knownPlans = new Set<number>();

  /** The thread starts at once, so that it loads while the executor registers. */
  constructor(
    private readonly index: number,
    private readonly heapBytes: number,
  ) {
    this.thread = this.startThread();
  }

  attach(host: SlotHost): void {
    this.host = host;
    this.post({ kind: "setUp", setup: host.setup });
  }

  /** `ready` is what the task has to wait for first, if anything. */
  run(launch: TaskLaunch, plan: StagePlan, ready: Promise<void> | undefined): void {
    const running: Running = { taskId: launch.taskId, cleanUps: [], ended: false };
    this.running = running;
    const start = (): void => {
      if (running.ended) return;
      try {
        if (!this.thread) this.replaceThread();
      } catch (error) {
        this.endWith(running, { kind: "failed", message: `No thread could be started: ${messageOf(error)}` });
        return;
      }
      running.resend = start;
      this.post({ kind: "run", launch, plan: this.knownPlans.has(plan.planId) ? undefined : plan });
      this.knownPlans.add(plan.planId);
    };
    if (!ready) start();
    else ready.then(start, (error) => this.endWith(running, { kind: "failed", message: messageOf(error) }));
  }

  kill(taskId: number, reason: string): void {
    const { running } = this;
    if (running?.taskId !== taskId || running.killTimer) return;
    running.killReason = reason;
    this.post({ kind: "kill", taskId, reason });
    running.killTimer = setTimeout(() => {
      if (!this.thread) return this.endWith(running, { kind: "killed", reason });
      // From here on only the thread's exit ends the task, so that no new task goes to a dying thread.
      this.terminating = true;
      const giveUp = setTimeout(() => {
        log.error(`Task ${taskId} is stuck in native code and cannot be stopped, so this executor ends.`);
        process.kill(process.pid, "SIGKILL");
      }, terminatePatienceMs);
      void this.thread.terminate().finally(() => clearTimeout(giveUp));
    }, this.host.killGraceMs);
  }

  release(release: Release): void {
    if (release.kind !== "plan" || this.knownPlans.delete(release.id)) this.post({ kind: "release", release });
  }

  post(message: ToThread): void {
    this.thread?.post(message);
  }

  private replaceThread(): void {
    leaveDeletedFolder(this.host.setup.folders[0]);
    this.thread = this.startThread();
    this.attach(this.host);
  }

  private startThread(): TaskThread {
    const thread = new TaskThread(
      this.heapBytes,
      (message) => {
        if (message.kind === "call") void this.answer(thread, message);
        else if (!this.terminating) this.end(this.running as Running, message.report);
      },
      (error, code) => this.threadExited(error, code),
    );
    return thread;
  }

  private async answer(thread: TaskThread, call: Extract<FromThread, { kind: "call" }>): Promise<void> {
    const { running } = this;
    const { callId } = call;
    const transfers = new Set<ArrayBuffer>();
    const caller: SlotCaller = {
      slot: this.index,
      taskAttemptId: running?.taskId ?? -1,
      transfer: (...buffers) => {
        for (const buffer of buffers) transfers.add(buffer);
      },
      onTaskEnd: (cleanUp) => (running && !running.ended ? void running.cleanUps.push(cleanUp) : runCleanUp(cleanUp)),
    };
    try {
      const value = await this.host.serve(call.method, call.request, caller);
      if (callId !== undefined) thread.reply({ callId, value }, [...transfers]);
    } catch (error) {
      if (callId !== undefined) thread.reply({ callId, error: errorReply(error) }, []);
      else log.warn(`${call.method} failed: ${messageOf(error)}`);
    }
  }

  private threadExited(error: unknown, code: number): void {
    const { running } = this;
    const lackedFolder = !this.thread?.cameOnline && isMissingWorkingFolder(error);
    this.thread = undefined;
    this.terminating = false;
    this.knownPlans.clear();
    // The task never began, and the next thread starts in a folder that exists.
    if (lackedFolder && running?.killReason === undefined) {
      running?.resend?.();
      return;
    }
    this.host?.threadLost(this.index, running?.taskId);
    const message = deathMessage(error, code, this.heapBytes);
    const reason = running?.killReason;
    if (running) this.endWith(running, reason === undefined ? { kind: "failed", message } : { kind: "killed", reason });
    else if (error !== undefined) log.warn(message);
  }

  private endWith(running: Running, outcome: TaskOutcome): void {
    this.end(running, { taskId: running.taskId, outcome, metrics: packMetrics(emptyMetrics()) });
  }

  private end(running: Running, report: TaskReport): void {
    if (running.ended) return;
    running.ended = true;
    this.running = undefined;
    clearTimeout(running.killTimer);
    for (const cleanUp of running.cleanUps.reverse()) runCleanUp(cleanUp);
    this.host.taskEnded(report);
  }
}

/** Call it before loading the rest of the executor, so that the threads load meanwhile. */
export function startSlots({ cores, memoryBytes }: ExecutorSize): Slot[] {
  return Array.from({ length: cores }, (_, index) => new Slot(index, memoryBytes / cores));
}
