import { emptyMetrics, type TaskMetrics } from "../../../base/task/metrics.js";
import type {
  AccumulatorInfo,
  EventFields,
  FunctionCost,
  RDDInfo,
  StageInfo,
  TaskEndReason,
  TaskInfo,
} from "../../events/events.js";

export type Status = "waiting" | "running" | "succeeded" | "failed" | "killed" | "skipped";

export interface Task {
  readonly info: TaskInfo;
  status: "running" | "succeeded" | "failed" | "killed";
  endTime: number | undefined;
  error: string | undefined;
  metrics: TaskMetrics;
}

const noMetrics: TaskMetrics = Object.freeze(emptyMetrics());
const metricNames = Object.keys(noMetrics) as (keyof TaskMetrics)[];

export function statusOf(reason: TaskEndReason): "succeeded" | "failed" | "killed" {
  if (reason === "Success") return "succeeded";
  return reason === "TaskKilled" || reason === "TaskCommitDenied" ? "killed" : "failed";
}

export function taskDuration(task: Task, now: number): number {
  return Math.max(0, (task.endTime ?? now) - task.info.launchTime);
}

export function shuffleReadBytes(metrics: TaskMetrics): number {
  return metrics.shuffleLocalBytes + metrics.shuffleRemoteBytes;
}

/** Counts and sums over task attempts. They stay exact when the tasks themselves are dropped. */
export class Totals {
  running = 0;
  succeeded = 0;
  failed = 0;
  killed = 0;
  taskMs = 0;
  readonly metrics = emptyMetrics();

  addEnded(status: "succeeded" | "failed" | "killed", durationMs: number, metrics: TaskMetrics): void {
    this.running = Math.max(0, this.running - 1);
    this[status]++;
    this.taskMs += durationMs;
    for (const name of metricNames) this.metrics[name] += metrics[name];
  }

  static sum(parts: Iterable<Totals>): Totals {
    const total = new Totals();
    for (const part of parts) {
      for (const name of ["running", "succeeded", "failed", "killed", "taskMs"] as const) total[name] += part[name];
      for (const name of metricNames) total.metrics[name] += part.metrics[name];
    }
    return total;
  }
}

/** One attempt at a stage. */
export class Stage {
  status: Status = "running";
  endTime: number | undefined;
  firstLaunchTime: number | undefined;
  failureReason: string | undefined;
  accumulators: AccumulatorInfo[] = [];
  functions: FunctionCost[] = [];
  /** The most cores that the application had when one of its tasks started. */
  coresAvailable = 0;
  readonly jobIds: number[] = [];
  readonly totals = new Totals();
  /** By id, in launch order. The oldest are dropped beyond `spark.ui.retainedTasks`. */
  readonly tasks = new Map<number, Task>();
  droppedTasks = 0;
  /** One bit for each partition, since a partition can succeed twice. */
  private donePartitions = new Uint8Array(0);
  doneCount = 0;

  constructor(
    readonly info: StageInfo,
    readonly startTime: number,
  ) {}

  /** The operation that the stage begins with, such as `textFile at etl.ts:3`. */
  get origin(): string | undefined {
    return this.info.rdds.reduce<RDDInfo | undefined>(
      (first, rdd) => (first && first.id < rdd.id ? first : rdd),
      undefined,
    )?.callSite;
  }

  startTask(info: TaskInfo): void {
    this.firstLaunchTime ??= info.launchTime;
    this.totals.running++;
    this.tasks.set(info.taskId, { info, status: "running", endTime: undefined, error: undefined, metrics: noMetrics });
  }

  endTask({ task: info, reason, error, metrics }: EventFields["taskEnd"], time: number): void {
    const status = statusOf(reason);
    this.totals.addEnded(status, time - info.launchTime, metrics);
    if (status === "succeeded") this.markDone(info.partitionId);
    const task = this.tasks.get(info.taskId);
    if (!task) return;
    task.status = status;
    task.endTime = time;
    task.error = error;
    task.metrics = metrics;
  }

  /** Drops up to `count` of the oldest tasks that have ended, and returns how many it dropped. */
  dropTasks(count: number): number {
    const before = this.tasks.size;
    for (const [id, task] of this.tasks) {
      if (before - this.tasks.size >= count) break;
      if (task.status !== "running") this.tasks.delete(id);
    }
    this.droppedTasks += before - this.tasks.size;
    return before - this.tasks.size;
  }

  private markDone(partition: number): void {
    const [index, bit] = [partition >>> 3, 1 << (partition & 7)];
    if (index >= this.donePartitions.length) {
      const grown = new Uint8Array(2 * index + 1);
      grown.set(this.donePartitions);
      this.donePartitions = grown;
    }
    if ((this.donePartitions[index] & bit) === 0) this.doneCount++;
    this.donePartitions[index] |= bit;
  }
}
