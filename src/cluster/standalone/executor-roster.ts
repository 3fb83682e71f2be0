import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { BackendListener } from "../backend.js";
import { ExecutorFailures, failureLimits } from "../remote/executor-failures.js";
import type { DriverStatus } from "./protocol.js";
import type { Exit } from "./records.js";

const quietWaitMs = 3000;

/** Turns the master's accounts of an application's executors into news for the driver, each told once. */
export class ExecutorRoster {
  /** Given back, and not yet gone. */
  readonly unwanted = new Set<number>();
  lastExecutor = 0;
  isHopeless = false;
  private readonly live = new Set<number>();
  private readonly failures: ExecutorFailures;
  private mostLive = 0;
  private waiting: { reason: string; timer: NodeJS.Timeout } | undefined;

  constructor(
    settings: Settings,
    private readonly listener: BackendListener,
  ) {
    this.failures = new ExecutorFailures(failureLimits(settings));
  }

  /** False if it has gone already. */
  giveBack(executor: number): boolean {
    if (!this.live.has(executor)) return false;
    this.unwanted.add(executor);
    return true;
  }

  update({ executors, waitingAs, dismissal }: DriverStatus): void {
    this.explainWait(waitingAs);
    if (dismissal) this.giveUp(dismissal);
    for (const { number } of executors) if (number > this.lastExecutor) this.live.add(number);
    this.lastExecutor = Math.max(this.lastExecutor, ...this.live);
    this.mostLive = Math.max(this.mostLive, executors.filter(({ exit }) => !exit).length);
    const byNumber = new Map(executors.map((executor) => [executor.number, executor]));
    for (const number of this.live) {
      const executor = byNumber.get(number);
      const exit: Exit | undefined = executor
        ? executor.exit
        : { kind: "taken", reason: dismissal ?? "The master no longer knows it." };
      if (exit) this.exited(number, exit, executor?.workerId);
      else if (executor?.isDraining) this.listener.executorDraining?.(String(number));
    }
  }

  private exited(number: number, { kind, reason }: Exit, workerId: string | undefined): void {
    this.live.delete(number);
    this.unwanted.delete(number);
    const isFailure = kind === "failed" || kind === "unstarted";
    const limit = isFailure && this.failures.add(performance.now(), this.mostLive);
    if (limit) this.giveUp(`${limit} The last was executor ${number} on ${workerId}. ${reason}`);
    this.listener.executorExited(String(number), reason, isFailure);
  }

  private giveUp(reason: string): void {
    if (!this.isHopeless) this.listener.failed(new SpindleError(reason));
    this.isHopeless = true;
  }

  private explainWait(reason: string | undefined): void {
    if (reason === this.waiting?.reason) return;
    clearTimeout(this.waiting?.timer);
    this.waiting = undefined;
    if (reason === undefined) return;
    const timer = setTimeout(() => log.warn(`The application has no executor, as ${reason}.`), quietWaitMs).unref();
    this.waiting = { reason, timer };
  }
}
