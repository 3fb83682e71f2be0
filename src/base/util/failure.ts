import { inspect } from "node:util";
import { SpindleError } from "./errors.js";

/** An expected failure is its message, and the user's own error behind it if there is one. All else gets its stack. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof SpindleError)) return typeof error === "string" ? error : inspect(error);
  const { cause, message } = error;
  const isUsers = cause instanceof Error && cause.name !== "SpindleError" && !("syscall" in cause);
  const stack = isUsers && cause.stack && !message.includes(cause.stack) ? `\nCaused by: ${cause.stack}` : "";
  return `spindle: ${message}${stack}`;
}
