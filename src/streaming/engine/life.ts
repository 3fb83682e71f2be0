import { deferred, log, messageOf } from "../../core/internal.js";

/** How a running stream ends, and who hears of it. */
export class Life {
  error: unknown;
  hasEnded = false;
  /** A race with `ended` would be kept for as long as the stream runs, once for each wait. */
  private readonly listeners = new Set<() => void>();
  private readonly ended: Promise<void>;

  constructor(name: string, running: Promise<void>) {
    this.ended = running
      .catch((error) => {
        this.error = error;
        if (this.listeners.size > 0) return;
        // A program that never asks must not look as if it had succeeded.
        log.error(`The stream ${name} has failed: ${messageOf(error)}`);
        unheard.add(this);
        process.exitCode ??= 1;
      })
      .finally(() => {
        this.hasEnded = true;
        for (const wake of this.listeners) wake();
      });
  }

  /** Waits for the end without asking how it went. */
  settled(): Promise<void> {
    return this.ended;
  }

  /** False if the stream is still running after `timeoutMs`. Rejects with the error that ended it. */
  async outcome(timeoutMs?: number): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise((resolve) => {
      if (timeoutMs !== undefined) timer = setTimeout(resolve, timeoutMs);
    });
    await this.listen(timeout).finally(() => clearTimeout(timer));
    return this.hasEnded;
  }

  /** Waits for `condition` or the end, whichever is first, and rejects if the stream has failed. */
  async listen(condition: Promise<unknown>): Promise<void> {
    if (!this.hasEnded) {
      const end = deferred<void>();
      this.listeners.add(end.resolve);
      await Promise.race([condition, end.promise]).finally(() => this.listeners.delete(end.resolve));
    }
    if (this.error === undefined) return;
    if (unheard.delete(this) && unheard.size === 0 && process.exitCode === 1) process.exitCode = undefined;
    throw this.error;
  }
}

const unheard = new Set<Life>();
