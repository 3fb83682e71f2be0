import { randomBytes } from "node:crypto";
import { userInfo } from "node:os";
import { createDriverClasses, shipSourceMaps } from "../../base/closures/index.js";
import type { Settings } from "../../base/conf/settings.js";
import { type Listener, listen } from "../../base/net/index.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { ApplicationIdentity, ClusterBackend } from "../../cluster/backend.js";
import { LocalBackend } from "../../cluster/local/backend.js";
import type { MasterKind } from "../../cluster/master.js";
import type { PoolDefinition } from "../../engine/scheduler/protocol.js";
import { Scheduler } from "../../engine/scheduler/scheduler.js";
import type { ProgramAttempt } from "../../io/formats/index.js";
import { FileSystems } from "../../io/fs/file-systems.js";
import { type Monitoring, startMonitoring } from "../../monitoring/ui/monitoring.js";
import { AddedFiles } from "./added-files.js";
import { BlockTable } from "./block-table.js";
import { CacheManager } from "./cache-manager.js";
import { Cleaner } from "./cleaner.js";
import { Dispatcher } from "./dispatcher.js";
import { serveExecutor } from "./executor-service.js";
import { ExecutorTable } from "./executor-table.js";
import { Quorum } from "./quorum.js";
import { Reporter } from "./reporter.js";
import { SharedVariables } from "./shared-variables.js";
import { ShuffleTable } from "./shuffle-table.js";

/** What the driver needs of an action that is under way. */
export interface RunningAction {
  readonly properties: Readonly<Record<string, string>>;
  cancel(reason: string): void;
  fail(error: unknown): void;
}

const tickMs = 100;

export function currentUser(): string {
  try {
    return process.env.HADOOP_USER_NAME ?? userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}

/** One application: wires the driver's parts together, starts them and stops them. */
export class Driver {
  readonly startTime: number = Date.now();
  readonly classes: ReturnType<typeof createDriverClasses> = createDriverClasses();
  readonly executors = new ExecutorTable();
  readonly blocks = new BlockTable();
  readonly actions = new Set<RunningAction>();
  /** Local properties: each action takes a copy when it is called. */
  readonly properties: Record<string, string> = Object.create(null);
  readonly fileSystems: FileSystems;
  readonly cleaner: Cleaner;
  readonly scheduler: Scheduler;
  readonly variables: SharedVariables;
  readonly files: AddedFiles;
  readonly reporter: Reporter;
  readonly shuffles: ShuffleTable;
  readonly cache: CacheManager;
  readonly dispatcher: Dispatcher;
  readonly monitoring: Monitoring;
  readonly quorum: Quorum;
  /** Resolves when the application has an id. */
  readonly started: Promise<void>;
  identity: ApplicationIdentity | undefined;
  nextRddId = 0;

  private readonly backendLoaded: Promise<ClusterBackend>;
  private readonly ticker: NodeJS.Timeout;
  private readonly warned = new Set<string>();
  /** Filled as the driver starts, before any job. */
  private readonly pools: PoolDefinition[] = [];
  private backend: ClusterBackend | undefined;
  private listening: Promise<Listener> | undefined;
  private exported: Promise<Record<string, string>> | undefined;
  private failure: unknown;
  private stopping: Promise<void> | undefined;
  private busyCount = 0;

  constructor(
    readonly settings: Settings,
    kind: MasterKind,
  ) {
    const { executors, blocks, classes } = this;
    shipSourceMaps(settings.isSet("spindle.task.debugPort"));
    const initialExecutors = settings.get("spark.executor.instances");
    const scheduler = new Scheduler(settings, { initialExecutors, local: kind === "local", pools: this.pools });
    const fileSystems = new FileSystems(settings);
    const cleaner = new Cleaner(settings);
    const variables = new SharedVariables(classes, cleaner, (release) => executors.release(release));
    const files = new AddedFiles(fileSystems);
    const reporter = new Reporter((ids) => variables.describe(ids));
    const shuffles = new ShuffleTable(cleaner, (kind, shuffleId) => {
      executors.release({ kind: "shuffle", id: shuffleId });
      this.dispatcher.dispatch({ kind, shuffleId });
    });
    this.cache = new CacheManager({
      ...{ blocks, executors, cleaner, reporter },
      dispatch: (event) => this.dispatcher.dispatch(event),
      mergeAccumulators: (updates) => this.mergeAccumulators(updates),
    });
    this.dispatcher = new Dispatcher({
      ...{ settings, scheduler, classes, executors, blocks, shuffles, variables, files, reporter },
      backend: () => this.backend,
      removeExecutor: (executorId, reason) => this.removeExecutor(executorId, reason),
      dropBlocks: (rddId) => this.cache.dropBlocks(rddId),
    });
    this.scheduler = scheduler;
    this.fileSystems = fileSystems;
    this.cleaner = cleaner;
    this.variables = variables;
    this.files = files;
    this.reporter = reporter;
    this.shuffles = shuffles;
    this.quorum = new Quorum(kind === "yarn" ? scheduler.demand().executors : 0, settings);

    this.identity = kind === "yarn" ? undefined : { applicationId: settings.get("spark.app.id") as string };
    this.backendLoaded = loadBackend(kind, settings, fileSystems);
    this.monitoring = startMonitoring(settings, fileSystems, async () => (await this.backendLoaded).driverHost());
    reporter.subscribe((event) => this.monitoring.post(event));
    this.ticker = setInterval(() => this.dispatcher.dispatch({ kind: "tick" }), tickMs).unref();
    this.started = this.start();
    this.started.catch((error) => this.fail(error));
  }

  get isStopped(): boolean {
    return this.stopping !== undefined;
  }

  checkNotStopped(): void {
    if (this.isStopped) throw new SpindleError("This SparkContext has been stopped. Create a new one.");
  }

  checkRunning(): void {
    this.checkNotStopped();
    if (this.failure !== undefined) throw this.failure;
  }

  async readyForJobs(): Promise<void> {
    await this.started;
    await this.files.settled();
  }

  /** Undefined unless the program runs in an ApplicationMaster, and so may be run more than once. */
  async programAttempt(): Promise<ProgramAttempt | undefined> {
    if (this.settings.get("spark.submit.deployMode") !== "cluster") return undefined;
    await this.started;
    const { applicationId, attemptId } = this.identity as ApplicationIdentity;
    return attemptId === undefined ? undefined : { applicationId, number: Number(attemptId) };
  }

  /** Keeps the process alive until `work` is done. When nothing is, a program that forgets `stop()` can exit. */
  async whileBusy<R>(work: Promise<R>): Promise<R> {
    this.setBusy(1);
    try {
      return await work;
    } finally {
      this.setBusy(-1);
    }
  }

  async executorSettings(): Promise<Record<string, string>> {
    await this.started;
    this.exported ??= this.fileSystems.exportSettings();
    const applicationId = this.identity?.applicationId as string;
    return { ...this.settings.entries, ...(await this.exported), "spark.app.id": applicationId };
  }

  warnOnce(key: string, message: string): void {
    if (!this.warned.has(key)) log.warn(message);
    this.warned.add(key);
  }

  executorLost(executorId: string, reason: string, causedByApp: boolean): void {
    if (this.isStopped || !this.removeExecutor(executorId, reason)) return;
    log.warn(`Lost executor ${executorId}. ${reason}`);
    this.dispatcher.dispatch({ kind: "executorLost", executorId, reason, causedByApp });
  }

  /** Fails every action, now and later. */
  fail(error: unknown): void {
    this.failure ??= error;
    for (const action of this.actions) action.fail(error);
  }

  stop(succeeded: boolean): Promise<void> {
    if (!this.stopping) {
      this.stopping = this.whileBusy(Promise.resolve().then(() => this.shutDown(succeeded)));
      for (const action of this.actions) action.cancel("the SparkContext was stopped.");
    }
    return this.stopping;
  }

  private async start(): Promise<void> {
    const { settings } = this;
    const backend = await this.backendLoaded;
    this.backend = backend;
    backend.setBusy(this.busyCount > 0);
    const poolFile = settings.get("spark.scheduler.allocation.file");
    if (poolFile) this.pools.push(...(await (await import("./pool-file.js")).readPools(poolFile, this.fileSystems)));
    const secret = randomBytes(32);
    const { bind, advertise } = await backend.driverHost();
    this.checkRunning();
    const endpoint = { host: bind, port: settings.get("spark.driver.port"), secret, settings };
    this.listening = listen(endpoint, (connection) => serveExecutor(this, connection));
    const server = await this.listening;
    server.unref();
    const uiUrl = await this.monitoring.uiUrl;
    this.checkRunning();
    const starting = backend.start(
      { settings, driver: { host: advertise, port: server.port }, secret, uiUrl },
      { executorExited: (...loss) => this.executorLost(...loss), failed: (error) => this.fail(error) },
    );
    backend.setDemand(this.scheduler.demand());
    this.identity = await starting;
    this.monitoring.setProxy(this.identity.proxy);
    const { applicationId: appId, attemptId } = this.identity;
    const appName = settings.get("spark.app.name") as string;
    const start = { appName, appId, attemptId, user: currentUser(), settings: { ...settings.entries } };
    this.reporter.post("applicationStart", start, this.startTime);
  }

  private setBusy(change: number): void {
    this.busyCount += change;
    const busy = this.busyCount > 0;
    this.ticker[busy ? "ref" : "unref"]();
    this.backend?.setBusy(busy);
  }

  private removeExecutor(executorId: string, reason: string): boolean {
    const wasConnected = this.executors.remove(executorId);
    if (!wasConnected) return false;
    this.backend?.killExecutor(executorId);
    this.cache.executorRemoved(executorId);
    this.reporter.post("executorRemoved", { executorId, reason });
    return true;
  }

  private mergeAccumulators(updates: Uint8Array): void {
    try {
      this.variables.merge(updates);
    } catch (error) {
      for (const action of this.actions) action.fail(error);
    }
  }

  private async shutDown(wasSuccess: boolean): Promise<void> {
    const succeeded = wasSuccess && this.failure === undefined;
    const diagnostics = this.failure === undefined ? undefined : messageOf(this.failure);
    this.cleaner.stop();
    this.reporter.applicationEnded(succeeded);
    const closing = this.listening?.then((server) => server.close()).catch(() => {});
    try {
      await this.monitoring.stop();
    } finally {
      await (await this.backendLoaded.catch(() => undefined))?.stop({ succeeded, diagnostics });
      await closing;
      clearInterval(this.ticker);
      this.files.remove();
      await this.fileSystems.close();
    }
  }
}

async function loadBackend(kind: MasterKind, settings: Settings, fileSystems: FileSystems): Promise<ClusterBackend> {
  if (kind !== "yarn") return new LocalBackend(settings);
  return (await import("../../cluster/yarn/backend.js")).createYarnBackend(settings, fileSystems);
}
