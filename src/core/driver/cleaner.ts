import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";

function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

/** Frees what executors hold for objects that the program can no longer reach. */
export class Cleaner {
  private registry: FinalizationRegistry<() => unknown> | undefined;
  private readonly timer: NodeJS.Timeout | undefined;

  constructor(settings: Settings) {
    if (!settings.get("spark.cleaner.referenceTracking")) return;
    this.registry = new FinalizationRegistry(async (cleanUp) => {
      try {
        if (this.registry) await cleanUp();
      } catch (error) {
        log.warn(`Could not clean up after an RDD: ${messageOf(error)}`);
      }
    });
    // A driver allocates little, so on its own it might never collect while the executors' disks fill.
    this.timer = setInterval(collectGarbage, settings.get("spark.cleaner.periodicGC.interval")).unref();
  }

  /** `cleanUp` must not hold `subject`. A closure holds all that its neighbours in a function name, so use `bind`. */
  whenUnreachable(subject: object, cleanUp: () => unknown): void {
    this.registry?.register(subject, cleanUp);
  }

  stop(): void {
    this.registry = undefined;
    clearInterval(this.timer);
  }
}
