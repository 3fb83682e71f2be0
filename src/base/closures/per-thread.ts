import { randomUUID } from "node:crypto";
import { messageOf, SpindleError } from "../util/errors.js";
import { log } from "../util/log.js";
import { showValue } from "../values/show.js";
import { shipByName } from "./modules/references.js";

const resources = new Map<string, { readonly value: unknown; readonly close?: (resource: never) => unknown }>();
let isUsed = false;

/** Work that a resource starts belongs to the thread, and not to the task that happened to ask first. */
let outsideTask = <T>(work: () => T): T => work();

export function runResourcesWith(run: typeof outsideTask): void {
  outsideTask = run;
}

/** For a read that starts early and may never be awaited, as after `take`. The task does not wait for it at its end. */
export function readAhead<T>(start: () => Promise<T>): Promise<T> {
  return outsideTask(() => {
    const reading = start();
    reading.catch(() => {});
    return reading;
  });
}

function resourceOf<T>(id: string, create: () => T, close: ((resource: Awaited<T>) => unknown) | undefined): T {
  if (!resources.has(id)) {
    const value = outsideTask(create);
    resources.set(id, { value, close });
    // The next task tries again.
    if (value instanceof Promise) value.catch(() => resources.delete(id));
  }
  return resources.get(id)?.value as T;
}

shipByName("per-thread", { resourceOf });

/**
 * A resource that each thread makes when it first needs it, and that all its tasks then share, such as a connection
 * pool. Call the result to get it. If `create` is asynchronous, await that. `close` runs when the context stops.
 *
 * @example
 * ```ts
 * const seen = perThread(() => new Set<number>(), (set) => set.clear());
 * await sc.range(0, 3).map((n) => seen().add(n).has(n)).collect(); // => [true, true, true]
 * ```
 */
export function perThread<T>(create: () => T, close?: (resource: Awaited<T>) => unknown): () => T {
  if (typeof create !== "function" || (close !== undefined && typeof close !== "function")) {
    throw new SpindleError(
      `perThread takes (create, close), both functions, but was given ${showValue([create, close])}.`,
    );
  }
  isUsed ||= close !== undefined;
  const id = randomUUID();
  return () => resourceOf(id, create, close);
}

/** Whether the program has declared any resource, so that threads may have some to close. */
export function usesResources(): boolean {
  return isUsed;
}

/** Closes this thread's resources, the newest first. */
export async function closeResources(): Promise<void> {
  const all = [...resources.values()].reverse();
  resources.clear();
  for (const { value, close } of all) {
    try {
      await close?.((await value) as never);
    } catch (error) {
      log.warn(`A resource of perThread failed to close: ${messageOf(error)}`);
    }
  }
}
