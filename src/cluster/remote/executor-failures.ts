import type { Settings } from "../../base/conf/settings.js";

export interface FailureLimits {
  /** By default twice the most executors ever wanted, and at least 3. */
  readonly maxFailures?: number;
  /** How long a failure counts. By default for ever. */
  readonly failureValidityMs?: number;
}

export function failureLimits(settings: Settings): FailureLimits {
  return {
    maxFailures: settings.get("spark.executor.maxNumFailures"),
    failureValidityMs: settings.get("spark.executor.failuresValidityInterval"),
  };
}

/** Counts an application's failed executors, and says when replacing them is hopeless. It reads no clock. */
export class ExecutorFailures {
  private times: number[] = [];

  constructor(private readonly limits: FailureLimits) {}

  /** Counts one. Returns the start of the application's last words once the limit is reached. */
  add(nowMs: number, mostWanted: number): string | undefined {
    const validityMs = this.limits.failureValidityMs ?? Number.POSITIVE_INFINITY;
    this.times = [...this.times.filter((time) => nowMs - time < validityMs), nowMs];
    const limit = this.limits.maxFailures ?? Math.max(3, 2 * mostWanted);
    if (this.times.length < limit) return undefined;
    return `The limit of ${limit} failed executors (spark.executor.maxNumFailures) is reached.`;
  }
}
