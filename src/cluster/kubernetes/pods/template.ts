import type { Settings } from "../../../base/conf/settings.js";
import { SpindleError } from "../../../base/util/errors.js";
import { localPath } from "../../remote/driver-files.js";
import { readYaml } from "../api/kubeconfig.js";
import type { Container, Metadata, PodSpec } from "../api/objects.js";
import { kubernetesSettings, type Role } from "../settings.js";

export interface Template {
  readonly metadata: Metadata;
  /** Its `containers` are the sidecars. */
  readonly spec: PodSpec;
  readonly main: Container;
}

export function templateFile(settings: Settings, role: Role): string | undefined {
  const setting = `spark.kubernetes.${role}.podTemplateFile` as const;
  const given = settings.read(kubernetesSettings, setting);
  const file = given && localPath(given);
  if (given && !file) throw new SpindleError(`${setting} is ${given}, but must be a file on this machine.`);
  return file || undefined;
}

export function readTemplate(settings: Settings, role: Role): Template {
  const file = templateFile(settings, role);
  const blank = { name: `spark-kubernetes-${role}` };
  if (!file) return { metadata: {}, spec: { containers: [] }, main: blank };
  const refuse = (problem: string): never => {
    throw new SpindleError(`The pod template ${file} is not valid: ${problem}.`);
  };
  const { apiVersion: _, kind = "Pod", status: __, metadata, spec, ...unknown } = readYaml(file, "the pod template");
  if (kind !== "Pod") refuse(`its kind must be Pod, not ${kind}`);
  if (Object.keys(unknown).length > 0) refuse(`a pod has no field ${Object.keys(unknown)[0]}`);
  const checkLists = (owner: Record<string, unknown>, fields: string[]): void => {
    for (const field of fields) {
      const items = owner[field] ?? [];
      const isValid = Array.isArray(items) && items.every((item) => item && typeof item === "object");
      if (!isValid) refuse(`${field} must be a list of objects`);
    }
  };
  const podSpec = (spec ?? {}) as Partial<PodSpec>;
  if (typeof podSpec !== "object" || Array.isArray(podSpec)) refuse("spec must be an object");
  checkLists(podSpec, ["containers", "volumes", "imagePullSecrets"]);
  const containers = podSpec.containers ?? [];
  const wanted = settings.read(kubernetesSettings, `spark.kubernetes.${role}.podTemplateContainerName`);
  const main = wanted ? containers.find(({ name }) => name === wanted) : containers[0];
  if (wanted && !main) refuse(`it has no container named ${wanted}, as podTemplateContainerName says`);
  checkLists(main ?? {}, ["env", "volumeMounts"]);
  return {
    metadata: metadata ?? {},
    spec: { ...podSpec, containers: containers.filter((container) => container !== main) },
    main: { ...blank, ...main },
  };
}
