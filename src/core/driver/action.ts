import type { PartitionAction } from "../../base/task/partition.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { type Deferred, deferred } from "../../base/util/eventually.js";
import type { Preparation, PreparationJob, RddNode } from "../../engine/lineage/node.js";
import { prepare, runCheckpoint } from "../../engine/lineage/prepare.js";
import { type Shipment, ship } from "../../engine/lineage/shipment.js";
import type { Driver } from "./driver.js";
import { JobCancelledError } from "./errors.js";
import type { JobSpec } from "./job.js";
import type { RunningAction } from "./running-actions.js";
import { type CapturedLineage, captureLineage } from "./snapshot.js";

export interface JobOptions<U, A> {
  /** By default, all of them. */
  partitions?: readonly number[];
  argument?: A;
  /** False for a job that repeats an earlier one. */
  countsAccumulators?: boolean;
  /** Takes each result as it arrives, in place of the returned array. `position` is an index into `partitions`. */
  onResult?(position: number, result: U): void;
}

let nextActionId = 0;

/**
 * One call of an action, which may run several jobs. All code is captured in the constructor, so the jobs see the
 * values that variables had at the call.
 */
export class Action<T, U, A = undefined> {
  /** The context's local properties at the call. */
  readonly properties: Readonly<Record<string, string>>;
  private readonly id = nextActionId++;
  private readonly code: Shipment;
  private readonly lineage: CapturedLineage;
  private readonly jobIds = new Set<number>();
  private readonly failed: Deferred<never> = deferred();
  private readonly ending: Deferred<void> = deferred();
  private readonly scope: Set<RunningAction> | undefined;
  private error: unknown;
  private hasFailedJob = false;
  private closed = false;
  private readonly onAbort = (): void => this.cancel("its signal was aborted.", this.signal?.reason);

  constructor(
    private readonly driver: Driver,
    private readonly node: RddNode,
    readonly name: string,
    perPartition: PartitionAction<T, U, A>,
    private readonly signal: AbortSignal | undefined,
  ) {
    driver.checkRunning();
    this.properties = { ...(driver.queryProperties.getStore() ?? driver.properties) };
    this.code = ship(perPartition, name);
    this.lineage = captureLineage(node, driver);
    this.failed.promise.catch(() => {});
    this.ended.catch(() => {});
    driver.actions.add(this);
    this.scope = driver.actionScope.getStore()?.add(this);
    if (signal?.aborted) this.onAbort();
    signal?.addEventListener("abort", this.onAbort);
  }

  get ended(): Promise<void> {
    return this.ending.promise;
  }

  /** Valid after `prepare`. */
  get partitionCount(): number {
    return this.node.partitionCount;
  }

  /** Finds the partitions. With `checkpoints`, first stores the RDDs that are marked for one. */
  prepare(checkpoints = true): Promise<void> {
    const preparation: Preparation = {
      run: (node, action, options) => this.runForPreparation(node, action, options),
      adopt: (parent) => {
        if (this.closed) throw this.error;
        const { snapshot, shuffles, frozen } = captureLineage(parent, this.driver);
        for (const [rddId, shipment] of snapshot) this.lineage.snapshot.set(rddId, shipment);
        this.lineage.shuffles.push(...shuffles);
        this.lineage.frozen.push(...frozen);
        return prepare(parent, preparation);
      },
    };
    const work = async (): Promise<void> => {
      if (checkpoints) for (const node of this.lineage.checkpoints) await runCheckpoint(node, preparation);
      await prepare(this.node, preparation);
    };
    return this.driver.whileBusy(Promise.race([this.failed.promise, work()]));
  }

  run({ partitions, argument, onResult, countsAccumulators = true }: JobOptions<U, A> = {}): Promise<U[]> {
    return this.submit({
      name: this.name,
      node: this.node,
      action: this.code,
      partitions: partitions ?? indices(this.partitionCount),
      argument,
      onResult: onResult as JobSpec["onResult"],
      countsAccumulators,
      actionId: this.id,
    }) as Promise<U[]>;
  }

  cancel(reason: string, cause?: unknown): void {
    this.fail(new JobCancelledError(`${this.name} was cancelled: ${reason}`, cause === undefined ? {} : { cause }));
  }

  fail(error: unknown): void {
    this.error ??= error;
    for (const jobId of this.jobIds) this.driver.dispatcher.fail(jobId, this.error);
    this.failed.reject(this.error);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.scope?.delete(this);
    if (this.error === undefined && !this.hasFailedJob) this.ending.resolve();
    else this.ending.reject(this.error ?? new SpindleError(`${this.name} failed, and was not awaited.`));
    if (this.jobIds.size > 0) this.cancel("its result is no longer needed.");
    this.signal?.removeEventListener("abort", this.onAbort);
    this.driver.actions.delete(this);
    for (const { state } of this.lineage.shuffles) state.users--;
    for (const frozen of this.lineage.frozen) {
      frozen.users--;
      frozen.isProven ||= !this.hasFailedJob;
    }
    this.driver.dispatcher.dispatch({ kind: "actionEnded", actionId: this.id });
  }

  private runForPreparation<P, R>(
    node: RddNode,
    action: PartitionAction<P, R>,
    options: PreparationJob = {},
  ): Promise<R[]> {
    const name = options.name ?? node.label;
    return this.submit({
      name,
      node,
      action: ship(action, name),
      partitions: options.partitions ?? indices(node.partitionCount),
      argument: undefined,
      countsAccumulators: options.countsAccumulators ?? false,
    }) as Promise<R[]>;
  }

  private submit(spec: Omit<JobSpec, "snapshot" | "properties">): Promise<unknown[]> {
    const work = async (): Promise<unknown[]> => {
      await Promise.race([this.failed.promise, this.driver.readyForJobs()]);
      if (this.error !== undefined) throw this.error;
      const job = this.driver.dispatcher.submit({
        ...spec,
        snapshot: this.lineage.snapshot,
        properties: this.properties,
      });
      this.jobIds.add(job.id);
      // A listener may have cancelled the action as the job started.
      if (this.error !== undefined) this.fail(this.error);
      try {
        return await job.outcome.promise.finally(() => this.jobIds.delete(job.id));
      } catch (error) {
        this.hasFailedJob ||= !this.closed;
        // The error may end the program, and an exiting process can no longer write to HDFS.
        if (!(error instanceof JobCancelledError)) await this.driver.monitoring.catchUp();
        throw error;
      }
    };
    return this.driver.whileBusy(work());
  }
}
