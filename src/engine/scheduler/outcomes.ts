import type { Executor } from "./executors.js";
import type { Planner } from "./planner.js";
import type { LostWithExecutor, TaskOutcome } from "./protocol.js";
import type { Rollback } from "./rollback.js";
import type { Task } from "./stage.js";
import type { SchedulerState } from "./state.js";

type FetchFailure = Extract<TaskOutcome, { kind: "fetchFailed" }>;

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
    const { state, planner } = this;
    const { stage } = task;
    const shuffle = state.shuffles.get(failure.shuffleId);
    const output = shuffle?.outputs[failure.mapIndex];
    const isNews = output?.taskId === failure.mapTaskId;
    const wasExpected = stage.parents.some((parent) => parent.shuffle === shuffle);
    if (!isNews) {
      // The loss is known and being repaired, unless nothing has changed since the task started.
      const isExplained = shuffle !== undefined && shuffle.version !== task.inputVersions.get(shuffle.id);
      const hasOldInputs = task.inputVersions !== stage.run?.inputVersions;
      if (isExplained && (wasExpected || (hasOldInputs && shuffle.missing === 0))) return;
      if (!shuffle || shuffle.missing === 0) {
        this.failed(task, failure.message);
        return;
      }
    }
    if (shuffle && isNews) {
      shuffle.lose(failure.mapIndex);
      this.suspect(output.executorId);
    }
    if (!wasExpected) stage.provenInputs.add(failure.shuffleId);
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
