import { randomUUID } from "node:crypto";
import { basename } from "node:path";
import { inspect } from "node:util";
import { refuseCapture, usePreloads } from "../../base/closures/index.js";
import { javaOptionNames, javaTimeZone } from "../../base/conf/java-options.js";
import { Settings } from "../../base/conf/settings.js";
import { SparkConf } from "../../base/conf/spark-conf.js";
import { currentTask } from "../../base/task/environment.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log, setLogLevel } from "../../base/util/log.js";
import { addMethods } from "../../base/util/mixins.js";
import { version } from "../../base/util/runtime.js";
import { resolveMaster } from "../../cluster/managers.js";
import { setDriverFilesFolder } from "../../engine/shared/spark-files.js";
import { FileSystems } from "../../io/fs/file-systems.js";
import { currentUser, Driver } from "../driver/driver.js";
import { sessionOf, startSession } from "../rdd/internals.js";
import { RDD } from "../rdd/rdd.js";
import { ClusterStatus } from "./cluster-status.js";
import { CollectionSources } from "./collection-sources.js";
import { FileSources } from "./file-sources.js";
import { DriverFiles, type Files } from "./files.js";
import { JobControl } from "./job-control.js";
import { SharedState } from "./shared-state.js";
import { type SparkStatusTracker, StatusTracker } from "./status-tracker.js";

/** The contexts that have not been stopped, oldest first. */
const active = new Set<SparkContext>();

function stopForgottenContexts(): void {
  for (const context of active)
    context.stop().catch((error) => log.warn(`Could not stop cleanly: ${messageOf(error)}`));
}

/** The context that was made last, among those that have not stopped. */
export function activeContext(): SparkContext | undefined {
  return [...active].at(-1);
}

/** The files as the active context sees them, or with no context as a new one would. */
export function currentFiles(): Files {
  return (
    activeContext()?.fs ?? new DriverFiles(new FileSystems(new Settings(Object.fromEntries(new SparkConf().getAll()))))
  );
}

/** Gives the driver and the executors the time zones that Spark's JVM options name. */
function applyTimeZones(settings: Settings): Settings {
  const { entries } = settings;
  const zoneOf = (names: string[]): string | undefined => javaTimeZone(names.map((name) => entries[name]).join(" "));
  const driverZone = zoneOf(javaOptionNames("driver"));
  if (driverZone) process.env.TZ = driverZone;
  const zone = entries["spark.executorEnv.TZ"] ?? zoneOf(javaOptionNames("executor"));
  return zone === undefined ? settings : settings.with({ "spark.executorEnv.TZ": zone });
}

function startDriver(conf: SparkConf): Driver {
  if (currentTask()) throw new SpindleError("A SparkContext cannot be created inside a task.");
  const given = new Settings({
    "spark.app.name": basename(process.argv[1] ?? "Spindle"),
    ...Object.fromEntries(conf.getAll()),
  });
  for (const warning of given.check()) log.warn(warning);
  usePreloads(given.get("spindle.preload") ?? []);
  const { manager, settings } = resolveMaster(applyTimeZones(given));
  const id = manager.newApplicationId?.();
  return new Driver(id === undefined ? settings : settings.with({ "spark.app.id": id }), manager);
}

export interface SparkContext extends CollectionSources, FileSources, SharedState, JobControl, ClusterStatus {}

/**
 * An application: its executors, and the RDDs that run on them. The constructor returns at once, and executors start
 * in the background.
 *
 * @example
 * ```ts
 * const own = new SparkContext(new SparkConf().setMaster("local[2]").setAppName("sum"));
 * await own.range(0, 5).sum(); // => 10
 * await own.stop();
 * ```
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface's methods are added at the end of this file
export class SparkContext {
  readonly statusTracker: SparkStatusTracker;

  constructor(conf?: SparkConf);
  constructor(master: string, appName: string, conf?: SparkConf);
  constructor(first?: SparkConf | string, appName?: string, conf = new SparkConf()) {
    const isMaster = typeof first === "string";
    if (!isMaster && first !== undefined && !(first instanceof SparkConf)) {
      throw new SpindleError("new SparkContext takes a SparkConf, or a master and an application name.");
    }
    const given = isMaster ? conf.clone().setMaster(first) : (first ?? conf);
    const driver = startDriver(appName === undefined ? given : given.setAppName(appName));
    const tracker = new StatusTracker();
    driver.reporter.subscribe((event) => tracker.record(event));
    this.statusTracker = tracker;
    startSession({ context: this, driver, fileClasses: new Map(), newHandle: () => Object.create(RDD.prototype) });
    setDriverFilesFolder(() => driver.files.folder);
    if (active.add(this).size === 1) process.on("beforeExit", stopForgottenContexts);
    try {
      this.applyStartUpSettings(driver);
    } catch (error) {
      driver.fail(error);
      this.stop().catch(() => {});
      throw error;
    }
  }

  /**
   * The latest context that is still running, or a new one.
   *
   * @example
   * ```ts
   * SparkContext.getOrCreate() === sc; // => true
   * ```
   */
  static getOrCreate(conf?: SparkConf): SparkContext {
    return activeContext() ?? new SparkContext(conf);
  }

  get appName(): string {
    return sessionOf(this).driver.settings.get("spark.app.name") as string;
  }

  get master(): string {
    return sessionOf(this).driver.settings.get("spark.master");
  }

  get deployMode(): "client" | "cluster" {
    return sessionOf(this).driver.settings.get("spark.submit.deployMode");
  }

  /** Resolves when the cluster has accepted the application. Actions wait for that by themselves. */
  get ready(): Promise<void> {
    const { driver } = sessionOf(this);
    return driver.whileBusy(driver.started);
  }

  /** On a cluster it is known only after `await sc.ready`, or after an action. */
  get applicationId(): string {
    const { identity, manager } = sessionOf(this).driver;
    if (!identity) {
      throw new SpindleError(`${manager.name} has not given the application an id yet. First \`await sc.ready\`.`);
    }
    return identity.applicationId;
  }

  get applicationAttemptId(): string | undefined {
    return sessionOf(this).driver.identity?.attemptId;
  }

  /** Whether the master is `local` or `local[...]`. */
  get isLocal(): boolean {
    return /^local(\[|$)/.test(this.master);
  }

  get isStopped(): boolean {
    return sessionOf(this).driver.isStopped;
  }

  /** Milliseconds since 1970. */
  get startTime(): number {
    return sessionOf(this).driver.startTime;
  }

  get sparkUser(): string {
    return currentUser(sessionOf(this).driver.settings);
  }

  /** Spindle's version. */
  get version(): string {
    return version;
  }

  /** The address of the web UI, if it is enabled. */
  get uiWebUrl(): string | undefined {
    return sessionOf(this).driver.monitoring.currentUiUrl;
  }

  /** `spark.default.parallelism`, or else the number of cores asked for (on a cluster, at least 2). */
  get defaultParallelism(): number {
    const { driver } = sessionOf(this);
    return driver.settings.get("spark.default.parallelism") ?? Math.max(this.isLocal ? 0 : 2, driver.expectedCores);
  }

  /** The `minPartitions` of file sources that name none. */
  get defaultMinPartitions(): number {
    return Math.min(2, this.defaultParallelism);
  }

  /**
   * A copy of the settings. They cannot be changed once the context exists.
   *
   * @example
   * ```ts
   * sc.getConf().get("spark.app.name") === sc.appName; // => true
   * ```
   */
  getConf(): SparkConf {
    return new SparkConf(false).setAll(sessionOf(this).driver.settings.entries);
  }

  /**
   * Sets the folder for `checkpoint`; on a cluster, one in HDFS. Each application writes to a subfolder of its own.
   *
   * @example
   * ```ts
   * sc.setCheckpointDir("checkpoints");
   * sc.getCheckpointDir()?.startsWith("checkpoints/"); // => true
   * ```
   */
  setCheckpointDir(folder: string): void {
    if (typeof folder !== "string" || folder === "") throw new SpindleError("setCheckpointDir needs a folder's path.");
    sessionOf(this).checkpointFolder = `${folder.replace(/\/+$/, "")}/${randomUUID()}`;
  }

  /**
   * This application's subfolder of the checkpoint folder, if one is set.
   *
   * @example
   * ```ts
   * sc.setCheckpointDir("hdfs:///checkpoints");
   * sc.getCheckpointDir()?.startsWith("hdfs:///checkpoints/"); // => true
   * ```
   */
  getCheckpointDir(): string | undefined {
    return sessionOf(this).checkpointFolder;
  }

  /**
   * Sets how much the driver logs: "ALL", "TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL" or "OFF".
   *
   * @example
   * ```ts
   * sc.setLogLevel("WARN");
   * ```
   */
  setLogLevel(level: string): void {
    setLogLevel(level);
  }

  /**
   * Cancels running actions, ends the executors and removes their files. A program that ends without it is stopped
   * all the same.
   *
   * @example
   * ```ts
   * const own = new SparkContext("local", "short");
   * await own.stop();
   * own.isStopped; // => true
   * ```
   */
  stop(): Promise<void> {
    active.delete(this);
    if (active.size === 0) process.off("beforeExit", stopForgottenContexts);
    return sessionOf(this).driver.stop(!process.exitCode);
  }

  /** @internal */
  [inspect.custom](): string {
    return `SparkContext { master: ${inspect(this.master)}, appName: ${inspect(this.appName)} }`;
  }

  /** @internal */
  get [refuseCapture](): string {
    return "It exists only on the driver: tasks cannot make RDDs or run actions.";
  }

  private applyStartUpSettings(driver: Driver): void {
    const checkpointFolder = driver.settings.get("spark.checkpoint.dir");
    if (checkpointFolder !== undefined) this.setCheckpointDir(checkpointFolder);
    const added = [
      ...this.files.map((path) => this.addFile(path, true)),
      ...this.archives.map((path) => this.addArchive(path)),
    ];
    Promise.all(added).catch((error) => driver.fail(error));
  }
}

addMethods(SparkContext, [CollectionSources, FileSources, SharedState, JobControl, ClusterStatus]);
