import { readFileSync } from "node:fs";

/** Names a JSON file of the settings that `spindle submit` gathered from flags and `spark-defaults.conf`. */
export const launchSettingsVariable = "SPINDLE_SETTINGS_FILE";

/** The settings that a new `SparkConf` starts from. */
export function launchSettings(): Record<string, string> {
  const file = process.env[launchSettingsVariable];
  return file ? JSON.parse(readFileSync(file, "utf8")) : {};
}
