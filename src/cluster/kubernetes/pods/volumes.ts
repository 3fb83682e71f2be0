import type { Settings } from "../../../base/conf/settings.js";
import { entryOf } from "../../../base/util/collections.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { Container, Volume, VolumeMount } from "../api/objects.js";
import { kubernetesSettings, type Role } from "../settings.js";

export interface MountedVolume {
  readonly volume: Volume;
  readonly mount: VolumeMount;
}

/** Volumes whose names start with this hold shuffle, spill and cache files. */
export const scratchPrefix = "spark-local-dir-";

const mountKeys = ["mount.path", "mount.readOnly", "mount.subPath", "mount.subPathExpr"];
const optionsByType: Record<string, string[]> = {
  emptyDir: ["medium", "sizeLimit"],
  hostPath: ["path", "type"],
  nfs: ["server", "path"],
  persistentVolumeClaim: ["claimName", "storageClass", "sizeLimit"],
};

function describeVolume(prefix: string, given: ReadonlyMap<string, string>, executorId: string): MountedVolume {
  const [type, name] = prefix.split(".").slice(-2);
  const needed = (key: string): string => {
    const value = given.get(key);
    if (!value) throw new SpindleError(`The volume ${name} needs the setting ${prefix}.${key}.`);
    return value;
  };
  const readOnlyText = given.get("mount.readOnly")?.trim().toLowerCase() ?? "false";
  if (!/^(true|false)$/.test(readOnlyText)) throw new SpindleError(`${prefix}.mount.readOnly must be true or false.`);
  const readOnly = readOnlyText === "true";
  const [subPath, subPathExpr] = [given.get("mount.subPath"), given.get("mount.subPathExpr")];
  const mount = { name, mountPath: needed("mount.path"), readOnly, subPath, subPathExpr };
  const from = (source: object): MountedVolume => ({ mount, volume: { name, ...source } });

  if (type === "emptyDir") {
    return from({ emptyDir: { medium: given.get("options.medium"), sizeLimit: given.get("options.sizeLimit") } });
  }
  if (type === "hostPath") return from({ hostPath: { path: needed("options.path"), type: given.get("options.type") } });
  if (type === "nfs") return from({ nfs: { server: needed("options.server"), path: needed("options.path") } });
  const claimName = needed("options.claimName").replaceAll("SPARK_EXECUTOR_ID", executorId);
  if (claimName !== "OnDemand") return from({ persistentVolumeClaim: { claimName, readOnly } });
  // Kubernetes makes such a claim and deletes it with the pod, so Spindle needs no right to claims.
  const spec = {
    accessModes: ["ReadWriteOnce"],
    storageClassName: given.get("options.storageClass"),
    resources: { requests: { storage: needed("options.sizeLimit") } },
  };
  return from({ ephemeral: { volumeClaimTemplate: { spec } } });
}

/** The volumes of `spark.kubernetes.ROLE.volumes.*` and `spark.kubernetes.ROLE.secrets.*`. */
export function configuredVolumes(settings: Settings, role: Role, executorId: string): MountedVolume[] {
  const family = `spark.kubernetes.${role}.volumes.`;
  const groups = new Map<string, Map<string, string>>();
  for (const [setting, value] of Object.entries(settings.withPrefix(family))) {
    const [type, name, ...rest] = setting.split(".");
    const refuse = (advice: string): never => {
      throw new SpindleError(`${family}${setting} is not a setting of a volume. ${advice}.`);
    };
    if (!Object.hasOwn(optionsByType, type)) refuse(`The types are ${Object.keys(optionsByType).join(", ")}`);
    const keys = [...mountKeys, ...optionsByType[type].map((option) => `options.${option}`)];
    if (!keys.includes(rest.join("."))) refuse(`After ${type} and the volume's name comes one of ${keys.join(", ")}`);
    entryOf(groups, `${family}${type}.${name}`, () => new Map<string, string>()).set(rest.join("."), value);
  }
  const secrets = Object.entries(settings.withPrefix(`spark.kubernetes.${role}.secrets.`));
  return [
    ...Array.from(groups, ([prefix, given]) => describeVolume(prefix, given, executorId)),
    ...secrets.map(([secretName, mountPath], index) => {
      const name = `spindle-secret-${index + 1}`;
      return { volume: { name, secret: { secretName } }, mount: { name, mountPath, readOnly: true } };
    }),
  ];
}

/** An executor's scratch folders, and the empty volumes to add for those that no mount provides. */
export function scratchSpace(settings: Settings, mounts: readonly VolumeMount[]) {
  const named = mounts.filter(({ name }) => name.startsWith(scratchPrefix)).map(({ mountPath }) => mountPath);
  const given = named.length > 0 ? named : (settings.get("spark.local.dir") ?? []);
  const folders = given.length > 0 ? given : ["/var/spindle/scratch"];
  const medium = settings.read(kubernetesSettings, "spark.kubernetes.local.dirs.tmpfs") ? "Memory" : undefined;
  const added = folders
    .filter((folder) => !mounts.some(({ mountPath }) => `${folder}/`.startsWith(mountPath.replace(/\/*$/, "/"))))
    .map((mountPath, index): MountedVolume => {
      const name = `${scratchPrefix}${index + 1}`;
      return { volume: { name, emptyDir: { medium } }, mount: { name, mountPath } };
    });
  return { folders, added };
}

/** A driver keeps its added files in /tmp, and npm packages write there too. A read-only root would not let them. */
export function temporarySpace({ securityContext }: Container, mounts: readonly VolumeMount[]): MountedVolume[] {
  const isMounted = mounts.some(({ mountPath }) => /^\/tmp\/*$/.test(mountPath));
  if (!securityContext?.readOnlyRootFilesystem || isMounted) return [];
  const name = "spindle-tmp";
  return [{ volume: { name, emptyDir: {} }, mount: { name, mountPath: "/tmp" } }];
}
