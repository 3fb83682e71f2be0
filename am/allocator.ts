import { ExecutorFailures, type FailureLimits } from "../src/cluster/remote/executor-failures.js";
import { type ContainerExit, executorMemory, explainExit, mayBeNodeFault } from "../src/cluster/yarn/exits.js";
import type { ExecutorDemand } from "../src/engine/scheduler/protocol.js";
import { BadHosts } from "./bad-hosts.js";
import { anywhere, placeContainers } from "./placement.js";

export interface AllocatorOptions extends FailureLimits {
  /** Executors are numbered from the next one up. */
  readonly lastExecutorId?: number;
  /** Each NodeManager's rack, by host. Without it, every host is on Hadoop's default rack. */
  readonly racks?: Readonly<Record<string, string>>;
  /** How long a NodeManager may be away before starts that fail for that reason count. */
  readonly nodePatienceMs?: number;
}

export interface GrantedContainer {
  readonly containerId: string;
  readonly host: string;
}

export interface CompletedContainer {
  readonly containerId: string;
  readonly exitStatus: number;
  readonly diagnostics: string;
}

export type AllocatorEvent =
  | { kind: "demandChanged"; demand: ExecutorDemand }
  | { kind: "killRequested"; executorId: string }
  /** Answered by one `allocate`. The next is due only after `allocateAnswered` or `registeredAgain`. */
  | { kind: "heartbeatDue" }
  | {
      kind: "allocateAnswered";
      granted: readonly GrantedContainer[];
      completed: readonly CompletedContainer[];
      clusterNodes?: number;
    }
  /** The ResourceManager restarted or failed over: it has forgotten our asks, and the `allocate` under way is void. */
  | { kind: "registeredAgain" }
  | { kind: "launchFailed"; containerId: string; reason: string; isUnreachable?: boolean }
  | { kind: "stopFailed"; containerId: string };

export interface AllocateCommand {
  kind: "allocate";
  /** Each count replaces the ResourceManager's for that host, rack or `*`. */
  asks: { location: string; count: number }[];
  releases: string[];
  exclude: string[];
  readmit: string[];
}

export type AllocatorCommand =
  | AllocateCommand
  | { kind: "launch"; containerId: string; executorId: string; host: string }
  /** Through its NodeManager, which unlike a release keeps the exit status of a process that has ended already. */
  | { kind: "stop"; containerId: string }
  /** Once for each executor that was launched. */
  | { kind: "reportExit"; executorId: string; reason: string; causedByApp: boolean }
  /** Too many executors have failed. No more are asked for. */
  | { kind: "giveUp"; reason: string };

interface Executor extends GrantedContainer {
  readonly executorId: string;
  stopping: boolean;
}

/** Whose fault the end of an executor is, as far as we can tell. */
type Blame = "nobody" | "application" | "node" | "unreachableNode";

/** Decides which containers to ask YARN for, and what becomes of each. It does no I/O and reads no clock. */
export class Allocator {
  private demand: ExecutorDemand = { executors: 0, tasksByHost: {}, excludedHosts: [] };
  /** By container id. */
  private readonly executors = new Map<string, Executor>();
  /** A container may be reported again after a restart of the ResourceManager, and must not be launched again. */
  private readonly seen = new Set<string>();
  private readonly unsentReleases = new Set<string>();
  private releasesUnderWay: string[] = [];
  private sentAsks = new Map<string, number>();
  /** The ResourceManager lowers the counts of hosts and racks as it grants, in ways that we cannot follow. */
  private placesAreStale = false;
  /** The ResourceManager's count for `*`, but for grants that we have yet to hear of. Undefined when in doubt. */
  private outstanding: number | undefined = 0;
  private totalIsUnderWay = false;
  private sentExclusions = new Set<string>();
  private readonly failures: ExecutorFailures;
  private readonly badHosts: BadHosts;
  private clusterNodes = 0;
  private mostWanted = 0;
  private lastExecutorId: number;
  private gaveUp = false;

  constructor(private readonly options: AllocatorOptions = {}) {
    this.failures = new ExecutorFailures(options);
    this.badHosts = new BadHosts(options.nodePatienceMs);
    this.lastExecutorId = options.lastExecutorId ?? 0;
  }

  /** Executors that are launched and not being stopped. */
  get running(): number {
    let count = 0;
    for (const executor of this.executors.values()) if (!executor.stopping) count++;
    return count;
  }

  get missing(): number {
    return this.gaveUp ? 0 : Math.max(0, this.demand.executors - this.running);
  }

  /** Whether a container or an exit status is awaited, so that heartbeats should be quick. */
  get isWaiting(): boolean {
    return this.missing > 0 || this.running < this.executors.size || this.unsentReleases.size > 0;
  }

  /** Whether YARN holds, or may be about to grant, a container that is not wanted. The next heartbeat must not wait. */
  get hasCorrection(): boolean {
    return this.outstanding === undefined || this.outstanding > this.missing || this.unsentReleases.size > 0;
  }

  handle(event: AllocatorEvent, nowMs: number): AllocatorCommand[] {
    switch (event.kind) {
      case "demandChanged":
        this.demand = event.demand;
        this.mostWanted = Math.max(this.mostWanted, event.demand.executors);
        return [];
      case "killRequested":
        return this.kill(event.executorId);
      case "heartbeatDue":
        return [this.nextAllocate(nowMs)];
      case "allocateAnswered":
        this.releasesUnderWay = [];
        this.clusterNodes = event.clusterNodes ?? 0;
        return [
          ...event.completed.flatMap((container) => this.completed(container, nowMs)),
          ...event.granted.flatMap((container) => this.granted(container, nowMs)),
        ];
      case "registeredAgain":
        for (const containerId of this.releasesUnderWay.splice(0)) this.unsentReleases.add(containerId);
        this.sentAsks.clear();
        this.outstanding = 0;
        this.sentExclusions.clear();
        return [];
      case "launchFailed": {
        const reason = `Its container could not be started: ${event.reason}`;
        const blame = event.isUnreachable ? "unreachableNode" : "node";
        return this.abandon(event.containerId, { reason, causedByApp: false }, blame, nowMs);
      }
      case "stopFailed": {
        const reason = "Its NodeManager does not answer.";
        return this.abandon(event.containerId, { reason, causedByApp: false }, "nobody", nowMs);
      }
    }
  }

  /** Throws when the state contradicts itself. */
  checkInvariants(): void {
    const check = (holds: boolean, rule: string): void => {
      if (!holds) throw new Error(`Allocator invariant broken: ${rule}.`);
    };
    const executors = [...this.executors.values()];
    const releases = [...this.unsentReleases, ...this.releasesUnderWay];
    check(new Set(executors.map(({ executorId }) => executorId)).size === executors.length, "executor ids are unique");
    check(this.running <= this.mostWanted, "no more executors run than were ever wanted");
    check(!releases.some((id) => this.executors.has(id)), "no executor's container is released");
    check(
      [...this.executors.keys(), ...releases].every((id) => this.seen.has(id)),
      "every container was granted",
    );
    const total = this.sentAsks.get(anywhere) ?? 0;
    check(
      [...this.sentAsks.values()].every((count) => count > 0 && count <= total),
      "no ask exceeds the total",
    );
  }

  private kill(executorId: string): AllocatorCommand[] {
    const executor = [...this.executors.values()].find((candidate) => candidate.executorId === executorId);
    if (!executor || executor.stopping) return [];
    executor.stopping = true;
    return [{ kind: "stop", containerId: executor.containerId }];
  }

  private avoidedHosts(nowMs: number): Set<string> {
    return this.badHosts.avoided(this.demand.excludedHosts, this.clusterNodes, nowMs);
  }

  private granted({ containerId, host }: GrantedContainer, nowMs: number): AllocatorCommand[] {
    this.placesAreStale = true;
    // A grant that crossed a new total may have been taken from the old one, and one we did not expect from neither.
    const isExpected = !this.totalIsUnderWay && !this.seen.has(containerId);
    this.outstanding = isExpected && this.outstanding ? this.outstanding - 1 : undefined;
    if (this.seen.has(containerId)) return [];
    this.seen.add(containerId);
    if (this.missing === 0 || this.avoidedHosts(nowMs).has(host)) {
      this.unsentReleases.add(containerId);
      return [];
    }
    const executorId = String(++this.lastExecutorId);
    this.executors.set(containerId, { containerId, host, executorId, stopping: false });
    return [{ kind: "launch", containerId, executorId, host }];
  }

  private completed({ containerId, exitStatus, diagnostics }: CompletedContainer, nowMs: number): AllocatorCommand[] {
    // It may have been granted and lost between two heartbeats, and so have used up an ask.
    if (!this.seen.has(containerId)) {
      this.placesAreStale = true;
      this.outstanding = undefined;
    }
    this.seen.add(containerId);
    const exit = explainExit(exitStatus, diagnostics, executorMemory);
    if (!exit.causedByApp) return this.ended(containerId, exit, "nobody", nowMs);
    return this.ended(containerId, exit, mayBeNodeFault(exitStatus) ? "node" : "application", nowMs);
  }

  private abandon(containerId: string, exit: ContainerExit, blame: Blame, nowMs: number): AllocatorCommand[] {
    if (this.executors.has(containerId)) this.unsentReleases.add(containerId);
    return this.ended(containerId, exit, blame, nowMs);
  }

  private ended(containerId: string, exit: ContainerExit, blame: Blame, nowMs: number): AllocatorCommand[] {
    const executor = this.executors.get(containerId);
    if (!executor) return [];
    this.executors.delete(containerId);
    const report: AllocatorCommand = { kind: "reportExit", executorId: executor.executorId, ...exit };
    if (this.gaveUp || !this.counts(executor, blame, nowMs)) return [report];

    const hopeless = this.failures.add(nowMs, this.mostWanted);
    if (!hopeless) return [report];
    this.gaveUp = true;
    const last = `The last was executor ${executor.executorId} in ${containerId} on ${executor.host}. ${exit.reason}`;
    return [report, { kind: "giveUp", reason: `${hopeless} ${last}` }];
  }

  private counts({ host, stopping }: Executor, blame: Blame, nowMs: number): boolean {
    if (blame === "nobody" || blame === "application") return blame === "application";
    // One that the driver has given up on may end in any way.
    if (stopping) return false;
    const runsElsewhere = [...this.executors.values()].some((other) => other.host !== host);
    return this.badHosts.add({ host, isUnreachable: blame === "unreachableNode", runsElsewhere }, nowMs);
  }

  private nextAllocate(nowMs: number): AllocateCommand {
    const excluded = this.avoidedHosts(nowMs);
    const exclude = [...excluded].filter((host) => !this.sentExclusions.has(host));
    const readmit = [...this.sentExclusions].filter((host) => !excluded.has(host));
    this.sentExclusions = excluded;
    this.releasesUnderWay = [...this.unsentReleases];
    this.unsentReleases.clear();
    return {
      kind: "allocate",
      asks: this.changedAsks(excluded),
      releases: [...this.releasesUnderWay],
      exclude,
      readmit,
    };
  }

  /**
   * A total that is sent while a grant is on its way to us asks for that container again. So it is sent only when the
   * ResourceManager's own count is wrong. Hosts and racks are safe to repeat, as the total caps them.
   */
  private changedAsks(excludedHosts: ReadonlySet<string>): AllocateCommand["asks"] {
    const { racks } = this.options;
    const runningByHost = new Map<string, number>();
    for (const { host, stopping } of this.executors.values()) {
      if (!stopping) runningByHost.set(host, (runningByHost.get(host) ?? 0) + 1);
    }
    const asks = placeContainers({
      missing: this.missing,
      tasksByHost: this.demand.tasksByHost,
      runningByHost,
      excludedHosts,
      rackOf: (host) => (racks ? racks[host] : "/default-rack"),
    });
    this.totalIsUnderWay = this.outstanding !== this.missing;
    const isChanged = (location: string): boolean =>
      location === anywhere
        ? this.totalIsUnderWay
        : this.placesAreStale || asks.get(location) !== this.sentAsks.get(location);
    const changed = [...new Set([anywhere, ...asks.keys(), ...this.sentAsks.keys()])]
      .filter(isChanged)
      .map((location) => ({ location, count: asks.get(location) ?? 0 }));
    this.sentAsks = asks;
    this.placesAreStale = false;
    this.outstanding = this.missing;
    return changed;
  }
}
