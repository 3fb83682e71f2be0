import type { Settings } from "../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { BackendListener } from "../backend.js";
import { failureLimits } from "../remote/executor-failures.js";
import { type AllocatorCommand, type AllocatorEvent, PodAllocator } from "./allocator.js";
import type { KubernetesApi } from "./api/client.js";
import { ApiError } from "./api/errors.js";
import type { Pod } from "./api/objects.js";
import { watchPods } from "./api/streams.js";
import { labels } from "./pods/names.js";
import { standingOf } from "./pods/standing.js";
import { kubernetesSettings } from "./settings.js";
import { WaitReporter } from "./waiting.js";

export interface PoolParts {
  readonly api: KubernetesApi;
  readonly settings: Settings;
  readonly labelSelector: string;
  readonly listener: BackendListener;
  /** Stops the pool. Its pods are then the caller's to remove. */
  readonly signal: AbortSignal;
  podName(executorId: string): string;
  describe(executorId: string): Pod;
}

const tickMs = 500;
const deleteRetryMs = 10_000;

/** Feeds the allocator with what the API server says, and carries out its commands. */
export class ExecutorPool {
  private readonly allocator: PodAllocator;
  private readonly waits: WaitReporter;
  private readonly creations = new Set<Promise<void>>();
  private readonly deletions = new Set<string>();

  constructor(private readonly parts: PoolParts) {
    const { api, settings, signal, listener } = parts;
    this.allocator = new PodAllocator({
      ...failureLimits(settings),
      batchSize: settings.read(kubernetesSettings, "spark.kubernetes.allocation.batch.size"),
      maxPending: settings.read(kubernetesSettings, "spark.kubernetes.allocation.maxPendingPods"),
      pauseMs: settings.read(kubernetesSettings, "spark.kubernetes.allocation.batch.delay"),
      startTimeoutMs: settings.read(kubernetesSettings, "spindle.kubernetes.startTimeout"),
      deletesEnded: settings.read(kubernetesSettings, "spark.kubernetes.executor.deleteOnTermination"),
    });
    this.waits = new WaitReporter(api, signal);
    const ticker = setInterval(() => this.handle({ kind: "tick" }), tickMs).unref();
    signal.addEventListener("abort", () => clearInterval(ticker));
    this.watch().catch((error) => listener.failed(error));
  }

  handle(event: AllocatorEvent): void {
    if (this.parts.signal.aborted) return;
    for (const command of this.allocator.handle(event, performance.now())) this.carryOut(command);
  }

  /** Resolves once no pod is being created. */
  async settled(): Promise<void> {
    await Promise.all(this.creations);
  }

  private async watch(): Promise<void> {
    const { api, labelSelector, signal } = this.parts;
    const see = (pod: Pod, isGone: boolean): void => {
      const { labels: given, deletionTimestamp } = pod.metadata;
      const executorId = given?.[labels.executor];
      const isGoing = isGone || deletionTimestamp !== undefined;
      if (executorId)
        this.handle({ kind: "podSeen", executorId, isGoing, standing: standingOf(pod, "executor", isGone) });
    };
    for await (const news of watchPods(api, { labelSelector }, signal)) {
      if (news.kind === "listing") this.handle({ kind: "listStarted" });
      else if (news.kind !== "listed") see(news.pod, news.kind === "deleted");
      else {
        for (const pod of news.pods) see(pod, false);
        this.handle({ kind: "listEnded" });
      }
    }
  }

  private carryOut(command: AllocatorCommand): void {
    const { listener, podName } = this.parts;
    switch (command.kind) {
      case "create": {
        const creation = this.create(command.executorId).finally(() => this.creations.delete(creation));
        this.creations.add(creation);
        break;
      }
      case "delete":
        void this.delete(command.executorId);
        break;
      case "reportExit":
        log.info(`The pod ${podName(command.executorId)} has ended. ${command.reason}`);
        listener.executorExited(command.executorId, command.reason, command.causedByApp);
        break;
      case "reportWait":
        void this.waits.report(podName(command.executorId), command.reason);
        break;
      case "giveUp":
        listener.failed(new SpindleError(command.reason));
    }
  }

  private async create(executorId: string): Promise<void> {
    const { api, describe, signal } = this.parts;
    const event = await api.createPod(describe(executorId), { signal }).then(
      (): AllocatorEvent => ({ kind: "created", executorId }),
      (error): AllocatorEvent => {
        const trouble = error instanceof ApiError ? error.trouble : "final";
        return { kind: "notCreated", executorId, trouble, reason: messageOf(error) };
      },
    );
    this.handle(event);
  }

  private async delete(executorId: string): Promise<void> {
    const { api, podName, signal } = this.parts;
    if (this.deletions.has(executorId)) return;
    this.deletions.add(executorId);
    try {
      await api.delete("pods", podName(executorId), { gracePeriodSeconds: 0 }, signal);
    } catch (error) {
      if (signal.aborted) return;
      log.warn(messageOf(error));
      const mayPass = error instanceof ApiError && error.trouble === "passing";
      if (mayPass) setTimeout(() => this.handle({ kind: "notDeleted", executorId }), deleteRetryMs).unref();
    } finally {
      this.deletions.delete(executorId);
    }
  }
}
