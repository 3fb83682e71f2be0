import { decimal, duration, flag, integer, oneOf, text } from "../setting.js";

export const schedulerSettings = {
  "spark.task.maxFailures": integer(1)("4", "Failures in a row of one task that fail its job. 1 with `local[N]`."),
  "spark.stage.maxConsecutiveAttempts": integer(1)("4", "Attempts of a stage that may end in a failed fetch."),
  "spark.scheduler.mode": oneOf("FIFO", "FAIR")("FIFO", "Whether concurrent jobs queue for the cores or share them."),
  "spark.scheduler.allocation.file": text(undefined, "The FAIR pools' weights and shares, as in `fairscheduler.xml`."),
  "spark.locality.wait": duration("ms")("500ms", "How long a stage leaves cores idle to run tasks near their data."),
  "spark.locality.wait.process": duration("ms")(undefined, "That wait, for tasks that read a cached block."),
  "spark.locality.wait.node": duration("ms")(undefined, "That wait, for tasks that prefer a host."),
  "spark.speculation": flag("false", "Run a second copy of a slow task on another executor."),
  "spark.speculation.quantile": decimal(0, 1)("0.9", "The share of a stage's tasks that must finish first."),
  "spark.speculation.multiplier": decimal(0, 1000)("3", "How many times the median a task must take to be slow."),
  "spark.speculation.minTaskRuntime": duration("ms")("100ms", "No task is slow before it has run this long."),
  "spark.excludeOnFailure.enabled": flag(
    "true",
    "Keep tasks away from executors and nodes where tasks fail, as long as there is a better place.",
  ),
  "spark.excludeOnFailure.timeout": duration()("1h", "How long an executor stays excluded from the application."),
  "spark.excludeOnFailure.stage.maxFailedTasksPerExecutor": integer(1)(
    "2",
    "Different tasks that must fail in a row on an executor to exclude it from their stage.",
  ),
  "spark.excludeOnFailure.stage.maxFailedExecutorsPerNode": integer(1)(
    "2",
    "Executors excluded from a stage that exclude their whole node from it.",
  ),
  "spark.excludeOnFailure.application.maxFailedTasksPerExecutor": integer(1)(
    "2",
    "Tasks that must fail in a row on an executor, in stages that then succeed, to exclude it from the application.",
  ),
  "spark.excludeOnFailure.application.maxFailedExecutorsPerNode": integer(1)(
    "2",
    "Executors excluded from the application that exclude their whole node from it.",
  ),
  "spark.excludeOnFailure.killExcludedExecutors": flag("false", "Replace an executor that the application excludes."),
  "spark.dynamicAllocation.enabled": flag("false", "Add executors while tasks wait, and give back idle ones."),
  "spark.dynamicAllocation.minExecutors": integer()("0", "The fewest executors to keep."),
  "spark.dynamicAllocation.maxExecutors": integer(1)(undefined, "The most executors to ask for. By default, no limit."),
  "spark.dynamicAllocation.initialExecutors": integer()(
    undefined,
    "Executors to start with. The largest of this, the minimum and a given `spark.executor.instances` counts.",
  ),
  "spark.dynamicAllocation.executorAllocationRatio": decimal(0.001, 1)("1", "Cores to ask for per unfinished task."),
  "spark.dynamicAllocation.schedulerBacklogTimeout": duration()("1s", "How long tasks wait before the first request."),
  "spark.dynamicAllocation.sustainedSchedulerBacklogTimeout": duration()(
    undefined,
    "The time between further requests, each twice as large. By default, `schedulerBacklogTimeout`.",
  ),
  "spark.dynamicAllocation.executorIdleTimeout": duration()("60s", "The idle time after which an executor is let go."),
  "spark.dynamicAllocation.cachedExecutorIdleTimeout": duration()(
    undefined,
    "The same, for an executor with cached blocks. By default it stays.",
  ),
  "spark.dynamicAllocation.shuffleTracking.timeout": duration()(
    undefined,
    "The same, for an executor with shuffle output that no running job needs. By default it stays.",
  ),
};
