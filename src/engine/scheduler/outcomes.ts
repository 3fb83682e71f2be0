import type { Executor } from "./executors.js";
import type { Planner } from "./planner.js";
import type { LostWithExecutor, TaskOutcome } from "./protocol.js";
import type { Rollback } from "./rollback.js";
import type { Stage, Task } from "./stage.js";
import type { SchedulerState } from "./state.js";

type FetchFailure = Extract<TaskOutcome, { kind: "fetchFailed" }>;

/** What a failed fetch tells the scheduler. */
type FetchVerdict =
  /** The output was still counted on. */
  | { readonly kind: "newLoss"; readonly executorId: string }
  /** The loss became known after the task started, and its repair is planned or done. */
  | { readonly kind: "alreadyHandled" }
  /** Outputs are known to be missing, but the stage was not waiting for them. */
  | { readonly kind: "unplannedInput" }
  /** Nothing is missing that could be made again, so the task itself is to blame. */
  | { readonly kind: "unexplained" };

/** Decides what follows from the end of a task, and which attempt may commit. */
export class Outcomes {
  private readonly maxFailures: number;
  private readonly maxStageAttempts: number;

  constructor(
    private readonly state: SchedulerState,
    private readonly planner: Planner,
    private readonly rollback: Rollback,
    private readonly onExcluded: (executor: Executor) => void,
  ) {
    this.maxFailures = state.settings.get("spark.task.maxFailures");
    this.maxStageAttempts = state.settings.get("spark.stage.maxConsecutiveAttempts");
  }

  commitRequested(taskId: number): void {
    const task = this.state.tasks.get(taskId);
    let allowed = false;
    if (task) {
      const { partition } = task.description;
      const partitionState = task.stage.stateOf(partition);
      if (!task.killed) partitionState.committer ??= task;
      allowed = partitionState.committer === task && !task.dismissed;
      if (allowed) {
        task.stage.hasDelivered = true;
        task.stage.run?.stragglers.delete(partition);
      } else task.commitDenied = true;
    }
    this.state.commands.push({ kind: "answerCommit", taskId, allowed });
  }

  taskEnded(task: Task, outcome: TaskOutcome | LostWithExecutor): void {
    const { stage, description } = task;
    const mayCount = !task.dismissed && (stage.stateOf(description.partition).committer ?? task) === task;
    const accepted = mayCount && outcome.kind === "succeeded";
    this.release(task);
    this.state.commands.push({ kind: "taskFinished", task: description, outcome, accepted });
    if (accepted) this.succeeded(task, outcome.fingerprint);
    else if (!task.dismissed) this.didNotSucceed(task, outcome);
    this.planner.queueIfLacking(stage, description.partition);
    this.rollback.taskEnded(task);
  }

  private release(task: Task): void {
    const { state } = this;
    const partitionState = task.stage.stateOf(task.description.partition);
    partitionState.attempts = partitionState.attempts.filter((other) => other !== task);
    if (partitionState.committer === task) partitionState.committer = undefined;
    task.stage.running.delete(task);
    task.stage.run?.stragglers.delete(task.description.partition);
    state.tasks.delete(task.description.taskId);
    state.executors.release(task.slot, state.nowMs);
    state.pools.countTask(task.pool, -1);
    state.offer(task.slot);
  }

  /** An output without a fingerprint gets NaN, which equals no other. */
  private succeeded(task: Task, fingerprint = Number.NaN): void {
    const { state } = this;
    const { stage } = task;
    const { partition, executorId, taskId } = task.description;
    const partitionState = stage.stateOf(partition);
    partitionState.failedOn = [];
    for (const other of partitionState.attempts) state.dismiss(other, "Another attempt succeeded.");
    stage.run?.durationsMs.push(state.nowMs - task.startMs);
    state.exclusions.taskSucceeded(stage, task.slot.executor);
    if (!stage.shuffle) stage.addResult(partition);
    else if (stage.shuffle.add(partition, { executorId, taskId, fingerprint })) {
      this.rollback.outputChanged(stage, stage.shuffle.id, partition);
    }
    if (stage.missing > 0) return;
    this.planner.stageFinished(stage);
    for (const executor of state.exclusions.stageSucceeded(stage, state.nowMs)) this.onExcluded(executor);
  }

  private didNotSucceed(task: Task, outcome: TaskOutcome | LostWithExecutor): void {
    switch (outcome.kind) {
      case "failed":
        // Being stopped can surface as an error in the task's own code.
        if (!task.killed && !task.commitDenied) this.failed(task, outcome.message, outcome.permanent);
        break;
      case "fetchFailed":
        this.fetchFailed(task, outcome);
        break;
      case "executorLost":
        if (outcome.causedByApp) this.failed(task, `Executor ${task.slot.executor.id} was lost. ${outcome.reason}`);
        break;
      // These two are free only when the scheduler brought them about; otherwise they could repeat for ever.
      case "killed":
        if (!task.killed) this.failed(task, `The task was killed: ${outcome.reason}`);
        break;
      case "commitDenied":
        if (!task.commitDenied) this.failed(task, "The task could not get permission to commit its output.");
        break;
    }
  }

  private failed(task: Task, message: string, permanent = false): void {
    const { stage, description, slot } = task;
    const failures = stage.stateOf(description.partition).failedOn.push(slot.executor);
    this.state.exclusions.taskFailed(stage, description.partition, slot.executor);
    if (permanent || failures >= this.maxFailures) {
      this.planner.failJobsNeeding(stage, { kind: "taskFailed", task: description, failures, message });
    }
  }

  private fetchFailed(task: Task, failure: FetchFailure): void {
    const verdict = this.judgeFetch(task, failure);
    switch (verdict.kind) {
      case "newLoss":
        this.state.shuffles.get(failure.shuffleId)?.lose(failure.mapIndex);
        this.suspect(verdict.executorId);
        this.retryStage(task.stage, failure);
        break;
      case "unplannedInput":
        this.retryStage(task.stage, failure);
        break;
      case "unexplained":
        this.failed(task, failure.message);
        break;
      case "alreadyHandled":
        break;
    }
  }

  private judgeFetch({ stage, inputVersions }: Task, failure: FetchFailure): FetchVerdict {
    const shuffle = this.state.shuffles.get(failure.shuffleId);
    if (!shuffle) return { kind: "unexplained" };
    const output = shuffle.outputs[failure.mapIndex];
    if (output?.taskId === failure.mapTaskId) return { kind: "newLoss", executorId: output.executorId };
    const isWhole = shuffle.missing === 0;
    const changedSinceLaunch = shuffle.version !== inputVersions.get(shuffle.id);
    const isFromEarlierRun = inputVersions !== stage.run?.inputVersions;
    const repairIsInHand = this.waitsFor(stage, shuffle.id) || (isFromEarlierRun && isWhole);
    if (changedSinceLaunch && repairIsInHand) return { kind: "alreadyHandled" };
    return { kind: isWhole ? "unexplained" : "unplannedInput" };
  }

  private waitsFor(stage: Stage, shuffleId: number): boolean {
    const shuffle = this.state.shuffles.get(shuffleId);
    return stage.parents.some((parent) => parent.shuffle === shuffle);
  }

  /** Ends the stage's attempt, so that it is planned again behind the shuffle that it could not read. */
  private retryStage(stage: Stage, failure: FetchFailure): void {
    const { state, planner } = this;
    if (!this.waitsFor(stage, failure.shuffleId)) stage.provenInputs.add(failure.shuffleId);
    state.planIsStale = true;
    if (!stage.run) return;
    planner.endRun(stage, failure.message);
    if (++stage.failedAttempts < this.maxStageAttempts) return;
    const reason =
      `Stage ${stage.id} could not read its input in ${stage.failedAttempts} attempts ` +
      `(spark.stage.maxConsecutiveAttempts). ${failure.message}`;
    planner.failJobsNeeding(stage, { kind: "aborted", reason });
  }

  /** One unreadable output may be one bad file. After a second, nothing on that executor is relied on. */
  private suspect(executorId: string): void {
    const { state } = this;
    const executor = state.executors.get(executorId);
    if (!executor || ++executor.fetchFailures < 2) return;
    state.shuffles.loseExecutor(executorId);
    if (state.exclusions.exclude(executor, state.nowMs)) this.onExcluded(executor);
  }
}
