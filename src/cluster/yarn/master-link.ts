import type { Connection } from "../../base/net/index.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";
import type { Address } from "../../io/hadoop/ipc/connection.js";
import type { ApplicationStart, BackendListener, Outcome } from "../backend.js";

/** Holds the loopback port of the ApplicationMaster that started this driver. */
export const masterPortVariable = "SPINDLE_APPLICATION_MASTER_PORT";

/** The ApplicationMaster's first message, whichever side connected. */
export interface MasterHello {
  readonly host: string;
  /** Its version and platform. */
  readonly node: string;
}

/** The driver's answer. */
export interface DriverHello {
  readonly settings: Readonly<Record<string, string>>;
  readonly address: Address;
  /** Left out in client mode, where it is the link's own and must not cross the network. */
  readonly secret: string | undefined;
  readonly uiUrl: string | undefined;
  readonly demand: ExecutorDemand;
  /** An earlier attempt's executors keep their ids. */
  readonly lastExecutorId: number;
}

export interface ExecutorExit {
  readonly executorId: string;
  readonly reason: string;
  readonly causedByApp: boolean;
}

/** The driver's end of the link to its ApplicationMaster, in both deploy modes. It outlives an attempt. */
export class MasterLink {
  private connection: Connection | undefined;
  private demand: ExecutorDemand = { executors: 0, tasksByHost: {}, excludedHosts: [] };
  private lastExecutorId = 0;
  private busy = false;

  get isConnected(): boolean {
    return this.connection !== undefined;
  }

  /** Resolves once the ApplicationMaster has introduced itself. `onLost` is called if it goes after that. */
  accept(
    connection: Connection,
    application: ApplicationStart,
    listener: BackendListener,
    onLost: () => void,
  ): Promise<MasterHello> {
    const executors = new Set<string>();
    connection.onClose(() => {
      const reason = "The ApplicationMaster was lost, and its containers with it.";
      for (const executorId of executors) listener.executorExited(executorId, reason, false);
      if (this.connection !== connection) return;
      this.connection = undefined;
      onLost();
    });
    return new Promise((resolve) =>
      connection.handle({
        hello: (hello: MasterHello) => {
          resolve(hello);
          return this.greet(connection, application);
        },
        launching: (executorId: string) => {
          executors.add(executorId);
          this.lastExecutorId = Math.max(this.lastExecutorId, Number(executorId));
        },
        exited: ({ executorId, reason, causedByApp }: ExecutorExit) => {
          executors.delete(executorId);
          listener.executorExited(executorId, reason, causedByApp);
        },
        warn: (message: string) => log.warn(message),
        failed: (message: string) => listener.failed(new SpindleError(message)),
      }),
    );
  }

  setDemand(demand: ExecutorDemand): void {
    this.demand = demand;
    this.connection?.send("demand", demand);
  }

  killExecutor(executorId: string): void {
    this.connection?.send("kill", executorId);
  }

  setBusy(busy: boolean): void {
    this.busy = busy;
    this.connection?.[busy ? "ref" : "unref"]();
  }

  /** The message is on its way when this returns, so it serves in an exit handler too. False if it went unanswered. */
  async stop(outcome: Outcome, timeoutMs: number): Promise<boolean> {
    const { connection } = this;
    if (!connection) return false;
    this.connection = undefined;
    connection.ref();
    const answer = connection.request("stop", outcome, { timeoutMs });
    connection.flush();
    try {
      await answer;
      return true;
    } catch {
      return false;
    } finally {
      connection.destroy();
    }
  }

  private greet(connection: Connection, { settings, driver, secret, uiUrl }: ApplicationStart): DriverHello {
    const earlier = this.connection;
    this.connection = connection;
    earlier?.destroy();
    this.setBusy(this.busy);
    return {
      settings: settings.entries,
      address: driver,
      secret: process.env[masterPortVariable] ? secret.toString("base64") : undefined,
      uiUrl,
      demand: this.demand,
      lastExecutorId: this.lastExecutorId,
    };
  }
}
