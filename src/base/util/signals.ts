/** The signals that end a process unless it handles them. */
export const endingSignals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Spindle's own handlers, which only tidy up before the process ends as it would have. */
export const tidyingHandlers = new WeakSet<object>();

export function programHandles(signal: NodeJS.Signals, besides?: object): boolean {
  return process.listeners(signal).some((listener) => listener !== besides && !tidyingHandlers.has(listener));
}
