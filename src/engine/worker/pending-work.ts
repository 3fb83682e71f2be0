import { promiseHooks } from "node:v8";
import type { MessagePort } from "node:worker_threads";
import { messageOf } from "../../base/util/errors.js";
import type { TaskAttempt } from "./task-attempt.js";

/** How long nothing must seem to be under way before the slow, exact look at the event loop. */
const invisibleWorkMs = 25;
const mostRecent = 64;
const pollMs = 2;

/** The running task's unsettled promises, each with the one that it waits for. */
const pending = new Map<Promise<unknown>, Promise<unknown> | undefined>();
/** Those of finished tasks and of the thread's resources, and all that they go on to make. */
const leftOver = new WeakSet<Promise<unknown>>();
/** Those that the running code has made since it last waited. */
let recent: Promise<unknown>[] = [];
/** Made between a runner and its race, so probably by an async function that is the runner. */
const behindRunners = new WeakSet<Promise<unknown>>();
/** It keeps an idle thread alive. */
let controlPort: MessagePort | undefined;
let isTracking = false;
let isInBackground = false;
let rejection: { error: unknown } | undefined;
let current: TaskAttempt | undefined;
/** The call sites whose promises would not end. The user has been told, so their later tasks are not held up again. */
const hopeless = new Set<string>();

/** Promises made by `work`, now or after it has waited, are not the task's. */
export function untracked<T>(work: () => T): T {
  const was = isInBackground;
  isInBackground = true;
  try {
    return work();
  } finally {
    isInBackground = was;
  }
}

/** The loser of a race, such as a time limit, is meant to be left behind. */
function forgiveRaces(): void {
  for (const name of ["race", "any"] as const) {
    const original = Promise[name] as (runners: Iterable<unknown>) => Promise<unknown>;
    const race = function (this: PromiseConstructor, given: Iterable<unknown>): Promise<unknown> {
      if (typeof given?.[Symbol.iterator] !== "function") return original.call(this, given);
      const runners = [...given];
      const first = recent.findIndex((promise) => runners.includes(promise));
      if (first >= 0) for (const promise of recent.splice(first)) behindRunners.add(promise);
      for (const runner of runners) {
        for (let link = runner as Promise<unknown> | undefined; link && pending.has(link); ) {
          const parent = pending.get(link);
          pending.delete(link);
          link = parent;
        }
      }
      const was = isTracking;
      isTracking = false;
      try {
        return original.call(this, runners);
      } finally {
        isTracking = was;
      }
    };
    Object.defineProperty(Promise, name, { value: Object.defineProperty(race, "name", { value: name }) });
  }
}

/** Call once in each thread. `warn` hears of a rejection that no running task is to blame for. */
export function watchPromises(control: MessagePort, warn: (message: string) => void): void {
  controlPort = control;
  promiseHooks.createHook({
    init(promise, parent) {
      if (isInBackground) leftOver.add(promise);
      else if (isTracking) {
        pending.set(promise, parent);
        if (recent.push(promise) > mostRecent) recent = recent.slice(mostRecent / 2);
      }
    },
    before(promise) {
      isInBackground = leftOver.has(promise);
      if (recent.length > 0) recent = [];
    },
    settled: (promise) => void pending.delete(promise),
    // The promise that stands for an `await` is never settled.
    after(promise) {
      isInBackground = false;
      pending.delete(promise);
    },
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
  isInBackground = false;
  isTracking = true;
}

export function stopTracking(): void {
  for (const promise of pending.keys()) leftOver.add(promise);
  pending.clear();
  recent = [];
  current = undefined;
  isTracking = false;
}

function activeResources(): string[] {
  return process.getActiveResourcesInfo().filter((name) => name !== "MessagePort" && name !== "CloseReq");
}

/** Work on Node's thread pool, such as hashing or compression, shows in no list of resources. */
function isLoopAlive(): boolean {
  const report = process.report as typeof process.report & { excludeNetwork?: boolean };
  const { excludeNetwork = false } = report;
  // Otherwise the report looks up the name of each socket's host.
  report.excludeNetwork = true;
  controlPort?.unref();
  try {
    const { libuv } = report.getReport() as { libuv: { type: string; is_active: boolean }[] };
    return libuv.some(({ type, is_active }) => type === "loop" && is_active);
  } finally {
    controlPort?.ref();
    report.excludeNetwork = excludeNetwork;
  }
}

function areAllBehindRunners(): boolean {
  for (const promise of pending.keys()) if (!behindRunners.has(promise)) return false;
  return true;
}

/**
 * Waits for the work that the task started and did not await, for as long as that gets on. Rejects with the first
 * rejection that nothing handled.
 */
export function finishPendingWork(task: TaskAttempt): Promise<void> {
  const { label } = task.plan.nodes[0];
  const patienceMs = hopeless.has(label) ? 0 : task.settings.get("spindle.task.pendingWorkTimeout");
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
      if (resources.every((name) => name === "Timeout") && areAllBehindRunners()) return void resolve();
      const now = performance.now();
      if (pending.size < fewest) [fewest, progressAt, busyAt] = [pending.size, now, now];
      if (resources.length > 0) busyAt = now;
      // With nothing under way, what is still pending will stay so.
      if (now - busyAt > invisibleWorkMs) {
        if (!isLoopAlive()) return void resolve();
        busyAt = now;
      }
      if (now - progressAt <= Math.max(patienceMs, invisibleWorkMs)) return void setTimeout(check, pollMs).unref();
      hopeless.add(label);
      task.warn(
        `pending ${label}`,
        `A task of the stage that ends in ${label} ended with promises still pending, and their work ` +
          "may be lost. Await every promise in the task: use for...of with await, not forEach with an async function.",
      );
      resolve();
    };
    setImmediate(check);
  });
}
