import { log } from "../../base/util/log.js";
import type { KubernetesApi } from "./api/client.js";
import type { List } from "./api/objects.js";
import { parcelVolume } from "./pods/parcel.js";

const quietMs = 50_000;

/** A pod's status does not say that a volume cannot be mounted, but its events do. The right to list them is optional. */
export async function lastWarning(api: KubernetesApi, pod: string, signal?: AbortSignal): Promise<string | undefined> {
  type PodEvent = { message?: string; count?: number; lastTimestamp?: string | null };
  const query = { fieldSelector: `involvedObject.name=${pod},type=Warning` };
  const events = await api
    .call<List<PodEvent>>({ action: "list events", path: "events", query, signal })
    .catch(() => {});
  // A driver's pod is made just before its Secrets, so the first tries to mount them may fail.
  const telling = events?.items.filter(({ message, count = 1 }) => count > 5 || !message?.includes(parcelVolume));
  return telling?.toSorted((a, b) => (a.lastTimestamp ?? "").localeCompare(b.lastTimestamp ?? "")).at(-1)?.message;
}

/** Says why pods wait, without saying the same for each of them. */
export class WaitReporter {
  private readonly said = new Map<string, number>();

  constructor(
    private readonly api: KubernetesApi,
    private readonly signal: AbortSignal,
  ) {}

  async report(pod: string, known: string | undefined): Promise<void> {
    const reason = known ?? (await lastWarning(this.api, pod, this.signal));
    if (reason === undefined || this.signal.aborted) return;
    const now = performance.now();
    for (const [text, time] of this.said) if (now - time > quietMs) this.said.delete(text);
    const gist = reason.replaceAll(pod, "");
    if (this.said.has(gist)) return;
    this.said.set(gist, now);
    log.warn(`Waiting for the pod ${pod}. ${reason}`);
  }
}
