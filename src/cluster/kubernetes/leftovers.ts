import { spawn, spawnSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import type { Socket } from "node:net";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { entryPath } from "../../base/util/runtime.js";
import type { KubernetesApi } from "./api/client.js";
import { podVariables } from "./settings.js";

/** What must go when a driver ends. */
export interface Leftovers {
  readonly labelSelector: string;
  /** Pods that have started are kept, for their logs. They end when their driver does. */
  readonly keepsStarted: boolean;
  readonly secrets: readonly string[];
}

/** What `reaper-main.ts` reads from its standard input. */
export interface ReapRequest {
  readonly settings: Readonly<Record<string, string>>;
  readonly leftovers: Leftovers;
  readonly delayMs: number;
}

const patienceMs = 15_000;
/** Long enough for the requests of a driver that has just died to take effect. */
const settlingMs = 1000;

/** Never rejects: what cannot be removed gets a warning. An executor has nothing to save, so it gets no grace. */
export async function removeLeftovers(api: KubernetesApi, leftovers: Leftovers, mayWarn = true): Promise<void> {
  const { labelSelector, keepsStarted, secrets } = leftovers;
  const signal = AbortSignal.timeout(patienceMs);
  const fieldSelector = keepsStarted ? "status.phase=Pending" : undefined;
  const results = await Promise.allSettled([
    api.delete("pods", undefined, { labelSelector, fieldSelector, gracePeriodSeconds: 0 }, signal),
    ...secrets.map((name) => api.delete("secrets", name, {}, signal)),
  ]);
  const failure = results.find((result) => result.status === "rejected");
  if (!failure || !mayWarn) return;
  const command = `kubectl delete pods,secrets -n ${api.namespace} -l ${labelSelector}`;
  log.warn(`Pods or Secrets may be left. ${messageOf(failure.reason)} Remove them with: ${command}`);
}

/** Sees to it that they are removed however this process ends. Returns the function that calls that off. */
export function guardLeftovers(settings: Settings, leftovers: Leftovers): () => void {
  // In a driver's pod, the program's parent outlives it.
  const file = process.env[podVariables.leftoversFile];
  if (file) {
    appendFileSync(file, `${JSON.stringify(leftovers)}\n`);
    return () => {};
  }
  const request = (delayMs: number): string => JSON.stringify({ settings: settings.entries, leftovers, delayMs });
  const args = [entryPath("kubernetes-reaper")];
  const options = { env: { ...process.env, NODE_OPTIONS: undefined }, windowsHide: true };
  // Its input ends when this process does, even by SIGKILL.
  const watcher = spawn(process.execPath, args, { ...options, detached: true, stdio: ["pipe", "ignore", "ignore"] });
  watcher.on("error", (error) => log.warn(`If this process is killed, its pods will be left: ${error.message}.`));
  watcher.stdin.on("error", () => {}).write(request(settlingMs));
  watcher.unref();
  (watcher.stdin as Socket).unref();
  // In a container, the watcher would not outlive us. An exiting process can still wait for a child.
  const atExit = (): void => {
    const stdio = ["pipe", "ignore", "inherit"] as const;
    spawnSync(process.execPath, args, { ...options, input: request(0), stdio: [...stdio], timeout: 2 * patienceMs });
  };
  process.once("exit", atExit);
  return () => {
    process.off("exit", atExit);
    watcher.kill("SIGKILL");
  };
}
