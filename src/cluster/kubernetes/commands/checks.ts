import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { ClusterCheck } from "../../commands.js";
import { KubernetesApi } from "../api/client.js";
import { rbacAdvice } from "../api/errors.js";
import { guardLeftovers, removeLeftovers } from "../leftovers.js";
import { applicationLabels, mainContainer, selector, uniqueName } from "../pods/names.js";
import { packParcel, uploadParcel } from "../pods/parcel.js";
import { PodPlan } from "../pods/plan.js";
import { describeEnding } from "../pods/standing.js";
import { newApplicationId } from "../settings.js";
import { untilEnded } from "./follow.js";
import { printLog } from "./pod-log.js";

/** As in conf/kubernetes-rbac.yaml, less the right to events, which only improves messages. */
export const neededRights: Readonly<Record<string, readonly string[]>> = {
  pods: ["create", "list", "watch", "delete", "deletecollection"],
  "pods/log": ["get"],
  secrets: ["create", "delete"],
};

const trialSeconds = 120;

async function checkServer(settings: Settings): Promise<string> {
  const api = new KubernetesApi(settings);
  const { gitVersion } = await api.call<{ gitVersion?: string }>({ action: "tell its version", path: "/version" });
  if (!gitVersion) throw new SpindleError(`${api.access.url.origin} is not a Kubernetes API server.`);
  return `Kubernetes ${gitVersion} at ${api.access.url.origin}, with ${api.access.source}`;
}

async function checkRights(settings: Settings): Promise<string> {
  const api = new KubernetesApi(settings);
  const { namespace } = api;
  const missing: string[] = [];
  for (const [name, verbs] of Object.entries(neededRights)) {
    const [resource, subresource] = name.split("/");
    for (const verb of verbs) {
      const { status } = await api.call<{ status: { allowed: boolean } }>({
        action: "say what you may do",
        method: "POST",
        path: "/apis/authorization.k8s.io/v1/selfsubjectaccessreviews",
        body: { spec: { resourceAttributes: { namespace, verb, resource, subresource } } },
      });
      if (!status.allowed) missing.push(`${verb} ${name}`);
    }
  }
  if (missing.length > 0) throw new SpindleError(`In ${namespace} you may not ${missing.join(", ")}. ${rbacAdvice}`);
  return `you may manage pods and Secrets in ${namespace}`;
}

/** Quotas, admission policies and the service account are checked as for a real pod. */
async function checkDriverPod(settings: Settings): Promise<string> {
  const name = uniqueName("doctor");
  const wanted = new PodPlan(settings, "driver", newApplicationId()).describe({ name, secrets: [name] });
  const { spec } = await new KubernetesApi(settings).createPod(wanted, { dryRun: "All" });
  const accepted = `a driver's pod would be accepted, with the service account ${spec.serviceAccountName}`;
  // Asking what another account may do takes a right that submitters lack.
  if (spec.serviceAccountName !== "default") return accepted;
  return `${accepted}, which usually may not create executors. ${rbacAdvice}`;
}

/** Runs a pod like an executor's, whose runtime is one line. */
async function checkExecutorPod(settings: Settings): Promise<string> {
  const api = new KubernetesApi(settings);
  const id = newApplicationId();
  const name = uniqueName("doctor");
  const plan = new PodPlan(settings, "executor", id);
  const runtime = new Map([["kubernetes-executor.js", Buffer.from("console.log(process.version)")]]);
  const parcel = await packParcel(settings, { name, launch: {}, keys: plan.hiddenKeys }, runtime);
  const secrets = [...parcel.secrets.keys()];
  const leftovers = { labelSelector: selector(applicationLabels(id)), keepsStarted: false, secrets };
  const remove = () => removeLeftovers(api, leftovers);
  const release = guardLeftovers(settings, leftovers);
  const deadline = AbortSignal.timeout(trialSeconds * 1000);
  // Deleting the pod ends the wait for it.
  deadline.addEventListener("abort", remove);
  try {
    await uploadParcel(api, parcel, { labels: applicationLabels(id) }, deadline);
    const pod = await api.createPod(plan.describe({ name, secrets, executorId: "1" }));
    const ending = await untilEnded({ api, settings, pod, role: "executor" });
    if (deadline.aborted) throw new SpindleError(`A trial pod did not run within ${trialSeconds} s.`);
    if (ending.cause !== "success") throw new SpindleError(`A trial pod failed. ${describeEnding(ending)}`);
    let version = "";
    await printLog(api, pod, async (bytes) => {
      version += bytes;
    });
    return `a pod ran Node.js ${version.trim()} from ${mainContainer(pod).image}`;
  } finally {
    deadline.removeEventListener("abort", remove);
    await remove();
    release();
  }
}

export const checks: readonly ClusterCheck[] = [
  { name: "API server", needs: [], run: ({ settings }) => checkServer(settings) },
  { name: "Rights", needs: ["API server"], run: ({ settings }) => checkRights(settings) },
  { name: "Driver's pod", needs: ["API server", "Rights"], run: ({ settings }) => checkDriverPod(settings) },
  { name: "Executor's pod", needs: ["API server", "Rights"], run: ({ settings }) => checkExecutorPod(settings) },
];
