import { indices } from "../../../../../src/base/util/collections.js";
import type { SchedulerCommand, SchedulerEvent } from "../../../../../src/engine/scheduler/protocol.js";
import { Driver } from "./driver.js";
import type { Executor } from "./executor.js";
import { chooseFaults, type Faults, stormMs } from "./faults.js";
import { Program } from "./program.js";
import { check, World } from "./world.js";
import { exitStatus, Yarn } from "./yarn.js";

const patienceMs = 120_000;

/** One run: a random program on a random cluster under random faults, all of it decided by the seed. */
export class Simulation {
  readonly world: World;
  readonly faults: Faults;
  readonly hosts: string[];
  readonly slots: number;
  readonly program: Program;
  readonly driver: Driver;
  readonly yarn: Yarn;
  /** With no limit on attempts, faults alone may never fail a job. */
  readonly retriesForEver: boolean;
  readonly executors = new Map<string, Executor>();
  readonly resultOfTask = new Map<number, number[]>();
  trace: ((event: SchedulerEvent, commands: SchedulerCommand[]) => void) | undefined;
  private readonly fingerprints = new Map<string, number>();

  constructor(
    seed: number,
    private readonly counts: Map<string, number>,
  ) {
    const world = new World(seed);
    this.world = world;
    this.faults = chooseFaults(world);
    this.hosts = indices(world.between(1, 3)).map((index) => `host${index}`);
    this.slots = world.between(1, 3);
    this.retriesForEver = world.chance(0.7);
    this.program = new Program(world, this.hosts, world.pick([0, 0.2, 0.6]));
    this.driver = new Driver(this, this.chooseSettings(), world.between(1, 4));
    this.yarn = new Yarn(this);
    this.yarn.setDemand(this.driver.scheduler.demand());
  }

  get isStormy() {
    return this.world.nowMs < stormMs;
  }

  strikes(fault: Exclude<keyof Faults, "calm">) {
    return this.isStormy && this.world.chance(this.faults[fault]);
  }

  count(what: string) {
    this.counts.set(what, (this.counts.get(what) ?? 0) + 1);
  }

  fingerprintOf(buckets: number[][]) {
    const text = buckets.join("|");
    if (!this.fingerprints.has(text)) this.fingerprints.set(text, this.fingerprints.size);
    return this.fingerprints.get(text);
  }

  run() {
    const { world, driver, yarn } = this;
    for (let job = world.between(2, 6); job > 0; job--)
      world.after(world.between(0, stormMs - 1), () => driver.submit());
    world.every(100, () => {
      this.causeTrouble();
      return this.isStormy;
    });
    this.runUntil(
      "every job ends",
      () => !this.isStormy && driver.waitingJobs === 0 && driver.jobs.every((job) => job.ended),
    );
    this.runUntil(
      "every task and stage ends",
      () => driver.checker.running.size + driver.checker.openStages.size === 0,
    );
    this.runUntil("the cluster settles at the demand, with no container unused", () => {
      const containers = [...yarn.containers.values()];
      return (
        containers.length === yarn.allocator.running &&
        containers.length >= driver.scheduler.demand().executors &&
        containers.every((container) => container.executor?.state === "running")
      );
    });
  }

  private runUntil(rule: string, holds: () => boolean) {
    const deadlineMs = this.world.nowMs + patienceMs;
    while (!holds()) {
      check(this.world.nowMs < deadlineMs, rule);
      this.world.step();
    }
  }

  private chooseSettings() {
    const { world } = this;
    const attempts = this.retriesForEver ? "1000000" : "4";
    return {
      "spark.task.maxFailures": attempts,
      "spark.stage.maxConsecutiveAttempts": attempts,
      "spark.network.timeout": "2s",
      "spark.scheduler.mode": world.pick(["FIFO", "FAIR"]),
      "spark.locality.wait": world.pick(["0", "200ms"]),
      "spark.speculation": String(world.chance(0.5)),
      "spark.speculation.quantile": "0.3",
      "spark.speculation.multiplier": "1.2",
      "spark.excludeOnFailure.enabled": String(world.chance(0.7)),
      "spark.excludeOnFailure.killExcludedExecutors": String(world.chance(0.3)),
      "spark.dynamicAllocation.enabled": String(world.chance(0.3)),
      "spark.dynamicAllocation.maxExecutors": "4",
      "spark.dynamicAllocation.schedulerBacklogTimeout": "100ms",
      "spark.dynamicAllocation.executorIdleTimeout": "300ms",
    };
  }

  private causeTrouble() {
    const { world, driver, yarn } = this;
    const container = world.pick([...yarn.containers.values()]);
    const executor = container?.executor;
    if (container && this.strikes("crash")) yarn.end(container.containerId, exitStatus.killed);
    if (container && this.strikes("preemption")) yarn.end(container.containerId, exitStatus.preempted);
    if (container && this.strikes("nodeLoss")) {
      for (const { containerId, host } of yarn.containers.values()) {
        if (host === container.host) yarn.end(containerId, exitStatus.aborted);
      }
    }
    if (executor?.state === "running" && this.strikes("freeze")) {
      executor.state = "frozen";
      if (world.chance(0.7)) world.after(world.between(100, 3000), () => executor.thaw());
    }
    if (executor?.state === "running" && this.strikes("eviction")) executor.evict();
    if (this.strikes("resourceManagerRestart")) yarn.restartResourceManager();
    if (this.strikes("blockedDriver")) driver.block(world.between(500, 5000));
    if (this.strikes("discardedShuffle")) driver.receive({ kind: "shuffleDiscarded", shuffleId: world.between(0, 3) });
    if (this.strikes("unpersist")) {
      const rdd = world.pick(this.program.rdds);
      rdd.isPersisted = false;
      driver.receive({ kind: "rddUnpersisted", rddId: rdd.id });
    }
    if (driver.jobs.length > 0 && this.strikes("cancellation")) {
      const jobId = world.between(0, driver.jobs.length - 1);
      driver.jobs[jobId].cancelled = true;
      driver.receive({ kind: "jobCancelled", jobId, reason: "injected" });
    }
    if (this.strikes("taskKill")) {
      driver.receive({
        kind: "taskKillRequested",
        taskId: world.pick([...driver.checker.running]),
        reason: "injected",
      });
    }
  }
}
