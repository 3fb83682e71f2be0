import { randomBytes } from "node:crypto";
import { decimal, duration, flag, integer, list, oneOf, type Setting, size, text } from "../../base/conf/setting.js";

export type Role = "driver" | "executor";

/** What Spindle tells the process in a pod that it made. */
export const podVariables = {
  name: "SPINDLE_POD_NAME",
  address: "SPINDLE_POD_IP",
  executorId: "SPINDLE_EXECUTOR_ID",
  localFolders: "SPINDLE_LOCAL_DIRS",
  /** This and the next are set for a cluster-mode driver alone. */
  applicationId: "SPINDLE_POD_APPLICATION",
  leftoversFile: "SPINDLE_POD_LEFTOVERS",
} as const;

export function newApplicationId(): string {
  return `spindle-${randomBytes(6).toString("hex")}`;
}

function matching(pattern: RegExp, expects: string): (doc: string) => Setting<string> & { fallback: undefined } {
  const parse = (value: string): string | undefined => (pattern.test(value.trim()) ? value.trim() : undefined);
  return (doc) => ({ fallback: undefined, doc, expects, parse });
}

const cpus = matching(/^(\d*\.?\d+|\d+m)$/, "a number of cores such as 2, 0.5 or 500m");
const shortName = matching(/^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/, "up to 63 lowercase letters, digits and dashes");
const namePrefix = matching(/^[a-z\d]([a-z\d-]{0,38}[a-z\d])?$/, "up to 40 lowercase letters, digits and dashes");

function roleSettings<R extends Role>(role: R, whose: string) {
  const table = {
    "container.image": text(undefined, `The image of ${whose} pod, if it differs.`),
    "request.cores": cpus(`The CPU that ${whose} pod requests. By default \`spark.${role}.cores\`.`),
    "limit.cores": cpus(`The CPU limit of ${whose} pod. By default none.`),
    podTemplateFile: text(undefined, `A local YAML or JSON file with the pod that ${whose} pod starts from.`),
    podTemplateContainerName: text(undefined, `The container in it that runs the ${role}. By default the first.`),
    "scheduler.name": text(undefined, `The scheduler of ${whose} pod, if it differs.`),
  };
  return prefixed(`spark.kubernetes.${role}.`, table);
}

function loginSettings<P extends string>(prefix: P, when: string) {
  return prefixed(`spark.kubernetes.authenticate.${prefix}`, {
    caCertFile: text(undefined, `The authority of the API server's certificate, ${when}.`),
    clientCertFile: text(undefined, `A certificate to log in with, ${when}.`),
    clientKeyFile: text(undefined, "That certificate's key."),
    oauthTokenFile: text(undefined, `A file with a token to log in with, ${when}.`),
    oauthToken: text(undefined, "The token itself. A file keeps it out of the settings."),
  });
}

function prefixed<P extends string, T extends object>(prefix: P, table: T) {
  const entries = Object.entries(table).map(([name, setting]) => [prefix + name, setting]);
  return Object.fromEntries(entries) as { [N in keyof T & string as `${P}${N}`]: T[N] };
}

export const kubernetesSettings = {
  "spark.kubernetes.namespace": shortName(
    "The namespace of the pods. By default that of the kubeconfig's context or the service account, or else `default`.",
  ),
  "spark.kubernetes.context": text(
    undefined,
    "The kubeconfig's context. By default the current one, or else one for the master's address.",
  ),
  "spark.kubernetes.container.image": text(
    undefined,
    "An image with Node.js. By default `node:N-slim`, where N is the major version that submits.",
  ),
  "spark.kubernetes.container.image.pullPolicy": oneOf(
    "Always",
    "Never",
    "IfNotPresent",
  )(undefined, "When nodes pull the image. By default the template's choice, or else `IfNotPresent`."),
  "spark.kubernetes.container.image.pullSecrets": list("", "Secrets with the log-ins of private registries."),
  "spindle.kubernetes.node": text("node", "The command that starts Node.js in the image."),
  "spark.kubernetes.authenticate.driver.serviceAccountName": text(
    undefined,
    "The service account with which a cluster-mode driver creates executors.",
  ),
  "spark.kubernetes.authenticate.executor.serviceAccountName": text(
    undefined,
    "The executors' service account. By default the driver's, without its token.",
  ),
  "spark.kubernetes.driver.pod.name": text(
    undefined,
    "In cluster mode, the name for the driver's pod. In client mode, the pod that the driver runs in, which then owns the executors.",
  ),
  "spark.kubernetes.executor.podNamePrefix": namePrefix(
    "The start of the executors' pod names. By default the application's name and some random digits.",
  ),
  "spark.kubernetes.driver.master": text(
    undefined,
    "The API server's address for a cluster-mode driver. By default the one that Kubernetes gives to every pod.",
  ),
  "spark.kubernetes.scheduler.name": text(undefined, "The scheduler that places the pods."),
  "spark.kubernetes.memoryOverheadFactor": decimal(0, 100)(
    "0.1",
    "A pod's memory beyond the heap, as a share of the heap, unless `memoryOverhead` is set. It is at least 384m.",
  ),
  "spark.kubernetes.local.dirs.tmpfs": flag("false", "Keep scratch files in memory, where they count to the limit."),
  ...roleSettings("driver", "the driver's"),
  ...roleSettings("executor", "an executor's"),
  "spark.kubernetes.allocation.batch.size": integer(1)("10", "The most executors' pods that wait for a node at once."),
  "spark.kubernetes.allocation.batch.delay": duration("ms")(
    "1s",
    "The pause before a pod that failed or was refused is asked for again. It doubles with each refusal, up to 16 times.",
  ),
  "spark.kubernetes.allocation.maxPendingPods": integer(1)(undefined, "The most executors' pods that have yet to run."),
  "spindle.kubernetes.startTimeout": duration()(
    "1min",
    "How long a container may fail to start, as when its image cannot be pulled. Waiting for room has no limit.",
  ),
  "spark.kubernetes.executor.deleteOnTermination": flag("true", "Delete an executor's pod when it has ended."),
  "spindle.kubernetes.driver.deleteOnTermination": flag(
    "true",
    "Have `spindle submit` delete the driver's pod when it has ended and its whole log has been shown.",
  ),
  "spark.kubernetes.submission.waitAppCompletion": flag(
    "true",
    "Whether `spindle submit` waits for a cluster-mode application.",
  ),
  "spindle.kubernetes.maxUploadSize": size()(
    "64m",
    "The most that the program, its packages and its files may take when compressed, since they travel in Secrets.",
  ),
  "spindle.kubernetes.requestTimeout": duration()("30s", "How long the API server may take to answer."),
  "spindle.kubernetes.retryTimeout": duration()("1min", "How long a request is repeated while the API server is away."),
  "spark.kubernetes.trust.certificates": flag("false", "Accept any certificate from the API server. This is unsafe."),
  ...loginSettings("", "in place of the kubeconfig's"),
  ...loginSettings("submission.", "for submitting in cluster mode"),
  ...loginSettings("driver.mounted.", "as a path in a cluster-mode driver's pod"),
};

function roleFamilies(role: Role, whose: string): Record<string, string> {
  return prefixed(`spark.kubernetes.${role}.`, {
    "label.": `A label of ${whose} pod.`,
    "annotation.": `An annotation of ${whose} pod.`,
    "node.selector.": `A label that the node of ${whose} pod must have.`,
    "secrets.": `The path at which the Secret NAME is mounted in ${whose} pod.`,
    "secretKeyRef.": `An environment variable of ${whose} pod, from a Secret, as SECRET:KEY.`,
    "volumes.": `A volume of ${whose} pod, where NAME is TYPE.VOLUME.mount.KEY or TYPE.VOLUME.options.KEY.`,
  });
}

export const kubernetesFamilies: Record<string, string> = {
  "spark.kubernetes.node.selector.": "A label that the nodes of all pods must have.",
  "spark.kubernetes.driverEnv.": "An environment variable of a cluster-mode driver.",
  ...roleFamilies("driver", "the driver's"),
  ...roleFamilies("executor", "an executor's"),
};

/** Spark's settings that decide who has access to what, and that Spindle does not have. */
export const refusedSettings: readonly (readonly [names: RegExp, advice: string])[] = [
  [
    /^spark\.kubernetes\.authenticate\.driver\.(caCertFile|client(Cert|Key)File|oauthToken(File)?)$/,
    "Log-ins are never sent to a pod. Use spark.kubernetes.authenticate.driver.serviceAccountName, or mount a Secret and use spark.kubernetes.authenticate.driver.mounted.*.",
  ],
  [/^spark\.kubernetes\.kerberos\./, "Mount a keytab with spark.kubernetes.*.secrets, and name it in --keytab."],
  [/^spark\.kubernetes\.hadoop\.configMapName$/, "Set HADOOP_CONF_DIR where you submit. Its settings reach every pod."],
  [/^spark\.kubernetes\.(driver|executor)\.pod\.featureSteps$/, "There is no JVM. Use a pod template."],
];
