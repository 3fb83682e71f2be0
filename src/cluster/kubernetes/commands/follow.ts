import type { Settings } from "../../../base/conf/settings.js";
import type { KubernetesApi } from "../api/client.js";
import type { Pod } from "../api/objects.js";
import { watchPods } from "../api/streams.js";
import { type Ending, type Standing, standingOf } from "../pods/standing.js";
import { kubernetesSettings, type Role } from "../settings.js";
import { WaitReporter } from "../waiting.js";

export interface FollowedPod {
  readonly api: KubernetesApi;
  readonly settings: Settings;
  readonly pod: Pod;
  readonly role: Role;
  /** Called once, when the container has run and so has a log. */
  onStarted?(): void;
}

const reportAfterMs = 10_000;

/** Waits until a pod's process has ended, or cannot start, and says meanwhile what it waits for. */
export async function untilEnded({ api, settings, pod, role, onStarted }: FollowedPod): Promise<Ending> {
  const { name, uid } = pod.metadata;
  const timeoutMs = settings.read(kubernetesSettings, "spindle.kubernetes.startTimeout");
  const done = new AbortController();
  const waits = new WaitReporter(api, done.signal);
  let standing: Standing = { kind: "waiting", hasNode: false };
  let stuckSinceMs: number | undefined;
  let hasStarted = false;

  const judge = (): void => {
    if (standing.kind === "stuck") {
      stuckSinceMs ??= performance.now();
      if (!standing.mayPass || performance.now() - stuckSinceMs >= timeoutMs) done.abort();
      else void waits.report(name, standing.reason);
    } else if (standing.kind === "ended") done.abort();
  };
  const ticker = setInterval(judge, 500);
  const reporter = setInterval(() => {
    if (standing.kind === "waiting") void waits.report(name, standing.reason);
  }, reportAfterMs);
  try {
    for await (const news of watchPods(api, { fieldSelector: `metadata.name=${name}` }, done.signal)) {
      if (news.kind === "listing") continue;
      const seen = news.kind === "listed" ? news.pods[0] : news.pod;
      const exists = seen?.metadata.uid === uid;
      standing = standingOf(exists ? seen : pod, role, !exists || news.kind === "deleted");
      const hasExited = standing.kind === "ended" && seen?.status?.containerStatuses?.some((c) => c.state?.terminated);
      if (!hasStarted && (standing.kind === "running" || hasExited)) {
        hasStarted = true;
        onStarted?.();
      }
      judge();
      if (done.signal.aborted) break;
    }
  } finally {
    clearInterval(ticker);
    clearInterval(reporter);
    done.abort();
  }
  const last = standing as Standing & { kind: "ended" | "stuck" };
  return last.kind === "ended" ? last : { kind: "ended", cause: "fault", reason: last.reason };
}
