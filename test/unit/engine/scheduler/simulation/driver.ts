import { Settings } from "../../../../../src/base/conf/settings.js";
import { indices } from "../../../../../src/base/util/collections.js";
import type {
  SchedulerCommand,
  SchedulerEvent,
  TaskDescription,
} from "../../../../../src/engine/scheduler/protocol.js";
import { Scheduler } from "../../../../../src/engine/scheduler/scheduler.js";
import { Checker } from "./checker.js";
import { blockKey, type Executor } from "./executor.js";
import type { Rdd } from "./program.js";
import type { Simulation } from "./simulation.js";

export interface Job {
  readonly rdd: Rdd;
  readonly partitions: number[];
  readonly commits: boolean;
  readonly results: Map<number, number[]>;
  /** The jobs of its action so far. Each takes one partition, as those of `toLocalIterator` do. */
  readonly action?: { readonly id: number; readonly jobs: Job[] };
  cancelled: boolean;
  ended: boolean;
}

const repeatable = new Set(["taskEnded", "executorAdded", "executorLost", "executorHeartbeat", "jobCancelled"]);

/** Carries the real scheduler's commands to the simulated cluster. */
export class Driver {
  readonly scheduler: Scheduler;
  readonly checker: Checker;
  readonly jobs: Job[] = [];
  /** Those that actions are about to submit. */
  waitingJobs = 0;
  private actionCount = 0;
  private backlog: SchedulerEvent[] | undefined;

  constructor(
    private readonly simulation: Simulation,
    settings: Record<string, string>,
    initialExecutors: number,
  ) {
    this.scheduler = new Scheduler(new Settings(settings), { initialExecutors, local: false });
    this.checker = new Checker(simulation);
    simulation.world.every(100, () => {
      if (!this.backlog) this.receive({ kind: "tick" });
      return true;
    });
  }

  submit() {
    const { world, program } = this.simulation;
    const rdd = program.pickRdd();
    if (rdd.partitionCount > 1 && world.chance(0.25)) return this.submitNext(rdd, { id: this.actionCount++, jobs: [] });
    const takesSome = rdd.isDeterministic && world.chance(0.2);
    const partitions = indices(rdd.partitionCount).filter(() => !takesSome || world.chance(0.5));
    const commits = world.chance(0.3);
    const jobId = this.jobs.push({ rdd, partitions, commits, results: new Map(), cancelled: false, ended: false }) - 1;
    const pool = world.pick([undefined, "other"]);
    this.receive({ kind: "jobSubmitted", jobId, rdd, partitions, pool, resultsReplaceable: !commits });
  }

  private submitNext(rdd: Rdd, action: Job["action"], delayMs = 0) {
    const partitions = [action.jobs.length];
    const job = { rdd, partitions, commits: false, results: new Map(), action, cancelled: false, ended: false };
    action.jobs.push(job);
    this.waitingJobs++;
    this.simulation.world.after(delayMs, () => {
      this.waitingJobs--;
      const jobId = this.jobs.push(job) - 1;
      this.receive({ kind: "jobSubmitted", jobId, rdd, partitions, resultsReplaceable: true, actionId: action.id });
    });
  }

  private jobEnded({ rdd, action }: Job, hasFailed: boolean) {
    if (!action) return;
    const { world } = this.simulation;
    if (!hasFailed && action.jobs.length < rdd.partitionCount) this.submitNext(rdd, action, world.between(0, 400));
    else world.after(0, () => this.receive({ kind: "actionEnded", actionId: action.id }));
  }

  /** As when the user's own code keeps the driver's thread. The first thing to run afterwards is a timer. */
  block(durationMs: number) {
    if (this.backlog) return;
    this.backlog = [{ kind: "tick" }];
    this.simulation.world.after(durationMs, () => {
      const events = this.backlog;
      this.backlog = undefined;
      for (const event of events) this.receive(event);
    });
  }

  receive(event: SchedulerEvent) {
    const { simulation, scheduler } = this;
    const { world } = simulation;
    if (this.backlog) return void this.backlog.push(event);
    if (repeatable.has(event.kind) && simulation.strikes("repeatedMessage")) {
      world.after(world.between(1, 1000), () => this.receive(event));
    }
    const commands = scheduler.handle(event, world.nowMs);
    simulation.trace?.(event, commands);
    if (commands.length > 0 || (event.kind !== "tick" && event.kind !== "executorHeartbeat"))
      scheduler.checkInvariants();
    for (const command of commands) {
      this.checker.observe(command);
      this.carryOut(command);
    }
  }

  private carryOut(command: SchedulerCommand) {
    const { yarn, executors } = this.simulation;
    switch (command.kind) {
      case "launchTask": {
        const holders = this.blockHolders();
        return this.send(command.task, (executor) => executor.launch(command.task, holders));
      }
      case "jobEnded":
        return this.jobEnded(this.jobs[command.jobId], command.failure !== undefined);
      case "killTask":
        return this.send(command.task, (executor) => executor.kill(command.task.taskId));
      case "answerCommit": {
        const task = this.checker.launched.get(command.taskId);
        return this.send(task, (executor) => executor.answerCommit(command.taskId, command.allowed));
      }
      case "dropBlocks":
        for (const executorId of executors.keys()) {
          for (const rddId of command.rddIds) this.send({ executorId }, (executor) => executor.dropRdd(rddId));
        }
        return;
      case "removeExecutor":
        return yarn.killExecutor(command.executorId);
      case "demandChanged":
        return yarn.setDemand(command.demand);
    }
  }

  private blockHolders() {
    const holders = new Map<string, string[]>();
    for (const rdd of this.simulation.program.rdds.filter((one) => one.isPersisted)) {
      for (let at = 0; at < rdd.partitionCount; at++) {
        const ids = this.scheduler.blockPlaces(rdd.id, at).map((place) => place.executorId);
        holders.set(blockKey(rdd.id, at), ids);
      }
    }
    return holders;
  }

  private send({ executorId }: Pick<TaskDescription, "executorId">, action: (executor: Executor) => void) {
    const executor = this.simulation.executors.get(executorId);
    executor.fromDriver.send(() => executor.act(() => action(executor)));
  }
}
