import type { WarningOptions } from "../../base/task/environment.js";
import { log } from "../../base/util/log.js";

/** A driver that runs for months forgets the oldest, and so may repeat one. */
const mostRemembered = 50_000;

/** Logs each warning once, however many tasks give it. */
export class Warnings {
  /** True once logged, and until then the one side that has been reported. */
  private readonly seen = new Map<string, string | true>();
  private readonly tallies = new Map<string, number>();

  give(key: string, message: string, { side, tally }: WarningOptions = {}): void {
    const earlier = this.seen.get(key);
    if (earlier === true) return;
    if (this.seen.size === mostRemembered) this.seen.delete(this.seen.keys().next().value as string);
    const isDue = side === undefined || (earlier !== undefined && earlier !== side);
    this.seen.set(key, isDue || side);
    if (!isDue) return;
    if (tally !== undefined) this.tallies.set(tally, (this.tallies.get(tally) ?? 0) + 1);
    log.warn(tally === undefined ? message : `${message} ${tally}: ${this.tallies.get(tally)}.`);
  }
}
