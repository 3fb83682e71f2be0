import type { Planner } from "./planner.js";
import type { Stage, Task } from "./stage.js";
import type { SchedulerState } from "./state.js";

/**
 * A map task that is run again may write other records, or the same in another order. Whatever was computed from
 * its first output cannot be mixed with what is computed from the second, so all of that is discarded (SPARK-23207).
 */
export class Rollback {
  /** Dismissed tasks that could still cache a block computed from the old output. */
  private readonly lingering = new Set<Task>();
  private readonly taintedRddIds = new Set<number>();

  constructor(
    private readonly state: SchedulerState,
    private readonly planner: Planner,
  ) {}

  /** While true no task may start, because it might read such a block. */
  get isSettling(): boolean {
    return this.lingering.size > 0;
  }

  isTainted(rddId: number): boolean {
    return this.taintedRddIds.has(rddId);
  }

  outputChanged(changed: Stage, shuffleId: number, mapIndex: number): void {
    const { state, planner } = this;
    const tainted = state.derivations.downstreamOf(shuffleId);
    const readsTainted = ({ sources }: Pick<Stage, "sources">): boolean =>
      [...sources].some((source) => tainted.has(source));
    const reason = `Task ${mapIndex} of stage ${changed.id} was run again after a loss, and gave different output.`;
    for (const { kind, id } of tainted) {
      if (kind === "rdd") {
        this.taintedRddIds.add(id);
        state.blocks.dropRdd(id);
      } else if (id !== shuffleId) state.shuffles.get(id)?.discard();
    }
    for (const task of state.tasks.values()) {
      if (!readsTainted(task.stage)) continue;
      state.dismiss(task, reason);
      if (this.taintedRddIds.size > 0) this.lingering.add(task);
    }
    for (const stage of state.pools.stages()) if (readsTainted(stage)) planner.endRun(stage, reason);
    const refusal =
      `${reason} Part of this action's result was computed from the earlier output and cannot be taken back. ` +
      "Run it again, and make that stage deterministic or checkpoint its RDD.";
    for (const action of state.actions.values()) if (readsTainted(action)) action.brokenBecause ??= refusal;
    for (const job of [...state.jobs.values()]) {
      const isBroken = job.actionId !== undefined && state.actions.get(job.actionId)?.brokenBecause !== undefined;
      if (!isBroken && !readsTainted(job.resultStage)) continue;
      if (!isBroken && (job.resultsReplaceable || !job.resultStage.hasDelivered)) job.resultStage.discardResults();
      else planner.endJob(job, { kind: "aborted", reason: refusal });
    }
    state.planIsStale = true;
    this.dropBlocksOnceSettled();
  }

  taskEnded(task: Task): void {
    if (this.lingering.delete(task)) this.dropBlocksOnceSettled();
  }

  private dropBlocksOnceSettled(): void {
    if (this.isSettling || this.taintedRddIds.size === 0) return;
    this.state.commands.push({ kind: "dropBlocks", rddIds: [...this.taintedRddIds] });
    this.taintedRddIds.clear();
    this.state.slotsToOffer = "all";
  }
}
