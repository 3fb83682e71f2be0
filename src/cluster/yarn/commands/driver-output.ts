import { messageOf } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { OutputPrinter } from "../../commands.js";
import { type ApplicationLogs, type LogFile, outputOf } from "../logs.js";
import type { ApplicationReport } from "../protocol/replies.js";

const pollPauseMs = 500;
const rememberedBytes = 64 * 1024;

/** Copies a cluster-mode driver's stdout and stderr to ours. Failing to is never a failure of the application. */
export class DriverOutput {
  private polling: Promise<unknown> | undefined;
  private pollAt = performance.now() + pollPauseMs;
  private lastErrors: Buffer = Buffer.alloc(0);
  private attempts = 1;

  constructor(
    private readonly applicationId: string,
    private readonly logs: ApplicationLogs,
    private readonly print: OutputPrinter,
  ) {}

  /** Returns at once, so that a slow node does not delay the news of the application's end. */
  poll(report: ApplicationReport): void {
    if (report.state !== "RUNNING" || this.polling || performance.now() < this.pollAt) return;
    this.polling = this.copy(report)
      .catch((error) => log.debug(`Could not read the driver's output: ${messageOf(error)}`))
      .finally(() => {
        this.polling = undefined;
        this.pollAt = performance.now() + pollPauseMs;
      });
  }

  async finish(report: ApplicationReport): Promise<void> {
    await this.polling;
    // The container of an application that failed or was killed may never have started.
    const problem = await this.copy(report).then(
      (missing) => (missing.length > 0 && report.state === "FINISHED" ? (this.logs.problem ?? "") : undefined),
      messageOf,
    );
    if (problem === undefined) return;
    log.warn(`Some of the driver's output may be missing here. Try: spindle logs ${this.applicationId}. ${problem}`);
  }

  hasShown(text: string): boolean {
    return this.lastErrors.includes(text);
  }

  private async copy(report: ApplicationReport): Promise<LogFile[]> {
    const masters = await this.logs.masters(report);
    return this.logs.read(outputOf(masters), report, ({ container, name }, bytes) => {
      const attempt = masters.indexOf(container) + 1;
      if (attempt > this.attempts) log.warn(`YARN has started the driver again (attempt ${attempt}).`);
      this.attempts = Math.max(attempt, this.attempts);
      if (name === "stdout") return this.print("stdout", bytes);
      this.lastErrors = Buffer.concat([this.lastErrors, bytes]).subarray(-rememberedBytes);
      return this.print("stderr", bytes);
    });
  }
}
