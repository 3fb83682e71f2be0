import type { Settings } from "../src/base/conf/settings.js";
import { messageOf } from "../src/base/util/errors.js";
import { log } from "../src/base/util/log.js";
import type { ExecutorExit } from "../src/cluster/yarn/master-link.js";
import {
  type AllocateRequest,
  type AllocateResponse,
  type Container,
  guaranteed,
  type Resource,
} from "../src/cluster/yarn/protocol/messages.js";
import { isAway, type NodeManagerClient } from "../src/cluster/yarn/protocol/node-manager-client.js";
import type { SchedulerClient } from "../src/cluster/yarn/protocol/scheduler-client.js";
import { yarnSettings } from "../src/cluster/yarn/settings.js";
import type { AllocateCommand, Allocator, AllocatorCommand, AllocatorEvent } from "./allocator.js";
import type { ExecutorLauncher } from "./executor-launcher.js";
import { listExecutor } from "./executor-list.js";
import { anywhere } from "./placement.js";

/** The driver that executors are started for. */
export interface Customer {
  readonly settings: Settings;
  readonly size: Resource;
  readonly launcher: ExecutorLauncher;
  launching(executorId: string): void;
  exited(exit: ExecutorExit): void;
  warn(message: string): void;
}

const executorPriority = { value: 1 };
const firstWarningMs = 15_000;

/** Carries out the allocator's commands: the heartbeat to the ResourceManager, and the calls to NodeManagers. */
export class Negotiator {
  /** Sent with the next heartbeat. */
  trackingUrl: string | undefined;
  private serving: { allocator: Allocator; customer: Customer } | undefined;
  private readonly containers = new Map<string, Container>();
  private waitingSince = 0;
  private starving: { since: number; warnAfterMs: number } | undefined;
  private isDue = false;
  private wake: (() => void) | undefined;
  private stopped = false;

  constructor(
    private readonly scheduler: SchedulerClient,
    private readonly nodeManagers: NodeManagerClient,
    private readonly submitted: Settings,
    private readonly onGiveUp: (reason: string) => void,
  ) {}

  serve(allocator: Allocator, customer: Customer): void {
    this.serving = { allocator, customer };
  }

  /** For events from outside the heartbeat, which then comes at once if there is something to ask for. */
  tell(event: AllocatorEvent): void {
    const allocator = this.serving?.allocator;
    const missing = allocator?.missing;
    this.dispatch(event);
    if (event.kind === "demandChanged" && allocator?.missing === missing && this.trackingUrl === undefined) return;
    this.waitingSince = performance.now();
    this.isDue = true;
    this.wake?.();
  }

  /** Heartbeats until `stop`. Rejects when the ResourceManager refuses, or stays away. */
  async run(): Promise<void> {
    while (!this.stopped) {
      this.isDue = false;
      const response = await this.scheduler.allocate(this.nextRequest());
      if (this.stopped) return;
      if (response) this.take(response);
      else this.tell({ kind: "registeredAgain" });
      if (!this.isDue && !this.serving?.allocator.hasCorrection) await this.pause();
    }
  }

  stop(): void {
    this.stopped = true;
    this.wake?.();
  }

  private nextRequest(): AllocateRequest {
    const { trackingUrl } = this;
    this.trackingUrl = undefined;
    const idle = { asks: [], releases: [], exclusions: { exclude: [], readmit: [] }, progress: 0.1, trackingUrl };
    if (!this.serving) return idle;
    const { allocator, customer } = this.serving;
    const [command] = allocator.handle({ kind: "heartbeatDue" }, performance.now()) as [AllocateCommand];
    const nodeLabel = customer.settings.read(yarnSettings, "spark.yarn.executor.nodeLabelExpression");
    const common = { priority: executorPriority, size: customer.size, relaxLocality: true, execution: guaranteed };
    const asks = command.asks.map((ask) => ({ ...common, ...ask, ...(ask.location === anywhere && { nodeLabel }) }));
    return { ...idle, asks, releases: command.releases, exclusions: command };
  }

  private take({ granted, completed, nodeTokens, headroom, clusterNodes }: AllocateResponse): void {
    this.nodeManagers.addTokens(nodeTokens);
    for (const container of granted) this.containers.set(container.containerId, container);
    this.dispatch({
      kind: "allocateAnswered",
      clusterNodes,
      granted: granted.map(({ containerId, node }) => ({ containerId, host: node.host })),
      completed: completed.map(({ containerId, exitStatus = -1000, diagnostics = "" }) => ({
        containerId,
        exitStatus,
        diagnostics,
      })),
    });
    for (const { containerId } of completed) this.containers.delete(containerId);
    if (granted.length > 0 || completed.length > 0) this.waitingSince = performance.now();
    this.warnIfStarving(headroom);
  }

  private pause(): Promise<void> {
    const settings = this.serving?.customer.settings ?? this.submitted;
    const longest = settings.read(yarnSettings, "spark.yarn.scheduler.heartbeat.interval-ms");
    const shortest = settings.read(yarnSettings, "spark.yarn.scheduler.initial-allocation.interval");
    const eager = Math.max(shortest, (performance.now() - this.waitingSince) / 10);
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.serving?.allocator.isWaiting ? Math.min(eager, longest) : longest);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private warnIfStarving(headroom: Resource | undefined): void {
    const { allocator, customer } = this.serving ?? {};
    if (!allocator || !customer || allocator.running > 0 || allocator.missing === 0) {
      this.starving = undefined;
      return;
    }
    this.starving ??= { since: performance.now(), warnAfterMs: firstWarningMs };
    const waitedMs = performance.now() - this.starving.since;
    if (waitedMs < this.starving.warnAfterMs) return;
    this.starving.warnAfterMs *= 4;
    const room = headroom ? `, and the queue has ${headroom.memoryMb} MB left for this application` : "";
    customer.warn(
      `YARN has granted no executor for ${Math.round(waitedMs / 1000)} s. Each needs ${customer.size.memoryMb} MB on one node${room}. Wait, lower spark.executor.memory or choose another queue.`,
    );
  }

  private dispatch(event: AllocatorEvent): void {
    if (!this.serving || this.stopped) return;
    const { allocator, customer } = this.serving;
    for (const command of allocator.handle(event, performance.now())) this.carryOut(command, customer);
  }

  private carryOut(command: AllocatorCommand, customer: Customer): void {
    if (command.kind === "launch") {
      const { containerId, executorId, host } = command;
      const container = this.containers.get(containerId) as Container;
      log.info(`Starting executor ${executorId} in ${containerId} on ${host}.`);
      listExecutor(executorId, container);
      customer.launching(executorId);
      this.nodeManagers
        .start(container, customer.launcher(container, executorId))
        .catch((error) =>
          this.tell({ kind: "launchFailed", containerId, reason: messageOf(error), isUnreachable: isAway(error) }),
        );
    } else if (command.kind === "stop") {
      const { containerId } = command;
      this.nodeManagers
        .stop(this.containers.get(containerId) as Container)
        .catch(() => this.tell({ kind: "stopFailed", containerId }));
    } else if (command.kind === "reportExit") {
      log.info(`Executor ${command.executorId} has ended. ${command.reason}`);
      customer.exited(command);
    } else if (command.kind === "giveUp") this.onGiveUp(command.reason);
  }
}
