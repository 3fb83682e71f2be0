import type { ClusterBackend } from "../../cluster/backend.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";

/** The driver's hold on a back end that may still be loading. Until it has loaded, there is no executor to act on. */
export class ClusterLink {
  readonly loaded: Promise<ClusterBackend>;
  private backend: ClusterBackend | undefined;
  private busy = false;

  constructor(loading: Promise<ClusterBackend>) {
    this.loaded = loading.then((backend) => {
      this.backend = backend;
      backend.setBusy(this.busy);
      return backend;
    });
  }

  setBusy(busy: boolean): void {
    this.busy = busy;
    this.backend?.setBusy(busy);
  }

  setDemand(demand: ExecutorDemand): void {
    this.backend?.setDemand(demand);
  }

  killExecutor(executorId: string): void {
    this.backend?.killExecutor(executorId);
  }

  async stop(outcome: { succeeded: boolean; diagnostics?: string }): Promise<void> {
    const backend = await this.loaded.catch(() => undefined);
    await backend?.stop(outcome);
  }
}
