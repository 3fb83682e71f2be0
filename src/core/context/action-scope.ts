import { setImmediate as nextTurn } from "node:timers/promises";
import type { RunningAction } from "../driver/running-actions.js";
import { sessionOf } from "../rdd/internals.js";

/** Runs `work`, and then waits for the actions that it began and did not await. `signal` cancels them all. */
export async function withActionsSettled(context: object, signal: AbortSignal, work: () => unknown): Promise<void> {
  const actions = new Set<RunningAction>();
  const cancel = (): void => {
    for (const action of actions) action.cancel("its stream was stopped.");
  };
  signal.addEventListener("abort", cancel);
  try {
    await sessionOf(context).driver.actionScope.run(actions, work);
    for (await nextTurn(); actions.size > 0; await nextTurn())
      await Promise.all([...actions].map(({ ended }) => ended));
  } finally {
    signal.removeEventListener("abort", cancel);
  }
}
