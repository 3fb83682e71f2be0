import type { JobFailure, SchedulerCommand, TaskDescription } from "../../../../../src/engine/scheduler/protocol.js";
import type { Job } from "./driver.js";
import type { Simulation } from "./simulation.js";
import { check } from "./world.js";

const keyOf = ({ stage, partition }: TaskDescription) => `${stage.stageId}/${partition}`;
const sorted = (partitions: number[][]) => partitions.flat().sort((a, b) => a - b);

/** Judges the scheduler by its commands alone. */
export class Checker {
  readonly launched = new Map<number, TaskDescription>();
  readonly running = new Set<number>();
  readonly openStages = new Set<number>();
  private readonly committers = new Map<string, number>();
  private readonly mapTasksRun = new Set<string>();

  constructor(private readonly simulation: Simulation) {}

  observe(command: SchedulerCommand) {
    const { simulation } = this;
    switch (command.kind) {
      case "stageStarted":
        check(!this.openStages.has(command.stage.stageId), "a stage has one attempt at a time");
        this.openStages.add(command.stage.stageId);
        break;
      case "stageEnded":
        check(this.openStages.delete(command.stage.stageId), "only a started stage ends");
        break;
      case "launchTask":
        this.taskLaunched(command.task);
        break;
      case "killTask":
        check(this.running.has(command.task.taskId), "only a running task is killed");
        break;
      case "answerCommit":
        this.commitAnswered(this.launched.get(command.taskId), command.allowed);
        break;
      case "taskFinished":
        this.taskFinished(command);
        break;
      case "jobEnded":
        this.jobEnded(simulation.driver.jobs[command.jobId], command.failure);
        break;
      case "dropBlocks":
        simulation.count("blocks rolled back");
        break;
      case "removeExecutor":
        simulation.count(command.reason.replace(/ for \d.*/, "."));
        if (!command.reason.includes("heartbeat")) break;
        check(simulation.faults.freeze + simulation.faults.lateMessage > 0, "a healthy executor is never timed out");
        break;
    }
  }

  private taskLaunched(task: TaskDescription) {
    const { simulation } = this;
    const { scheduler, jobs } = simulation.driver;
    const { shuffleId, stageId } = task.stage;
    check(!this.launched.has(task.taskId), "task ids are used once");
    check(this.openStages.has(stageId) && !jobs[task.jobId].ended, "a task belongs to a running stage and job");
    this.launched.set(task.taskId, task);
    this.running.add(task.taskId);
    if (task.speculative) simulation.count("speculative tasks");
    if (shuffleId === undefined || task.speculative) return;
    check(!scheduler.mapOutputs(shuffleId)[task.partition], "a map output that is there is not computed again");
    const key = `${shuffleId}/${task.partition}`;
    check(!(simulation.faults.calm && this.mapTasksRun.has(key)), "without faults, each map task runs once");
    this.mapTasksRun.add(key);
  }

  private commitAnswered(task: TaskDescription, allowed: boolean) {
    if (!allowed) return this.simulation.count("denied commits");
    check(this.running.has(task.taskId), "only a running task may commit");
    check(!this.running.has(this.committers.get(keyOf(task))), "one attempt at a time may commit");
    check(!this.simulation.driver.jobs[task.jobId].results.has(task.partition), "nothing commits over a result");
    this.committers.set(keyOf(task), task.taskId);
  }

  private taskFinished({ task, outcome, accepted }: Extract<SchedulerCommand, { kind: "taskFinished" }>) {
    const { simulation } = this;
    check(this.running.delete(task.taskId), "a task finishes once");
    simulation.count(outcome.kind === "succeeded" && !accepted ? "ignored successes" : `tasks ${outcome.kind}`);
    if (!accepted || task.stage.shuffleId !== undefined) return;
    const job = simulation.driver.jobs[task.jobId];
    check(outcome.kind === "succeeded" && !job.ended, "only a running job's successes are accepted");
    check(
      !job.commits || this.committers.get(keyOf(task)) === task.taskId,
      "the committed attempt is the accepted one",
    );
    if (job.results.has(task.partition)) {
      check(!job.commits && !job.rdd.isDeterministic, "a result is replaced only when it must and may be");
      simulation.count("results rolled back");
    }
    job.results.set(task.partition, simulation.resultOfTask.get(task.taskId));
  }

  private jobEnded(job: Job, failure: JobFailure | undefined) {
    const { simulation } = this;
    check(!job.ended, "a job ends once");
    job.ended = true;
    simulation.count(`jobs ${failure?.kind ?? "succeeded"}`);
    if (failure)
      return check(this.isJustified(job, failure), `a job fails only with cause: ${JSON.stringify(failure)}`);
    if (job.action && job.action.jobs.length < job.rdd.partitionCount) return;
    if (job.action) simulation.count("actions of several jobs");
    const jobs = job.action?.jobs ?? [job];
    const actual = jobs.flatMap(({ partitions, results }) => partitions.map((at) => results.get(at)));
    const expected = jobs.flatMap(({ partitions }) => partitions.map((at) => simulation.program.expected(job.rdd)[at]));
    const [got, wanted] = [actual, expected].map((all) => JSON.stringify(job.rdd.isDeterministic ? all : sorted(all)));
    check(got === wanted, `a job's answer is the fault-free one: got ${got}, wanted ${wanted}`);
  }

  private isJustified(job: Job, failure: JobFailure) {
    const { faults, retriesForEver } = this.simulation;
    if (failure.kind === "cancelled") return job.cancelled;
    if (faults.calm) return false;
    if (failure.kind === "taskFailed") return !retriesForEver && failure.failures === 4;
    if (failure.reason.includes("cannot be taken back")) {
      if (job.action) this.simulation.count("actions refused");
      return (job.commits || job.action?.jobs.length > 1) && !job.rdd.isDeterministic;
    }
    return !retriesForEver && failure.reason.includes("in 4 attempts");
  }
}
