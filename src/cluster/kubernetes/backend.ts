import { hostname, networkInterfaces } from "node:os";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";
import type { ApplicationIdentity, ApplicationStart, BackendListener, ClusterBackend } from "../backend.js";
import { clientDriverHost } from "../remote/driver-host.js";
import { withoutLogin } from "./api/access.js";
import { KubernetesApi } from "./api/client.js";
import { ApiError } from "./api/errors.js";
import { type OwnerReference, ownerReference } from "./api/objects.js";
import { ExecutorPool } from "./executor-pool.js";
import { guardLeftovers, type Leftovers, removeLeftovers } from "./leftovers.js";
import type { ExecutorPodLaunch } from "./pods/launch.js";
import { applicationLabels, labels, selector, uniqueName } from "./pods/names.js";
import { packParcel, uploadParcel } from "./pods/parcel.js";
import { PodPlan } from "./pods/plan.js";
import { kubernetesSettings, podVariables } from "./settings.js";

export function createKubernetesBackend(settings: Settings): ClusterBackend {
  if (!process.env[podVariables.applicationId] && settings.get("spark.submit.deployMode") === "cluster") {
    throw new SpindleError(
      "A program cannot move itself to the cluster. Start it with spindle submit --master k8s://... --deploy-mode cluster, or use client mode.",
    );
  }
  return new KubernetesBackend(settings);
}

/** The driver asks the API server for its executors' pods itself, in both deploy modes. */
class KubernetesBackend implements ClusterBackend {
  private readonly api: KubernetesApi;
  private readonly applicationId: string;
  private readonly plan: PodPlan;
  private readonly stopping = new AbortController();
  private readonly inDriverPod = process.env[podVariables.applicationId] !== undefined;
  private starting: Promise<void> | undefined;
  private pool: ExecutorPool | undefined;
  private made: { leftovers: Leftovers; release(): void } | undefined;
  private wasTurnedAway = false;
  private wanted = 0;

  constructor(private readonly settings: Settings) {
    this.api = new KubernetesApi(settings);
    this.applicationId = settings.get("spark.app.id") as string;
    this.plan = new PodPlan(settings, "executor", this.applicationId);
  }

  /** In cluster mode, `spark.driver.host` is meant for the machine that submitted. */
  async driverHost(): Promise<{ bind: string; advertise: string }> {
    const host = process.env[podVariables.address] as string;
    return this.inDriverPod ? { bind: host, advertise: host } : clientDriverHost(this.settings, this.api.access.url);
  }

  async start(application: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity> {
    this.starting = this.prepare(application, listener);
    await this.starting;
    return { applicationId: this.applicationId };
  }

  /** Each executor has an address of its own, so the demand's hosts say nothing about nodes. */
  setDemand(demand: ExecutorDemand): void {
    this.wanted = demand.executors;
    this.pool?.handle({ kind: "demandChanged", executors: this.wanted });
  }

  killExecutor(executorId: string): void {
    this.pool?.handle({ kind: "killRequested", executorId });
  }

  /** Only a request that is under way keeps the process alive, and that is soon over. */
  setBusy(): void {}

  async stop(): Promise<void> {
    this.stopping.abort(new SpindleError("The SparkContext was stopped while it was starting."));
    await this.starting?.catch(() => {});
    await this.pool?.settled();
    if (!this.made) return;
    await removeLeftovers(this.api, this.made.leftovers, !this.wasTurnedAway);
    this.made.release();
  }

  private async prepare({ driver, secret }: ApplicationStart, listener: BackendListener): Promise<void> {
    const { api, settings, plan, applicationId } = this;
    const { signal } = this.stopping;
    const name = uniqueName(settings.get("spark.app.name") ?? "");
    const ownLabels = { ...applicationLabels(applicationId), [labels.pool]: name };
    const labelSelector = selector(ownLabels);
    const launch: ExecutorPodLaunch = { driver, settings: withoutLogin(settings), secret: secret.toString("base64") };
    const [parcel, owner] = await Promise.all([
      packParcel(settings, { name, launch, keys: plan.hiddenKeys }),
      this.findOwner(),
      // A wrong address or log-in shows here, while there is nothing to remove.
      api.listPods({ labelSelector }, signal),
    ]);
    signal.throwIfAborted();
    const secrets = [...parcel.secrets.keys()];
    const keepsStarted = !settings.read(kubernetesSettings, "spark.kubernetes.executor.deleteOnTermination");
    const leftovers = { labelSelector, keepsStarted, secrets };
    this.made = { leftovers, release: guardLeftovers(settings, leftovers) };
    await uploadParcel(api, parcel, { labels: ownLabels, ownerReferences: owner && [owner] }, signal).catch((error) => {
      this.wasTurnedAway = error instanceof ApiError && error.status === 403 && error.trouble === "final";
      throw error;
    });
    signal.throwIfAborted();
    if (!this.inDriverPod) log.notice(`Started ${applicationId} in the namespace ${api.namespace}`);

    const prefix = settings.read(kubernetesSettings, "spark.kubernetes.executor.podNamePrefix") ?? name;
    const podName = (executorId: string): string => `${prefix}-exec-${executorId}`;
    const describe = (executorId: string) =>
      plan.describe({ name: podName(executorId), executorId, pool: name, secrets, owner });
    this.pool = new ExecutorPool({ api, settings, labelSelector, podName, describe, listener, signal });
    this.pool.handle({ kind: "demandChanged", executors: this.wanted });
  }

  /** The pod that this process runs in, if it is in the executors' namespace. Deleting it then deletes them. */
  private async findOwner(): Promise<OwnerReference | undefined> {
    const { api } = this;
    const { env } = process;
    const given = this.settings.read(kubernetesSettings, "spark.kubernetes.driver.pod.name");
    const name = this.inDriverPod ? env[podVariables.name] : (given ?? (env.KUBERNETES_SERVICE_HOST && hostname()));
    if (!name) return undefined;
    const pod = await api.findPod(name);
    if (!pod && (given || this.inDriverPod)) {
      const advice = this.inDriverPod ? "Executors run in their driver's namespace" : "Check that setting";
      const subject = this.inDriverPod ? "The driver's pod" : "spark.kubernetes.driver.pod.name";
      throw new SpindleError(`${subject} is ${name}, but ${api.namespace} has no such pod. ${advice}.`);
    }
    const addresses = Object.values(networkInterfaces()).flatMap((list) => list?.map(({ address }) => address));
    const isOwn = pod && (given || this.inDriverPod || addresses.includes(pod.status?.podIP));
    return isOwn ? ownerReference(name, pod.metadata.uid as string) : undefined;
  }
}
