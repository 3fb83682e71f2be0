import { setTimeout as sleep } from "node:timers/promises";
import { entryOf } from "../../../base/util/collections.js";
import { SpindleError } from "../../../base/util/errors.js";
import { plural } from "../../../monitoring/ui/format.js";
import type { ApplicationFilter, ApplicationSummary, ClusterAccess } from "../../commands.js";
import { KubernetesApi } from "../api/client.js";
import type { Pod } from "../api/objects.js";
import { removeLeftovers } from "../leftovers.js";
import { annotations, applicationLabels, labels, mainContainer, selector } from "../pods/names.js";
import { parcelSecretsOf } from "../pods/parcel.js";
import { describeEnding, type Standing, standingOf } from "../pods/standing.js";
import { lastWarning } from "../waiting.js";

// Kubernetes keeps no record of applications, so one is known for as long as it has a pod.

const liveStates = ["PENDING", "RUNNING"];
const confirmationMs = 15_000;

export const isDriver = ({ metadata }: Pod): boolean => metadata.labels?.[labels.role] === "driver";
export const standing = (pod: Pod): Standing => standingOf(pod, isDriver(pod) ? "driver" : "executor");

export async function podsOf(api: KubernetesApi, id: string): Promise<Pod[]> {
  if (!/^spindle-[\da-f]{12}$/.test(id)) {
    throw new SpindleError(`"${id}" is not the id of an application on Kubernetes, such as spindle-0123456789ab.`);
  }
  return (await api.listPods({ labelSelector: selector(applicationLabels(id)) })).items;
}

export async function existingPodsOf(api: KubernetesApi, id: string): Promise<Pod[]> {
  const pods = await podsOf(api, id);
  if (pods.length > 0) return pods;
  throw new SpindleError(
    `${id} has no pod in the namespace ${api.namespace}. It has ended and its pods are deleted, or it needs another spark.kubernetes.namespace.`,
  );
}

function stateOf(own: Standing | undefined, executors: readonly Standing[]): string {
  if (own?.kind === "ended") return { success: "SUCCEEDED", deletion: "KILLED" }[own.cause as string] ?? "FAILED";
  const all = own ? [own] : executors;
  if (all.some(({ kind }) => kind === "running")) return "RUNNING";
  // Only a client-mode driver knows how its application ended.
  return all.some(({ kind }) => kind !== "ended") ? "PENDING" : "ENDED";
}

export function summarize(pods: readonly Pod[], nowMs = Date.now()): ApplicationSummary {
  const driver = pods.find(isDriver);
  const own = driver && standing(driver);
  const executors = pods.filter((pod) => pod !== driver).map(standing);
  const state = stateOf(own, executors);
  const { metadata } = driver ?? pods[0];
  const startedTime = Math.min(...pods.map((pod) => Date.parse(pod.metadata.creationTimestamp as string)));
  const ends = (driver ? [driver] : pods).map((pod) => {
    const status = pod.status?.containerStatuses?.find(({ name }) => name === mainContainer(pod).name);
    return Date.parse(status?.state?.terminated?.finishedAt ?? "") || nowMs;
  });
  const first = own ?? executors.find(({ kind }) => kind !== "ended");
  const running = executors.filter(({ kind }) => kind === "running").length;
  const summary = {
    id: metadata.labels?.[labels.application] as string,
    name: metadata.annotations?.[annotations.name] ?? "",
    user: metadata.annotations?.[annotations.user] ?? "",
    state,
    startedTime,
    elapsedMs: Math.max(0, Math.max(...ends) - startedTime),
    waitingAs: state === "PENDING" && first?.kind !== "running" ? first?.reason : undefined,
    diagnostics: own?.kind === "ended" && state === "FAILED" ? describeEnding(own) : undefined,
  };
  const held = [own?.kind === "running" && `the pod ${metadata.name}`, running > 0 && plural(running, "executor")];
  return {
    ...summary,
    uses: held.filter(Boolean).join(", ") || undefined,
    json: { ...summary, driverPod: driver?.metadata.name, executors: running },
  };
}

export async function status({ settings }: ClusterAccess, id: string): Promise<ApplicationSummary> {
  const api = new KubernetesApi(settings);
  const pods = await existingPodsOf(api, id);
  const summary = summarize(pods);
  if (summary.state !== "PENDING" || summary.waitingAs) return summary;
  const waitingAs = await lastWarning(api, (pods.find(isDriver) ?? pods[0]).metadata.name);
  return { ...summary, waitingAs, json: { ...summary.json, waitingAs } };
}

export async function list({ settings }: ClusterAccess, filter: ApplicationFilter): Promise<ApplicationSummary[]> {
  const labelSelector = `${labels.manager}=spindle,${labels.application}`;
  const byApplication = new Map<string | undefined, Pod[]>();
  for (const pod of (await new KubernetesApi(settings).listPods({ labelSelector })).items) {
    entryOf(byApplication, pod.metadata.labels?.[labels.application], () => []).push(pod);
  }
  return Array.from(byApplication.values(), (pods) => summarize(pods)).filter(
    ({ state, user }) => (filter.all || liveStates.includes(state)) && user === (filter.user ?? user),
  );
}

/** Kubernetes lets the other containers go on when the main one has ended. */
function hasLiveSidecar(pod: Pod): boolean {
  const { phase, containerStatuses = [] } = pod.status ?? {};
  const sidecars = containerStatuses.filter(({ name }) => name !== mainContainer(pod).name);
  return phase !== "Failed" && sidecars.some(({ state }) => !state?.terminated);
}

export async function kill(
  { settings }: ClusterAccess,
  id: string,
): Promise<{ application: ApplicationSummary; wasKilled: boolean }> {
  const api = new KubernetesApi(settings);
  const pods = await existingPodsOf(api, id);
  const driver = pods.find(isDriver);
  const before = summarize(pods);
  const isLive = liveStates.includes(before.state);
  if (driver && !isLive && !pods.some(hasLiveSidecar)) return { application: before, wasKilled: false };
  if (!driver && isLive) {
    throw new SpindleError(
      `${id} runs in client mode, and its driver would replace its pods. End the driver's process.`,
    );
  }
  if (driver && isLive) {
    // With its grace, so that a program that handles SIGTERM can finish.
    await api.delete("pods", driver.metadata.name, {});
    // A node that is out of reach never confirms the end.
    const graceMs = Number(driver.spec.terminationGracePeriodSeconds ?? 30) * 1000;
    const deadline = performance.now() + graceMs + confirmationMs;
    while (performance.now() < deadline && (await podsOf(api, id)).some(isDriver)) await sleep(250);
  }
  const secrets = [...new Set(pods.flatMap(parcelSecretsOf))];
  await removeLeftovers(api, { labelSelector: selector(applicationLabels(id)), keepsStarted: false, secrets });
  const state = isLive ? "KILLED" : before.state;
  const json = { ...before.json, state, executors: 0 };
  return { application: { ...before, state, json, uses: undefined }, wasKilled: isLive };
}
