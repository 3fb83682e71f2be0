import type { TaskMetrics } from "../../base/task/metrics.js";
import type { Locality } from "../../engine/scheduler/protocol.js";

/** What an application reports as it runs. Listeners, the progress bar, the web UI and the event log all read these. */
export type SparkEvent = { [K in keyof EventFields]: { type: K; time: number } & EventFields[K] }[keyof EventFields];

export interface EventFields {
  applicationStart: {
    appName: string;
    appId: string;
    attemptId?: string;
    user: string;
    settings: Record<string, string>;
  };
  applicationEnd: { succeeded: boolean };
  executorAdded: {
    executorId: string;
    host: string;
    cores: number;
    memoryBytes: number;
    logUrls: Record<string, string>;
  };
  executorRemoved: { executorId: string; reason: string };
  jobStart: { jobId: number; name: string; stages: StageInfo[]; properties: Record<string, string> };
  jobEnd: { jobId: number; error?: string };
  /** After a loss, a job may run a stage that its `jobStart` did not list. */
  stageSubmitted: { stage: StageInfo; jobId?: number };
  /** `functions` are the costliest, and are there only under `spindle.profile`. */
  stageCompleted: {
    stage: StageInfo;
    failureReason?: string;
    accumulators: AccumulatorInfo[];
    functions?: FunctionCost[];
  };
  taskStart: { task: TaskInfo };
  taskEnd: { task: TaskInfo; reason: TaskEndReason; error?: string; metrics: TaskMetrics };
  /** Both sizes are 0 when the block is gone. */
  blockUpdated: { rddId: number; partition: number; executorId: string; memoryBytes: number; diskBytes: number };
  unpersistRDD: { rddId: number };
  /** An action on a DataFrame. `text` is its SQL, if it was written in SQL. */
  queryStart: { queryId: number; name: string; text?: string };
  /** The first operator gives the result. */
  queryEnd: { queryId: number; error?: string; operators: OperatorInfo[] };
  /** A stream has committed a batch. */
  streamProgress: StreamProgress;
  streamEnd: { runId: string; name: string; error?: string };
}

export interface StreamProgress {
  /** New each time the stream starts. */
  runId: string;
  name: string;
  batchId: number;
  inputRows?: number;
  batchMs: number;
  /** How long after its time the batch began. */
  delayMs: number;
  /** The records that were waiting in the sources, beyond this batch. */
  lagRows?: number;
  stateRows?: number;
  stateBytes?: number;
  watermark?: number;
}

/** The local property that ties a job to its query. */
export const queryIdProperty = "spindle.sql.queryId";

/** One step of a SQL query, as it was run. */
export interface OperatorInfo {
  id: number;
  name: string;
  detail: string;
  inputIds: number[];
  /** The rows that it gave, and the time that all tasks spent in it. */
  rows?: number;
  timeMs?: number;
}

export type TaskEndReason =
  "Success" | "ExceptionFailure" | "FetchFailed" | "TaskKilled" | "TaskCommitDenied" | "ExecutorLostFailure";

export interface StageInfo {
  stageId: number;
  attemptNumber: number;
  /** For example `map at etl.ts:12`. */
  name: string;
  numTasks: number;
  parentIds: number[];
  /** The stage's RDDs, last first. */
  rdds: RDDInfo[];
}

export interface RDDInfo {
  id: number;
  name: string;
  /** For example `map at etl.ts:12`. */
  callSite: string;
  /** The text of that line, where the source can be read. */
  sourceLine?: string;
  parentIds: number[];
  numPartitions: number;
  storageLevel: { useDisk: boolean; useMemory: boolean; deserialized: boolean; replication: number };
}

export interface TaskInfo {
  taskId: number;
  stageId: number;
  stageAttemptNumber: number;
  partitionId: number;
  attemptNumber: number;
  executorId: string;
  host: string;
  locality: Locality;
  speculative: boolean;
  writesShuffle: boolean;
  launchTime: number;
}

/** The time that a stage's tasks spent in one function, without the functions that it called. */
export interface FunctionCost {
  name: string;
  /** Such as `etl.ts:12`, or "Spindle" for the engine's own code. */
  place: string;
  selfMs: number;
}

/** A named accumulator, with its value as text. */
export interface AccumulatorInfo {
  id: number;
  name: string;
  value: string;
}
