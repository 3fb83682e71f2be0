import type { Settings } from "../../base/conf/settings.js";
import { deferred } from "../../base/util/eventually.js";

/**
 * Holds back the first executors until most of them are there. Otherwise the quickest would take a short job's every
 * task, and with them every cached block.
 */
export class Quorum {
  private readonly reached = deferred();
  private readonly patienceMs: number;
  private missing: number;
  private timer: NodeJS.Timeout | undefined;

  constructor(expected: number, settings: Settings) {
    this.missing = expected * settings.get("spark.scheduler.minRegisteredResourcesRatio");
    this.patienceMs = settings.get("spark.scheduler.maxRegisteredResourcesWaitingTime");
  }

  /** Counts one executor, and resolves when it may take tasks. */
  admit(): Promise<void> {
    if (--this.missing <= 0) this.reached.resolve();
    else this.timer ??= setTimeout(this.reached.resolve, this.patienceMs).unref();
    return this.reached.promise;
  }
}
