import { AsyncLocalStorage } from "node:async_hooks";
import { randomBytes } from "node:crypto";
import { userInfo } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { closeResources, createDriverClasses, shipSourceMaps, usesResources } from "../../base/closures/index.js";
import type { Settings } from "../../base/conf/settings.js";
import { type Listener, listen } from "../../base/net/index.js";
import type { WarningOptions } from "../../base/task/environment.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { ApplicationIdentity } from "../../cluster/backend.js";
import type { ClusterManager } from "../../cluster/manager.js";
import type { PoolDefinition } from "../../engine/scheduler/protocol.js";
import { Scheduler } from "../../engine/scheduler/scheduler.js";
import type { ProgramAttempt } from "../../io/formats/index.js";
import { FileSystems } from "../../io/fs/file-systems.js";
import { type Monitoring, startMonitoring } from "../../monitoring/ui/monitoring.js";
import { AddedFiles } from "./added-files.js";
import { BlockTable } from "./block-table.js";
import { CacheManager } from "./cache-manager.js";
import { Cleaner } from "./cleaner.js";
import { ClusterLink } from "./cluster-link.js";
import { Dispatcher } from "./dispatcher.js";
import { serveExecutor } from "./executor-service.js";
import { ExecutorTable } from "./executor-table.js";
import { Quorum } from "./quorum.js";
import { Reporter } from "./reporter.js";
import { type RunningAction, RunningActions } from "./running-actions.js";
import { SchedulerQueue } from "./scheduler-queue.js";
import { SharedVariables } from "./shared-variables.js";
import { ShuffleTable } from "./shuffle-table.js";
import { profileSaver, TaskProfile } from "./task-profile.js";
import { Warnings } from "./warnings.js";

const tickMs = 100;

export function currentUser(settings: Settings): string {
  const actingFor = settings.get("spindle.hadoop.proxyUser");
  if (actingFor) return actingFor;
  try {
    return process.env.HADOOP_USER_NAME ?? userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}

const closingPatienceMs = 10_000;

/** One application: wires the driver's parts together, starts them and stops them. */
export class Driver {
  readonly startTime: number = Date.now();
  readonly classes: ReturnType<typeof createDriverClasses> = createDriverClasses();
  readonly executors = new ExecutorTable();
  readonly blocks = new BlockTable();
  readonly actions = new RunningActions();
  /** Local properties: each action takes a copy when it is called. */
  readonly properties: Record<string, string> = Object.create(null);
  /** Used in their place by the actions of a SQL query, which start some time after the user's call. */
  readonly queryProperties = new AsyncLocalStorage<Record<string, string>>();
  nextQueryId = 0;
  /** Collects the actions under way that one piece of work has begun. */
  readonly actionScope = new AsyncLocalStorage<Set<RunningAction>>();
  /** Called just before the running actions are cancelled. */
  readonly stopListeners = new Set<() => void>();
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

  private readonly queue = new SchedulerQueue();
  private readonly cluster: ClusterLink;
  private readonly saveProfile: (() => Promise<void>) | undefined;
  private readonly ticker: NodeJS.Timeout;
  private readonly warnings = new Warnings();
  /** Filled as the driver starts, before any job. */
  private readonly pools: PoolDefinition[] = [];
  private listening: Promise<Listener> | undefined;
  private exported: Promise<Record<string, string>> | undefined;
  private failure: unknown;
  private stopping: Promise<void> | undefined;
  private readonly unfinished = new Set<Promise<unknown>>();
  private busyCount = 0;
  private cores: number | undefined;

  /** Each part is made from those above it. */
  constructor(
    readonly settings: Settings,
    readonly manager: ClusterManager,
  ) {
    const { singleExecutor, remoteExecutors, proxiesUi } = manager.abilities;
    const profile = settings.get("spindle.profile") ? new TaskProfile() : undefined;
    shipSourceMaps(settings.isSet("spindle.task.debugPort") || profile !== undefined);
    if (manager.newApplicationId) this.identity = { applicationId: settings.get("spark.app.id") as string };

    const initialExecutors = settings.get("spark.executor.instances");
    this.scheduler = new Scheduler(settings, { initialExecutors, local: singleExecutor, pools: this.pools });
    this.quorum = new Quorum(remoteExecutors ? this.scheduler.demand().executors : 0, settings);
    this.fileSystems = new FileSystems(settings);
    this.files = new AddedFiles(this.fileSystems);
    this.cleaner = new Cleaner(settings);
    this.variables = new SharedVariables(this.classes, this.cleaner, (release) => this.executors.release(release));
    this.reporter = new Reporter((ids) => this.variables.describe(ids), profile);
    this.saveProfile = profile && profileSaver(profile, settings, this.fileSystems);
    this.shuffles = new ShuffleTable(this.cleaner, this.executors, this.queue);
    this.cache = new CacheManager({
      blocks: this.blocks,
      executors: this.executors,
      cleaner: this.cleaner,
      reporter: this.reporter,
      queue: this.queue,
      variables: this.variables,
      actions: this.actions,
    });
    this.cluster = new ClusterLink(manager.createBackend(settings, this.fileSystems));
    this.dispatcher = new Dispatcher({
      settings,
      scheduler: this.scheduler,
      classes: this.classes,
      executors: this.executors,
      blocks: this.blocks,
      shuffles: this.shuffles,
      variables: this.variables,
      files: this.files,
      reporter: this.reporter,
      queue: this.queue,
      cache: this.cache,
      cluster: this.cluster,
    });

    const driverHost = async () => (await this.cluster.loaded).driverHost();
    this.monitoring = startMonitoring(settings, this.fileSystems, proxiesUi ? driverHost : undefined);
    this.reporter.subscribe((event) => this.monitoring.post(event));
    this.ticker = setInterval(() => this.queue.post({ kind: "tick" }), tickMs).unref();
    this.started = this.start();
    this.started.catch((error) => this.fail(error));
  }

  get isStopped(): boolean {
    return this.stopping !== undefined;
  }

  /** The cores asked for. It never changes, since numbers of partitions follow from it. */
  get expectedCores(): number {
    const { manager, settings } = this;
    this.cores ??=
      manager.expectedCores?.(settings) ??
      settings.get("spark.executor.instances") * settings.get("spark.executor.cores");
    return this.cores;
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

  /** Undefined unless the program runs on the cluster, and so may be run more than once. */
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

  /** Makes `stop` wait for `work`, which needs the file systems and ends soon after its action is cancelled. */
  beforeStop<R>(work: Promise<R>): Promise<R> {
    this.unfinished.add(work);
    return work.finally(() => this.unfinished.delete(work));
  }

  async executorSettings(): Promise<Record<string, string>> {
    await this.started;
    this.exported ??= this.fileSystems.exportSettings();
    const applicationId = this.identity?.applicationId as string;
    return {
      "spindle.executor.copyPackages": String(this.manager.abilities.remoteExecutors),
      ...this.settings.entries,
      ...(await this.exported),
      "spark.app.id": applicationId,
    };
  }

  warnOnce(key: string, message: string, options?: WarningOptions): void {
    this.warnings.give(key, message, options);
  }

  executorLost(executorId: string, reason: string, causedByApp: boolean): void {
    if (this.isStopped || !this.dispatcher.removeExecutor(executorId, reason)) return;
    log.warn(`Lost executor ${executorId}. ${reason}`);
    this.dispatcher.dispatch({ kind: "executorLost", executorId, reason, causedByApp });
  }

  /** Fails every action, now and later. */
  fail(error: unknown): void {
    this.failure ??= error;
    this.actions.failAll(error);
  }

  stop(succeeded: boolean): Promise<void> {
    if (!this.stopping) {
      this.stopping = this.whileBusy(Promise.resolve().then(() => this.shutDown(succeeded)));
      for (const listener of this.stopListeners) listener();
      for (const action of this.actions) action.cancel("the SparkContext was stopped.");
    }
    return this.stopping;
  }

  private async start(): Promise<void> {
    const { settings } = this;
    const backend = await this.cluster.loaded;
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
      {
        executorExited: (...loss) => this.executorLost(...loss),
        executorDraining: (executorId) => this.dispatcher.dispatch({ kind: "executorDraining", executorId }),
        failed: (error) => this.fail(error),
      },
    );
    backend.setDemand(this.scheduler.demand());
    this.identity = await starting;
    this.monitoring.setProxy(this.identity.proxy);
    const { applicationId: appId, attemptId } = this.identity;
    const appName = settings.get("spark.app.name") as string;
    const start = { appName, appId, attemptId, user: currentUser(settings), settings: { ...settings.entries } };
    this.reporter.post("applicationStart", start, this.startTime);
  }

  private setBusy(change: number): void {
    this.busyCount += change;
    const busy = this.busyCount > 0;
    this.ticker[busy ? "ref" : "unref"]();
    this.cluster.setBusy(busy);
  }

  /** Gives every thread, and the driver itself, some time to close what it made with `perThread`. */
  private async closeResources(): Promise<void> {
    const asked = [
      closeResources(),
      ...this.executors.all().map(({ connection }) => connection.request("closeResources", undefined)),
    ];
    await Promise.race([Promise.allSettled(asked), sleep(closingPatienceMs, undefined, { ref: false })]);
  }

  private async shutDown(wasSuccess: boolean): Promise<void> {
    const succeeded = wasSuccess && this.failure === undefined;
    const diagnostics = this.failure === undefined ? undefined : messageOf(this.failure);
    this.cleaner.stop();
    this.reporter.applicationEnded(succeeded);
    if (usesResources()) await this.closeResources();
    const closing = this.listening?.then((server) => server.close()).catch(() => {});
    try {
      if (this.saveProfile) await this.saveProfile();
      await this.monitoring.stop();
    } finally {
      await this.cluster.stop({ succeeded, diagnostics });
      await closing;
      clearInterval(this.ticker);
      this.files.remove();
      await Promise.allSettled(this.unfinished);
      await this.fileSystems.close();
    }
  }
}
