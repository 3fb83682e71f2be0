import { type AllocateCommand, Allocator, type AllocatorEvent } from "../../../../../am/allocator.js";
import type { ExecutorDemand } from "../../../../../src/engine/scheduler/protocol.js";
import { Executor } from "./executor.js";
import type { Simulation } from "./simulation.js";
import { check, Link } from "./world.js";

export const exitStatus = { killed: 137, aborted: -100, preempted: -102, stopped: -105 };

interface Container {
  readonly containerId: string;
  readonly host: string;
  executor?: Executor;
}

/** The real allocator, and a model of the ResourceManager and NodeManagers that it talks to. */
export class Yarn {
  readonly allocator = new Allocator({ maxFailures: Number.POSITIVE_INFINITY });
  /** Granted, and not yet ended or released. */
  readonly containers = new Map<string, Container>();
  private readonly toMaster: Link;
  private readonly toDriver: Link;
  private asks = new Map<string, number>();
  private excluded = new Set<string>();
  private completed = [];
  private readonly reported = [];
  private hasRestarted = false;
  private containerCount = 0;

  constructor(private readonly simulation: Simulation) {
    this.toMaster = new Link(simulation.world, simulation.faults.lateMessage);
    this.toDriver = new Link(simulation.world, simulation.faults.lateMessage);
    simulation.world.after(10, () => this.handle({ kind: "heartbeatDue" }));
  }

  setDemand(demand: ExecutorDemand) {
    this.toMaster.send(() => this.handle({ kind: "demandChanged", demand }));
  }

  killExecutor(executorId: string) {
    this.toMaster.send(() => this.handle({ kind: "killRequested", executorId }));
  }

  restartResourceManager() {
    this.hasRestarted = true;
    this.asks = new Map();
    this.excluded = new Set();
    // NodeManagers tell the new ResourceManager of containers that the old one had reported already.
    this.completed.push(...this.reported.slice(-2));
  }

  end(containerId: string, status: number) {
    const container = this.containers.get(containerId);
    if (!container) return;
    this.containers.delete(containerId);
    container.executor?.die();
    this.completed.push({ containerId, exitStatus: status, diagnostics: "" });
  }

  private handle(event: AllocatorEvent) {
    const { simulation } = this;
    const { world } = simulation;
    const commands = this.allocator.handle(event, world.nowMs);
    this.allocator.checkInvariants();
    for (const command of commands) {
      check(command.kind !== "giveUp", "the allocator goes on below its limit of failures");
      if (command.kind === "allocate") this.allocate(command);
      else if (command.kind === "launch") world.after(world.between(10, 150), () => this.launch(command));
      else if (command.kind === "stop") {
        world.after(world.between(1, 300), () => this.end(command.containerId, exitStatus.stopped));
      } else if (command.kind === "reportExit") {
        this.toDriver.send(() => simulation.driver.receive({ ...command, kind: "executorLost" }));
      }
    }
  }

  private launch({ containerId, executorId, host }) {
    const { simulation } = this;
    const container = this.containers.get(containerId);
    if (!container || simulation.strikes("failedLaunch")) {
      return this.handle({ kind: "launchFailed", containerId, reason: "injected" });
    }
    check(!container.executor && !simulation.executors.has(executorId), "containers and executor ids are used once");
    container.executor = new Executor(simulation, executorId, host);
    simulation.executors.set(executorId, container.executor);
  }

  private allocate(request: AllocateCommand) {
    const { world } = this.simulation;
    const answer = this.hasRestarted ? ({ kind: "registeredAgain" } as const) : this.answer(request);
    this.hasRestarted = false;
    world.after(world.between(1, 40), () => {
      this.handle(answer);
      world.after(this.allocator.isWaiting ? 50 : 300, () => this.handle({ kind: "heartbeatDue" }));
    });
  }

  /** Grants come from the earlier asks, as YARN's do, so an ask that crosses a grant yields a surplus. */
  private answer({ asks, releases, exclude, readmit }: AllocateCommand): AllocatorEvent {
    const { world, hosts } = this.simulation;
    const granted = [];
    const usable = hosts.filter((host) => !this.excluded.has(host));
    while (this.asks.get("*") > 0 && usable.length > 0 && world.chance(0.8)) {
      const host = usable.find((one) => this.asks.get(one) > 0) ?? world.pick(usable);
      for (const location of ["*", host]) this.asks.set(location, (this.asks.get(location) ?? 0) - 1);
      const containerId = `container_${++this.containerCount}`;
      this.containers.set(containerId, { containerId, host });
      granted.push({ containerId, host });
    }
    for (const { location, count } of asks) this.asks.set(location, count);
    for (const host of exclude) this.excluded.add(host);
    for (const host of readmit) this.excluded.delete(host);
    for (const containerId of releases) this.end(containerId, exitStatus.aborted);
    const completed = this.completed.splice(0);
    this.reported.push(...completed);
    return { kind: "allocateAnswered", granted, completed, clusterNodes: hosts.length };
  }
}
