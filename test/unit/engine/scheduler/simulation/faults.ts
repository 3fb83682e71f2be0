import type { World } from "./world.js";

/** After this long, nothing more goes wrong, and every job must come to an end. */
export const stormMs = 4000;

/** One run's faults. Each kind is left out of many runs, so that it cannot always hide another. */
export function chooseFaults(world: World) {
  const calm = world.chance(0.1);
  const sometimes = (most: number) => (calm || world.chance(0.5) ? 0 : world.fraction() * most);
  return {
    calm,
    // Probabilities per message.
    lateMessage: sometimes(0.1),
    repeatedMessage: sometimes(0.2),
    // Probabilities per task.
    taskError: sometimes(0.2),
    slowTask: sometimes(0.15),
    corruptOutput: sometimes(0.15),
    unreadableBlock: sometimes(0.3),
    // Probabilities per executor.
    failedLaunch: sometimes(0.3),
    sickExecutor: sometimes(0.3),
    // Probabilities per tenth of a second.
    crash: sometimes(0.25),
    freeze: sometimes(0.08),
    preemption: sometimes(0.15),
    nodeLoss: sometimes(0.05),
    resourceManagerRestart: sometimes(0.1),
    eviction: sometimes(0.5),
    discardedShuffle: sometimes(0.1),
    unpersist: sometimes(0.05),
    cancellation: sometimes(0.05),
    taskKill: sometimes(0.2),
    blockedDriver: sometimes(0.02),
  };
}

export type Faults = ReturnType<typeof chooseFaults>;
