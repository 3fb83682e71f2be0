import type { Dialect } from "../../types/dialect.js";

// Java's date patterns, such as `yyyy-MM-dd HH:mm`.

export { formatterOf } from "./pattern-formatter.js";
export { parserOf } from "./pattern-parser.js";

/** Whether patterns mean what they do to `SimpleDateFormat`. */
export function hasLegacyPatterns({ settings }: Dialect): boolean {
  return settings["spark.sql.legacy.timeParserPolicy"]?.toUpperCase() === "LEGACY";
}
