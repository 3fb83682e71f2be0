import type { MessagePort } from "node:worker_threads";
import type { ErrorDescription } from "../../base/closures/index.js";
import type { StepKind } from "../../base/task/partition.js";
import type { TaskOutcome } from "../scheduler/protocol.js";
import type { StorageFlags } from "../storage/storage-level.js";
import type { BlockId } from "../storage/thread-memory.js";

/** What the tasks of one stage attempt have in common. It is sent once to each thread that runs one. */
export interface StagePlan {
  readonly planId: number;
  readonly stageId: number;
  readonly stageAttempt: number;
  /** The stage's last RDD comes first. */
  readonly nodes: readonly NodePlan[];
  readonly output: ResultOutput | ShuffleOutput;
  readonly properties: Readonly<Record<string, string>>;
  /** How many of the application's added files the tasks need. */
  readonly fileCount: number;
}

export interface NodePlan {
  readonly rddId: number;
  readonly label: string;
  /** The step's function if there is a `step`, otherwise a `Compute`. */
  readonly code: Uint8Array;
  /** For a persisted RDD, by RDD id: the code that its ancestors had when it was first computed, where that differs. */
  readonly ancestorCode?: Readonly<Record<number, Uint8Array>>;
  readonly step?: StepKind;
  readonly inputs: readonly ({ readonly rddId: number } | { readonly shuffleId: number })[];
  readonly storage?: StorageFlags & { /** Written to disk at once, as well. */ readonly durable: boolean };
}

export interface ResultOutput {
  readonly kind: "result";
  /** A `PartitionAction`. */
  readonly code: Uint8Array;
  readonly argument: unknown;
}

export interface ShuffleOutput {
  readonly kind: "shuffle";
  readonly shuffleId: number;
  readonly label: string;
  /** The map side's `combine` and `keyOrder`. */
  readonly code: Uint8Array;
  readonly partitioner: Uint8Array;
  readonly hashed: boolean;
}

export interface TaskLaunch {
  readonly taskId: number;
  readonly slot: number;
  readonly planId: number;
  readonly partition: number;
  readonly attemptNumber: number;
  /** By `blockKey`, for the partitions that have anything to say. As an object, each would get a hidden class. */
  readonly parts: ReadonlyMap<string, PartitionPlan>;
  /** For each shuffle that the stage reads, a number that changes whenever one of its map outputs does. */
  readonly shuffleVersions: Readonly<Record<number, number>>;
  /** And how many pairs it holds in all. */
  readonly shufflePairs: Readonly<Record<number, number>>;
}

export interface PartitionPlan {
  data?: unknown;
  /** For each edge, the parent's partitions, unless that is just this partition's own index. */
  parents?: (readonly number[] | undefined)[];
  /** Other executors that have it cached. */
  holders?: PeerAddress[];
}

export interface PeerAddress {
  readonly executorId: string;
  readonly host: string;
  readonly port: number;
}

export interface TaskReport {
  readonly taskId: number;
  readonly outcome: TaskOutcome;
  /** From `packMetrics`. */
  readonly metrics: readonly number[];
  readonly error?: ErrorDescription;
  /** Encoded batches: of the records when `streamed`, otherwise of the one value. */
  readonly result?: { readonly batches: Uint8Array[]; readonly streamed: boolean };
  readonly accumulators?: Uint8Array;
  /** For the executor's main thread, which serves the file. */
  readonly mapOutput?: MapOutputFile;
  /** Under `spindle.profile`: the tree of calls, each after its parent. */
  readonly profile?: readonly SampledCall[];
}

export interface SampledCall {
  /** An index, or -1 for the root. */
  readonly parent: number;
  readonly name: string;
  /** Undefined for the engine's own code. */
  readonly file: string | undefined;
  /** Where the function starts, counted from one. */
  readonly line: number;
  readonly column: number;
  readonly selfMs: number;
}

export interface MapOutputFile {
  readonly shuffleId: number;
  readonly path: string;
  readonly offsets: Float64Array;
}

export interface ShuffleOrigin {
  readonly mapIndex: number;
  readonly mapTaskId: number;
  readonly executorId: string;
}

/** Part of one map task's output for one reducer: on this executor's disk, or fetched. */
export type ShuffleSegment = ShuffleOrigin &
  ({ readonly path: string; readonly offset: number; readonly length: number } | { readonly bytes: Uint8Array });

export interface ShuffleWindow {
  readonly streamId: number;
  readonly segments: ShuffleSegment[];
  readonly last: boolean;
  /** With the first window. */
  readonly small?: SmallBlocks;
}

/** All of a reducer's small blocks, in a few arrays rather than an object for each. */
export interface SmallBlocks {
  /** These three are by map index. The size is 0 for a block that is empty or comes in segments. */
  readonly sizes: Int32Array;
  readonly mapTaskIds: Float64Array;
  readonly sourceOf: Int32Array;
  readonly sources: readonly { readonly executorId: string; readonly isLocal: boolean; readonly bytes: Uint8Array }[];
}

export type FetchFailure = Extract<TaskOutcome, { kind: "fetchFailed" }>;

export interface BlockFile {
  readonly path: string;
  readonly bytes: number;
}

export interface StoredBlock extends BlockId {
  readonly memoryBytes: number;
  readonly file?: BlockFile;
  /** What computing the block added to accumulators; it counts once for the block, whichever task computed it. */
  readonly accumulators?: Uint8Array;
}

/** Something that the driver no longer needs. */
export type Release = { readonly kind: "plan" | "rdd" | "shuffle" | "broadcast" | "accumulator"; readonly id: number };

export interface ThreadStart {
  /** Messages that the thread takes between tasks, and polls for during one. */
  readonly control: MessagePort;
  /** Answers to `callHost`. */
  readonly replies: MessagePort;
  /** Counts the messages posted to either port, so that a blocked thread can wait for the next. */
  readonly signal: Int32Array;
}

export interface ThreadSetup {
  readonly settings: Readonly<Record<string, string>>;
  readonly heapBytes: number;
  readonly folders: readonly string[];
  readonly filesFolder: string;
  readonly packagesFolder: string;
}

export type ToThread =
  | { readonly kind: "setUp"; readonly setup: ThreadSetup }
  | { readonly kind: "run"; readonly launch: TaskLaunch; readonly plan?: StagePlan }
  | { readonly kind: "kill"; readonly taskId: number; readonly reason: string }
  | { readonly kind: "closeResources" }
  | { readonly kind: "export"; readonly block: BlockId }
  | { readonly kind: "release"; readonly release: Release };

export type FromThread =
  | { readonly kind: "call"; readonly callId?: number; readonly method: string; readonly request: unknown }
  | { readonly kind: "ended"; readonly report: TaskReport };

export interface HostReply {
  readonly callId: number;
  readonly value?: unknown;
  readonly error?: { readonly message: string; readonly expected: boolean; readonly fields: object };
}
