import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../../base/util/errors.js";
import type { ClusterAccess, LogChoice, LogPrinter } from "../../commands.js";
import { KubernetesApi } from "../api/client.js";
import { hasStatus } from "../api/errors.js";
import type { Pod } from "../api/objects.js";
import { labels, mainContainer } from "../pods/names.js";
import { existingPodsOf, isDriver, podsOf, standing } from "./applications.js";
import { printLog } from "./pod-log.js";

const lookIntervalMs = 1000;

const executorOf = ({ metadata }: Pod): string | undefined => metadata.labels?.[labels.executor];
const isLive = (pod: Pod): boolean => standing(pod).kind !== "ended";

function hasLog(pod: Pod): boolean {
  const state = pod.status?.containerStatuses?.find(({ name }) => name === mainContainer(pod).name)?.state;
  return Boolean(state?.running ?? state?.terminated);
}

function isChosen(pod: Pod, { driver, executor }: LogChoice): boolean {
  if (!driver && executor === undefined) return true;
  return isDriver(pod) ? driver === true : executorOf(pod) === executor;
}

function whyNoLogs(id: string, pods: readonly Pod[], choice: LogChoice): string {
  if (pods.some((pod) => isChosen(pod, choice) && isLive(pod))) return `${id} has no logs yet. Add --follow to wait.`;
  if (choice.executor !== undefined) {
    const known = pods.flatMap((pod) => executorOf(pod) ?? []).join(", ") || "none";
    return `${id} has no pod of executor ${choice.executor}. Its executors: ${known}. To keep the pods of ended ones, set spark.kubernetes.executor.deleteOnTermination=false.`;
  }
  if (choice.driver && !pods.some(isDriver))
    return `${id} runs in client mode, so its driver's output is where it started.`;
  return `${id} has no logs: its pods never started.`;
}

export async function logs(
  { settings }: ClusterAccess,
  id: string,
  choice: LogChoice,
  print: LogPrinter,
): Promise<void> {
  const api = new KubernetesApi(settings);
  let pods = await existingPodsOf(api, id);
  const printing = new Map<string, Promise<void>>();
  let failure: unknown;
  const show = (pod: Pod): Promise<void> => {
    const { name } = pod.metadata;
    const title = `${isDriver(pod) ? "driver" : `executor ${executorOf(pod)}`} (${name})`;
    const isOver = async (): Promise<boolean> => !pods.some((each) => each.metadata.name === name && isLive(each));
    return printLog(api, pod, (bytes) => print(title, bytes), choice.follow ? isOver : undefined).catch((error) => {
      // An executor's pod may be deleted at any moment.
      if (!hasStatus(error, 404)) failure ??= error;
    });
  };
  for (; ; pods = await podsOf(api, id)) {
    const inOrder = pods.toSorted((a, b) => Number(executorOf(a) ?? 0) - Number(executorOf(b) ?? 0));
    for (const pod of inOrder.filter((each) => isChosen(each, choice) && hasLog(each))) {
      if (!printing.has(pod.metadata.name)) printing.set(pod.metadata.name, show(pod));
      if (!choice.follow) await printing.get(pod.metadata.name);
    }
    if (!choice.follow || failure || !pods.some(isLive)) break;
    await sleep(lookIntervalMs);
  }
  if (!failure) await Promise.all(printing.values());
  if (failure) throw failure;
  if (printing.size === 0) throw new SpindleError(whyNoLogs(id, pods, choice));
}
