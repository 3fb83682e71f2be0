import { Settings } from "../../../../src/base/conf/settings.js";
import type {
  Lineage,
  SchedulerEvent,
  SchedulerOptions,
  TaskDescription,
} from "../../../../src/engine/scheduler/protocol.js";
import { Scheduler } from "../../../../src/engine/scheduler/scheduler.js";

let nextId = 0;
const names = new Map<number, string>();

export function source(name: string, partitionCount: number, hosts: string[][] = []) {
  const id = nextId++;
  names.set(id, name);
  const edges: Lineage["edges"] = [];
  return { id, partitionCount, edges, isPersisted: false, preferredHosts: (at: number) => hosts[at] ?? [] };
}

export function mapped(name: string, parent: Lineage) {
  const edges: Lineage["edges"] = [{ kind: "narrow", parent, parentsOf: (at) => [at] }];
  return { ...source(name, parent.partitionCount), edges };
}

/** Each shuffle has the id of the RDD on its map side. */
export function shuffled(name: string, partitionCount: number, ...parents: Lineage[]) {
  const edges: Lineage["edges"] = parents.map((parent) => ({ kind: "shuffle", parent, shuffleId: parent.id }));
  return { ...source(name, partitionCount), edges };
}

export function cached<T extends Lineage>(rdd: T) {
  return Object.assign(rdd, { isPersisted: true });
}

const labelOf = (task: TaskDescription) => `${names.get(task.stage.rdd.id)}${task.partition}`;

/**
 * Tells the scheduler what happens, in words. A task is named by its stage's RDD and its partition ("map0"), with
 * "@executor" added when two attempts run. Each step returns the commands that it caused, as lines.
 */
export class Story {
  readonly scheduler: Scheduler;
  readonly running = new Map<number, TaskDescription>();
  private readonly launched: TaskDescription[] = [];
  private readonly outputs = new Map<string, TaskDescription>();
  private readonly talking = new Set<string>();
  private nowMs = 0;
  private nextJobId = 0;

  /** Executors are written "id", or "id:slots", or "id:slots:host". */
  constructor(executors: string[], settings: Record<string, string> = {}, options: Partial<SchedulerOptions> = {}) {
    this.scheduler = new Scheduler(new Settings(settings), { initialExecutors: 0, local: false, ...options });
    for (const executor of executors) this.join(executor);
  }

  tell(event: SchedulerEvent): string[] {
    const commands = this.scheduler.handle(event, this.nowMs);
    this.scheduler.checkInvariants();
    return commands.flatMap((command) => {
      switch (command.kind) {
        case "launchTask":
          this.running.set(command.task.taskId, command.task);
          this.launched.push(command.task);
          return `${command.task.speculative ? "speculate" : "run"} ${labelOf(command.task)} on ${command.task.executorId}`;
        case "killTask":
          return `kill ${labelOf(command.task)} on ${command.task.executorId}`;
        case "taskFinished":
          this.running.delete(command.task.taskId);
          if (command.accepted) this.outputs.set(labelOf(command.task), command.task);
          return command.outcome.kind === "succeeded" && !command.accepted ? `ignore ${labelOf(command.task)}` : [];
        case "answerCommit":
          return command.allowed ? "allow" : "deny";
        case "jobEnded": {
          const { failure } = command;
          if (!failure) return `job ${command.jobId} succeeds`;
          return `job ${command.jobId} fails: ${failure.kind === "taskFailed" ? failure.message : failure.reason}`;
        }
        case "dropBlocks":
          return `drop ${command.rddIds.map((id) => names.get(id)).join(", ")}`;
        case "removeExecutor":
          this.talking.delete(command.executorId);
          return `remove ${command.executorId}: ${command.reason}`;
        case "demandChanged":
          return `want ${command.demand.executors}${command.demand.excludedHosts.map((host) => ` not on ${host}`)}`;
        default:
          return [];
      }
    });
  }

  /** The latest attempt of that name, running or not. */
  task(name: string): TaskDescription {
    const task = this.launched.findLast((one) => [labelOf(one), `${labelOf(one)}@${one.executorId}`].includes(name));
    if (!task) throw new Error(`${name} was never launched.`);
    return task;
  }

  join(executor: string) {
    const [executorId, slots = "1", host = `host-${executorId}`] = executor.split(":");
    this.talking.add(executorId);
    return this.tell({ kind: "executorAdded", executorId, host, slots: Number(slots) });
  }

  submit(rdd: Lineage, options: { pool?: string; resultsReplaceable?: boolean; partitions?: number[] } = {}) {
    const partitions = Array.from({ length: rdd.partitionCount }, (_, at) => at);
    const jobId = this.nextJobId++;
    return this.tell({ kind: "jobSubmitted", jobId, rdd, partitions, resultsReplaceable: true, ...options });
  }

  cancel(jobId: number) {
    return this.tell({ kind: "jobCancelled", jobId, reason: "cancelled" });
  }

  succeed(...tasks: string[]) {
    return tasks.flatMap((name) => this.end(name, { kind: "succeeded", fingerprint: 1 }));
  }

  succeedDifferently(name: string) {
    return this.end(name, { kind: "succeeded", fingerprint: 2 });
  }

  /** Lets every task succeed until none is left. */
  finishAll() {
    const lines: string[] = [];
    for (const { taskId } of this.running.values()) {
      lines.push(...this.tell({ kind: "taskEnded", taskId, outcome: { kind: "succeeded", fingerprint: 1 } }));
    }
    return lines;
  }

  fail(name: string, permanent = false) {
    return this.end(name, { kind: "failed", message: "boom", permanent });
  }

  /** `output` is a map task's name, or the attempt itself if a later one has replaced it. */
  failToFetch(name: string, output: string | TaskDescription) {
    const map = typeof output === "string" ? (this.outputs.get(output) as TaskDescription) : output;
    const { partition: mapIndex, taskId: mapTaskId, executorId } = map;
    const shuffleId = map.stage.shuffleId as number;
    return this.end(name, { kind: "fetchFailed", shuffleId, mapIndex, mapTaskId, executorId, message: "unreadable" });
  }

  stop(name: string) {
    return this.end(name, { kind: "killed", reason: "asked to" });
  }

  end(name: string, outcome: Extract<SchedulerEvent, { kind: "taskEnded" }>["outcome"]) {
    return this.tell({ kind: "taskEnded", taskId: this.task(name).taskId, outcome });
  }

  askToCommit(name: string) {
    return this.tell({ kind: "commitRequested", taskId: this.task(name).taskId });
  }

  store(rdd: Lineage, partition: number, executorId: string, slot?: number) {
    return this.tell({ kind: "blockStored", rddId: rdd.id, partition, place: { executorId, slot } });
  }

  lose(executorId: string, causedByApp = true) {
    this.talking.delete(executorId);
    return this.tell({ kind: "executorLost", executorId, reason: "It died.", causedByApp });
  }

  freeze(executorId: string) {
    this.talking.delete(executorId);
  }

  /** Time passes, with ticks and heartbeats. */
  wait(ms: number) {
    const lines: string[] = [];
    for (const endMs = this.nowMs + ms; this.nowMs < endMs; ) {
      this.nowMs += ms > 10_000 ? 1000 : 100;
      lines.push(...this.tell({ kind: "tick" }));
      for (const executorId of this.talking) lines.push(...this.tell({ kind: "executorHeartbeat", executorId }));
    }
    return lines;
  }

  /** Time passes, and the driver hears nothing of it. */
  blockDriver(ms: number) {
    this.nowMs += ms;
  }
}
