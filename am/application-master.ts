import { Settings } from "../src/base/conf/settings.js";
import type { Connection } from "../src/base/net/index.js";
import { messageOf, SpindleError } from "../src/base/util/errors.js";
import type { Outcome } from "../src/cluster/backend.js";
import { failureLimits } from "../src/cluster/remote/executor-failures.js";
import type { MasterLaunch } from "../src/cluster/yarn/launch.js";
import type { DriverHello, MasterHello } from "../src/cluster/yarn/master-link.js";
import { nodePatienceMs, webScheme } from "../src/cluster/yarn/protocol/addresses.js";
import { applicationIdOf, parseContainerId } from "../src/cluster/yarn/protocol/ids.js";
import type { Resource } from "../src/cluster/yarn/protocol/messages.js";
import { NodeManagerClient } from "../src/cluster/yarn/protocol/node-manager-client.js";
import {
  type FinalStatus,
  SchedulerClient,
  schedulerTokenKind,
} from "../src/cluster/yarn/protocol/scheduler-client.js";
import { yarnSettings } from "../src/cluster/yarn/settings.js";
import { checkFits, executorSize } from "../src/cluster/yarn/sizes.js";
import type { ExecutorDemand } from "../src/engine/scheduler/protocol.js";
import type { HadoopConfiguration } from "../src/io/hadoop/configuration.js";
import { RemoteError, rpcProtections } from "../src/io/hadoop/ipc/connection.js";
import type { Credentials } from "../src/io/hadoop/ipc/credentials.js";
import { Allocator } from "./allocator.js";
import { executorLauncher } from "./executor-launcher.js";
import { Negotiator } from "./negotiator.js";

export interface Verdict {
  readonly status: FinalStatus;
  readonly diagnostics: string;
}

const noDemand: ExecutorDemand = { executors: 0, tasksByHost: {}, excludedHosts: [] };

/** One attempt of an application: registers, supplies executors to a driver, and unregisters. */
export class ApplicationMaster {
  readonly settings: Settings;
  /** Resolves when no executor will ever come. Rejects when this attempt is over, and YARN must decide what follows. */
  readonly hopeless: Promise<Verdict>;
  private readonly host = process.env.NM_HOST as string;
  private readonly scheduler: SchedulerClient;
  private readonly negotiator: Negotiator;
  private readonly registered: Promise<void>;
  private readonly heartbeats: Promise<void>;
  private readonly executors = new Set<string>();
  private giveUp: (reason: string) => void = () => {};
  private first: { allocator: Allocator; size: Resource } | undefined;
  private driver: Connection | undefined;
  private driverSettings: Settings;

  constructor(
    readonly launch: MasterLaunch,
    private readonly credentials: Credentials,
    private readonly configuration: HadoopConfiguration,
  ) {
    const token = [...credentials.tokens.values()].find(({ kind }) => kind === schedulerTokenKind);
    if (!token) throw new SpindleError("YARN gave this container no token for the ResourceManager.");
    this.settings = new Settings(launch.settings);
    this.driverSettings = this.settings;
    this.scheduler = new SchedulerClient(configuration, token, this.host);
    const nodeManagers = new NodeManagerClient(rpcProtections(configuration));
    this.negotiator = new Negotiator(this.scheduler, nodeManagers, this.settings, (reason) => this.giveUp(reason));
    this.registered = this.scheduler.register();
    this.heartbeats = this.registered.then(() => this.negotiator.run());
    this.hopeless = new Promise((resolve, reject) => {
      this.giveUp = (diagnostics) => {
        this.driver?.send("failed", diagnostics);
        resolve({ status: "FAILED", diagnostics });
      };
      this.heartbeats.catch((error) => {
        // Another attempt would ask for the same.
        const isOurRequest = error instanceof RemoteError && /ResourceRequestException$/.test(error.exception);
        if (isOurRequest) this.giveUp(`YARN refuses the request for executors: ${error.message}`);
        else reject(error);
      });
    });
  }

  /** Serves one SparkContext, until it stops or its link closes. `onStop` runs before the stop is acknowledged. */
  async serve(connection: Connection, onStop: (outcome: Outcome) => Promise<void> | void): Promise<void> {
    if (this.driver) return connection.destroy();
    this.driver = connection;
    const release = (): void => {
      if (this.driver !== connection) return;
      this.driver = undefined;
      this.negotiator.tell({ kind: "demandChanged", demand: noDemand });
    };
    connection.onClose(release);
    const hello: MasterHello = { host: this.host, node: `${process.version} for ${process.platform}-${process.arch}` };
    try {
      await this.registered;
      this.attach(connection, await connection.request<DriverHello>("hello", hello));
    } catch (error) {
      if (this.driver === connection) this.giveUp(messageOf(error));
    }
    connection.handle({
      demand: (demand: ExecutorDemand) => this.negotiator.tell({ kind: "demandChanged", demand }),
      kill: (executorId: string) => this.negotiator.tell({ kind: "killRequested", executorId }),
      stop: (outcome: Outcome) => {
        release();
        return onStop(outcome);
      },
    });
  }

  /** Ends the application. YARN then stops whatever containers are left. */
  async finish({ status, diagnostics }: Verdict): Promise<void> {
    this.negotiator.stop();
    await this.registered;
    await this.heartbeats.catch(() => {});
    await this.scheduler.finish(status, diagnostics, this.historyUrl());
    this.scheduler.close();
  }

  private attach(connection: Connection, driver: DriverHello): void {
    if (this.driver !== connection) return;
    const settings = new Settings(driver.settings);
    const size = executorSize(settings);
    this.driverSettings = settings;
    if (this.scheduler.largestContainer) checkFits(size, this.scheduler.largestContainer);
    this.first ??= {
      size,
      allocator: new Allocator({
        ...failureLimits(settings),
        lastExecutorId: driver.lastExecutorId,
        racks: this.launch.racks,
        nodePatienceMs: nodePatienceMs(this.configuration),
      }),
    };
    if (size.memoryMb !== this.first.size.memoryMb || size.cores !== this.first.size.cores) {
      throw new SpindleError("In cluster mode, every SparkContext of a program must ask for executors of one size.");
    }
    // They belong to the program's previous SparkContext.
    for (const executorId of this.executors) this.negotiator.tell({ kind: "killRequested", executorId });
    this.negotiator.serve(this.first.allocator, {
      settings,
      size,
      launcher: executorLauncher(driver, {
        runtime: this.launch.runtime,
        credentials: this.credentials,
        secret: driver.secret ?? this.launch.secret,
        webScheme: webScheme(this.configuration),
      }),
      launching: (executorId) => {
        this.executors.add(executorId);
        connection.send("launching", executorId);
      },
      exited: (exit) => {
        this.executors.delete(exit.executorId);
        connection.send("exited", exit);
      },
      warn: (message) => connection.send("warn", message),
    });
    this.negotiator.trackingUrl = driver.uiUrl;
    this.negotiator.tell({ kind: "demandChanged", demand: driver.demand });
  }

  /** Empty for YARN's own page. */
  private historyUrl(): string {
    const address = this.driverSettings.read(yarnSettings, "spark.yarn.historyServer.address")?.replace(/\/+$/, "");
    if (!address) return "";
    const containerId = parseContainerId(process.env.CONTAINER_ID ?? "");
    // A client-mode driver outlives the attempts, and so has one event log.
    const attempt = this.launch.driver.mode === "cluster" ? `${containerId.attempt.number}/` : "";
    return `${address.includes("://") ? "" : "http://"}${address}/history/${applicationIdOf(containerId)}/${attempt}`;
  }
}
