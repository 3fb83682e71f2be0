/** What the scheduler needs to know of an RDD. Graphs may be tens of thousands of nodes deep. */
export interface Lineage {
  readonly id: number;
  readonly partitionCount: number;
  /** Changes when a checkpoint cuts the lineage, but never while a job that reads it is being submitted. */
  readonly edges: readonly Edge[];
  readonly isPersisted: boolean;
  preferredHosts(partition: number): readonly string[];
}

export type Edge =
  | { readonly kind: "narrow"; readonly parent: Lineage; parentsOf(partition: number): readonly number[] }
  | { readonly kind: "shuffle"; readonly parent: Lineage; readonly shuffleId: number };

/** Where a cached partition is. Objects on a heap belong to one `slot` (thread); bytes and files to any. */
export interface BlockPlace {
  readonly executorId: string;
  readonly slot?: number;
}

/** The driver keeps this much per map task, and nothing per reducer. */
export interface MapOutput {
  readonly executorId: string;
  /** The attempt that wrote it, which names its file. */
  readonly taskId: number;
  /** Equal for two attempts that wrote the same records in the same order. */
  readonly fingerprint: number;
}

export type TaskOutcome =
  | { kind: "succeeded" /** Set by map tasks. */; fingerprint?: number }
  | { kind: "failed"; message: string /** Another attempt could not do better. */; permanent?: boolean }
  | { kind: "fetchFailed"; shuffleId: number; mapIndex: number; mapTaskId: number; executorId: string; message: string }
  | { kind: "commitDenied" }
  | { kind: "killed"; reason: string };

/** What happened. Each is given to `Scheduler.handle(event, nowMs)`, which returns the commands to carry out. */
export type SchedulerEvent =
  | {
      kind: "jobSubmitted";
      jobId: number;
      rdd: Lineage;
      partitions: readonly number[];
      pool?: string;
      /** False when a delivered result cannot be taken back, so that a rollback must fail the job. */
      resultsReplaceable: boolean;
      /** The same for the jobs of one action, whose results must all follow from the same map outputs. */
      actionId?: number;
    }
  | { kind: "actionEnded"; actionId: number }
  | { kind: "jobCancelled"; jobId: number; reason: string }
  | { kind: "stageCancelled"; stageId: number; reason: string }
  | { kind: "taskKillRequested"; taskId: number; reason: string }
  | { kind: "executorAdded"; executorId: string; host: string; slots: number }
  | { kind: "executorHeartbeat"; executorId: string }
  /** It takes no more tasks, and is removed once no running job needs it. It may not have been added yet. */
  | { kind: "executorDraining"; executorId: string }
  /** It is gone, but its tasks end only with the `executorLost` that tells whose fault that was. */
  | { kind: "executorDisconnected"; executorId: string }
  | { kind: "executorLost"; executorId: string; reason: string; causedByApp: boolean }
  | { kind: "taskEnded"; taskId: number; outcome: TaskOutcome }
  | { kind: "commitRequested"; taskId: number }
  | { kind: "blockStored"; rddId: number; partition: number; place: BlockPlace }
  | { kind: "blockDropped"; rddId: number; partition: number; executorId: string }
  | { kind: "rddUnpersisted"; rddId: number }
  /** Its data no longer follows from its former parents, so no rollback of theirs may drop its blocks. */
  | { kind: "rddCheckpointed"; rddId: number }
  /** Its files are deleted, but it may be computed again. */
  | { kind: "shuffleDiscarded"; shuffleId: number }
  | { kind: "shuffleReleased"; shuffleId: number }
  | { kind: "tick" };

export interface StageDescription {
  readonly stageId: number;
  readonly rdd: Lineage;
  /** The shuffle that a map stage writes; undefined for a job's result stage. */
  readonly shuffleId: number | undefined;
  readonly parentStageIds: readonly number[];
  readonly taskCount: number;
}

export type Locality = "PROCESS_LOCAL" | "NODE_LOCAL" | "NO_PREF" | "ANY";

export interface TaskDescription {
  readonly taskId: number;
  readonly jobId: number;
  readonly stage: StageDescription;
  readonly stageAttempt: number;
  readonly partition: number;
  readonly attemptNumber: number;
  readonly executorId: string;
  readonly slot: number;
  readonly locality: Locality;
  readonly speculative: boolean;
}

export type JobFailure =
  | { kind: "cancelled"; reason: string }
  | { kind: "taskFailed"; task: TaskDescription; failures: number; message: string }
  | { kind: "aborted"; reason: string };

/** What to do, in order. */
export type SchedulerCommand =
  | { kind: "jobStarted"; jobId: number; stages: readonly StageDescription[] }
  | { kind: "stageStarted"; jobId: number; stage: StageDescription; attempt: number; taskCount: number }
  | { kind: "launchTask"; task: TaskDescription }
  | { kind: "killTask"; task: TaskDescription; reason: string }
  /** Once for every launched task. Only an `accepted` attempt's result and accumulator updates count. */
  | { kind: "taskFinished"; task: TaskDescription; outcome: TaskOutcome | LostWithExecutor; accepted: boolean }
  | { kind: "answerCommit"; taskId: number; allowed: boolean }
  | { kind: "stageEnded"; stage: StageDescription; attempt: number; failure?: string }
  | { kind: "jobEnded"; jobId: number; failure?: JobFailure }
  /** These were computed from map output that has since been recomputed differently. */
  | { kind: "dropBlocks"; rddIds: readonly number[] }
  /** The scheduler has already forgotten this executor; end its process. */
  | { kind: "removeExecutor"; executorId: string; reason: string; replace: boolean }
  | { kind: "demandChanged"; demand: ExecutorDemand };

/** Why dynamic allocation gives an executor back. Any other reason is a loss. Event logs hold this text. */
export const idleReason = "It was idle.";

export interface LostWithExecutor {
  kind: "executorLost";
  reason: string;
  causedByApp: boolean;
}

export interface ExecutorDemand {
  /** The total wanted, those running included. */
  readonly executors: number;
  /** Waiting tasks by the host that has their data. */
  readonly tasksByHost: Readonly<Record<string, number>>;
  readonly excludedHosts: readonly string[];
}

/** A pool of the FAIR scheduler. One that is not defined has weight 1, no minimum share, and is FAIR inside. */
export interface PoolDefinition {
  readonly name: string;
  readonly weight: number;
  /** Cores that the pool gets before any pool gets more than its own minimum. */
  readonly minShare: number;
  readonly mode: "FIFO" | "FAIR";
}

export interface SchedulerOptions {
  /** The executors wanted. Under dynamic allocation the settings decide instead. */
  readonly initialExecutors: number;
  /** True for `local[N]`, whose one executor is neither excluded nor given back. */
  readonly local: boolean;
  readonly pools?: readonly PoolDefinition[];
}
