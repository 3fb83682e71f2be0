import type { ChildProcess } from "node:child_process";
import { rm } from "node:fs/promises";
import { messageOf } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { LaunchOrder, Registration } from "../protocol.js";
import { type Exit, processKey } from "../records.js";
import type { Launcher } from "./launcher.js";
import type { WorkFolder } from "./work-folder.js";

interface Entry {
  readonly order: LaunchOrder;
  /** Its reason says why the process was stopped. */
  readonly stopping: AbortController;
  exit?: Exit;
}

const exitPatienceMs = 3000;

function signalGroup(child: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (child.pid) process.kill(-child.pid, signal);
  } catch {
    child.kill(signal);
  }
}

/** A worker's drivers and executors. One that has ended is remembered until a master has stored that. */
export class Processes {
  private readonly entries = new Map<string, Entry>();
  /** Each lasts until its process's scratch files are gone. */
  private readonly runs = new Set<Promise<void>>();

  constructor(
    private readonly launcher: Launcher,
    private readonly folder: WorkFolder,
    private readonly onExit: (key: string, exit: Exit) => void,
  ) {}

  get running(): LaunchOrder[] {
    return [...this.entries.values()].flatMap(({ order, exit }) => (exit ? [] : [order]));
  }

  report(): Registration["processes"] {
    return [...this.entries].map(([key, { exit }]) => ({ key, exit }));
  }

  launch(order: LaunchOrder): void {
    const key = processKey(order.applicationId, order);
    if (this.entries.has(key)) return;
    const entry: Entry = { order, stopping: new AbortController() };
    this.entries.set(key, entry);
    const run = this.run(key, entry).finally(() => this.runs.delete(run));
    this.runs.add(run);
  }

  stop(key: string, reason: string): void {
    this.entries.get(key)?.stopping.abort(reason);
  }

  async stopAll(reason: string): Promise<void> {
    for (const key of this.entries.keys()) this.stop(key, reason);
    await Promise.all(this.runs);
  }

  forget(key: string): void {
    if (this.entries.get(key)?.exit) this.entries.delete(key);
  }

  private async run(key: string, entry: Entry): Promise<void> {
    const { signal } = entry.stopping;
    log.notice(`Starting ${key}.`);
    const exit = await this.supervise(entry.order, signal).catch(
      (error): Exit => ({ kind: "unstarted", reason: `Its process could not be started: ${messageOf(error)}` }),
    );
    entry.exit = signal.aborted ? { kind: "taken", reason: signal.reason } : exit;
    log.notice(`${key} has ended. ${entry.exit.reason.split("\n")[0]}`);
    this.onExit(key, entry.exit);
    for (const path of this.folder.scratchOf(key)) {
      await rm(path, { recursive: true, force: true, maxRetries: 3 }).catch((error) => log.warn(messageOf(error)));
    }
  }

  private async supervise(order: LaunchOrder, signal: AbortSignal): Promise<Exit> {
    const { child, ended } = await this.launcher.start(order, signal);
    let timer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      signalGroup(child, "SIGTERM");
      timer = setTimeout(() => signalGroup(child, "SIGKILL"), exitPatienceMs);
    };
    if (signal.aborted) stop();
    signal.addEventListener("abort", stop);
    child.once("exit", () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", stop);
      signalGroup(child, "SIGKILL");
    });
    return ended;
  }
}
