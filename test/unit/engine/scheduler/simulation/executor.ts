import type { SchedulerEvent, TaskDescription, TaskOutcome } from "../../../../../src/engine/scheduler/protocol.js";
import { bucketsOf, compute, type Rdd } from "./program.js";
import type { Simulation } from "./simulation.js";
import { check, Link } from "./world.js";

class FetchFailed {
  constructor(readonly outcome: TaskOutcome) {}
}

interface Attempt {
  readonly task: TaskDescription;
  /** Where the driver believed each block to be at launch. */
  readonly holders: Map<string, string[]>;
  /** Read early and stored late, as a slow task does. */
  readonly newBlocks: { rdd: Rdd; partition: number; records: number[] }[];
  records?: number[];
}

export const blockKey = (rddId: number, partition: number) => `${rddId}/${partition}`;

/** An executor process. It computes real records from whatever map outputs and blocks it is pointed to. */
export class Executor {
  state: "running" | "frozen" | "dead" = "running";
  readonly fromDriver: Link;
  readonly blocks = new Map<string, number[]>();
  readonly mapOutputs = new Map<number, number[][]>();
  readonly attempts = new Map<number, Attempt>();
  private readonly toDriver: Link;
  private readonly isSick: boolean;
  private readonly whenThawed: (() => void)[] = [];

  constructor(
    private readonly simulation: Simulation,
    readonly id: string,
    host: string,
  ) {
    const { world, faults } = simulation;
    this.fromDriver = new Link(world, faults.lateMessage);
    this.toDriver = new Link(world, faults.lateMessage);
    this.isSick = simulation.strikes("sickExecutor");
    this.report({ kind: "executorAdded", executorId: id, host, slots: simulation.slots });
    world.every(500, () => {
      if (this.state === "running") this.report({ kind: "executorHeartbeat", executorId: id });
      return this.state !== "dead";
    });
  }

  /** Does it now, once thawed, or never. */
  act(action: () => void) {
    if (this.state === "running") action();
    else if (this.state === "frozen") this.whenThawed.push(action);
  }

  /** A machine that loses power closes no connection. */
  die() {
    this.state = "dead";
    if (this.simulation.world.chance(0.7)) this.report({ kind: "executorDisconnected", executorId: this.id });
  }

  thaw() {
    if (this.state !== "frozen") return;
    this.state = "running";
    for (const action of this.whenThawed.splice(0)) action();
  }

  launch(task: TaskDescription, holders: Attempt["holders"]) {
    const { simulation } = this;
    const isTaken = [...this.attempts.values()].some((other) => other.task.slot === task.slot);
    check(!isTaken && task.slot < simulation.slots, "a slot runs one task at a time");
    const attempt: Attempt = { task, holders, newBlocks: [] };
    this.attempts.set(task.taskId, attempt);
    this.later(attempt, simulation.world.between(1, 30), () => this.read(attempt));
  }

  /** A task may well finish before it notices. */
  kill(taskId: number) {
    const attempt = this.attempts.get(taskId);
    const delayMs = this.simulation.world.between(1, 1000);
    if (attempt) this.later(attempt, delayMs, () => this.end(attempt, { kind: "killed", reason: "asked to" }));
  }

  answerCommit(taskId: number, allowed: boolean) {
    const attempt = this.attempts.get(taskId);
    if (!attempt) return;
    if (!allowed) return this.end(attempt, { kind: "commitDenied" });
    this.later(attempt, this.simulation.world.between(1, 50), () => {
      if (!this.failsNow(attempt)) this.end(attempt, { kind: "succeeded" });
    });
  }

  evict() {
    const key = this.simulation.world.pick([...this.blocks.keys()]);
    if (!this.blocks.delete(key)) return;
    const [rddId, partition] = key.split("/").map(Number);
    this.report({ kind: "blockDropped", rddId, partition, executorId: this.id });
  }

  dropRdd(rddId: number) {
    for (const key of this.blocks.keys()) if (key.startsWith(`${rddId}/`)) this.blocks.delete(key);
  }

  private report(event: SchedulerEvent) {
    this.toDriver.send(() => this.simulation.driver.receive(event));
  }

  private later(attempt: Attempt, delayMs: number, action: () => void) {
    this.simulation.world.after(delayMs, () => this.act(() => this.attempts.has(attempt.task.taskId) && action()));
  }

  private read(attempt: Attempt) {
    const { simulation } = this;
    try {
      attempt.records = this.partitionOf(attempt.task.stage.rdd as Rdd, attempt.task.partition, attempt);
    } catch (error) {
      if (!(error instanceof FetchFailed)) throw error;
      return this.end(attempt, error.outcome);
    }
    const durationMs = simulation.world.between(5, 100) * (simulation.strikes("slowTask") ? 20 : 1);
    this.later(attempt, durationMs, () => this.write(attempt));
  }

  private write(attempt: Attempt) {
    const { simulation } = this;
    const { task, records } = attempt;
    for (const { rdd, partition, records } of attempt.newBlocks.filter((block) => block.rdd.isPersisted)) {
      this.blocks.set(blockKey(rdd.id, partition), records);
      this.report({ kind: "blockStored", rddId: rdd.id, partition, place: { executorId: this.id, slot: task.slot } });
    }
    if (this.failsNow(attempt)) return;
    if (task.stage.shuffleId !== undefined) {
      const buckets = bucketsOf(records, task.partition, simulation.program.shuffles[task.stage.shuffleId]);
      if (!simulation.strikes("corruptOutput")) this.mapOutputs.set(task.taskId, buckets);
      this.end(attempt, { kind: "succeeded", fingerprint: simulation.fingerprintOf(buckets) });
    } else if (simulation.driver.jobs[task.jobId].commits)
      this.report({ kind: "commitRequested", taskId: task.taskId });
    else this.end(attempt, { kind: "succeeded" });
  }

  private failsNow(attempt: Attempt) {
    const fails = (this.isSick && this.simulation.isStormy) || this.simulation.strikes("taskError");
    if (fails) this.end(attempt, { kind: "failed", message: "injected" });
    return fails;
  }

  private end({ task, records }: Attempt, outcome: TaskOutcome) {
    this.attempts.delete(task.taskId);
    this.simulation.resultOfTask.set(task.taskId, records);
    this.report({ kind: "taskEnded", taskId: task.taskId, outcome });
  }

  private partitionOf(rdd: Rdd, partition: number, attempt: Attempt): number[] {
    const { world } = this.simulation;
    const block = rdd.isPersisted ? this.findBlock(blockKey(rdd.id, partition), attempt) : undefined;
    if (block) return block;
    const records = compute(rdd, partition, {
      narrow: (parent, at) => this.partitionOf(parent, at, attempt),
      shuffle: ({ shuffleId }, at) => this.fetch(shuffleId, at),
    });
    if (rdd.scrambles) records.push(...records.splice(0, world.between(0, records.length)));
    if (rdd.isPersisted) attempt.newBlocks.push({ rdd, partition, records });
    return records;
  }

  private findBlock(key: string, attempt: Attempt) {
    const { simulation } = this;
    if (this.blocks.has(key)) return this.blocks.get(key);
    const holder = attempt.holders.get(key)?.map((id) => simulation.executors.get(id))[0];
    return holder?.state === "running" && !simulation.strikes("unreadableBlock") ? holder.blocks.get(key) : undefined;
  }

  private fetch(shuffleId: number, reducer: number) {
    const { driver, executors } = this.simulation;
    return driver.scheduler.mapOutputs(shuffleId).flatMap((output, mapIndex) => {
      const { executorId = "nobody", taskId: mapTaskId = -1 } = output ?? {};
      const holder = executors.get(executorId);
      const buckets = holder?.state === "running" && holder.mapOutputs.get(mapTaskId);
      if (buckets) return buckets[reducer];
      throw new FetchFailed({ kind: "fetchFailed", shuffleId, mapIndex, mapTaskId, executorId, message: "injected" });
    });
  }
}
