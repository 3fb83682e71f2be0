// The parts of Kubernetes' objects that Spindle reads or writes. A template's other fields pass through.

export interface Metadata {
  name?: string;
  uid?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: OwnerReference[];
  creationTimestamp?: string;
  deletionTimestamp?: string;
}

export interface OwnerReference {
  apiVersion: "v1";
  kind: "Pod";
  name: string;
  uid: string;
  controller: true;
}

export interface Variable {
  name: string;
  value?: string;
  valueFrom?: object;
}

export interface VolumeMount {
  name: string;
  mountPath: string;
  readOnly?: boolean;
  subPath?: string;
  subPathExpr?: string;
}

export interface Volume {
  name: string;
  projected?: { sources: { secret?: { name: string } }[] };
  [type: string]: unknown;
}

export interface Container {
  name: string;
  image?: string;
  imagePullPolicy?: string;
  env?: Variable[];
  volumeMounts?: VolumeMount[];
  securityContext?: { readOnlyRootFilesystem?: boolean; [field: string]: unknown };
  resources?: { requests?: Record<string, string>; limits?: Record<string, string> };
  [field: string]: unknown;
}

export interface PodSpec {
  containers: Container[];
  volumes?: Volume[];
  nodeName?: string;
  nodeSelector?: Record<string, string>;
  imagePullSecrets?: { name: string }[];
  [field: string]: unknown;
}

export interface ContainerStatus {
  name: string;
  state?: {
    waiting?: { reason?: string; message?: string };
    running?: object;
    terminated?: { exitCode: number; reason?: string; message?: string; finishedAt?: string };
  };
}

export interface Pod {
  apiVersion?: string;
  kind?: string;
  metadata: Metadata & { name: string };
  spec: PodSpec;
  status?: {
    phase?: string;
    reason?: string;
    message?: string;
    podIP?: string;
    conditions?: { type: string; status: string; reason?: string; message?: string }[];
    containerStatuses?: ContainerStatus[];
    initContainerStatuses?: ContainerStatus[];
  };
}

export interface Secret {
  metadata: Metadata & { name: string };
  immutable: boolean;
  /** In base64. */
  data: Record<string, string>;
}

export interface List<T> {
  metadata: { resourceVersion: string };
  items: T[];
}

export function ownerReference(name: string, uid: string): OwnerReference {
  return { apiVersion: "v1", kind: "Pod", name, uid, controller: true };
}
