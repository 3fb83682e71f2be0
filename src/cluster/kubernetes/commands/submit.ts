import { relative, sep } from "node:path";
import type { Settings } from "../../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { ClusterAccess, ClusterSubmission } from "../../commands.js";
import { filesUnder } from "../../remote/archive.js";
import { takeLocalFiles } from "../../remote/driver-files.js";
import { withoutLogin } from "../api/access.js";
import { KubernetesApi } from "../api/client.js";
import { ApiError, hasStatus } from "../api/errors.js";
import { ownerReference, type Pod } from "../api/objects.js";
import { removeLeftovers } from "../leftovers.js";
import { type DriverPodLaunch, programFolder, workFolder } from "../pods/launch.js";
import { applicationLabels, selector, uniqueName } from "../pods/names.js";
import { packParcel, parcelSecretsOf, uploadParcel } from "../pods/parcel.js";
import { PodPlan } from "../pods/plan.js";
import { describeEnding, type Ending } from "../pods/standing.js";
import { templateFile } from "../pods/template.js";
import { kubernetesSettings, newApplicationId } from "../settings.js";
import { untilEnded } from "./follow.js";
import { printLog } from "./pod-log.js";

const executorTemplate = "__spindle_executor_template__";

async function packDriver(api: KubernetesApi, access: ClusterAccess, id: string, { program }: ClusterSubmission) {
  const { files, settings } = takeLocalFiles(access.settings);
  const plan = new PodPlan(settings, "driver", id);
  const name = uniqueName(settings.get("spark.app.name") ?? "");
  const template = templateFile(settings, "executor");
  const launch: DriverPodLaunch = {
    main: relative(program.folder, program.main).replaceAll(sep, "/"),
    source: program.source,
    args: program.args,
    files: files.map(({ path: _, ...file }) => file),
    parcelName: name,
    settings: {
      ...withoutLogin(settings),
      ...(await access.fileSystems.exportSettings()),
      "spark.kubernetes.namespace": api.namespace,
      ...(template && { "spark.kubernetes.executor.podTemplateFile": `${workFolder}/${executorTemplate}` }),
    },
  };
  const entries = new Map([
    ...filesUnder(program.folder, `${programFolder}/`),
    ...files.map(({ link, path }) => [link, path] as const),
    ...(template ? [[executorTemplate, template] as const] : []),
  ]);
  const parcel = await packParcel(settings, { name, launch, keys: plan.hiddenKeys, files: entries });
  const podName = settings.read(kubernetesSettings, "spark.kubernetes.driver.pod.name") ?? `${name}-driver`;
  return { parcel, pod: plan.describe({ name: podName, secrets: [...parcel.secrets.keys()] }) };
}

function removeApplication(api: KubernetesApi, id: string, pod: Pod): Promise<void> {
  const labelSelector = selector(applicationLabels(id));
  return removeLeftovers(api, { labelSelector, keepsStarted: false, secrets: parcelSecretsOf(pod) });
}

/** The pod comes first, so that each Secret has its owner from the start. The node waits for them. */
async function start(api: KubernetesApi, access: ClusterAccess, id: string, submission: ClusterSubmission) {
  const { signal } = submission;
  // Faults in the executors' settings show here, and not in the driver's log.
  new PodPlan(access.settings, "executor", id);
  const [{ parcel, pod: wanted }] = await Promise.all([
    packDriver(api, access, id, submission),
    // A wrong address or log-in shows here, while there is nothing to remove.
    api.listPods({ labelSelector: selector(applicationLabels(id)) }, signal),
  ]);
  signal.throwIfAborted();
  let pod: Pod | undefined;
  try {
    pod = await api.createPod(wanted, { signal });
    const ownerReferences = [ownerReference(pod.metadata.name, pod.metadata.uid as string)];
    await uploadParcel(api, parcel, { labels: applicationLabels(id), ownerReferences }, signal);
    signal.throwIfAborted();
    return pod;
  } catch (error) {
    if (pod || (error instanceof ApiError && error.trouble === "passing")) await removeApplication(api, id, wanted);
    throw error;
  }
}

/** `shown` is "none" if the driver never ran, and "partial" if its log could not be read to the end. */
async function wait(api: KubernetesApi, settings: Settings, pod: Pod, { print }: ClusterSubmission) {
  let ending: Ending | undefined;
  let printing: Promise<"whole" | "partial"> | undefined;
  const onStarted = (): void => {
    const isOver = async (): Promise<boolean> => ending !== undefined;
    printing = printLog(api, pod, (bytes) => print("stdout", bytes), isOver).then(
      () => "whole",
      (error) => {
        if (!hasStatus(error, 404)) log.warn(`The driver's output is not shown in full. ${messageOf(error)}`);
        return "partial";
      },
    );
  };
  ending = await untilEnded({ api, settings, pod, role: "driver", onStarted });
  return { ending, shown: (await printing) ?? "none" };
}

export async function submit(access: ClusterAccess, submission: ClusterSubmission): Promise<void> {
  const { settings } = access;
  const api = new KubernetesApi(settings);
  const id = newApplicationId();
  const pod = await start(api, access, id, submission);
  submission.onSubmitted(id, undefined);
  if (!settings.read(kubernetesSettings, "spark.kubernetes.submission.waitAppCompletion")) {
    return submission.print("stdout", `${id}\n`);
  }
  const { ending, shown } = await wait(api, settings, pod, submission);
  // The executors that the user wants kept would go with their owner.
  const isWanted =
    !settings.read(kubernetesSettings, "spindle.kubernetes.driver.deleteOnTermination") ||
    !settings.read(kubernetesSettings, "spark.kubernetes.executor.deleteOnTermination");
  // A pod that never ran might still start later, after we have said that it failed.
  if (shown === "none" || (shown === "whole" && !isWanted)) await removeApplication(api, id, pod);
  if (ending.cause === "success") return;
  if (ending.cause === "deletion") throw new SpindleError(`${id} was killed: its driver's pod was deleted.`);
  throw new SpindleError(`The driver of ${id} failed. ${shown === "whole" ? ending.reason : describeEnding(ending)}`);
}
