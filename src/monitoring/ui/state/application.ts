import type { Settings } from "../../../base/conf/settings.js";
import { idleReason } from "../../../engine/scheduler/protocol.js";
import type { AccumulatorInfo, EventFields, SparkEvent, StageInfo, TaskInfo } from "../../events/events.js";
import { queryIdProperty } from "../../events/events.js";
import { Job } from "./job.js";
import { Stage, statusOf, Totals } from "./stage.js";
import { Storage } from "./storage.js";
import { Streams } from "./streams.js";

/** What a list of applications shows. */
export interface ApplicationSummary {
  readonly appId: string;
  readonly attemptId: string | undefined;
  readonly appName: string;
  readonly user: string;
  readonly startTime: number;
  readonly updateTime: number;
  readonly end: { readonly time: number; readonly succeeded: boolean } | undefined;
}

export type Executor = EventFields["executorAdded"] & {
  readonly startTime: number;
  readonly totals: Totals;
  removed?: { time: number; reason: string; isLost: boolean };
};

export type Query = EventFields["queryStart"] & {
  readonly time: number;
  readonly jobIds: number[];
  end?: EventFields["queryEnd"] & { time: number };
};

/** Task failures that differ only in their numbers. */
export interface TaskError {
  readonly text: string;
  readonly first: TaskInfo;
  count: number;
  lastTime: number;
}

const maxErrorKinds = 200;
const maxRemovedExecutors = 1000;

function stageKey(stageId: number, attemptNumber: number): string {
  return `${stageId}.${attemptNumber}`;
}

/** Removes and returns the oldest entries that `hasEnded`, so that at most `limit` of those remain. */
function evict<K, V>(entries: Map<K, V>, limit: number, hasEnded: (value: V) => boolean): V[] {
  if (entries.size <= limit) return [];
  const ended = [...entries].filter(([, value]) => hasEnded(value));
  const excess = ended.slice(0, Math.max(0, ended.length - limit));
  for (const [key] of excess) entries.delete(key);
  return excess.map(([, value]) => value);
}

/** All that the UI knows about an application. Live and in the history server, it is built from the same events. */
export class Application {
  start: (EventFields["applicationStart"] & { time: number }) | undefined;
  end: { time: number; succeeded: boolean } | undefined;
  lastEventTime = 0;
  /** Lines of the event log that could not be read. */
  damagedLines = 0;
  cores = 0;
  readonly jobCounts = { running: 0, succeeded: 0, failed: 0 };
  readonly totals = new Totals();
  readonly jobs = new Map<number, Job>();
  readonly stages = new Map<string, Stage>();
  readonly executors = new Map<string, Executor>();
  readonly queries = new Map<number, Query>();
  readonly streams = new Streams();
  readonly storage = new Storage();
  readonly accumulators = new Map<number, AccumulatorInfo & { stage: StageInfo }>();
  readonly taskErrors = new Map<string, TaskError>();
  private readonly runningJobs = new Set<Job>();
  private readonly runningStages = new Set<Stage>();
  private readonly limits: { jobs: number; stages: number; tasks: number };
  private taskCount = 0;

  /** `isLive` is false for a replayed log, whose clock stops at its last event. */
  constructor(
    settings: Settings,
    readonly isLive: boolean,
  ) {
    this.limits = {
      jobs: settings.get("spark.ui.retainedJobs"),
      stages: settings.get("spark.ui.retainedStages"),
      tasks: settings.get("spark.ui.retainedTasks"),
    };
  }

  get now(): number {
    return this.isLive && !this.end ? Date.now() : this.lastEventTime;
  }

  get summary(): ApplicationSummary | undefined {
    if (!this.start) return undefined;
    const { appId, attemptId, appName, user, time } = this.start;
    return { appId, attemptId, appName, user, startTime: time, updateTime: this.lastEventTime, end: this.end };
  }

  stage(stageId: number, attemptNumber: number): Stage | undefined {
    return this.stages.get(stageKey(stageId, attemptNumber));
  }

  attemptsOf(stageId: number): Stage[] {
    return [...this.stages.values()].filter((stage) => stage.info.stageId === stageId);
  }

  apply(event: SparkEvent): void {
    this.lastEventTime = Math.max(this.lastEventTime, event.time);
    switch (event.type) {
      case "taskStart":
        this.startTask(event.task);
        break;
      case "taskEnd":
        this.endTask(event, event.time);
        break;
      case "applicationStart":
        this.start = event;
        break;
      case "applicationEnd":
        this.end = event;
        break;
      case "executorAdded":
        this.executors.set(event.executorId, { ...event, startTime: event.time, totals: new Totals() });
        this.cores += event.cores;
        break;
      case "executorRemoved":
        this.removeExecutor(event, event.time);
        break;
      case "jobStart":
        this.startJob(new Job(event, event.time));
        this.queries.get(Number(event.properties[queryIdProperty]))?.jobIds.push(event.jobId);
        break;
      case "jobEnd":
        this.endJob(event, event.time);
        break;
      case "stageSubmitted":
        this.startStage(new Stage(event.stage, event.time), event.jobId);
        break;
      case "stageCompleted":
        this.endStage(event, event.time);
        break;
      case "blockUpdated":
        this.storage.update(event);
        break;
      case "unpersistRDD":
        this.storage.unpersist(event.rddId);
        break;
      case "streamProgress":
        this.streams.addBatch(event);
        break;
      case "streamEnd":
        this.streams.end(event);
        break;
      case "queryStart":
        this.queries.set(event.queryId, { ...event, jobIds: [] });
        evict(this.queries, this.limits.jobs, (query) => query.end !== undefined);
        break;
      case "queryEnd": {
        const query = this.queries.get(event.queryId);
        if (query) query.end = event;
      }
    }
  }

  private removeExecutor({ executorId, reason }: EventFields["executorRemoved"], time: number): void {
    const executor = this.executors.get(executorId);
    if (!executor || executor.removed) return;
    executor.removed = { time, reason, isLost: reason !== idleReason };
    this.cores -= executor.cores;
    this.storage.removeExecutor(executorId);
    evict(this.executors, maxRemovedExecutors, (each) => each.removed !== undefined);
  }

  private startJob(job: Job): void {
    this.jobs.set(job.id, job);
    this.runningJobs.add(job);
    this.jobCounts.running++;
    for (const stage of this.runningStages) this.attach(stage, job);
  }

  private endJob({ jobId, error }: EventFields["jobEnd"], time: number): void {
    const job = this.jobs.get(jobId);
    if (!job || !this.runningJobs.delete(job)) return;
    const status = error === undefined ? "succeeded" : "failed";
    job.status = status;
    job.endTime = time;
    job.error = error;
    this.jobCounts.running--;
    this.jobCounts[status]++;
    evict(this.jobs, this.limits.jobs, (each) => each.status !== "running");
  }

  private attach(stage: Stage, job: Job): void {
    const slot = job.stages.get(stage.info.stageId);
    slot?.attempts.push(stage);
    if (slot) stage.jobIds.push(job.id);
  }

  private startStage(stage: Stage, jobId: number | undefined): void {
    if (jobId !== undefined) this.jobs.get(jobId)?.include(stage.info);
    this.stages.set(stageKey(stage.info.stageId, stage.info.attemptNumber), stage);
    this.runningStages.add(stage);
    this.storage.noteStage(stage.info);
    for (const job of this.runningJobs) this.attach(stage, job);
  }

  private endStage(
    { stage: info, failureReason, accumulators, functions = [] }: EventFields["stageCompleted"],
    time: number,
  ): void {
    const stage = this.stage(info.stageId, info.attemptNumber);
    if (!stage) return;
    stage.status = failureReason === undefined ? "succeeded" : "failed";
    stage.endTime = time;
    stage.failureReason = failureReason;
    stage.accumulators = accumulators;
    stage.functions = functions;
    for (const accumulator of accumulators) this.accumulators.set(accumulator.id, { ...accumulator, stage: info });
    this.runningStages.delete(stage);
    for (const old of evict(this.stages, this.limits.stages, (each) => each.status !== "running")) {
      this.taskCount -= old.tasks.size;
      old.tasks.clear();
    }
  }

  private startTask(task: TaskInfo): void {
    this.totals.running++;
    const executor = this.executors.get(task.executorId);
    if (executor) executor.totals.running++;
    const stage = this.stage(task.stageId, task.stageAttemptNumber);
    if (!stage) return;
    stage.startTask(task);
    stage.coresAvailable = Math.max(stage.coresAvailable, this.cores);
    if (++this.taskCount <= this.limits.tasks) return;
    // A tenth at a time, so that the search is rare.
    const target = Math.floor(this.limits.tasks * 0.9);
    for (const old of this.stages.values()) this.taskCount -= old.dropTasks(this.taskCount - target);
  }

  private endTask(end: EventFields["taskEnd"], time: number): void {
    const { task, metrics } = end;
    const status = statusOf(end.reason);
    this.totals.addEnded(status, time - task.launchTime, metrics);
    this.executors.get(task.executorId)?.totals.addEnded(status, time - task.launchTime, metrics);
    this.stage(task.stageId, task.stageAttemptNumber)?.endTask(end, time);
    if (status !== "failed") return;
    const text = end.error ?? end.reason;
    const key = `${task.stageId} ${text.split("\n", 1)[0].replace(/\d+/g, "0")}`;
    const error = this.taskErrors.get(key) ?? { text, first: task, count: 0, lastTime: time };
    error.count++;
    error.lastTime = time;
    this.taskErrors.delete(key);
    this.taskErrors.set(key, error);
    evict(this.taskErrors, maxErrorKinds, () => true);
  }
}
