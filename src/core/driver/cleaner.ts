import type { Settings } from "../../base/conf/settings.js";
import { messageOf } from "../../base/util/errors.js";
import { collectGarbage } from "../../base/util/garbage.js";
import { log } from "../../base/util/log.js";

/** A busy driver collects sooner than its timer says: after this many new objects, in at most this share of its time. */
const objectsPerCollection = 256;
const mostTimeShare = 0.02;

/** Frees what executors hold for objects that the program can no longer reach. */
export class Cleaner {
  private registry: FinalizationRegistry<() => unknown> | undefined;
  private readonly timer: NodeJS.Timeout | undefined;
  private newObjects = 0;
  private nextCollectionMs = 0;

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
    if (++this.newObjects < objectsPerCollection || performance.now() < this.nextCollectionMs) return;
    this.newObjects = 0;
    setImmediate(() => this.collectEarly()).unref();
  }

  private collectEarly(): void {
    const started = performance.now();
    if (!this.registry || started < this.nextCollectionMs) return;
    collectGarbage();
    this.nextCollectionMs = started + (performance.now() - started) / mostTimeShare;
  }

  stop(): void {
    this.registry = undefined;
    clearInterval(this.timer);
  }
}
