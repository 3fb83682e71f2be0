import { createHash, randomUUID } from "node:crypto";
import { availableParallelism, totalmem } from "node:os";
import type { Settings } from "../../../base/conf/settings.js";
import { type Connection, listen } from "../../../base/net/index.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { deferred } from "../../../base/util/eventually.js";
import { log } from "../../../base/util/log.js";
import { Access, answerPatienceMs, type Leader } from "../access.js";
import type { Daemon } from "../daemon.js";
import { LeaderLink } from "../leader-link.js";
import type { ClusterView, KeepOrder, LaunchOrder, LogFile, Registration } from "../protocol.js";
import { runtimeParcel } from "../publishing.js";
import { describeSize, type Size, type WorkerInfo } from "../records.js";
import type { ClusterSecret } from "../secret.js";
import { formatAddress, standaloneSettings } from "../settings.js";
import { openWebSite } from "../web.js";
import { Launcher } from "./launcher.js";
import { answerWorker, type WorkerSnapshot } from "./pages.js";
import { Parcels } from "./parcels.js";
import { Processes } from "./processes.js";
import { WorkFolder } from "./work-folder.js";

const maxTimerMs = 2 ** 31 - 1;

function offeredSize(settings: Settings): Size {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  // The rest is for what lies outside the processes' heaps.
  const usual = Math.max(1024, Math.floor((machine * 0.75) / 2 ** 20)) * 2 ** 20;
  const memoryBytes = settings.read(standaloneSettings, "spindle.worker.memory") ?? usual;
  if (memoryBytes < 64 * 2 ** 20)
    throw new SpindleError("A worker needs at least 64m of memory. Write a unit, as in --memory 4g.");
  return { cores: settings.read(standaloneSettings, "spindle.worker.cores") ?? availableParallelism(), memoryBytes };
}

/** Runs what the leading master says. What runs goes on while there is none. */
class Worker {
  readonly ended = deferred();
  readonly joined = deferred();
  readonly link: LeaderLink;
  private readonly processes: Processes;
  private masterUrl = "";
  private isDraining = false;
  private isLeaving = false;

  constructor(
    private readonly info: WorkerInfo,
    private readonly access: Access,
    private readonly folder: WorkFolder,
    private readonly parcels: Parcels,
  ) {
    this.link = new LeaderLink(access, (leader) => this.register(leader));
    this.processes = new Processes(new Launcher(info, folder, parcels, access.secret), folder, (key, exit) =>
      this.link.connection?.send("exited", { key, exit }),
    );
  }

  get snapshot(): WorkerSnapshot {
    const standing = `${this.isDraining ? "Draining. " : ""}Its master is ${this.masterUrl}`;
    return { worker: this.info, folder: this.folder, running: this.processes.running, standing };
  }

  askToDrain(): void {
    this.drain();
    this.link.connection?.send("drain", this.info.id);
  }

  async leave(reason: string): Promise<void> {
    if (this.isLeaving) return;
    this.isLeaving = true;
    // First, so that the master gives this worker nothing in place of what ends here.
    this.link.connection?.send("drain", this.info.id);
    await this.processes.stopAll(reason);
    await this.link.connection?.request("leave", undefined, { timeoutMs: answerPatienceMs }).catch(() => {});
    this.link.close();
    log.notice("This worker has stopped.");
    this.ended.resolve();
  }

  /** Does nothing without a master, since only it knows which code a supervised driver may need again. */
  async clean(): Promise<void> {
    const options = { timeoutMs: answerPatienceMs };
    const view = await this.link.connection?.request<ClusterView>("describe", "live", options).catch(() => {});
    if (!view) return;
    const needed = new Set(view.applications.flatMap(({ id, runtime, driver }) => [id, runtime, driver?.program]));
    const isRunning = (name: string): boolean =>
      this.processes.running.some(({ applicationId, runtime, program }) =>
        [applicationId, runtime, program].includes(name),
      );
    const ttlMs = this.access.settings.read(standaloneSettings, "spark.worker.cleanup.appDataTtl");
    await this.folder
      .clean(Date.now() - ttlMs, (name) => name === this.info.runtime || needed.has(name) || isRunning(name))
      .catch((error) => log.warn(`Could not clean ${this.folder.path}: ${messageOf(error)}`));
  }

  private register({ connection, address }: Leader): void {
    const { processes } = this;
    this.masterUrl = `spark://${formatAddress(address)}`;
    connection.handle({
      launch: (order: LaunchOrder) => this.isLeaving || processes.launch(order),
      keep: (order: KeepOrder) => this.parcels.keep(order),
      stop: (key: string) => processes.stop(key, "It was stopped."),
      forget: (key: string) => {
        processes.forget(key);
        this.leaveIfDrained();
      },
      drain: () => {
        this.drain();
        this.leaveIfDrained();
      },
    });
    const registration: Registration = {
      worker: this.info,
      isDraining: this.isDraining,
      processes: processes.report(),
    };
    connection.request("register", registration).then(
      () => {
        log.notice(`Joined the master at ${this.masterUrl}.`);
        this.joined.resolve();
      },
      () => connection.destroy(),
    );
  }

  private drain(): void {
    if (this.isDraining || this.isLeaving) return;
    this.isDraining = true;
    log.notice("Draining: this worker takes no more work, and stops when what it has is done.");
    const timeoutMs = this.access.settings.read(standaloneSettings, "spindle.worker.drainTimeout");
    const reason = "Its worker was drained, and spindle.worker.drainTimeout ran out.";
    setTimeout(() => void this.leave(reason), Math.min(timeoutMs, maxTimerMs));
  }

  private leaveIfDrained(): void {
    if (this.isDraining && this.processes.report().length === 0) void this.leave("Its worker was drained.");
  }
}

export async function startWorker(settings: Settings, secret: ClusterSecret): Promise<Daemon> {
  const access = new Access(settings, secret);
  const size = offeredSize(settings);
  const folder = new WorkFolder(settings);
  const parcels = new Parcels(folder.parcels, access);
  // A copy, so that upgrading the installed Spindle does not change the code under running applications.
  const runtime = await runtimeParcel();
  await parcels.add(runtime);
  const keepAlive = setInterval(() => {}, maxTimerMs);
  // Machines start in any order, so a master that is missing is waited for. One that refuses us is not.
  const leader = await access.findLeader(Number.MAX_SAFE_INTEGER).finally(() => clearInterval(keepAlive));

  const host = settings.read(standaloneSettings, "spindle.worker.host") ?? (await access.ownAddress(leader.address));
  const serve = (connection: Connection): void => {
    parcels.serve(connection);
    connection.handle({
      logFiles: (id: string) => folder.logFiles(id),
      readLog: ({ id, file, offset }: { id: string; file: LogFile; offset: number }) =>
        folder.readLog(id, file, offset),
    });
  };
  const port = settings.read(standaloneSettings, "spindle.worker.port");
  const server = await listen({ host, port, secret: secret.key("link"), settings }, serve);
  const webPort = settings.read(standaloneSettings, "spark.worker.ui.port");
  const ready = deferred<Worker>();
  const site = await openWebSite({ host, port: webPort, settings, secret }, async (request) =>
    answerWorker(request, (await ready.promise).snapshot),
  );
  const id = `worker-${host.replaceAll(":", "_")}-${createHash("sha256").update(folder.path).digest("hex").slice(0, 6)}`;
  const info = { id, run: randomUUID(), host, port: server.port, webUrl: site.url, runtime: runtime.name, ...size };
  const worker = new Worker(info, access, folder, parcels);
  ready.resolve(worker);
  worker.link.follow(leader);
  await worker.joined.promise;

  // The signal with which Spark's workers are decommissioned.
  if (process.platform === "linux") process.on("SIGPWR", () => worker.askToDrain());
  if (settings.read(standaloneSettings, "spark.worker.cleanup.enabled")) {
    const intervalMs = settings.read(standaloneSettings, "spark.worker.cleanup.interval");
    setInterval(() => void worker.clean(), Math.min(Math.max(intervalMs, 100), maxTimerMs));
  }
  return {
    summary: `${id} offers ${describeSize(size)}, and its web page is at ${site.url}`,
    ended: worker.ended.promise,
    stop: () => void worker.leave("Its worker was stopped."),
  };
}
