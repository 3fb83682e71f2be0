import type { Slot } from "./executors.js";
import type { Stage, StageRun, Task } from "./stage.js";
import type { SchedulerState } from "./state.js";
import type { Choice } from "./task-queue.js";

/** Fills free slots with waiting tasks. */
export class Placement {
  private nextTaskId = 0;

  constructor(private readonly state: SchedulerState) {}

  fillSlots(): void {
    const { state } = this;
    const offered = state.slotsToOffer;
    const passed = new Set<Stage>();
    state.slotsToOffer = [];
    if (offered.length === 0 || !state.pools.next(passed)) return;
    const slots = offered === "all" ? state.executors.freeSlots() : offered.filter((slot) => slot.executor.takesTasks);
    const launchers = new Map<Stage, Iterator<void>>();
    for (let free = slots.length; free > 0; ) {
      const stage = state.pools.next(passed);
      if (!stage) return;
      const launcher = launchers.get(stage) ?? this.launchOneByOne(stage, stage.run as StageRun, slots);
      launchers.set(stage, launcher);
      if (launcher.next().done) passed.add(stage);
      else free--;
    }
  }

  /** Pauses after each launch, since another stage may then deserve the next slot more. */
  private *launchOneByOne(stage: Stage, run: StageRun, slots: readonly Slot[]): Generator<void> {
    const { exclusions, nowMs } = this.state;
    const ifAllowed = (slot: Slot, choice: Choice | undefined): Choice | undefined =>
      choice && exclusions.allows(slot.executor, stage) ? choice : undefined;
    const passes: ((slot: Slot) => Choice | undefined)[] = [
      (slot) => this.chooseAgain(stage, run.retries, slot),
      (slot) => ifAllowed(slot, run.queue.chooseNear(slot)),
      (slot) => ifAllowed(slot, run.queue.chooseFar(slot, nowMs)),
      (slot) => this.chooseAgain(stage, run.stragglers, slot),
    ];
    for (const choose of passes) {
      for (const slot of slots) {
        const choice = slot.busy ? undefined : choose(slot);
        if (choice) yield this.launch(stage, run, slot, choice);
      }
    }
  }

  /** A further attempt, away from where the task has failed or is running now. */
  private chooseAgain(stage: Stage, partitions: ReadonlySet<number>, { executor }: Slot): Choice | undefined {
    for (const partition of partitions) {
      const { attempts, failedOn } = stage.stateOf(partition);
      if (attempts.some((task) => task.slot.executor === executor)) continue;
      if (this.state.exclusions.allows(executor, stage, failedOn)) return { partition, locality: "ANY" };
    }
    return undefined;
  }

  private launch(stage: Stage, run: StageRun, slot: Slot, { partition, locality }: Choice): void {
    const { state } = this;
    const partitionState = stage.stateOf(partition);
    run.queue.delete(partition);
    run.retries.delete(partition);
    const task: Task = {
      description: {
        taskId: this.nextTaskId++,
        jobId: stage.firstJob.id,
        stage: stage.description,
        stageAttempt: run.attempt,
        partition,
        attemptNumber: partitionState.launches++,
        executorId: slot.executor.id,
        slot: slot.index,
        locality,
        speculative: run.stragglers.delete(partition),
      },
      stage,
      slot,
      pool: run.pool,
      startMs: state.nowMs,
      inputVersions: run.inputVersions,
      dismissed: false,
      killed: false,
      commitDenied: false,
    };
    partitionState.attempts.push(task);
    stage.running.add(task);
    state.tasks.set(task.description.taskId, task);
    state.executors.occupy(slot);
    state.pools.countTask(run.pool, 1);
    state.commands.push({ kind: "launchTask", task: task.description });
  }
}
