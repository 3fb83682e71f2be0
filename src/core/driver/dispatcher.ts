import { restoreError } from "../../base/closures/index.js";
import type { Settings } from "../../base/conf/settings.js";
import { unpackMetrics } from "../../base/task/metrics.js";
import { entryOf } from "../../base/util/collections.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { ClassTable } from "../../base/values/class-table.js";
import type { KeyedDependency, RddNode } from "../../engine/lineage/node.js";
import type { Snapshot } from "../../engine/lineage/shipment.js";
import type {
  JobFailure,
  SchedulerCommand,
  SchedulerEvent,
  StageDescription,
  TaskDescription,
} from "../../engine/scheduler/protocol.js";
import type { Scheduler } from "../../engine/scheduler/scheduler.js";
import type { PeerAddress, TaskReport } from "../../engine/worker/protocol.js";
import type { AddedFiles } from "./added-files.js";
import type { BlockTable } from "./block-table.js";
import type { CacheManager } from "./cache-manager.js";
import type { ClusterLink } from "./cluster-link.js";
import { JobCancelledError, JobFailedError } from "./errors.js";
import type { ExecutorTable } from "./executor-table.js";
import { Job, type JobSpec } from "./job.js";
import type { Reporter } from "./reporter.js";
import type { SchedulerQueue } from "./scheduler-queue.js";
import type { SharedVariables } from "./shared-variables.js";
import type { ShuffleTable } from "./shuffle-table.js";
import { PlannedStage, shuffleOutput } from "./stage-plan.js";

export interface DispatcherParts {
  readonly settings: Settings;
  readonly scheduler: Scheduler;
  readonly classes: ClassTable;
  readonly executors: ExecutorTable;
  readonly blocks: BlockTable;
  readonly shuffles: ShuffleTable;
  readonly variables: SharedVariables;
  readonly files: AddedFiles;
  readonly reporter: Reporter;
  readonly queue: SchedulerQueue;
  readonly cache: CacheManager;
  readonly cluster: ClusterLink;
}

type Command<K extends SchedulerCommand["kind"]> = Extract<SchedulerCommand, { kind: K }>;

/** Feeds the scheduler its events, and carries out its commands. */
export class Dispatcher {
  private readonly jobs = new Map<number, Job>();
  /** By stage id and attempt. */
  private readonly planned = new Map<string, PlannedStage>();
  private readonly commitAnswers = new Map<number, (allowed: boolean) => void>();
  /** By task. Kept here because running out of memory may end the whole executor. */
  private readonly memoryAdvice = new Map<number, string>();
  private nextJobId = 0;
  private nextPlanId = 0;

  constructor(private readonly parts: DispatcherParts) {
    parts.queue.deliverTo((event, report) => this.handle(event, report));
  }

  submit(spec: JobSpec): Job {
    const job = new Job(this.nextJobId++, spec);
    this.jobs.set(job.id, job);
    const { node: rdd, partitions, actionId } = spec;
    const pool = spec.properties["spark.scheduler.pool"];
    this.dispatch({
      kind: "jobSubmitted",
      jobId: job.id,
      rdd,
      partitions,
      pool,
      actionId,
      resultsReplaceable: !spec.onResult,
    });
    return job;
  }

  /** Cancels the job, which rejects with `error`. */
  fail(jobId: number, error: unknown): void {
    const job = this.jobs.get(jobId);
    if (!job || job.error !== undefined) return;
    job.error = error;
    this.dispatch({ kind: "jobCancelled", jobId, reason: messageOf(error) });
  }

  askToCommit(taskId: number): Promise<boolean> {
    return new Promise((resolve) => {
      this.commitAnswers.set(taskId, resolve);
      this.dispatch({ kind: "commitRequested", taskId });
    });
  }

  adviseOnMemory(taskId: number, advice: string): void {
    this.memoryAdvice.set(taskId, advice);
  }

  dispatch(event: SchedulerEvent, report?: TaskReport): void {
    this.parts.queue.post(event, report);
  }

  /** Ends the executor and forgets what it held, without telling the scheduler. False if it was already gone. */
  removeExecutor(executorId: string, reason: string): boolean {
    const { executors, cluster, cache, reporter } = this.parts;
    if (!executors.remove(executorId)) return false;
    cluster.killExecutor(executorId);
    cache.executorRemoved(executorId);
    reporter.post("executorRemoved", { executorId, reason });
    return true;
  }

  private handle(event: SchedulerEvent, report: TaskReport | undefined): void {
    try {
      for (const command of this.parts.scheduler.handle(event, performance.now())) this.carryOut(command, report);
    } catch (error) {
      // The scheduler's state can no longer be trusted, and waiting jobs would hang.
      for (const job of this.jobs.values()) job.outcome.reject(error);
      throw error;
    }
  }

  private carryOut(command: SchedulerCommand, report: TaskReport | undefined): void {
    const { executors, reporter } = this.parts;
    switch (command.kind) {
      case "jobStarted": {
        const { name, properties } = (this.jobs.get(command.jobId) as Job).spec;
        const stages = command.stages.map((stage) => reporter.stageInfo(stage, this.nameOf(stage, command.jobId)));
        reporter.post("jobStart", { jobId: command.jobId, name, stages, properties });
        break;
      }
      case "stageStarted": {
        const { stage, jobId, attempt, taskCount } = command;
        reporter.stageStarted(reporter.stageInfo(stage, this.nameOf(stage, jobId), attempt, taskCount), jobId);
        break;
      }
      case "launchTask":
        this.launch(command.task);
        break;
      case "killTask":
        executors
          .get(command.task.executorId)
          ?.connection.send("kill", { taskId: command.task.taskId, reason: command.reason });
        break;
      case "taskFinished":
        this.taskFinished(command, report?.taskId === command.task.taskId ? report : undefined);
        break;
      case "answerCommit":
        this.commitAnswers.get(command.taskId)?.(command.allowed);
        this.commitAnswers.delete(command.taskId);
        break;
      case "stageEnded":
        this.stageEnded(command);
        break;
      case "jobEnded":
        this.jobEnded(command, report);
        break;
      case "dropBlocks":
        for (const rddId of command.rddIds) this.parts.cache.dropBlocks(rddId);
        break;
      case "removeExecutor":
        this.removeExecutor(command.executorId, command.reason);
        break;
      case "demandChanged":
        this.parts.cluster.setDemand(command.demand);
        break;
    }
  }

  private dependencyOf(stage: StageDescription): KeyedDependency | undefined {
    return stage.shuffleId === undefined ? undefined : this.parts.shuffles.get(stage.shuffleId)?.dependency.deref();
  }

  private nameOf(stage: StageDescription, jobId: number): string {
    const dependency = this.dependencyOf(stage);
    if (dependency) return dependency.site.label;
    return (
      (stage.shuffleId === undefined ? this.jobs.get(jobId)?.spec.name : undefined) ?? (stage.rdd as RddNode).label
    );
  }

  private plan({ stage, stageAttempt, jobId }: TaskDescription): PlannedStage {
    const { spec } = this.jobs.get(jobId) as Job;
    const dependency = this.dependencyOf(stage);
    const snapshot = dependency ? (dependency.state.shipped?.snapshot as Snapshot) : spec.snapshot;
    return new PlannedStage(stage.rdd as RddNode, snapshot, {
      planId: this.nextPlanId++,
      stageId: stage.stageId,
      stageAttempt,
      properties: spec.properties,
      fileCount: this.parts.files.count,
      output: dependency
        ? shuffleOutput(dependency)
        : { kind: "result", code: spec.action.bytes, argument: spec.argument },
    });
  }

  private launch(task: TaskDescription): void {
    const { executors, blocks, scheduler, reporter, shuffles } = this.parts;
    const { taskId, executorId, slot, partition, attemptNumber } = task;
    const holdersOf = (rddId: number, index: number): PeerAddress[] =>
      blocks
        .copiesOf(rddId, index)
        .flatMap((copy) => (copy.executorId !== executorId && executors.get(copy.executorId)?.address) || []);
    reporter.taskStarted(task, executors.get(executorId)?.address.host ?? "");
    try {
      const stage = entryOf(this.planned, `${task.stage.stageId}.${task.stageAttempt}`, () => this.plan(task));
      const shuffleVersions = Object.fromEntries(stage.shuffleIds.map((id) => [id, scheduler.mapOutputsVersion(id)]));
      const shufflePairs = Object.fromEntries(stage.shuffleIds.map((id) => [id, shuffles.get(id)?.pairs ?? 0]));
      const parts = stage.partsOf(partition, holdersOf);
      const { planId } = stage.plan;
      const launch = { taskId, slot, planId, partition, attemptNumber, parts, shuffleVersions, shufflePairs };
      executors.launch(executorId, launch, stage.plan);
    } catch (error) {
      this.fail(task.jobId, error);
      this.dispatch({
        kind: "taskEnded",
        taskId,
        outcome: { kind: "failed", message: messageOf(error), permanent: true },
      });
    }
  }

  private taskFinished({ task, outcome, accepted }: Command<"taskFinished">, report: TaskReport | undefined): void {
    const { reporter, shuffles, variables, classes, settings } = this.parts;
    const { shuffleId } = task.stage;
    const job = this.jobs.get(task.jobId);
    const shuffle = shuffleId === undefined ? undefined : shuffles.get(shuffleId);
    this.commitAnswers.delete(task.taskId);
    if (outcome.kind === "succeeded") this.memoryAdvice.delete(task.taskId);
    if (accepted && report && shuffleId !== undefined) {
      shuffles.noteOutput(shuffleId, task.partition, unpackMetrics(report.metrics).shuffleWriteRecords);
    }
    try {
      if (accepted && report && shuffleId === undefined && job?.error === undefined) {
        job?.accept(task.partition, report, classes, settings.get("spark.driver.maxResultSize"));
      }
      const counted = shuffleId === undefined ? job?.spec.countsAccumulators && job.counted : shuffle?.counted;
      if (accepted && report?.accumulators && counted && !counted.has(task.partition)) {
        counted.add(task.partition);
        reporter.accumulatorsChanged(variables.merge(report.accumulators), task);
      }
    } catch (error) {
      this.fail(task.jobId, error);
    }
    if (outcome.kind === "failed") log.info(`${describeTask(task)} failed: ${outcome.message}`);
    reporter.taskEnded(task.taskId, outcome, report);
  }

  private stageEnded({ stage, attempt, failure }: Command<"stageEnded">): void {
    const key = `${stage.stageId}.${attempt}`;
    const planId = this.planned.get(key)?.plan.planId;
    this.planned.delete(key);
    if (planId !== undefined) this.parts.executors.release({ kind: "plan", id: planId });
    const dependency = this.dependencyOf(stage);
    if (dependency && failure === undefined) dependency.state.wasCompleted = true;
    this.parts.reporter.stageEnded(stage.stageId, attempt, failure);
  }

  private jobEnded({ jobId, failure }: Command<"jobEnded">, report: TaskReport | undefined): void {
    const job = this.jobs.get(jobId) as Job;
    const error = job.error ?? (failure && this.explain(job, failure, report));
    this.jobs.delete(jobId);
    if (this.jobs.size === 0) this.memoryAdvice.clear();
    this.parts.reporter.post("jobEnd", { jobId, error: error === undefined ? undefined : messageOf(error) });
    if (error === undefined) job.succeed();
    else job.outcome.reject(error);
  }

  private explain(job: Job, failure: JobFailure, report: TaskReport | undefined): Error {
    const { name } = job.spec;
    if (failure.kind === "cancelled") return new JobCancelledError(`${name} was cancelled: ${failure.reason}`);
    if (failure.kind === "aborted") return new JobFailedError(`${name} failed: ${failure.reason}`);
    const { task, failures } = failure;
    const advice = this.memoryAdvice.get(task.taskId);
    const message = failure.message.replace(
      /(?<=out of memory.*)Raise spark\.executor\.memory.*/,
      (usual) => advice ?? usual,
    );
    const logUrl = this.parts.executors.logOf(task.executorId);
    const where = describeTask(task, this.nameOf(task.stage, job.id));
    const text =
      `${name} failed: ${message}\n` +
      `${where} failed ${failures === 1 ? "once" : `${failures} times, last`} on executor ${task.executorId}. ` +
      (logUrl ? `Its log: ${logUrl}` : "Its log is this program's standard error.");
    const thrown = report?.taskId === task.taskId ? report.error : undefined;
    return new JobFailedError(text, thrown && { cause: restoreError(thrown) });
  }
}

function describeTask({ partition, stage }: TaskDescription, stageName?: string): string {
  return `The task for partition ${partition} of stage ${stage.stageId}${stageName ? ` (${stageName})` : ""}`;
}
