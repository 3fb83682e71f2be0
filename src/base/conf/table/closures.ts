import { flag } from "../setting.js";

export const closuresSettings = {
  "spindle.executor.copyPackages": flag(
    undefined,
    "Whether executors copy the npm packages that tasks use from the driver, or load them from the same paths on their own disks. By default they copy on a cluster.",
  ),
};
