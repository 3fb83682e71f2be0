import type { Settings } from "../conf/settings.js";
import type { ClassTable } from "../values/class-table.js";
import type { TaskMetrics } from "./metrics.js";

/** What the engine offers to code that runs inside one task attempt, in a worker thread. */
export interface TaskEnvironment {
  readonly stageId: number;
  readonly partitionId: number;
  readonly attemptNumber: number;
  /** Unique in the application. */
  readonly taskAttemptId: number;
  readonly settings: Settings;
  readonly classes: ClassTable;
  readonly metrics: TaskMetrics;
  readonly memory: TaskMemory;
  /** A new path on local disk; the file is deleted when the task ends. */
  scratchFile(): string;
  /** Runs when the task ends, however it ends; last added, first run. */
  onEnd(cleanUp: () => unknown): void;
  /**
   * Blocks this thread while a service on the executor's main thread answers. Rethrows its error. The request is
   * copied: once a thread has given away one `ArrayBuffer`, V8 runs all its loops over typed arrays far slower.
   */
  callHost<R>(method: string, request: unknown): R;
  /** Call once per batch in long loops: throws if the task was killed, and serves other threads' cache reads. */
  poll(): void;
  /** Logs on the driver, once per application for each `key`. */
  warn(key: string, message: string, options?: WarningOptions): void;
  /** Replaces the usual advice, if this task runs out of memory. */
  explainOutOfMemory?(advice: string): void;
  /** Asks the driver whether this attempt is the one that may commit its partition. */
  mayCommit(): boolean;
}

export interface WarningOptions {
  /** The warning is logged only once tasks have reported two different sides for its key. */
  readonly side?: string;
  /** Names a count of warnings, which is added to each. */
  readonly tally?: string;
}

/** The rest of a running task, behind the public `TaskContext`. */
export interface RunningTask extends TaskEnvironment {
  readonly stageAttemptNumber: number;
  /** The local properties of the job. */
  readonly properties: Readonly<Record<string, string>>;
  /** Aborted when the task is killed. */
  readonly signal: AbortSignal;
  readonly isCompleted: boolean;
  readonly filesFolder: string;
  onFailure(listener: (error: unknown) => unknown): void;
}

/** The part of a thread's memory that aggregations and sorts share. Cached blocks are evicted to make room. */
export interface TaskMemory {
  /** The most that could ever be reserved at once. */
  readonly limitBytes: number;
  /** False means spill. Reserve in steps of a megabyte or more. */
  tryReserve(bytes: number): boolean;
  release(bytes: number): void;
}

/** Methods for `callHost`, which run on the executor's main thread. Requests and replies are structured-cloned. */
export type HostService = Record<string, (request: never, caller: HostCaller) => unknown>;

export interface HostCaller {
  readonly taskAttemptId: number;
  /** Moves these buffers with the reply instead of copying them. */
  transfer(...buffers: ArrayBuffer[]): void;
  /** Runs when the calling task ends or its thread dies. */
  onTaskEnd(cleanUp: () => unknown): void;
}

let running: RunningTask | undefined;

/** The task that this thread is running; undefined on the driver. */
export function currentTask(): RunningTask | undefined {
  return running;
}

export function setCurrentTask(task: RunningTask | undefined): void {
  running = task;
}
