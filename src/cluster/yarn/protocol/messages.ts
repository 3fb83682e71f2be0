import { tokenMessage } from "../../../io/hadoop/ipc/credentials.js";
import * as proto from "../../../io/hadoop/ipc/protobuf.js";
import { formatContainerId, parseContainerId } from "./ids.js";

// The fields of YARN's ApplicationMaster and container management protocols that Spindle uses.

const { bigInt64, bool, bytes, float, int32, int64, message, optional, repeated, required, string } = proto;

export const applicationId = message({ sequence: required(1, int32), clusterTimestamp: required(2, int64) });
export const attemptId = message({ application: required(1, applicationId), number: required(2, int32) });
const containerIdFields = message({ attempt: required(2, attemptId), id: required(3, bigInt64) });
export const containerId: proto.Codec<string> = {
  wireType: 2,
  write: (writer, text) => containerIdFields.write(writer, parseContainerId(text)),
  read: (reader) => formatContainerId(containerIdFields.read(reader)),
};

export const resource = message({ memoryMb: required(1, int64), cores: required(2, int32) });
export const priority = message({ value: required(1, int32) });
export const nodeId = message({ host: required(1, string), port: required(2, int32) });
const nodeToken = message({ node: required(1, nodeId), token: required(2, tokenMessage) });
const container = message({
  containerId: required(1, containerId),
  node: required(2, nodeId),
  httpAddress: required(3, string),
  token: required(6, tokenMessage),
});
const containerStatus = message({
  containerId: required(1, containerId),
  diagnostics: optional(3, string),
  exitStatus: optional(4, int32),
});
export const ask = message({
  priority: required(1, priority),
  location: required(2, string),
  size: required(3, resource),
  count: required(4, int32),
  relaxLocality: required(5, bool),
  nodeLabel: optional(6, string),
  execution: required(7, message({ type: required(1, int32) })),
});
/** A ResourceManager that also has opportunistic containers fails on a request that does not say which it is for. */
export const guaranteed = { type: 1 };

export const register = {
  name: "registerApplicationMaster",
  request: message({ host: required(1, string), port: required(2, int32), trackingUrl: required(3, string) }),
  response: message({ largestContainer: optional(1, resource) }),
};

export const allocate = {
  name: "allocate",
  request: message({
    asks: repeated(1, ask),
    releases: repeated(2, containerId),
    exclusions: required(3, message({ exclude: repeated(1, string), readmit: repeated(2, string) })),
    responseId: required(4, int32),
    progress: required(5, float),
    trackingUrl: optional(11, string),
  }),
  response: message({
    responseId: required(2, int32),
    granted: repeated(3, container),
    completed: repeated(4, containerStatus),
    headroom: optional(5, resource),
    clusterNodes: optional(7, int32),
    nodeTokens: repeated(9, nodeToken),
    rolledToken: optional(12, tokenMessage),
  }),
};

export const finish = {
  name: "finishApplicationMaster",
  request: message({ diagnostics: required(1, string), trackingUrl: required(2, string), status: required(3, int32) }),
  response: message({ isUnregistered: optional(1, bool) }),
};

const url = message({
  scheme: required(1, string),
  host: optional(2, string),
  port: required(3, int32),
  path: required(4, string),
});
const localResource = message({
  url: required(1, url),
  length: required(2, int64),
  modificationTime: required(3, int64),
  type: required(4, int32),
  visibility: required(5, int32),
});
export const launchContext = message({
  resources: repeated(1, message({ name: required(1, string), resource: required(2, localResource) })),
  credentials: required(2, bytes),
  environment: repeated(4, message({ name: required(1, string), value: required(2, string) })),
  command: required(5, string),
});
const failure = message({
  exception: required(2, message({ text: optional(1, string), className: optional(3, string) })),
});

export const startContainers = {
  name: "startContainers",
  request: message({
    start: required(1, message({ context: required(1, launchContext), token: required(2, tokenMessage) })),
  }),
  response: message({ failures: repeated(3, failure) }),
};

export const stopContainers = {
  name: "stopContainers",
  request: message({ containerId: required(1, containerId) }),
  response: message({ failures: repeated(2, failure) }),
};

export type Resource = proto.ValueOf<typeof resource>;
export type Container = proto.ValueOf<typeof container>;
export type NodeToken = proto.ValueOf<typeof nodeToken>;
export type Failure = proto.ValueOf<typeof failure>;
export type LocalResourceMessage = proto.ValueOf<typeof localResource>;
export type LaunchMessage = proto.ValueOf<typeof launchContext>;
export type AllocateRequest = Omit<proto.ValueOf<typeof allocate.request>, "responseId">;
export type AllocateResponse = proto.ValueOf<typeof allocate.response>;
