import { log, programHandles, raise, type SparkContext, sessionOf } from "../../core/internal.js";

/** How long a program may go on after a signal has stopped its streams. */
const graceMs = 5000;
const signals = ["SIGTERM", "SIGINT"] as const;
const streams = new Set<() => Promise<void>>();

function onSignal(signal: NodeJS.Signals): void {
  if (programHandles(signal, onSignal)) return;
  // With the handlers gone, a second signal ends the process at once.
  queueMicrotask(() => watchSignals(false));
  log.info(`Stopping the streams after ${signal}.`);
  void Promise.allSettled([...streams].map((stop) => stop())).then(() => {
    setTimeout(() => raise(signal), graceMs).unref();
  });
}

function watchSignals(watch: boolean): void {
  for (const signal of signals) {
    process.off(signal, onSignal);
    if (watch) process.on(signal, onSignal);
  }
}

/** Until `ended`, stops a stream at once if its context stops, and gracefully if the process is told to end. */
export function stopWithProgram(
  sc: SparkContext,
  ended: Promise<void>,
  stop: (gracefully: boolean) => Promise<void>,
): void {
  const { stopListeners, settings } = sessionOf(sc).driver;
  const atOnce = (): void => void stop(false);
  const atSignal = (): Promise<void> => stop(settings.get("spark.streaming.stopGracefullyOnShutdown"));
  stopListeners.add(atOnce);
  if (streams.add(atSignal).size === 1) watchSignals(true);
  void ended.then(() => {
    stopListeners.delete(atOnce);
    streams.delete(atSignal);
    if (streams.size === 0) watchSignals(false);
  });
}
