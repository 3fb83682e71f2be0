import { decimal, duration, integer, size, text } from "../setting.js";

/** What every cluster manager reads. A manager declares its own settings in its folder. */
export const clusterSettings = {
  "spark.driver.cores": integer(1)("1", "The driver's cores in cluster mode."),
  "spark.driver.memoryOverhead": size("m")(
    undefined,
    "Container memory beyond the driver's heap in cluster mode. By default a tenth of the heap, at least 384m, and enough for a container of 1g.",
  ),
  "spindle.driver.nodeOptions": text("", "More options for the driver's `node` under `spindle submit`."),
  "spark.executor.maxNumFailures": integer(1)(
    undefined,
    "Failed executors on a cluster after which the application fails. By default twice the executors, and at least 3.",
  ),
  "spark.executor.failuresValidityInterval": duration("ms")(
    undefined,
    "How long a failed executor counts against that limit. By default for ever.",
  ),
  "spark.scheduler.minRegisteredResourcesRatio": decimal(0, 1)(
    "0.8",
    "The share of the first executors that must have started before any task runs on a cluster.",
  ),
  "spark.scheduler.maxRegisteredResourcesWaitingTime": duration("ms")(
    "5s",
    "The longest that the first executor waits for that share.",
  ),
};
