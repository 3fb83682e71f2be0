import type { Stage } from "./stage.js";
import type { SchedulerState } from "./state.js";

function check(holds: boolean, rule: string): void {
  if (!holds) throw new Error(`Scheduler invariant broken: ${rule}`);
}

function checkSlots({ executors, tasks }: SchedulerState): void {
  const taken = new Set([...tasks.values()].map((task) => task.slot));
  check(taken.size === tasks.size, "a slot runs one task at a time");
  let free = 0;
  for (const executor of executors.all()) {
    for (const slot of executor.slots)
      check(slot.busy === taken.has(slot), "a slot is busy exactly while it has a task");
    if (!executor.draining) free += executor.slots.length - executor.busySlots;
  }
  check(executors.freeSlots().length === free, "every free slot is on offer");
}

function checkTasks({ tasks }: SchedulerState): void {
  for (const task of tasks.values()) {
    const { stage, description } = task;
    const { attempts } = stage.stateOf(description.partition);
    check(stage.running.has(task), "a stage knows its tasks");
    check(attempts.includes(task) !== task.dismissed, "a partition's attempts are its tasks that still count");
    if (task.dismissed) continue;
    check(attempts.length <= 2, "a partition has at most one speculative copy");
    check(stage.neededBy.size > 0 && !stage.isDone(description.partition), "no task counts whose work is not needed");
  }
}

function checkNeededStage(stage: Stage): void {
  const { run } = stage;
  check(stage.missing > 0, "a finished stage is not waited for");
  const isReady = stage.parents.every((parent) => parent.missing === 0);
  check(isReady === (run !== undefined), "a needed stage runs exactly while its inputs are there");
  if (!run) return;
  for (const partition of stage.partitions) {
    check(!stage.lacksTask(partition), "every missing partition of a running stage has a task");
    const isQueued = run.queue.has(partition) || run.retries.has(partition);
    check(!(isQueued && stage.isDone(partition)), "a finished partition is not queued");
  }
}

function checkJobs({ jobs, mapStages, pools }: SchedulerState): void {
  for (const job of jobs.values()) {
    check(job.needed.has(job.resultStage), "a job needs its result stage");
    for (const stage of job.needed) {
      check(stage.neededBy.has(job) && job.known.has(stage), "a stage knows the jobs that need it");
      for (const parent of stage.parents) {
        check(parent.missing === 0 || job.needed.has(parent), "a job needs the unfinished parents of what it needs");
      }
      checkNeededStage(stage);
    }
  }
  for (const stage of pools.stages()) check(!!stage.run && stage.neededBy.size > 0, "only needed stages run");
  for (const stage of mapStages.values()) {
    check(stage.knownBy.size > 0, "no lineage is kept for a job that has ended");
    for (const job of stage.knownBy) check(jobs.has(job.id), "no stage refers to a job that has ended");
  }
}

function checkData({ shuffles, blocks, executors }: SchedulerState): void {
  for (const shuffle of shuffles.all()) {
    const present = shuffle.outputs.filter((output) => output !== undefined);
    check(present.length + shuffle.missing === shuffle.outputs.length, "missing outputs are counted");
    for (const { executorId } of present) {
      check(!!executors.get(executorId) && shuffle.isOn(executorId), "map outputs are on live executors");
    }
  }
  for (const id of blocks.executorIds()) check(!!executors.get(id), "blocks are on live executors");
}

/** Throws unless the state is one that the scheduler may be in between two events. */
export function checkInvariants(state: SchedulerState): void {
  checkSlots(state);
  checkTasks(state);
  checkJobs(state);
  checkData(state);
}
