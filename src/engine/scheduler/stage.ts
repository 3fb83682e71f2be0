import { entryOf } from "../../base/util/collections.js";
import type { Dataset } from "./derivations.js";
import type { Executor, Slot } from "./executors.js";
import type { Lineage, StageDescription, TaskDescription } from "./protocol.js";
import type { Shuffle } from "./shuffles.js";
import type { TaskQueue } from "./task-queue.js";

export interface Job {
  readonly id: number;
  readonly pool: string;
  readonly resultsReplaceable: boolean;
  readonly actionId: number | undefined;
  readonly resultStage: Stage;
  /** Every stage it has met. They keep their ids and failure counts until it ends. */
  readonly known: Set<Stage>;
  /** The unfinished stages that it waits for. */
  readonly needed: Set<Stage>;
}

/** One attempt at one partition, from its launch until its slot is free again. */
export interface Task {
  readonly description: TaskDescription;
  readonly stage: Stage;
  readonly slot: Slot;
  readonly pool: string;
  readonly startMs: number;
  /** The versions, at launch, of the shuffles that it was known to read. */
  readonly inputVersions: ReadonlyMap<number, number>;
  /** Nothing that it reports counts any more. */
  dismissed: boolean;
  killed: boolean;
  commitDenied: boolean;
}

export class PartitionState {
  /** Those running and not dismissed. */
  attempts: Task[] = [];
  launches = 0;
  /** Where it has failed since it last succeeded. */
  failedOn: Executor[] = [];
  /** The running attempt that may commit. */
  committer: Task | undefined;
}

/** One attempt of a stage: the time during which all its inputs are there and its tasks may start. */
export interface StageRun {
  readonly attempt: number;
  readonly jobId: number;
  readonly pool: string;
  readonly taskCount: number;
  readonly inputVersions: ReadonlyMap<number, number>;
  readonly queue: TaskQueue;
  /** Waiting partitions that have failed before. They go first, and by where they failed, not by locality. */
  readonly retries: Set<number>;
  /** Partitions whose only attempt is slow. */
  readonly stragglers: Set<number>;
  readonly durationsMs: number[];
}

export class Stage {
  readonly description: StageDescription & { readonly parentStageIds: number[] };
  /** The stages whose output its tasks will read, as of the last plan. */
  parents: Stage[] = [];
  readonly children = new Set<Stage>();
  /** Shuffles that a task tried to read, whatever the lineage and the cache now say. */
  readonly provenInputs = new Set<number>();
  readonly everParents = new Map<number, Stage>();
  cachedRddIds: readonly number[] = [];
  readonly sources = new Set<Dataset>();
  readonly knownBy = new Set<Job>();
  readonly neededBy = new Set<Job>();
  run: StageRun | undefined;
  attemptCount = 0;
  /** Attempts that ended in a failed fetch since it last finished. */
  failedAttempts = 0;
  /** Tasks that hold a slot, dismissed ones included. */
  readonly running = new Set<Task>();
  /** By executor, the partitions that have failed there since one last succeeded there. */
  readonly failureStreaks = new Map<Executor, Set<number>>();
  /** True once a result has been accepted or a task allowed to commit. */
  hasDelivered = false;
  private readonly states = new Map<number, PartitionState>();
  private readonly results = new Set<number>();

  constructor(
    readonly id: number,
    rdd: Lineage,
    readonly partitions: readonly number[],
    readonly shuffle: Shuffle | undefined,
  ) {
    this.description = { stageId: id, rdd, shuffleId: shuffle?.id, parentStageIds: [], taskCount: partitions.length };
  }

  get missing(): number {
    return this.shuffle ? this.shuffle.missing : this.partitions.length - this.results.size;
  }

  get waitingTasks(): number {
    return this.run ? this.run.queue.size + this.run.retries.size + this.run.stragglers.size : 0;
  }

  get firstJob(): Job {
    return this.neededBy.values().next().value as Job;
  }

  isDone(partition: number): boolean {
    return this.shuffle ? this.shuffle.outputs[partition] !== undefined : this.results.has(partition);
  }

  stateOf(partition: number): PartitionState {
    return entryOf(this.states, partition, () => new PartitionState());
  }

  /** True if the partition is missing, and nothing running or queued will provide it. */
  lacksTask(partition: number): boolean {
    if (this.isDone(partition) || this.run?.queue.has(partition) || this.run?.retries.has(partition)) return false;
    const state = this.states.get(partition);
    return !state || (state.attempts.length === 0 && !state.committer);
  }

  hasFailed(partition: number): boolean {
    return (this.states.get(partition)?.failedOn.length ?? 0) > 0;
  }

  addResult(partition: number): void {
    this.results.add(partition);
    this.hasDelivered = true;
  }

  discardResults(): void {
    this.results.clear();
  }

  setParents(parents: Stage[]): void {
    for (const parent of this.parents) parent.children.delete(this);
    this.parents = parents;
    for (const parent of parents) {
      const shuffleId = (parent.shuffle as Shuffle).id;
      parent.children.add(this);
      if (this.everParents.get(shuffleId) !== parent) this.description.parentStageIds.push(parent.id);
      this.everParents.set(shuffleId, parent);
    }
  }
}
