import { promiseHooks } from "node:v8";
import { messageOf } from "../../base/util/errors.js";
import type { TaskAttempt } from "./task-attempt.js";

/** Work on Node's thread pool, such as compression, shows no resource. */
const invisibleWorkMs = 25;
const pollMs = 2;

/** The running task's unsettled promises, each with the one that it waits for. */
const pending = new Map<Promise<unknown>, Promise<unknown> | undefined>();
const leftOver = new WeakSet<Promise<unknown>>();
let isTracking = false;
let rejection: { error: unknown } | undefined;
let current: TaskAttempt | undefined;
/** The stage whose promises would not end. Its later tasks are not held up again. */
let hopelessStage: number | undefined;

/** Promises made by `work` are not the task's. */
export function untracked<T>(work: () => T): T {
  const was = isTracking;
  isTracking = false;
  try {
    return work();
  } finally {
    isTracking = was;
  }
}

/** The loser of a race, such as a time limit, is meant to be left behind. */
function forgiveRaces(): void {
  for (const name of ["race", "any"] as const) {
    const original = Promise[name] as (runners: Iterable<unknown>) => Promise<unknown>;
    const race = function (this: PromiseConstructor, given: Iterable<unknown>): Promise<unknown> {
      if (typeof given?.[Symbol.iterator] !== "function") return original.call(this, given);
      const runners = [...given];
      for (const runner of runners) {
        for (let link = runner as Promise<unknown> | undefined; link && pending.has(link); ) {
          const parent = pending.get(link);
          pending.delete(link);
          link = parent;
        }
      }
      return untracked(() => original.call(this, runners));
    };
    Object.defineProperty(Promise, name, { value: Object.defineProperty(race, "name", { value: name }) });
  }
}

/** Call once in each thread. `warn` hears of a rejection that no running task is to blame for. */
export function watchPromises(warn: (message: string) => void): void {
  promiseHooks.createHook({
    init(promise, parent) {
      if (isTracking) pending.set(promise, parent);
    },
    settled: (promise) => void pending.delete(promise),
    // The promise that stands for an `await` is never settled.
    after: (promise) => void pending.delete(promise),
  });
  forgiveRaces();
  process.on("unhandledRejection", (error, promise) => {
    if (current && !leftOver.has(promise)) rejection ??= { error };
    else warn(`A promise that a finished task left behind was rejected: ${messageOf(error)}. Await it in the task.`);
  });
}

export function startTracking(task: TaskAttempt): void {
  current = task;
  rejection = undefined;
  isTracking = true;
}

export function stopTracking(): void {
  for (const promise of pending.keys()) leftOver.add(promise);
  pending.clear();
  current = undefined;
  isTracking = false;
}

function activeResources(): string[] {
  return process.getActiveResourcesInfo().filter((name) => name !== "MessagePort" && name !== "CloseReq");
}

/**
 * Waits for the work that the task started and did not await, for as long as that gets on. Rejects with the first
 * rejection that nothing handled.
 */
export function finishPendingWork(task: TaskAttempt): Promise<void> {
  const patienceMs = task.stageId === hopelessStage ? 0 : task.settings.get("spindle.task.pendingWorkTimeout");
  // The caller's own `await` is no work of the task's.
  isTracking = false;
  queueMicrotask(() => {
    isTracking = current === task;
  });
  return new Promise((resolve, reject) => {
    let fewest = Number.POSITIVE_INFINITY;
    let progressAt = performance.now();
    let busyAt = progressAt;
    const check = (): void => {
      if (rejection) return void reject(rejection.error);
      const resources = activeResources();
      const hasRequests = resources.some((name) => name.startsWith("FSReq"));
      if ((pending.size === 0 && !hasRequests) || task.killReason !== undefined) return void resolve();
      const now = performance.now();
      if (pending.size < fewest) [fewest, progressAt, busyAt] = [pending.size, now, now];
      if (resources.length > 0) busyAt = now;
      // With nothing under way, what is still pending will stay so.
      if (now - busyAt > invisibleWorkMs) return void resolve();
      if (now - progressAt <= Math.max(patienceMs, invisibleWorkMs)) return void setTimeout(check, pollMs).unref();
      hopelessStage = task.stageId;
      task.warn(
        `pending ${task.plan.nodes[0].label}`,
        `A task of the stage that ends in ${task.plan.nodes[0].label} ended with promises still pending, and their work ` +
          "may be lost. Await every promise in the task: use for...of with await, not forEach with an async function.",
      );
      resolve();
    };
    setImmediate(check);
  });
}
