import { userInfo } from "node:os";
import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { executorEnvironment, executorNodeOptions } from "../../executor-process.js";
import type { Container, OwnerReference, Pod, PodSpec, Variable } from "../api/objects.js";
import { kubernetesSettings, podVariables, type Role, refusedSettings } from "../settings.js";
import { parcelFolder, workFolder } from "./launch.js";
import { annotations, applicationLabels, labels, slug } from "./names.js";
import { parcelVolume } from "./parcel.js";
import { readTemplate, type Template } from "./template.js";
import { configuredVolumes, type MountedVolume, scratchSpace, temporarySpace } from "./volumes.js";

export interface PodPlace {
  readonly name: string;
  /** The parcel's Secrets, the first of which holds `hiddenKeys`. */
  readonly secrets: readonly string[];
  readonly executorId?: string;
  readonly pool?: string;
  readonly owner?: OwnerReference;
}

const megabyte = 2 ** 20;
/** The user `node` of the official images. */
const nodeUser = 1000;

/** Kubernetes would replace $(NAME) in a command or a variable. */
const literal = (text: string): string => text.replaceAll("$", "$$$$");
const fromPod = (name: string, fieldPath: string): Variable => ({ name, valueFrom: { fieldRef: { fieldPath } } });
const fromSecret = (name: string, secret: string, key: string): Variable => ({
  name,
  valueFrom: { secretKeyRef: { name: secret, key } },
});

function ownName(): string {
  try {
    return process.env.SPARK_USER ?? userInfo().username;
  } catch {
    return "unknown";
  }
}

/** Describes the pods of one role: the template, then the settings, then what Spindle itself needs. It does no request. */
export class PodPlan {
  /** Keys for the parcel's first Secret: the variables that look like secrets, which a pod's description would show. */
  readonly hiddenKeys: Record<string, string> = {};
  private readonly template: Template;
  private readonly variables: [name: string, value: string][];

  constructor(
    private readonly settings: Settings,
    private readonly role: Role,
    private readonly applicationId: string,
  ) {
    for (const [names, advice] of refusedSettings) {
      const name = Object.keys(settings.entries).find((each) => names.test(each));
      if (name) throw new SpindleError(`Spindle cannot honour ${name}, and ignoring it would not be safe. ${advice}`);
    }
    this.template = readTemplate(settings, role);
    this.variables = Object.entries(
      role === "executor" ? executorEnvironment(settings) : settings.withPrefix("spark.kubernetes.driverEnv."),
    );
    const secretLike = settings.get("spark.redaction.regex");
    for (const [index, [name, value]] of this.variables.entries()) {
      if (secretLike.test(name) || secretLike.test(value)) this.hiddenKeys[`variable-${index}`] = value;
    }
    // Faults in the settings show before anything is created.
    this.describe({ name: "trial", secrets: ["trial"] });
  }

  describe(place: PodPlace): Pod {
    const { template, settings, role } = this;
    const configured = configuredVolumes(settings, role, place.executorId ?? "");
    const mounts = [...(template.main.volumeMounts ?? []), ...configured.map(({ mount }) => mount)];
    const scratch = role === "executor" ? scratchSpace(settings, mounts) : { folders: [], added: [] };
    const volumes: MountedVolume[] = [
      ...configured,
      ...scratch.added,
      ...temporarySpace(template.main, [...mounts, ...scratch.added.map(({ mount }) => mount)]),
      { volume: { name: "spindle-work", emptyDir: {} }, mount: { name: "spindle-work", mountPath: workFolder } },
      {
        volume: { name: parcelVolume, projected: { sources: place.secrets.map((name) => ({ secret: { name } })) } },
        mount: { name: parcelVolume, mountPath: parcelFolder, readOnly: true },
      },
    ];
    const main = this.container(place, volumes, scratch.folders);
    return { apiVersion: "v1", kind: "Pod", metadata: this.metadata(place), spec: this.spec(main, volumes) };
  }

  private family(name: string): Record<string, string> {
    return this.settings.withPrefix(`spark.kubernetes.${this.role}.${name}.`);
  }

  private metadata({ name, executorId, pool, owner }: PodPlace): Pod["metadata"] {
    const { template, applicationId, role } = this;
    const filledIn = (family: string): Record<string, string> =>
      Object.fromEntries(
        Object.entries(this.family(family)).map(([key, value]) => [
          key,
          value.replaceAll("{{APP_ID}}", applicationId).replaceAll("{{EXECUTOR_ID}}", executorId ?? ""),
        ]),
      );
    const given = filledIn("label");
    const taken = Object.values(labels).find((label) => label !== labels.name && label in given);
    if (taken)
      throw new SpindleError(`spark.kubernetes.${role}.label.${taken} cannot be set: Spindle needs that label.`);
    const applicationName = this.settings.get("spark.app.name") ?? "Spindle";
    return {
      name,
      labels: {
        ...template.metadata.labels,
        [labels.name]: slug(applicationName),
        ...given,
        ...applicationLabels(applicationId),
        [labels.role]: role,
        ...(executorId && { [labels.executor]: executorId }),
        ...(pool && { [labels.pool]: pool }),
      },
      annotations: {
        ...template.metadata.annotations,
        ...filledIn("annotation"),
        [annotations.name]: applicationName.slice(0, 1000),
        [annotations.user]: ownName(),
        [annotations.container]: template.main.name,
      },
      ownerReferences: owner ? [owner] : template.metadata.ownerReferences,
    };
  }

  private spec(main: Container, volumes: readonly MountedVolume[]): PodSpec {
    const { settings, role } = this;
    const { spec } = this.template;
    const read = (name: Role): string | undefined =>
      settings.read(kubernetesSettings, `spark.kubernetes.authenticate.${name}.serviceAccountName`);
    const ownAccount = read(role) ?? spec.serviceAccountName ?? spec.serviceAccount;
    const pullSecrets = settings.read(kubernetesSettings, "spark.kubernetes.container.image.pullSecrets");
    const allVolumes = [...(spec.volumes ?? []), ...volumes.map(({ volume }) => volume)];
    const has = (type: string): boolean => allVolumes.some((volume) => volume[type]);
    return {
      // Tasks have no use for the driver's rights.
      automountServiceAccountToken: role === "executor" && !ownAccount ? false : undefined,
      enableServiceLinks: false,
      securityContext: {
        runAsNonRoot: true,
        runAsUser: nodeUser,
        runAsGroup: nodeUser,
        // It makes a new disk writable, but would also change the group of every file on a shared one.
        fsGroup: has("ephemeral") && !has("persistentVolumeClaim") ? nodeUser : undefined,
        seccompProfile: { type: "RuntimeDefault" },
      },
      ...(this.template.main.securityContext ? { securityContext: undefined } : {}),
      ...spec,
      restartPolicy: "Never",
      serviceAccountName: ownAccount ?? read("driver"),
      schedulerName:
        settings.read(kubernetesSettings, `spark.kubernetes.${role}.scheduler.name`) ??
        settings.read(kubernetesSettings, "spark.kubernetes.scheduler.name") ??
        spec.schedulerName,
      nodeSelector: {
        ...spec.nodeSelector,
        ...settings.withPrefix("spark.kubernetes.node.selector."),
        ...this.family("node.selector"),
      },
      imagePullSecrets: [...(spec.imagePullSecrets ?? []), ...pullSecrets.map((name) => ({ name }))],
      containers: [main, ...spec.containers],
      volumes: allVolumes,
    };
  }

  private container(place: PodPlace, volumes: readonly MountedVolume[], scratch: readonly string[]): Container {
    const { settings, role } = this;
    const { main } = this.template;
    const options = role === "executor" ? executorNodeOptions(settings) : [];
    const added = this.environment(place, scratch);
    return {
      securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
      ...main,
      image:
        settings.read(kubernetesSettings, `spark.kubernetes.${role}.container.image`) ??
        settings.read(kubernetesSettings, "spark.kubernetes.container.image") ??
        main.image ??
        `node:${process.versions.node.split(".")[0]}-slim`,
      imagePullPolicy:
        settings.read(kubernetesSettings, "spark.kubernetes.container.image.pullPolicy") ??
        main.imagePullPolicy ??
        "IfNotPresent",
      command: [literal(settings.read(kubernetesSettings, "spindle.kubernetes.node"))],
      args: [...options.map(literal), `${parcelFolder}/start.cjs`, `kubernetes-${role}`],
      workingDir: workFolder,
      terminationMessagePolicy: "FallbackToLogsOnError",
      terminationMessagePath: undefined,
      env: [...(main.env ?? []).filter(({ name }) => !added.some((own) => own.name === name)), ...added],
      volumeMounts: [...(main.volumeMounts ?? []), ...volumes.map(({ mount }) => mount)],
      resources: this.resources(),
    };
  }

  private environment({ secrets, executorId }: PodPlace, scratch: readonly string[]): Variable[] {
    const given = this.variables.map(([name, value], index) => {
      const key = `variable-${index}`;
      return key in this.hiddenKeys ? fromSecret(name, secrets[0], key) : { name, value: literal(value) };
    });
    const references = Object.entries(this.family("secretKeyRef")).map(([name, value]) => {
      const [, secret, key] = /^([^:]+):([^:]+)$/.exec(value) ?? [];
      if (key) return fromSecret(name, secret, key);
      throw new SpindleError(`spark.kubernetes.${this.role}.secretKeyRef.${name} must have the form SECRET:KEY.`);
    });
    const own =
      this.role === "executor"
        ? [
            { name: podVariables.executorId, value: executorId },
            { name: podVariables.localFolders, value: literal(scratch.join()) },
          ]
        : [
            { name: podVariables.applicationId, value: this.applicationId },
            fromPod(podVariables.name, "metadata.name"),
          ];
    const all = [{ name: "SPARK_USER", value: literal(ownName()) }, ...given, ...references, ...own];
    return [...new Map(all.map((each) => [each.name, each])).values(), fromPod(podVariables.address, "status.podIP")];
  }

  private resources(): Container["resources"] {
    const { settings, role } = this;
    const { resources } = this.template.main;
    const heap = settings.get(`spark.${role}.memory`);
    const share = heap * settings.read(kubernetesSettings, "spark.kubernetes.memoryOverheadFactor");
    const overhead = settings.get(`spark.${role}.memoryOverhead`) ?? Math.max(384 * megabyte, share);
    const memory = `${Math.ceil((heap + overhead) / megabyte)}Mi`;
    const cpu = settings.read(kubernetesSettings, `spark.kubernetes.${role}.request.cores`);
    const limit = settings.read(kubernetesSettings, `spark.kubernetes.${role}.limit.cores`);
    return {
      ...resources,
      requests: { ...resources?.requests, memory, cpu: cpu ?? String(settings.get(`spark.${role}.cores`)) },
      limits: { ...resources?.limits, memory, ...(limit && { cpu: limit }) },
    };
  }
}
