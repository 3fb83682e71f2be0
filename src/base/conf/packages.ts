import type { Settings } from "./settings.js";

/** Whether executors copy npm packages from the driver, rather than load them from its disk. */
export function copiesPackages(settings: Settings): boolean {
  return settings.get("spindle.executor.copyPackages") ?? settings.get("spark.master").startsWith("yarn");
}
