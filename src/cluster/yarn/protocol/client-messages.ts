import * as proto from "../../../io/hadoop/ipc/protobuf.js";
import { formatApplicationId, parseApplicationId } from "./ids.js";
import * as shared from "./messages.js";

// The fields of YARN's client protocol that Spindle uses.

const { bool, int32, int64, message, optional, repeated, required, string } = proto;
const { containerId, priority, resource } = shared;

const applicationId: proto.Codec<string> = {
  wireType: 2,
  write: (writer, text) => shared.applicationId.write(writer, parseApplicationId(text)),
  read: (reader) => formatApplicationId(shared.applicationId.read(reader)),
};

/** An enum, by the names that the REST API uses. */
function named(first: number, names: string): proto.Codec<string> {
  const list = names.split(" ");
  return {
    wireType: 0,
    write: (writer, name) => int32.write(writer, first + list.indexOf(name)),
    read: (reader) => list[int32.read(reader) - first] ?? "UNKNOWN",
  };
}

const state = named(1, "NEW NEW_SAVING SUBMITTED ACCEPTED RUNNING FINISHED FAILED KILLED");
const amount = message({ memoryMb: optional(1, int64), cores: optional(2, int32) });
const report = message({
  id: required(1, applicationId),
  user: optional(2, string),
  queue: optional(3, string),
  name: optional(4, string),
  state: required(8, state),
  trackingUrl: optional(9, string),
  diagnostics: optional(10, string),
  startedTime: optional(11, int64),
  finishedTime: optional(12, int64),
  finalStatus: optional(13, named(0, "UNDEFINED SUCCEEDED FAILED KILLED ENDED")),
  usage: optional(14, message({ containers: optional(1, int32), used: optional(3, amount) })),
  type: optional(18, string),
  tags: repeated(20, string),
  logAggregation: optional(21, named(1, "DISABLED NOT_START RUNNING SUCCEEDED FAILED TIME_OUT RUNNING_WITH_FAILURE")),
  priority: optional(23, message({ value: optional(1, int32) })),
});
const aboutApplication = message({ applicationId: required(1, applicationId) });

export const newApplication = {
  name: "getNewApplication",
  request: message({}),
  response: message({ applicationId: required(1, applicationId), largestContainer: required(2, resource) }),
};

const submission = message({
  applicationId: required(1, applicationId),
  name: required(2, string),
  queue: required(3, string),
  priority: optional(4, priority),
  master: required(5, shared.launchContext),
  maxAttempts: required(8, int32),
  size: required(9, resource),
  type: required(10, string),
  tags: repeated(12, string),
  attemptFailureValidityMs: optional(13, int64),
  masterAsk: optional(17, shared.ask),
});

export const submit = {
  name: "submitApplication",
  request: message({ submission: required(1, submission) }),
  response: message({}),
};

export const find = {
  name: "getApplicationReport",
  request: aboutApplication,
  response: message({ report: required(1, report) }),
};

export const list = {
  name: "getApplications",
  request: message({ types: repeated(1, string), states: repeated(2, state), users: repeated(3, string) }),
  response: message({ reports: repeated(1, report) }),
};

export const kill = {
  name: "forceKillApplication",
  request: message({ applicationId: required(1, applicationId), diagnostics: required(2, string) }),
  response: message({ hasEnded: optional(1, bool) }),
};

export const attempts = {
  name: "getApplicationAttempts",
  request: aboutApplication,
  response: message({
    attempts: repeated(1, message({ id: required(1, shared.attemptId), containerId: optional(7, containerId) })),
  }),
};

export const container = {
  name: "getContainerReport",
  request: message({ containerId: required(1, containerId) }),
  response: message({ report: required(1, message({ nodeUrl: optional(11, string) })) }),
};

const node = message({
  id: required(1, shared.nodeId),
  rack: optional(3, string),
  used: optional(4, amount),
  capacity: optional(5, amount),
});

export const nodes = {
  name: "getClusterNodes",
  request: message({ state: required(1, named(2, "RUNNING")) }),
  response: message({ nodes: repeated(1, node) }),
};

export interface Queue {
  readonly name: string;
  readonly path?: string;
  readonly children: readonly Queue[];
}

const childQueue: proto.Codec<Queue> = {
  wireType: 2,
  write: (writer, value) => queue.write(writer, value),
  read: (reader) => queue.read(reader),
};
const queue: proto.Codec<Queue> = message({
  name: required(1, string),
  children: repeated(6, childQueue),
  path: optional(15, string),
});

export const queues = {
  name: "getQueueInfo",
  request: message({ name: required(1, string), withChildren: required(3, bool), recursive: required(4, bool) }),
  response: message({ root: optional(1, queue) }),
};

export type Report = proto.ValueOf<typeof report>;
