import type { Settings } from "../../base/conf/settings.js";
import { type Connection, type Listener, listen } from "../../base/net/index.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import type { ApplicationIdentity, ApplicationStart, BackendListener, ClusterBackend, Outcome } from "../backend.js";
import { clientDriverHost } from "../remote/driver-host.js";
import { ExitGuard } from "../remote/exit-guard.js";
import { type MasterHello, MasterLink } from "./master-link.js";
import { webProxy } from "./protocol/addresses.js";
import { hasEnded } from "./protocol/replies.js";
import type { ResourceManager } from "./protocol/resource-manager.js";
import { reapNow } from "./reaper.js";
import { yarnSettings } from "./settings.js";
import { openResourceManager, submitApplication } from "./submit.js";
import { explainEnd, watchApplication } from "./watch.js";

const stopPatienceMs = 30_000;
const exitGraceMs = 5000;

/** Submits an ApplicationMaster, which connects back and supplies executors to the driver in this process. */
export class ClientModeBackend implements ClusterBackend {
  /** Called for each attempt. */
  onMaster: ((hello: MasterHello) => void) | undefined;
  private readonly link = new MasterLink();
  private readonly stopping = new AbortController();
  private opened: Promise<ResourceManager> | undefined;
  private host: Promise<{ bind: string; advertise: string }> | undefined;
  private starting: Promise<ApplicationIdentity> | undefined;
  private server: Listener | undefined;
  private guard: ExitGuard | undefined;
  private watching: AbortController | undefined;
  private swept: Promise<void> | undefined;
  /** Set for as long as the application may be running. */
  private liveId: string | undefined;
  private busy = false;

  constructor(
    private readonly settings: Settings,
    private readonly fileSystems: FileSystems,
  ) {}

  driverHost(): Promise<{ bind: string; advertise: string }> {
    this.host ??= this.resourceManager().then((manager) => {
      const workers = async (): Promise<string[]> =>
        (await manager.nodes(this.stopping.signal)).map(({ host }) => host);
      return clientDriverHost(this.settings, manager.url, workers);
    });
    return this.host;
  }

  start(application: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity> {
    this.starting = this.submit(application, listener);
    return this.starting;
  }

  setDemand(demand: ExecutorDemand): void {
    this.link.setDemand(demand);
  }

  killExecutor(executorId: string): void {
    this.link.killExecutor(executorId);
  }

  setBusy(busy: boolean): void {
    this.busy = busy;
    this.link.setBusy(busy);
    this.server?.[busy ? "ref" : "unref"]();
  }

  async stop(outcome: Outcome): Promise<void> {
    this.stopping.abort(new SpindleError("The SparkContext was stopped while it was starting."));
    this.watching?.abort();
    await this.starting?.catch(() => {});
    const hasFinished = await this.link.stop(outcome, stopPatienceMs);
    const { liveId } = this;
    if (liveId && !hasFinished) {
      await (await this.resourceManager())
        .kill(liveId, killNote(outcome), AbortSignal.timeout(stopPatienceMs))
        .catch((error) => log.info(`Could not kill ${liveId}, which will end by itself: ${messageOf(error)}`));
    }
    this.guard?.release();
    await Promise.all([this.server?.close(), this.swept]);
  }

  private resourceManager(): Promise<ResourceManager> {
    this.opened ??= openResourceManager(this.fileSystems);
    return this.opened;
  }

  private async submit(application: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity> {
    const { settings, secret } = application;
    const { bind, advertise } = await this.driverHost();
    const endpoint = { host: bind, port: settings.read(yarnSettings, "spindle.yarn.client.port"), secret, settings };
    this.server = await listen(endpoint, (connection) => void this.welcome(connection, application, listener));
    this.setBusy(this.busy);
    const { applicationId, swept } = await submitApplication(await this.resourceManager(), this.fileSystems, {
      ...{ settings, secret, signal: this.stopping.signal },
      driver: { host: advertise, port: this.server.port },
      onSubmitting: (id) => {
        this.liveId = id;
        this.guard = new ExitGuard((outcome) => this.endAtExit(outcome));
        this.guard.watchSignals(true);
      },
    });
    this.swept = swept;
    const proxy = webProxy(await this.fileSystems.configuration(), applicationId);
    log.notice(`Submitted ${applicationId}${proxy ? `: ${proxy.url}/` : ""}`);
    if (!this.link.isConnected) void this.awaitMaster(listener);
    return { applicationId, proxy };
  }

  private async welcome(
    connection: Connection,
    application: ApplicationStart,
    listener: BackendListener,
  ): Promise<void> {
    const hello = await this.link.accept(connection, application, listener, () => void this.awaitMaster(listener));
    // From now on the ApplicationMaster notices when this process dies.
    this.guard?.watchSignals(false);
    this.watching?.abort();
    log.info(`The ApplicationMaster runs on ${hello.host}, in Node.js ${hello.node}.`);
    this.onMaster?.(hello);
  }

  /** Watches the application for as long as no ApplicationMaster is connected: at first, and between attempts. */
  private async awaitMaster(listener: BackendListener): Promise<void> {
    if (!this.liveId || this.stopping.signal.aborted) return;
    this.guard?.watchSignals(true);
    this.watching?.abort();
    this.watching = new AbortController();
    const { signal } = this.watching;
    try {
      const resourceManager = await this.resourceManager();
      for await (const report of watchApplication(resourceManager, this.liveId, this.settings, signal)) {
        if (!hasEnded(report)) continue;
        this.liveId = undefined;
        this.guard?.release();
        listener.failed(new SpindleError(await explainEnd(report, resourceManager, this.settings)));
      }
    } catch (error) {
      if (!signal.aborted) listener.failed(error as Error);
    }
  }

  private endAtExit(outcome: Outcome): void {
    if (!this.liveId) return;
    const graceMs = this.link.isConnected ? exitGraceMs : 0;
    void this.link.stop(outcome, exitGraceMs);
    reapNow({ settings: this.settings.entries, applicationId: this.liveId, diagnostics: killNote(outcome), graceMs });
  }
}

function killNote({ diagnostics = "" }: Outcome): string {
  return `The driver ended while it had no ApplicationMaster. ${diagnostics}`.trim();
}
