import { setTimeout as sleep } from "node:timers/promises";
import { raise } from "../../base/util/platform.js";
import { endingSignals, programHandles, tidyingHandlers } from "../../base/util/signals.js";

export interface OpenSave {
  /** Settles when the output has been committed, or its files have been removed. */
  readonly ended: Promise<unknown>;
  cancel(reason: string): void;
  /** The best that a process which is exiting can do. */
  removeStagingNow(): void;
}

const patienceMs = 10_000;

/** The saves under way in this process. Ctrl-C lets them remove their files, or finish their commit, before it ends. */
const saves = new Set<OpenSave>();
let isInterrupted = false;

function watchSignals(): void {
  for (const signal of endingSignals) {
    if (saves.size === 0 || isInterrupted) process.off(signal, interrupted);
    else if (!process.listeners(signal).includes(interrupted)) process.prependListener(signal, interrupted);
  }
}

function interrupted(signal: NodeJS.Signals): void {
  if (isInterrupted || programHandles(signal)) return;
  isInterrupted = true;
  // Once the other handlers have seen this signal, a second one ends the process at once.
  queueMicrotask(watchSignals);
  for (const save of saves) save.cancel(`the program got ${signal}.`);
  const ended = Promise.allSettled([...saves].map((save) => save.ended));
  void Promise.race([ended, sleep(patienceMs)]).then(() => raise(signal));
}
tidyingHandlers.add(interrupted);

function exiting(): void {
  for (const save of saves) save.removeStagingNow();
}

/** Settles as `save.ended` does, unless the process is about to end: the program must then not go on. */
export async function whileSaving(save: OpenSave): Promise<void> {
  saves.add(save);
  watchSignals();
  if (saves.size === 1) process.on("exit", exiting);
  try {
    await save.ended;
  } finally {
    saves.delete(save);
    if (saves.size === 0) process.off("exit", exiting);
    // Removing a handler drops a signal that it has yet to be called for, so the event loop gets a turn first.
    await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    watchSignals();
    if (isInterrupted) await new Promise(() => {});
  }
}
