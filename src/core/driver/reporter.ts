import { restoreError } from "../../base/closures/index.js";
import { emptyMetrics, unpackMetrics } from "../../base/task/metrics.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { RddNode } from "../../engine/lineage/node.js";
import { stageNodes } from "../../engine/lineage/walk.js";
import type {
  LostWithExecutor,
  StageDescription,
  TaskDescription,
  TaskOutcome,
} from "../../engine/scheduler/protocol.js";
import { StorageLevel } from "../../engine/storage/storage-level.js";
import type { TaskReport } from "../../engine/worker/protocol.js";
import type {
  AccumulatorInfo,
  EventFields,
  RDDInfo,
  SparkEvent,
  StageInfo,
  TaskEndReason,
  TaskInfo,
} from "../../monitoring/events/events.js";
import type { TaskProfile } from "./task-profile.js";

/** Enough to draw any stage that a person wrote by hand; a generated chain is cut short. */
const maxRddsPerStage = 100;

const endReasons: Record<(TaskOutcome | LostWithExecutor)["kind"], TaskEndReason> = {
  succeeded: "Success",
  failed: "ExceptionFailure",
  fetchFailed: "FetchFailed",
  commitDenied: "TaskCommitDenied",
  killed: "TaskKilled",
  executorLost: "ExecutorLostFailure",
};

export function rddInfo(node: RddNode): RDDInfo {
  const { useDisk, useMemory, deserialized, replication } = node.storage ?? StorageLevel.NONE;
  return {
    id: node.id,
    name: node.name ?? node.definition.kind,
    callSite: node.label,
    sourceLine: node.site.sourceLine,
    parentIds: node.definition.dependencies.map(({ parent }) => parent.id),
    numPartitions: node.knownCount ?? 0,
    storageLevel: { useDisk, useMemory, deserialized, replication },
  };
}

/** Turns what the scheduler does into events, and hands them to whoever listens. */
export class Reporter {
  private readonly listeners = new Set<(event: SparkEvent) => void>();
  private readonly stages = new Map<string, { info: StageInfo; accumulatorIds: Set<number> }>();
  private readonly tasks = new Map<number, TaskInfo>();

  constructor(
    private readonly describeAccumulators: (ids: Iterable<number>) => AccumulatorInfo[],
    private readonly profile: TaskProfile | undefined,
  ) {}

  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: SparkEvent) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  post<K extends keyof EventFields>(type: K, fields: EventFields[K], time = Date.now()): void {
    const event = { type, time, ...fields } as SparkEvent;
    for (const listener of this.listeners) {
      try {
        listener(event);
      } catch (error) {
        log.warn(`A listener failed on ${type}: ${messageOf(error)}`);
      }
    }
  }

  stageInfo(stage: StageDescription, name: string, attemptNumber = 0, numTasks = stage.taskCount): StageInfo {
    const rdds = stageNodes(stage.rdd as RddNode)
      .slice(0, maxRddsPerStage)
      .map(rddInfo);
    return { stageId: stage.stageId, attemptNumber, name, numTasks, parentIds: [...stage.parentStageIds], rdds };
  }

  stageStarted(info: StageInfo, jobId: number): void {
    this.stages.set(`${info.stageId}.${info.attemptNumber}`, { info, accumulatorIds: new Set() });
    this.post("stageSubmitted", { stage: info, jobId });
  }

  accumulatorsChanged(ids: readonly number[], task: TaskDescription): void {
    const stage = this.stages.get(`${task.stage.stageId}.${task.stageAttempt}`);
    for (const id of ids) stage?.accumulatorIds.add(id);
  }

  stageEnded(stageId: number, attempt: number, failureReason: string | undefined): void {
    const stage = this.stages.get(`${stageId}.${attempt}`);
    if (!stage) return;
    this.stages.delete(`${stageId}.${attempt}`);
    const accumulators = this.describeAccumulators(stage.accumulatorIds);
    const functions = this.profile?.endStage(`${stageId}.${attempt}`);
    this.post("stageCompleted", { stage: stage.info, failureReason, accumulators, ...(functions && { functions }) });
  }

  taskStarted(task: TaskDescription, host: string): void {
    const { taskId, attemptNumber, executorId, locality, speculative } = task;
    const info: TaskInfo = {
      taskId,
      stageId: task.stage.stageId,
      stageAttemptNumber: task.stageAttempt,
      partitionId: task.partition,
      attemptNumber,
      executorId,
      host,
      locality,
      speculative,
      writesShuffle: task.stage.shuffleId !== undefined,
      launchTime: Date.now(),
    };
    this.tasks.set(taskId, info);
    this.post("taskStart", { task: info });
  }

  /** Tasks that have not reported back by now never will. */
  applicationEnded(succeeded: boolean): void {
    for (const task of this.tasks.values()) {
      this.post("taskEnd", { task, reason: "TaskKilled", error: "The application ended.", metrics: emptyMetrics() });
    }
    this.tasks.clear();
    this.post("applicationEnd", { succeeded });
  }

  taskEnded(taskId: number, outcome: TaskOutcome | LostWithExecutor, report: TaskReport | undefined): void {
    const task = this.tasks.get(taskId);
    if (!task) return;
    this.tasks.delete(taskId);
    const stageKey = `${task.stageId}.${task.stageAttemptNumber}`;
    const stage = this.stages.get(stageKey);
    if (stage && report?.profile) this.profile?.add(stageKey, stage.info.name, report.profile);
    const text = "message" in outcome ? outcome.message : "reason" in outcome ? outcome.reason : undefined;
    const error = outcome.kind === "failed" ? (stackOf(report) ?? text) : text;
    const metrics = report ? unpackMetrics(report.metrics) : emptyMetrics();
    this.post("taskEnd", { task, reason: endReasons[outcome.kind], error, metrics });
  }
}

function stackOf(report: TaskReport | undefined): string | undefined {
  return report?.error && (restoreError(report.error) as Error | null)?.stack;
}
