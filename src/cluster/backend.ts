import type { Settings } from "../base/conf/settings.js";
import type { ExecutorDemand } from "../engine/scheduler/protocol.js";

/** Starts and stops executor processes. They connect to the driver by themselves. */
export interface ClusterBackend {
  /** Where the driver listens, and the name under which executors reach it. Called before `start`. */
  driverHost(): Promise<{ bind: string; advertise: string }>;
  /** Resolves once the application has an id. Executors follow `setDemand`. */
  start(application: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity>;
  /** May be called as soon as `start` has been. */
  setDemand(demand: ExecutorDemand): void;
  /** Ends the process, even a frozen one. Another is started if the demand still calls for it. */
  killExecutor(executorId: string): void;
  /** Also valid while `start` is pending. Leaves no process, application or staging folder behind. */
  stop(outcome: Outcome): Promise<void>;
  /** While false, the back end must not keep the process alive: a program that forgets `stop()` still exits. */
  setBusy(busy: boolean): void;
}

export interface Outcome {
  readonly succeeded: boolean;
  readonly diagnostics?: string;
}

export interface ApplicationStart {
  readonly settings: Settings;
  readonly driver: { readonly host: string; readonly port: number };
  /** Never on a command line, in a launch script or in a log. */
  readonly secret: Buffer;
  /** The web UI, if there is one. */
  readonly uiUrl: string | undefined;
}

export interface ApplicationIdentity {
  readonly applicationId: string;
  readonly attemptId?: string;
  /** Where the cluster manager's proxy serves the web UI, and the hosts that its requests come from. */
  readonly proxy?: { readonly url: string; readonly hosts: readonly string[] };
}

export interface BackendListener {
  /** `reason` is a sentence for the user. Preemption and node loss are not `causedByApp`. */
  executorExited(executorId: string, reason: string, causedByApp: boolean): void;
  /** Its machine is about to leave. It gets no more tasks, and is killed once it is not needed. May be repeated. */
  executorDraining?(executorId: string): void;
  /** No executor will ever come: every job fails with this error. */
  failed(error: Error): void;
}
