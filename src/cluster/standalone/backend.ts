import { randomUUID } from "node:crypto";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { deferred } from "../../base/util/eventually.js";
import { log } from "../../base/util/log.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";
import type { ApplicationIdentity, ApplicationStart, BackendListener, ClusterBackend, Outcome } from "../backend.js";
import { ExitGuard } from "../remote/exit-guard.js";
import { Access, type Leader } from "./access.js";
import { ExecutorRoster } from "./executor-roster.js";
import { LeaderLink } from "./leader-link.js";
import {
  type Attachment,
  type Demand,
  type DriverStatus,
  type ExecutorsLaunch,
  type Farewell,
  type HostedDriver,
  hostedDriverVariable,
} from "./protocol.js";
import { publish, runtimeParcel } from "./publishing.js";
import { standaloneSettings, takesAllCores } from "./settings.js";

/** Long enough for a failover, so that an application that ends during one is recorded as it ended. */
const farewellPatienceMs = 15_000;

function hostedDriver(settings: Settings): HostedDriver | undefined {
  const place = process.env[hostedDriverVariable];
  if (place) return JSON.parse(place);
  if (settings.get("spark.submit.deployMode") === "cluster") {
    throw new SpindleError(
      "A program cannot move itself to the cluster. Start it with spindle submit --deploy-mode cluster, or use client mode.",
    );
  }
  if (settings.read(standaloneSettings, "spark.driver.supervise")) {
    throw new SpindleError("Only a driver on the cluster can be supervised. Add --deploy-mode cluster to --supervise.");
  }
  return undefined;
}

/** A driver's end of a standalone cluster, in both deploy modes. Its executors work on while there is no master. */
export class StandaloneBackend implements ClusterBackend {
  private readonly hosted: HostedDriver | undefined;
  private readonly access: Access;
  private readonly contextId = randomUUID();
  private readonly stopping = new AbortController();
  private wanted: ExecutorDemand = { executors: 0, tasksByHost: {}, excludedHosts: [] };
  private attached: { applicationId: string; link: LeaderLink; roster: ExecutorRoster } | undefined;
  private guard: ExitGuard | undefined;
  /** No executor is asked for until workers can get this driver's Spindle. */
  private isPublished = false;

  constructor(private readonly settings: Settings) {
    this.hosted = hostedDriver(settings);
    this.access = new Access(settings);
  }

  async driverHost(): Promise<{ bind: string; advertise: string }> {
    // `spark.driver.host` is meant for the machine that submitted.
    if (this.hosted) return { bind: this.hosted.host, advertise: this.hosted.host };
    const { access, settings } = this;
    const { address, connection } = await access.currentLeader(undefined, this.stopping.signal);
    connection.unref();
    const advertise = settings.get("spark.driver.host") ?? (await access.ownAddress(address));
    return { bind: settings.get("spark.driver.bindAddress") ?? advertise, advertise };
  }

  async start(start: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity> {
    const { access, hosted, contextId } = this;
    const { signal } = this.stopping;
    const runtime = await runtimeParcel();
    const application = { ...access.newApplication(runtime.name), ...(hosted && { id: hosted.applicationId }) };
    // The driver sends Hadoop's many settings once an executor has joined.
    const entries = Object.entries(start.settings.entries).filter(([name]) => !name.startsWith("spark.hadoop."));
    const executors: ExecutorsLaunch = {
      settings: Object.fromEntries(entries),
      driver: start.driver,
      secret: start.secret.toString("base64"),
    };
    const launch = access.secret.seal(executors);
    const leader = await access.findLeader(hosted ? Number.POSITIVE_INFINITY : access.patienceMs, signal);

    const roster = new ExecutorRoster(start.settings, listener);
    const accepted = deferred();
    const link = new LeaderLink(access, ({ connection }: Leader) => {
      connection.handle({
        status: (status: DriverStatus) => {
          if (!signal.aborted) roster.update(status);
          if (roster.isHopeless) this.sendDemand();
          accepted.resolve();
        },
      });
      const attachment: Attachment = {
        ...{ application, contextId, launch, webUrl: start.uiUrl, attempt: hosted?.attempt ?? 0 },
        ...{ demand: this.demand(roster), lastExecutor: roster.lastExecutor },
      };
      connection.send("attach", attachment);
    });
    this.attached = { applicationId: application.id, link, roster };
    this.isPublished = hosted !== undefined;
    link.follow(leader);
    signal.addEventListener("abort", () => accepted.reject(signal.reason));
    if (!hosted) {
      this.guard = new ExitGuard((outcome) => this.endAtExit(outcome));
      void this.publishRuntime(publish(access, [runtime], signal), listener);
    }
    await accepted.promise;
    if (!hosted) log.notice(`Submitted ${application.id}: ${leader.webUrl}/applications/${application.id}`);
    return { applicationId: application.id, attemptId: hosted && String(hosted.attempt) };
  }

  setDemand(demand: ExecutorDemand): void {
    this.wanted = demand;
    this.sendDemand();
  }

  killExecutor(executorId: string): void {
    if (this.attached?.roster.giveBack(Number(executorId))) this.sendDemand();
  }

  /** Nothing here keeps the process alive, and the driver does while it is busy. */
  setBusy(): void {}

  async stop(outcome: Outcome): Promise<void> {
    this.stopping.abort(new SpindleError("The SparkContext was stopped while it was starting."));
    this.guard?.release();
    if (this.attached) {
      const { applicationId, link } = this.attached;
      const farewell: Farewell = { applicationId, contextId: this.contextId, outcome };
      await link.connection
        ?.request("detach", farewell, { timeoutMs: 2000 })
        .catch(() => this.access.ask("detach", farewell, Math.min(farewellPatienceMs, this.access.patienceMs)))
        .catch((error) => log.warn(`Could not tell a master that ${applicationId} has ended. ${messageOf(error)}`));
      link.close();
    }
    this.access.close();
  }

  private async publishRuntime(publishing: Promise<void>, listener: BackendListener): Promise<void> {
    try {
      await publishing;
      this.isPublished = true;
      this.sendDemand();
    } catch (error) {
      if (!this.stopping.signal.aborted) listener.failed(error as Error);
    }
    if (!this.stopping.signal.aborted) this.access.close();
  }

  private demand(roster: ExecutorRoster): Demand {
    const { settings, wanted } = this;
    const executors = takesAllCores(settings) ? Number.POSITIVE_INFINITY : wanted.executors;
    const isDynamic = settings.get("spark.dynamicAllocation.enabled");
    return {
      executors: this.isPublished && !roster.isHopeless && !this.stopping.signal.aborted ? executors : 0,
      isLimited: settings.isSet(isDynamic ? "spark.dynamicAllocation.maxExecutors" : "spark.executor.instances"),
      excludedHosts: wanted.excludedHosts,
      unwanted: [...roster.unwanted],
    };
  }

  private sendDemand(): void {
    this.attached?.link.connection?.send("demand", this.demand(this.attached.roster));
  }

  private endAtExit(outcome: Outcome): void {
    if (!this.attached) return;
    const { applicationId, link } = this.attached;
    link.connection?.send("detach", { applicationId, contextId: this.contextId, outcome } satisfies Farewell);
    link.connection?.flush();
  }
}
