import { logLevels, parseLogLevel } from "../../util/log.js";
import { duration, flag, integer, size, text } from "../setting.js";

/** Spark's default begins with Java's `(?i)`; here case never matters. */
function parsePattern(value: string): RegExp | undefined {
  try {
    return new RegExp(value.replaceAll("(?i)", ""), "i");
  } catch {
    return undefined;
  }
}

export const uiSettings = {
  "spark.log.level": {
    fallback: "notice",
    doc: "The least level that is logged; also `SPINDLE_LOG_LEVEL`. Spark's level names work too.",
    expects: logLevels.join(", "),
    parse: parseLogLevel,
  },
  "spark.log.structuredLogging.enabled": flag("false", "Log lines of JSON; also `SPINDLE_LOG_FORMAT=json`."),
  "spark.ui.showConsoleProgress": flag("true", "Show running stages on stderr: bars on a terminal, lines elsewhere."),
  "spark.ui.enabled": flag("true", "Serve the web UI from the driver."),
  "spark.ui.port": integer()("4040", "The web UI's port, or the next free one; 0 takes any."),
  "spindle.ui.host": text(
    undefined,
    "The address that the web UI listens on. By default loopback, and behind a cluster's proxy the driver's address.",
  ),
  "spark.ui.retainedJobs": integer(1)("1000", "Finished jobs that the UI keeps."),
  "spark.ui.retainedStages": integer(1)("1000", "Finished stages that the UI keeps."),
  "spark.ui.retainedTasks": integer(1)("200000", "Tasks that the UI keeps, over all stages. Totals count every task."),
  "spark.redaction.regex": {
    fallback: "secret|password|passwd|token|credential|access[.]?key|api[._]?key",
    doc: "Settings whose name or value matches are hidden in the UI and the event log.",
    expects: "a regular expression",
    parse: parsePattern,
  },
  "spark.eventLog.enabled": flag("false", "Write the application's events for the history server."),
  "spark.eventLog.dir": text("file:///tmp/spark-events", "The folder for event logs, local or on HDFS."),
  "spark.eventLog.rolling.enabled": flag(
    undefined,
    "Write the event log as a folder of numbered files. By default it becomes one when it outgrows its first file.",
  ),
  "spark.eventLog.rolling.maxFileSize": size()("128m", "The size at which the next file of an event log begins."),
  "spark.history.fs.logDirectory": text(
    undefined,
    "The folder that `spindle history` reads. By default, `spark.eventLog.dir`.",
  ),
  "spark.history.fs.update.interval": duration()("2s", "How long `spindle history` reuses a listing of its folder."),
  "spark.history.ui.port": integer()("18080", "The port of `spindle history`."),
  "spark.history.retainedApplications": integer(1)("50", "Applications that `spindle history` keeps in memory."),
};
