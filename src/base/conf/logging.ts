import { setLogFormat, setLogLevel } from "../util/log.js";
import type { Settings } from "./settings.js";

/** Settings that are given beat `SPINDLE_LOG_LEVEL` and `SPINDLE_LOG_FORMAT`. */
export function applyLogSettings(settings: Settings): void {
  if (settings.isSet("spark.log.level")) setLogLevel(settings.get("spark.log.level"));
  if (settings.isSet("spark.log.structuredLogging.enabled")) {
    setLogFormat(settings.get("spark.log.structuredLogging.enabled") ? "json" : "text");
  }
}
