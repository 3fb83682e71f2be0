import type { Logger } from "pino";
import { SpindleError } from "./errors.js";
import { onDemand } from "./on-demand.js";

/** `notice`, the default, is for what a person who is waiting wants to see: progress and an application's id. */
export const logLevels = ["trace", "debug", "info", "notice", "warn", "error", "silent"] as const;
export type LogLevel = (typeof logLevels)[number];
type WrittenLevel = Exclude<LogLevel, "trace" | "silent">;

const sparkNames: Record<string, LogLevel> = { all: "trace", fatal: "error", off: "silent" };
const colours: Record<string, number> = { debug: 2, info: 36, notice: 36, warn: 33, error: 31 };

/** Takes Spark's names too, in any case. */
export function parseLogLevel(text: string): LogLevel | undefined {
  const name = text.trim().toLowerCase();
  return Object.hasOwn(sparkNames, name) ? sparkNames[name] : logLevels.find((level) => level === name);
}

let threshold = logLevels.indexOf(parseLogLevel(process.env.SPINDLE_LOG_LEVEL ?? "") ?? "notice");
let format: "text" | "json" = process.env.SPINDLE_LOG_FORMAT === "json" ? "json" : "text";
let logger: Logger<"notice"> | undefined;

export function setLogLevel(level: LogLevel | (string & {})): void {
  const parsed = parseLogLevel(String(level));
  if (!parsed) throw new SpindleError(`"${level}" is not a log level. Use one of ${logLevels.join(", ")}.`);
  threshold = logLevels.indexOf(parsed);
}

export function setLogFormat(chosen: "text" | "json"): void {
  format = chosen;
}

/** Whether stderr is a person's terminal, which can take bars. */
export function stderrIsInteractive(): boolean {
  return format === "text" && process.stderr.isTTY === true && process.env.TERM !== "dumb";
}

export function colour(code: number, text: string): string {
  return stderrIsInteractive() && !process.env.NO_COLOR ? `\x1b[${code}m${text}\x1b[0m` : text;
}

function readable(record: string): string {
  const { level, time, msg, pid: _pid, hostname: _hostname, err, ...fields } = JSON.parse(record);
  const clock = colour(2, new Date(time).toTimeString().slice(0, 8));
  const label = level === "notice" ? "" : `${colour(colours[level], level.toUpperCase())} `;
  const details = Object.entries(fields).map(([name, value]) => colour(2, ` ${name}=${JSON.stringify(value)}`));
  return `${clock} ${label}${msg}${details.join("")}${err ? `\n${err.stack ?? err}` : ""}\n`;
}

function createLogger(): Logger<"notice"> {
  const pino = onDemand("pino");
  return pino.pino(
    {
      level: "trace",
      customLevels: { notice: 35 },
      formatters: { level: (level) => ({ level }) },
      timestamp: pino.stdTimeFunctions.isoTime,
    },
    { write: (record) => process.stderr.write(format === "json" ? record : readable(record)) },
  );
}

function writer(level: WrittenLevel): (message: string, fields?: Record<string, unknown>) => void {
  const rank = logLevels.indexOf(level);
  return (message, fields = {}) => {
    if (rank < threshold) return;
    logger ??= createLogger();
    logger[level](fields, message);
  };
}

/** An `Error` in the field `err` is written with its stack. */
export const log = {
  debug: writer("debug"),
  info: writer("info"),
  notice: writer("notice"),
  warn: writer("warn"),
  error: writer("error"),
};
