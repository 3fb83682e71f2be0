import type { SparkEvent } from "../../monitoring/events/events.js";
import { groupProperty, tagsOf } from "./job-control.js";

export interface SparkJobInfo {
  readonly jobId: number;
  readonly stageIds: readonly number[];
  readonly status: "RUNNING" | "SUCCEEDED" | "FAILED";
}

export interface SparkStageInfo {
  readonly stageId: number;
  readonly currentAttemptId: number;
  readonly name: string;
  readonly numTasks: number;
  readonly numActiveTasks: number;
  readonly numCompletedTasks: number;
  readonly numFailedTasks: number;
}

export interface SparkExecutorInfo {
  readonly executorId: string;
  readonly host: string;
  readonly numRunningTasks: number;
}

/** Answers questions about the latest thousand jobs and stages. It is `sc.statusTracker`. */
export interface SparkStatusTracker {
  getActiveJobIds(): number[];
  getActiveStageIds(): number[];
  /** With undefined, the jobs that are in no group. */
  getJobIdsForGroup(groupId: string | undefined): number[];
  getJobIdsForTag(tag: string): number[];
  getJobInfo(jobId: number): SparkJobInfo | undefined;
  getStageInfo(stageId: number): SparkStageInfo | undefined;
  getExecutorInfos(): SparkExecutorInfo[];
}

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

const retained = 1000;

function keep<V>(map: Map<number, V>, id: number, value: V): void {
  map.set(id, value);
  if (map.size > retained) map.delete(map.keys().next().value as number);
}

export class StatusTracker implements SparkStatusTracker {
  private readonly jobs = new Map<number, { info: Mutable<SparkJobInfo>; properties: Record<string, string> }>();
  private readonly stages = new Map<number, Mutable<SparkStageInfo>>();
  private readonly activeStages = new Set<number>();
  private readonly executors = new Map<string, Mutable<SparkExecutorInfo>>();

  getActiveJobIds(): number[] {
    return [...this.jobs].filter(([, job]) => job.info.status === "RUNNING").map(([id]) => id);
  }

  getActiveStageIds(): number[] {
    return [...this.activeStages];
  }

  getJobIdsForGroup(groupId: string | undefined): number[] {
    return [...this.jobs].filter(([, job]) => job.properties[groupProperty] === groupId).map(([id]) => id);
  }

  getJobIdsForTag(tag: string): number[] {
    return [...this.jobs].filter(([, job]) => tagsOf(job.properties).includes(tag)).map(([id]) => id);
  }

  getJobInfo(jobId: number): SparkJobInfo | undefined {
    return structuredClone(this.jobs.get(jobId)?.info);
  }

  getStageInfo(stageId: number): SparkStageInfo | undefined {
    return structuredClone(this.stages.get(stageId));
  }

  getExecutorInfos(): SparkExecutorInfo[] {
    return structuredClone([...this.executors.values()]);
  }

  record(event: SparkEvent): void {
    switch (event.type) {
      case "jobStart": {
        const { jobId, stages, properties } = event;
        keep(this.jobs, jobId, {
          properties,
          info: { jobId, stageIds: stages.map(({ stageId }) => stageId), status: "RUNNING" },
        });
        break;
      }
      case "jobEnd": {
        const job = this.jobs.get(event.jobId);
        if (job) job.info.status = event.error === undefined ? "SUCCEEDED" : "FAILED";
        break;
      }
      case "stageSubmitted": {
        const { stageId, attemptNumber: currentAttemptId, name, numTasks } = event.stage;
        keep(this.stages, stageId, {
          stageId,
          currentAttemptId,
          name,
          numTasks,
          numActiveTasks: 0,
          numCompletedTasks: 0,
          numFailedTasks: 0,
        });
        this.activeStages.add(stageId);
        break;
      }
      case "stageCompleted":
        this.activeStages.delete(event.stage.stageId);
        break;
      case "taskStart":
      case "taskEnd":
        this.recordTask(event);
        break;
      case "executorAdded":
        this.executors.set(event.executorId, { executorId: event.executorId, host: event.host, numRunningTasks: 0 });
        break;
      case "executorRemoved":
        this.executors.delete(event.executorId);
        break;
    }
  }

  private recordTask(event: Extract<SparkEvent, { type: "taskStart" | "taskEnd" }>): void {
    const change = event.type === "taskStart" ? 1 : -1;
    const executor = this.executors.get(event.task.executorId);
    if (executor) executor.numRunningTasks += change;
    const stage = this.stages.get(event.task.stageId);
    if (stage?.currentAttemptId !== event.task.stageAttemptNumber) return;
    stage.numActiveTasks += change;
    if (event.type === "taskStart" || event.reason === "TaskKilled") return;
    if (event.reason === "Success") stage.numCompletedTasks++;
    else stage.numFailedTasks++;
  }
}
