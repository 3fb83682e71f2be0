import type { ContainerStatus, Pod } from "../api/objects.js";
import type { Role } from "../settings.js";
import { mainContainer } from "./names.js";

/** What a pod's status means for the process in it. Each `reason` is a sentence or two for the user. */
export type Standing =
  | { readonly kind: "waiting"; readonly hasNode: boolean; readonly reason?: string }
  /** The node has tried to start it. If it `mayPass`, the node tries again. */
  | { readonly kind: "stuck"; readonly reason: string; readonly mayPass: boolean }
  | { readonly kind: "running" }
  | Ending;

export interface Ending {
  readonly kind: "ended";
  /** `fault` is the application's doing, and `cluster` is an eviction or the like. */
  readonly cause: "success" | "fault" | "cluster" | "deletion";
  readonly reason: string;
  /** The end of what the process wrote. */
  readonly lastWords?: string;
}

const imageAdvice = "Check spark.kubernetes.container.image, and for a private registry its pullSecrets.";
const nodeAdvice = "Choose an image with Node.js 20.19 or later, or set spindle.kubernetes.node to its path.";

function sentence(text: string | undefined): string {
  const trimmed = text?.trim() ?? "";
  return trimmed === "" || trimmed.endsWith(".") ? trimmed : `${trimmed}.`;
}

function ended(cause: Ending["cause"], reason: string, lastWords?: string): Ending {
  return { kind: "ended", cause, reason: reason.trim(), lastWords: lastWords?.trim().slice(-2000) || undefined };
}

function exitOf({ state }: ContainerStatus, role: Role): Ending | undefined {
  if (!state?.terminated) return undefined;
  const { exitCode, reason, message } = state.terminated;
  const overhead = `spark.${role}.memoryOverhead`;
  if (exitCode === 0) return ended("success", "It exited.");
  if (reason === "OOMKilled") {
    const advice = `Raise ${overhead}, which covers Buffers and all else outside the heap.`;
    return ended("fault", `Kubernetes killed it for using more than its pod's memory (OOMKilled). ${advice}`);
  }
  if (reason === "ContainerStatusUnknown") return ended("cluster", "Its node lost its container.");
  if (reason === "StartError" || reason === "ContainerCannotRun" || (exitCode === 9 && message?.includes("option"))) {
    return ended("fault", `Node.js could not be started: ${sentence(message)} ${nodeAdvice}`);
  }
  // V8 gives up with SIGTRAP or SIGABRT. The first process of a container is not ended by those, and so crashes.
  if (exitCode === 133 || exitCode === 134 || (exitCode === 139 && /out of memory|OOM|Abort/.test(message ?? ""))) {
    return ended("fault", `Node aborted, which usually means that it ran out of memory. Raise spark.${role}.memory.`);
  }
  if (exitCode === 137) {
    return ended("fault", `Its process was ended by SIGKILL. If that was for lack of memory, raise ${overhead}.`);
  }
  if (exitCode === 143) return ended("cluster", "Its process was ended by SIGTERM.");
  return ended("fault", `Its process exited with code ${exitCode}.`, message);
}

function removalOf({ metadata, status = {} }: Pod, isGone: boolean): Ending | undefined {
  if (status.reason === "Evicted") {
    const ownLimit = /exceed(s|ed) (the|its) (total )?(local ephemeral storage )?limit/.test(status.message ?? "");
    return ended(ownLimit ? "fault" : "cluster", `Its node evicted its pod. ${sentence(status.message)}`);
  }
  if (!isGone && !metadata.deletionTimestamp) return undefined;
  const disruption = status.conditions?.find(({ type, status }) => type === "DisruptionTarget" && status === "True");
  if (!disruption) return ended("deletion", "Its pod was deleted.");
  const verb = disruption.reason === "PreemptionByScheduler" ? "preempted" : "evicted";
  return ended("cluster", `Its pod was ${verb}. ${sentence(disruption.message)}`);
}

function obstacleOf({ name, state }: ContainerStatus, pod: Pod): Standing | undefined {
  const { reason = "", message } = state?.waiting ?? {};
  if (/^(|ContainerCreating|PodInitializing)$/.test(reason)) return undefined;
  const image = pod.spec.containers.find((container) => container.name === name)?.image ?? `of ${name}`;
  const problem = `(${reason}): ${sentence(message)}`;
  if (!/Image|Registry/.test(reason)) return { kind: "stuck", reason: `It cannot start ${problem}`, mayPass: true };
  const mayPass = reason !== "InvalidImageName" && reason !== "ErrImageNeverPull";
  return { kind: "stuck", reason: `The image ${image} cannot be pulled ${problem} ${imageAdvice}`, mayPass };
}

/** `isGone` is for the last state of a pod that has been deleted. Sidecars may go on after the end. */
export function standingOf(pod: Pod, role: Role, isGone = false): Standing {
  const removal = removalOf(pod, isGone);
  if (removal) return removal;
  const { phase, reason, message, conditions, containerStatuses = [], initContainerStatuses = [] } = pod.status ?? {};
  const main = containerStatuses.find(({ name }) => name === mainContainer(pod).name);
  // A node that shuts down or turns the pod away says so, and then the exit code tells nothing.
  if (phase === "Failed" && reason) {
    const cause = reason === "DeadlineExceeded" ? "fault" : "cluster";
    return ended(cause, `Kubernetes ended its pod (${reason}). ${sentence(message)}`);
  }
  const exit = main && exitOf(main, role);
  if (exit) return exit;
  if (phase === "Failed") {
    const failed = initContainerStatuses.find(({ state }) => state?.terminated?.exitCode);
    const end = failed?.state?.terminated;
    if (end) return ended("fault", `The init container ${failed.name} exited with code ${end.exitCode}.`, end.message);
    return ended("cluster", "Its pod failed before it started.");
  }
  if (main?.state?.running) return { kind: "running" };
  for (const status of [...initContainerStatuses, ...(main ? [main] : [])]) {
    const obstacle = obstacleOf(status, pod);
    if (obstacle) return obstacle;
  }
  const unplaced = conditions?.find(({ type, status }) => type === "PodScheduled" && status === "False")?.message;
  return { kind: "waiting", hasNode: Boolean(pod.spec.nodeName), reason: unplaced && sentence(unplaced) };
}

export function describeEnding({ reason, lastWords }: Ending): string {
  return lastWords ? `${reason}\n${lastWords}` : reason;
}
