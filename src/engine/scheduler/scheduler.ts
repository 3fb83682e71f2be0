import type { Settings } from "../../base/conf/settings.js";
import { Allocation } from "./allocation.js";
import { Executor } from "./executors.js";
import { checkInvariants } from "./invariants.js";
import { Outcomes } from "./outcomes.js";
import { Placement } from "./placement.js";
import { Planner } from "./planner.js";
import {
  type BlockPlace,
  type ExecutorDemand,
  idleReason,
  type MapOutput,
  type SchedulerCommand,
  type SchedulerEvent,
  type SchedulerOptions,
} from "./protocol.js";
import { Rollback } from "./rollback.js";
import { Speculation } from "./speculation.js";
import { SchedulerState } from "./state.js";

/** Ticks come at least once a second, so a longer silence means that the driver itself was blocked. */
const longestTickGapMs = 1500;

/** Turns jobs into tasks on executors, and repairs what is lost. It does no I/O: events go in, commands come out. */
export class Scheduler {
  private readonly state: SchedulerState;
  private readonly planner: Planner;
  private readonly rollback: Rollback;
  private readonly outcomes: Outcomes;
  private readonly placement: Placement;
  private readonly allocation: Allocation;
  private readonly speculation: Speculation | undefined;
  private readonly timeoutMs: number;
  private readonly newlyExcluded: Executor[] = [];
  private lastEventMs: number | undefined;
  private hasHadJobs = false;

  constructor(settings: Settings, options: SchedulerOptions) {
    this.state = new SchedulerState(settings, options);
    this.planner = new Planner(this.state);
    this.rollback = new Rollback(this.state, this.planner);
    this.outcomes = new Outcomes(this.state, this.planner, this.rollback, (one) => this.newlyExcluded.push(one));
    this.placement = new Placement(this.state);
    this.allocation = new Allocation(this.state, options);
    this.speculation = settings.get("spark.speculation") && !options.local ? new Speculation(settings) : undefined;
    this.timeoutMs = settings.get("spark.network.timeout");
  }

  /** Late and repeated events are harmless. Those from one executor must keep their order. */
  handle(event: SchedulerEvent, nowMs: number): SchedulerCommand[] {
    const { state } = this;
    const gapMs = Math.max(0, nowMs - (this.lastEventMs ?? nowMs));
    state.nowMs += Math.min(gapMs, longestTickGapMs, this.timeoutMs / 4);
    this.lastEventMs = nowMs;
    state.commands = [];
    this.apply(event);
    if (this.newlyExcluded.length > 0) this.dealWithExcluded();
    while (state.planIsStale) this.planner.replan();
    if (!this.rollback.isSettling) this.placement.fillSlots();
    if (event.kind === "jobSubmitted") this.allocation.announce();
    const { commands } = state;
    // Commands refer to lineage, which must not outlive its jobs here.
    state.commands = [];
    return commands;
  }

  /** By map index. Throws for a shuffle that is unknown, which must never pass for an empty one. */
  mapOutputs(shuffleId: number): readonly (MapOutput | undefined)[] {
    const shuffle = this.state.shuffles.get(shuffleId);
    if (!shuffle) throw new Error(`Shuffle ${shuffleId} has not been run, or has been cleaned up.`);
    return shuffle.outputs;
  }

  /** Changes whenever `mapOutputs` does, so that executors know when to ask again. */
  mapOutputsVersion(shuffleId: number): number {
    return this.state.shuffles.get(shuffleId)?.version ?? -1;
  }

  blockPlaces(rddId: number, partition: number): readonly BlockPlace[] {
    return this.state.blocks.places(rddId, partition);
  }

  demand(): ExecutorDemand {
    return this.allocation.demand;
  }

  checkInvariants(): void {
    checkInvariants(this.state);
  }

  private apply(event: SchedulerEvent): void {
    const { state, planner } = this;
    switch (event.kind) {
      case "jobSubmitted":
        this.hasHadJobs = true;
        planner.submit(event);
        break;
      case "jobCancelled":
      case "stageCancelled":
        this.cancel(event);
        break;
      case "actionEnded":
        state.actions.delete(event.actionId);
        break;
      case "taskKillRequested": {
        const task = state.tasks.get(event.taskId);
        if (task) state.kill(task, event.reason);
        break;
      }
      case "executorAdded":
        this.addExecutor(event.executorId, event.host, event.slots);
        break;
      case "executorHeartbeat":
        this.heardFrom(state.executors.get(event.executorId));
        break;
      case "executorDraining":
        state.executors.drain(event.executorId);
        break;
      case "executorDisconnected":
        this.forgetExecutor(event.executorId);
        break;
      case "executorLost":
        this.loseExecutor(event.executorId, event.reason, event.causedByApp);
        break;
      case "taskEnded": {
        const task = state.tasks.get(event.taskId);
        this.heardFrom(task?.slot.executor);
        if (task) this.outcomes.taskEnded(task, event.outcome);
        break;
      }
      case "commitRequested":
        this.outcomes.commitRequested(event.taskId);
        break;
      case "blockStored":
        if (!state.executors.get(event.place.executorId) || this.rollback.isTainted(event.rddId)) break;
        state.blocks.store(event.rddId, event.partition, event.place);
        break;
      case "blockDropped":
        state.blocks.drop(event.rddId, event.partition, event.executorId);
        if (state.blocks.places(event.rddId, event.partition).length === 0) this.cacheShrank(event.rddId);
        break;
      case "rddUnpersisted":
        state.blocks.dropRdd(event.rddId);
        state.derivations.retire("rdd", event.rddId);
        this.cacheShrank(event.rddId);
        break;
      case "rddCheckpointed":
        state.derivations.cutFromSources(event.rddId);
        break;
      case "shuffleDiscarded":
        state.shuffles.get(event.shuffleId)?.loseAll();
        state.planIsStale = true;
        break;
      case "shuffleReleased":
        planner.releaseShuffle(event.shuffleId);
        break;
      case "tick":
        this.tick();
        break;
    }
  }

  private cancel(event: Extract<SchedulerEvent, { kind: "jobCancelled" | "stageCancelled" }>): void {
    const { jobs } = this.state;
    const cancelled =
      event.kind === "jobCancelled"
        ? [jobs.get(event.jobId)]
        : [...jobs.values()].filter((job) => [...job.needed].some((stage) => stage.id === event.stageId));
    for (const job of cancelled) if (job) this.planner.endJob(job, { kind: "cancelled", reason: event.reason });
  }

  private heardFrom(executor: Executor | undefined): void {
    if (executor) executor.lastHeardMs = this.state.nowMs;
  }

  /** A stage that counted on the cache may now need the stages behind it. */
  private cacheShrank(rddId: number): void {
    for (const job of this.state.jobs.values()) {
      for (const stage of job.needed) if (stage.cachedRddIds.includes(rddId)) this.state.planIsStale = true;
    }
  }

  private addExecutor(executorId: string, host: string, slots: number): void {
    const { state } = this;
    if (state.executors.get(executorId)) return;
    if (state.executors.isDead(executorId)) {
      const reason = "It registered after it had been reported lost.";
      state.commands.push({ kind: "removeExecutor", executorId, reason, replace: true });
      return;
    }
    if (!state.executors.hasHost(host)) this.placesChanged();
    const executor = new Executor(executorId, host, slots, state.nowMs);
    state.executors.add(executor);
    for (const slot of executor.slots) state.offer(slot);
  }

  private forgetExecutor(executorId: string): void {
    const { state } = this;
    const executor = state.executors.remove(executorId);
    if (!executor) return;
    state.shuffles.loseExecutor(executorId);
    state.blocks.loseExecutor(executorId);
    state.exclusions.executorRemoved(executor);
    state.planIsStale = true;
    state.slotsToOffer = "all";
    this.placesChanged();
  }

  private loseExecutor(executorId: string, reason: string, causedByApp: boolean): void {
    this.forgetExecutor(executorId);
    const lost = [...this.state.tasks.values()].filter((task) => task.slot.executor.id === executorId);
    // They are past killing, should the first one's failure end the job.
    for (const task of lost) task.killed = true;
    for (const task of lost) this.outcomes.taskEnded(task, { kind: "executorLost", reason, causedByApp });
  }

  private removeExecutor({ id }: Executor, reason: string, how: { replace: boolean; causedByApp: boolean }): void {
    this.state.commands.push({ kind: "removeExecutor", executorId: id, reason, replace: how.replace });
    this.loseExecutor(id, reason, how.causedByApp);
  }

  private placesChanged(): void {
    for (const stage of this.state.pools.stages()) stage.run?.queue.placesChanged();
  }

  private dealWithExcluded(): void {
    const excluded = this.newlyExcluded.splice(0);
    this.allocation.announce();
    if (!this.state.settings.get("spark.excludeOnFailure.killExcludedExecutors")) return;
    for (const executor of excluded) {
      this.removeExecutor(executor, "It was excluded after repeated failures.", { replace: true, causedByApp: false });
    }
  }

  private tick(): void {
    const { state, speculation } = this;
    for (const executor of state.executors.all()) {
      if (state.nowMs - executor.lastHeardMs <= this.timeoutMs) continue;
      const reason = `It sent no heartbeat for ${this.timeoutMs / 1000} s (spark.network.timeout).`;
      this.removeExecutor(executor, reason, { replace: true, causedByApp: true });
    }
    while (state.planIsStale) this.planner.replan();
    state.exclusions.expire(state.nowMs);
    state.derivations.prune(() => state.datasetsInUse());
    if (speculation) for (const stage of state.pools.stages()) speculation.markStragglers(stage, state.nowMs);
    for (const executor of this.allocation.drained()) {
      this.removeExecutor(executor, "Its machine is being drained.", { replace: true, causedByApp: false });
    }
    for (const executor of this.allocation.tick(this.hasHadJobs)) {
      this.removeExecutor(executor, idleReason, { replace: false, causedByApp: false });
    }
    state.slotsToOffer = "all";
  }
}
