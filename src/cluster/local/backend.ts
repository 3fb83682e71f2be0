import type { ChildProcess } from "node:child_process";
import { randomBytes } from "node:crypto";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { isWindows, removeTemporary } from "../../base/util/platform.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";
import type { ApplicationIdentity, ApplicationStart, BackendListener, ClusterBackend } from "../backend.js";
import { encodeLaunch } from "../executor-launch.js";
import { driverFolderName, removeLeftovers } from "./leftovers.js";
import { currentFolder, type ExecutorProcess, startProcess } from "./processes.js";

const loopback = "127.0.0.1";
/** Executors that end by themselves with a plain error code never got going; this many in a row is hopeless. */
const maxFailedStarts = 3;
const exitPatienceMs = 2000;

/** Runs executors as child processes: one for `local[N]`, several for `local-cluster`. */
export class LocalBackend implements ClusterBackend {
  private readonly children = new Map<string, { process: ChildProcess; exited: Promise<void> }>();
  private readonly unique = randomBytes(6).toString("hex");
  private readonly folderName = isWindows ? driverFolderName(this.unique) : `spindle-${this.unique}`;
  private started: { application: ApplicationStart; listener: BackendListener } | undefined;
  private wanted = 0;
  private lastExecutorId = 0;
  private failedStarts = 0;
  private stopped = false;
  private busy = false;
  /** Every executor starts here, wherever the program has moved since. */
  private readonly workingFolder = currentFolder();
  /** The first executor's process, which loads while the program goes on to its first action. */
  private spare: ExecutorProcess | undefined;

  constructor(settings: Settings) {
    this.spare = startProcess(settings, this.workingFolder);
  }

  async driverHost(): Promise<{ bind: string; advertise: string }> {
    return { bind: loopback, advertise: loopback };
  }

  async start(application: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity> {
    this.started = { application, listener };
    this.topUp();
    if (isWindows) {
      process.once("exit", this.endExecutorsNow);
      for (const folder of this.foldersOf("", application)) removeLeftovers(dirname(folder));
    }
    return { applicationId: application.settings.entries["spark.app.id"] };
  }

  setDemand(demand: ExecutorDemand): void {
    this.wanted = demand.executors;
    this.topUp();
  }

  killExecutor(executorId: string): void {
    this.children.get(executorId)?.process.kill("SIGKILL");
  }

  setBusy(busy: boolean): void {
    this.busy = busy;
    for (const child of this.children.values()) child.process[busy ? "ref" : "unref"]();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    this.spare?.process.kill("SIGKILL");
    this.setBusy(true);
    const children = [...this.children.values()];
    const signalAll = (signal: NodeJS.Signals): void => {
      for (const child of children) child.process.kill(signal);
    };
    // A profiler or debugger in the executor needs an orderly exit; otherwise nothing there is worth waiting for.
    const orderly = this.started?.application.settings.isSet("spindle.executor.nodeOptions");
    const timer = setTimeout(() => signalAll("SIGKILL"), orderly ? 10 * exitPatienceMs : 0);
    await Promise.all(children.map((child) => child.exited));
    clearTimeout(timer);
    process.off("exit", this.endExecutorsNow);
  }

  /** Windows is about to end them, and would give them no time to tidy up. */
  private readonly endExecutorsNow = (): void => {
    for (const [executorId, child] of this.children) {
      child.process.kill("SIGKILL");
      if (this.started) this.foldersOf(executorId, this.started.application).forEach(removeTemporary);
    }
  };

  /** Each executor has folders of its own, so that they can go when it does. */
  private foldersOf(executorId: string, application: ApplicationStart): string[] {
    const parents = application.settings.get("spark.local.dir") ?? [];
    return (parents.length > 0 ? parents : [tmpdir()]).map((parent) =>
      join(resolve(parent), `${this.folderName}-${executorId}`),
    );
  }

  private topUp(): void {
    while (this.started && !this.stopped && this.children.size < this.wanted) {
      this.launch(String(++this.lastExecutorId), this.started.application, this.started.listener);
    }
  }

  private launch(executorId: string, application: ApplicationStart, listener: BackendListener): void {
    const { settings, driver, secret } = application;
    const localFolders = this.foldersOf(executorId, application);
    const { process: child, ended } = this.spare ?? startProcess(settings, this.workingFolder);
    this.spare = undefined;
    child.stdin?.end(encodeLaunch({ executorId, driver, secret, settings, host: loopback, localFolders, logUrls: {} }));
    if (this.busy) child.ref();
    const exited = ended.then(([reason, failedToStart]) => {
      this.children.delete(executorId);
      for (const folder of localFolders) removeTemporary(folder);
      if (this.stopped) return;
      this.failedStarts = failedToStart ? this.failedStarts + 1 : 0;
      listener.executorExited(executorId, reason, true);
      if (this.failedStarts < maxFailedStarts) return this.topUp();
      this.stopped = true;
      listener.failed(new SpindleError(`No executor could be started. ${reason} Its own message is above.`));
    });
    this.children.set(executorId, { process: child, exited });
  }
}
