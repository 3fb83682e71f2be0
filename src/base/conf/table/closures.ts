import { duration, flag, list } from "../setting.js";

export const closuresSettings = {
  "spindle.executor.copyPackages": flag(
    undefined,
    "Whether executors copy the npm packages that tasks use from the driver, or load them from the same paths on their own disks. By default they copy on a cluster.",
  ),
  "spindle.preload": list(
    undefined,
    "Files that run once on the driver and once in each thread, before its first task. They set packages up.",
  ),
  "spindle.task.pendingWorkTimeout": duration()(
    "10s",
    "How long a task waits for promises that it did not await, while none of them ends. Then it warns and goes on.",
  ),
};
