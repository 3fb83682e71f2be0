import { messageOf } from "../../base/util/errors.js";
import { raise } from "../../base/util/platform.js";
import { endingSignals, tidyingHandlers } from "../../base/util/signals.js";
import type { Outcome } from "../backend.js";

/** Calls `onEnd`, which must be synchronous, when this process ends without having stopped its SparkContext. */
export class ExitGuard {
  private uncaught: string | undefined;
  private wantsSignals = false;

  constructor(private readonly onEnd: (outcome: Outcome) => void) {
    tidyingHandlers.add(this.signalled);
    process.on("uncaughtExceptionMonitor", this.remember).on("exit", this.exiting);
  }

  /** Node cannot run a signal's handler while the program computes, so we have one only while nobody else would notice. */
  watchSignals(watch: boolean): void {
    // Removing a handler drops a signal that it has yet to be called for, so the event loop gets a turn first.
    this.wantsSignals = watch;
    if (watch) this.updateHandlers();
    else setImmediate(() => setImmediate(() => this.updateHandlers()));
  }

  release(): void {
    this.wantsSignals = false;
    this.updateHandlers();
    process.off("uncaughtExceptionMonitor", this.remember).off("exit", this.exiting);
  }

  private updateHandlers(): void {
    for (const signal of endingSignals) {
      if (!this.wantsSignals) process.off(signal, this.signalled);
      else if (!process.listeners(signal).includes(this.signalled)) process.prependListener(signal, this.signalled);
    }
  }

  private readonly remember = (error: unknown): void => {
    this.uncaught = messageOf(error);
  };

  private readonly exiting = (code: number): void => {
    const diagnostics = code === 0 ? undefined : (this.uncaught ?? `The program exited with code ${code}.`);
    this.onEnd({ succeeded: code === 0, diagnostics });
  };

  private readonly signalled = (signal: NodeJS.Signals): void => {
    // The program handles the signal itself, or a save tidies up and then raises it again.
    if (process.listenerCount(signal) > 1) return;
    this.onEnd({ succeeded: false, diagnostics: `The driver was interrupted by ${signal}.` });
    this.release();
    raise(signal);
  };
}
