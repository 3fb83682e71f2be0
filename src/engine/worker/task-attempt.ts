import { setMaxListeners } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import type { WorkerClasses } from "../../base/closures/index.js";
import type { Settings } from "../../base/conf/settings.js";
import type { RunningTask, WarningOptions } from "../../base/task/environment.js";
import { emptyMetrics, type TaskMetrics } from "../../base/task/metrics.js";
import type { ClassTable } from "../../base/values/class-table.js";
import type { ThreadMemory } from "../storage/thread-memory.js";
import type { HostLink } from "./host-link.js";
import type { FetchFailure, StagePlan, TaskLaunch } from "./protocol.js";

/** What a thread keeps from one task to the next. */
export interface ThreadState {
  readonly host: HostLink;
  readonly settings: Settings;
  readonly classes: WorkerClasses;
  readonly memory: ThreadMemory;
  readonly filesFolder: string;
  /** A path that no other file of this executor has. */
  newFile(prefix: string): string;
}

export function fileNamer(folders: readonly string[], threadId: number): (prefix: string) => string {
  let count = 0;
  return (prefix) => join(folders[count % folders.length], `${prefix}-${threadId}-${count++}`);
}

export class TaskAttempt implements RunningTask {
  readonly stageId: number;
  readonly stageAttemptNumber: number;
  readonly partitionId: number;
  readonly attemptNumber: number;
  readonly taskAttemptId: number;
  readonly properties: Readonly<Record<string, string>>;
  readonly settings: Settings;
  readonly classes: ClassTable;
  readonly memory: ThreadMemory;
  readonly filesFolder: string;
  readonly metrics: TaskMetrics = emptyMetrics();
  isCompleted = false;
  // These decide the outcome even if user code catches the errors that announce them.
  killReason: string | undefined;
  fetchFailure: FetchFailure | undefined;
  commitDenied = false;

  private abort: AbortController | undefined;
  private readonly cleanUps: (() => unknown)[] = [];
  private readonly failureListeners: ((error: unknown) => unknown)[] = [];

  constructor(
    readonly thread: ThreadState,
    readonly plan: StagePlan,
    readonly launch: TaskLaunch,
  ) {
    this.stageId = plan.stageId;
    this.stageAttemptNumber = plan.stageAttempt;
    this.properties = plan.properties;
    this.partitionId = launch.partition;
    this.attemptNumber = launch.attemptNumber;
    this.taskAttemptId = launch.taskId;
    this.settings = thread.settings;
    this.classes = thread.classes;
    this.memory = thread.memory;
    this.filesFolder = thread.filesFolder;
  }

  get signal(): AbortSignal {
    if (!this.abort) {
      this.abort = new AbortController();
      // A task may give it to any number of requests at once.
      setMaxListeners(0, this.abort.signal);
    }
    if (this.killReason !== undefined) this.abort.abort();
    return this.abort.signal;
  }

  kill(reason: string): void {
    this.killReason = reason;
    this.abort?.abort();
  }

  scratchFile(): string {
    const path = this.thread.newFile(`scratch-${this.taskAttemptId}`);
    this.onEnd(() => rmSync(path, { force: true }));
    return path;
  }

  onEnd(cleanUp: () => unknown): void {
    this.cleanUps.push(cleanUp);
  }

  onFailure(listener: (error: unknown) => unknown): void {
    this.failureListeners.push(listener);
  }

  callHost<R>(method: string, request: unknown): R {
    return this.thread.host.call(method, request);
  }

  /** A call that may wait for another thread or executor, which in turn may be waiting for a block of this one. */
  callHostPolling<R>(method: string, request: unknown): R {
    return this.thread.host.call(method, request, () => this.poll());
  }

  poll(): void {
    this.thread.host.poll();
    if (this.killReason !== undefined) throw new Error(`The task was killed: ${this.killReason}`);
  }

  warn(key: string, message: string, options?: WarningOptions): void {
    this.thread.host.tell("driver.warn", { key, message, ...options });
  }

  explainOutOfMemory(advice: string): void {
    this.thread.host.tell("driver.memoryAdvice", { taskId: this.taskAttemptId, advice });
  }

  mayCommit(): boolean {
    const allowed = !this.fetchFailure && this.callHost<boolean>("driver.mayCommit", this.taskAttemptId);
    this.commitDenied = !allowed;
    return allowed;
  }

  /** Runs every listener, and returns the task's failure or else the first listener's. */
  async end(failure: { error: unknown } | undefined): Promise<{ error: unknown } | undefined> {
    const failureListeners = failure ? this.failureListeners.map((listener) => () => listener(failure.error)) : [];
    this.cleanUps.push(...failureListeners);
    this.isCompleted = true;
    let first = failure;
    for (let cleanUp = this.cleanUps.pop(); cleanUp; cleanUp = this.cleanUps.pop()) {
      try {
        await cleanUp();
      } catch (error) {
        first ??= { error };
      }
    }
    return first;
  }
}
