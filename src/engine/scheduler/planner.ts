import { entryOf } from "../../base/util/collections.js";
import { messageOf } from "../../base/util/errors.js";
import { findPreference, findStageInputs } from "./lineage-walks.js";
import type { JobFailure, Lineage, SchedulerEvent } from "./protocol.js";
import type { Shuffle } from "./shuffles.js";
import { type Job, Stage } from "./stage.js";
import type { SchedulerState } from "./state.js";
import { type LocalityWaits, TaskQueue } from "./task-queue.js";

function describe(failure: JobFailure): string {
  return failure.kind === "taskFailed" ? failure.message : failure.reason;
}

/** Cuts jobs into stages, and runs each stage while a job needs it and its inputs are all there. */
export class Planner {
  private nextStageId = 0;
  private readonly waits: LocalityWaits;
  /** Shuffles that were released while a job still knew them. */
  private readonly releaseLater = new Set<number>();

  constructor(private readonly state: SchedulerState) {
    const waitMs = state.settings.get("spark.locality.wait");
    this.waits = {
      processMs: state.settings.get("spark.locality.wait.process") ?? waitMs,
      nodeMs: state.settings.get("spark.locality.wait.node") ?? waitMs,
    };
  }

  submit(event: Extract<SchedulerEvent, { kind: "jobSubmitted" }>): void {
    const { state } = this;
    const { jobId, rdd, resultsReplaceable, actionId } = event;
    if (state.jobs.has(jobId)) return;
    const reason = actionId === undefined ? undefined : state.actions.get(actionId)?.brokenBecause;
    if (event.partitions.length === 0 || reason !== undefined) {
      const outcome = reason === undefined ? {} : { failure: { kind: "aborted", reason } as const };
      state.commands.push({ kind: "jobStarted", jobId, stages: [] }, { kind: "jobEnded", jobId, ...outcome });
      return;
    }
    this.createMapStages(rdd);
    const resultStage = new Stage(this.nextStageId++, rdd, [...new Set(event.partitions)], undefined);
    const pool = state.pools.nameFor(event.pool);
    const job: Job = {
      id: jobId,
      pool,
      resultsReplaceable,
      actionId,
      resultStage,
      known: new Set(),
      needed: new Set(),
    };
    state.jobs.set(jobId, job);
    this.findNeededStages(job, new Set());
    const stages = [...job.known].sort((a, b) => a.id - b.id);
    state.commands.push({ kind: "jobStarted", jobId, stages: stages.map((stage) => stage.description) });
    for (const stage of stages) this.review(stage);
  }

  /** Works out again what every job needs, after a loss. */
  replan(): void {
    const { state } = this;
    state.planIsStale = false;
    const walked = new Set<Stage>();
    const stages = new Set<Stage>();
    for (const job of state.jobs.values()) {
      for (const stage of job.needed) {
        stages.add(stage);
        stage.neededBy.delete(job);
      }
      job.needed.clear();
    }
    for (const job of state.jobs.values()) this.findNeededStages(job, walked);
    for (const stage of walked) stages.add(stage);
    for (const stage of stages) {
      if (stage.neededBy.size === 0) this.abandon(stage, "No job needs this stage any more.");
      else if (stage.run && this.isReady(stage)) this.queueMissing(stage);
      else this.review(stage);
    }
  }

  /** Gives the partition a new task if its stage is running and nothing else will provide it. */
  queueIfLacking(stage: Stage, partition: number): void {
    const { run } = stage;
    if (!run || !stage.lacksTask(partition)) return;
    run.stragglers.delete(partition);
    this.state.slotsToOffer = "all";
    if (stage.hasFailed(partition)) run.retries.add(partition);
    else {
      try {
        run.queue.add(partition, findPreference(stage.description.rdd, partition, this.state.blocks));
      } catch (error) {
        const reason = `The preferred locations of partition ${partition} could not be found: ${messageOf(error)}`;
        this.failJobsNeeding(stage, { kind: "aborted", reason });
      }
    }
  }

  stageFinished(stage: Stage): void {
    this.endRun(stage, undefined);
    stage.failedAttempts = 0;
    const jobs = [...stage.neededBy];
    stage.neededBy.clear();
    for (const job of jobs) {
      job.needed.delete(stage);
      if (job.resultStage === stage) this.endJob(job, undefined);
    }
    if (!this.state.planIsStale) for (const child of [...stage.children]) this.review(child);
  }

  /** Ends the stage's attempt. Its running tasks go on, and count if they succeed. */
  endRun(stage: Stage, failure: string | undefined): void {
    const { run } = stage;
    if (!run) return;
    this.state.pools.remove(stage, run.pool);
    stage.run = undefined;
    const ended = { kind: "stageEnded", stage: stage.description, attempt: run.attempt } as const;
    this.state.commands.push(failure === undefined ? ended : { ...ended, failure });
  }

  failJobsNeeding(stage: Stage, failure: JobFailure): void {
    for (const job of [...stage.neededBy]) this.endJob(job, failure);
  }

  endJob(job: Job, failure: JobFailure | undefined): void {
    const { state } = this;
    state.jobs.delete(job.id);
    if (!failure && job.actionId !== undefined) {
      const action = entryOf(state.actions, job.actionId, () => ({ sources: new Set() }));
      for (const source of job.resultStage.sources) action.sources.add(source);
    }
    for (const stage of job.needed) {
      stage.neededBy.delete(job);
      if (stage.neededBy.size === 0) this.abandon(stage, failure ? describe(failure) : "Its job has finished.");
    }
    for (const stage of job.known) {
      stage.knownBy.delete(job);
      if (stage.knownBy.size === 0) this.forget(stage);
    }
    state.commands.push(failure ? { kind: "jobEnded", jobId: job.id, failure } : { kind: "jobEnded", jobId: job.id });
  }

  releaseShuffle(shuffleId: number): void {
    if (this.state.mapStages.has(shuffleId)) this.releaseLater.add(shuffleId);
    else {
      this.state.shuffles.release(shuffleId);
      this.state.derivations.retire("shuffle", shuffleId);
    }
  }

  /** Creates the map stages that computing `last` calls for, parents first, so that ids rise in running order. */
  private createMapStages(last: Lineage): void {
    const { mapStages, shuffles, blocks, derivations } = this.state;
    const inputsOf = (rdd: Lineage) => findStageInputs(rdd, blocks, derivations).shuffles.entries();
    const path = [{ shuffleId: -1, rdd: last, inputs: inputsOf(last) }];
    while (path.length > 0) {
      const top = path[path.length - 1];
      const next = top.inputs.next();
      if (next.done) {
        path.pop();
        if (path.length > 0) this.mapStage(top.shuffleId, top.rdd);
        continue;
      }
      const [shuffleId, rdd] = next.value;
      if (mapStages.has(shuffleId)) continue;
      if (shuffles.register(shuffleId, rdd.partitionCount).missing === 0) this.mapStage(shuffleId, rdd);
      else path.push({ shuffleId, rdd, inputs: inputsOf(rdd) });
    }
  }

  private mapStage(shuffleId: number, rdd: Lineage): Stage {
    return entryOf(this.state.mapStages, shuffleId, () => {
      const shuffle = this.state.shuffles.register(shuffleId, rdd.partitionCount);
      return new Stage(this.nextStageId++, rdd, [...shuffle.outputs.keys()], shuffle);
    });
  }

  /** Stops at finished shuffles and cached RDDs, so a loop's later jobs do not pay for its earlier rounds. */
  private findNeededStages(job: Job, walked: Set<Stage>): void {
    const know = (stage: Stage): void => {
      job.known.add(stage);
      stage.knownBy.add(job);
    };
    know(job.resultStage);
    job.needed.add(job.resultStage);
    for (const stage of job.needed) {
      stage.neededBy.add(job);
      if (!walked.has(stage)) this.findParents(stage);
      walked.add(stage);
      for (const parent of stage.everParents.values()) if (this.isCurrent(parent)) know(parent);
      for (const parent of stage.parents) if (parent.missing > 0) job.needed.add(parent);
    }
  }

  private isCurrent(mapStage: Stage): boolean {
    return this.state.mapStages.get((mapStage.shuffle as Shuffle).id) === mapStage;
  }

  private findParents(stage: Stage): void {
    const { derivations } = this.state;
    // A task that went behind the cache has shown that the stage cannot count on it.
    const blocks = stage.provenInputs.size > 0 ? undefined : this.state.blocks;
    const { shuffles, cachedRddIds, sources } = findStageInputs(stage.description.rdd, blocks, derivations);
    for (const shuffleId of stage.provenInputs) {
      const parent = stage.everParents.get(shuffleId);
      if (parent) shuffles.set(shuffleId, parent.description.rdd);
    }
    const before = stage.parents;
    stage.setParents([...shuffles].map(([shuffleId, rdd]) => this.mapStage(shuffleId, rdd)));
    // Other jobs that share this stage planned with the parents it had before.
    if (stage.neededBy.size > 1 && stage.parents.some((parent) => !before.includes(parent))) {
      this.state.planIsStale = true;
    }
    stage.cachedRddIds = cachedRddIds;
    for (const source of sources) {
      stage.sources.add(source);
      if (stage.shuffle) derivations.link(source, derivations.of("shuffle", stage.shuffle.id));
    }
  }

  private isReady(stage: Stage): boolean {
    return stage.parents.every((parent) => parent.missing === 0);
  }

  private review(stage: Stage): void {
    if (stage.neededBy.size === 0) return;
    if (!this.isReady(stage)) this.endRun(stage, "Some of its input was lost, and is being computed again.");
    else if (!stage.run) this.startRun(stage);
  }

  private startRun(stage: Stage): void {
    const { state } = this;
    const { id: jobId, pool } = stage.firstJob;
    const attempt = stage.attemptCount++;
    const taskCount = stage.missing;
    // An RDD may have been persisted since the stage was planned, and a rollback must know of its blocks.
    findStageInputs(stage.description.rdd, state.blocks, state.derivations);
    const inputs = stage.parents.map((parent) => parent.shuffle as Shuffle);
    stage.run = {
      attempt,
      jobId,
      pool,
      taskCount,
      inputVersions: new Map(inputs.map((shuffle) => [shuffle.id, shuffle.version])),
      queue: new TaskQueue(state.executors, this.waits),
      retries: new Set(),
      stragglers: new Set(),
      durationsMs: [],
    };
    state.pools.add(stage, pool);
    state.commands.push({ kind: "stageStarted", jobId, stage: stage.description, attempt, taskCount });
    this.queueMissing(stage);
  }

  private queueMissing(stage: Stage): void {
    for (const partition of stage.partitions) this.queueIfLacking(stage, partition);
  }

  private abandon(stage: Stage, reason: string): void {
    for (const task of stage.running) this.state.dismiss(task, reason);
    this.endRun(stage, reason);
  }

  private forget(stage: Stage): void {
    stage.setParents([]);
    stage.everParents.clear();
    if (!stage.shuffle) return;
    this.state.mapStages.delete(stage.shuffle.id);
    if (this.releaseLater.delete(stage.shuffle.id)) this.releaseShuffle(stage.shuffle.id);
  }
}
