import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runtimeFolder } from "../util/runtime.js";

/** Names a JSON file of the settings that `spindle submit` gathered from flags and `spark-defaults.conf`. */
export const launchSettingsVariable = "SPINDLE_SETTINGS_FILE";

/** The settings that a new `SparkConf` starts from. */
export function launchSettings(): Record<string, string> {
  const file = process.env[launchSettingsVariable];
  return file ? JSON.parse(readFileSync(file, "utf8")) : {};
}

/** The folder of `spark-defaults.conf` and the like. */
export function confFolder(): string {
  return process.env.SPINDLE_CONF_DIR || process.env.SPARK_CONF_DIR || join(runtimeFolder, "..", "conf");
}
