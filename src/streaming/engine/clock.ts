import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError, showValue } from "../../core/internal.js";

export interface Clock {
  now(): number;
  /** Resolves at `time`, or as soon as `signal` aborts. */
  until(time: number, signal: AbortSignal): Promise<void>;
  /** Says that a stream goes by this clock, until the returned function is called. */
  attach(): () => void;
}

const longestTimeout = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  async until(time, signal) {
    while (Date.now() < time && !signal.aborted) {
      await sleep(Math.min(longestTimeout, time - Date.now()), undefined, { signal }).catch(() => {});
    }
  },
  attach: () => () => {},
};

/**
 * A clock for tests, which moves only when it is told to.
 *
 * @example
 * ```ts
 * import { ManualClock, StreamingContext } from "spindle/streaming";
 *
 * const clock = new ManualClock();
 * const ssc = new StreamingContext(sc, 1000, { clock });
 * const counts: number[] = [];
 * ssc.queueStream([sc.range(3), sc.range(5)]).foreachRDD(async (rdd) => counts.push(await rdd.count()));
 * await ssc.start();
 * await clock.advance(2000);
 * counts; // => [3, 5]
 * await ssc.stop(false);
 * ```
 */
export class ManualClock {
  #time: number;
  #streams = 0;
  readonly #sleepers = new Map<() => void, number>();
  #onSettled: (() => void)[] = [];

  /** `time` is in milliseconds since 1970. */
  constructor(time = 0) {
    this.#time = time;
  }

  now(): number {
    return this.#time;
  }

  /** Moves on, and resolves once the streams on this clock have run every batch that is then due. */
  advance(milliseconds: number): Promise<void> {
    if (!(milliseconds >= 0))
      throw new SpindleError(`advance needs a number of milliseconds, not ${showValue(milliseconds)}.`);
    this.#time += milliseconds;
    for (const [wake, time] of this.#sleepers) if (time <= this.#time) wake();
    return new Promise((resolve) => {
      this.#onSettled.push(resolve);
      this.#checkSettled();
    });
  }

  /** @internal */
  until(time: number, signal: AbortSignal): Promise<void> {
    if (time <= this.#time || signal.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#sleepers.delete(wake);
        signal.removeEventListener("abort", wake);
        resolve();
      };
      signal.addEventListener("abort", wake);
      this.#sleepers.set(wake, time);
      this.#checkSettled();
    });
  }

  /** @internal */
  attach(): () => void {
    this.#streams++;
    return () => {
      this.#streams--;
      this.#checkSettled();
    };
  }

  #checkSettled(): void {
    if (this.#sleepers.size >= this.#streams) for (const resolve of this.#onSettled.splice(0)) resolve();
  }
}
