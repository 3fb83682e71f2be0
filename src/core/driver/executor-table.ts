import type { Connection } from "../../base/net/index.js";
import type { Registration } from "../../engine/executor/protocol.js";
import type { PeerAddress, Release, StagePlan, TaskLaunch } from "../../engine/worker/protocol.js";

export interface ExecutorLink {
  readonly registration: Registration;
  readonly address: PeerAddress;
  readonly connection: Connection;
  readonly knownPlans: Set<number>;
}

/** The executors that are connected now. */
export class ExecutorTable {
  private readonly links = new Map<string, ExecutorLink>();
  /** An executor that was given up on stays out, even if it turns up late. */
  private readonly removed = new Set<string>();
  private readonly logUrls = new Map<string, string | undefined>();

  /** False if the executor is not welcome. */
  add(registration: Registration, connection: Connection): boolean {
    const { executorId, host, port } = registration;
    if (this.removed.has(executorId) || this.links.has(executorId)) return false;
    this.links.set(executorId, {
      registration,
      address: { executorId, host, port },
      connection,
      knownPlans: new Set(),
    });
    this.logUrls.set(executorId, registration.logUrls.stderr);
    return true;
  }

  /** Also for an executor that is gone. */
  logOf(executorId: string): string | undefined {
    return this.logUrls.get(executorId);
  }

  /** False if it was not connected. */
  remove(executorId: string): boolean {
    const link = this.links.get(executorId);
    this.removed.add(executorId);
    if (!link) return false;
    this.links.delete(executorId);
    link.connection.destroy();
    for (const other of this.links.values()) other.connection.send("peerLost", executorId);
    return true;
  }

  get(executorId: string): ExecutorLink | undefined {
    return this.links.get(executorId);
  }

  all(): ExecutorLink[] {
    return [...this.links.values()];
  }

  launch(executorId: string, launch: TaskLaunch, plan: StagePlan): void {
    const link = this.links.get(executorId);
    link?.connection.send("launch", { launch, plan: link.knownPlans.has(plan.planId) ? undefined : plan });
    link?.knownPlans.add(plan.planId);
  }

  release(release: Release): void {
    for (const { connection, knownPlans } of this.links.values()) {
      if (release.kind !== "plan" || knownPlans.delete(release.id)) connection.send("release", release);
    }
  }
}
