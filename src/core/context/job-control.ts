import { SpindleError } from "../../base/util/errors.js";
import { showValue } from "../../base/values/index.js";
import type { RunningAction } from "../driver/running-actions.js";
import { withIterable } from "../operators/consume.js";
import { cancellable } from "../rdd/actions.js";
import { act, checkFunction, sessionOf } from "../rdd/internals.js";
import type { RDD } from "../rdd/rdd.js";
import type { ActionOptions, FutureAction } from "../rdd/types.js";

export const groupProperty = "spark.jobGroup.id";
export const tagsProperty = "spark.job.tags";
const descriptionProperty = "spark.job.description";

export function tagsOf(properties: Readonly<Record<string, string>>): string[] {
  return properties[tagsProperty]?.split(",") ?? [];
}

function cancelActions(context: object, matches: (action: RunningAction) => boolean, reason: string): void {
  for (const action of [...sessionOf(context).driver.actions]) if (matches(action)) action.cancel(reason);
}

function checkPartitions(partitions: readonly number[] | undefined, count: number): void {
  const isPartition = (index: number): boolean => Number.isInteger(index) && index >= 0 && index < count;
  if (!partitions || (partitions.every(isPartition) && new Set(partitions).size === partitions.length)) return;
  throw new SpindleError(
    `The RDD has ${count} partitions, so ${showValue(partitions)} is not a list of distinct ones.`,
  );
}

/**
 * Methods that run, label and cancel jobs. An action takes its group, description, tags and local properties from the
 * context at the moment it is called; set them just before it, with no `await` between, when several run at once.
 */
export class JobControl {
  /**
   * Runs `fn` on some or all partitions, and gives its results in the same order.
   *
   * @example
   * ```ts
   * await sc.runJob(sc.range(0, 6, 1, 3), (numbers) => [...numbers], [2, 0]); // => [[4, 5], [0, 1]]
   * ```
   */
  async runJob<T, U>(
    rdd: RDD<T>,
    fn: (records: IterableIterator<T>) => U | PromiseLike<U>,
    partitions?: readonly number[],
    options?: ActionOptions,
  ): Promise<U[]> {
    checkFunction(fn);
    return act<T, U, U[]>(
      rdd,
      (records) => withIterable(records, fn),
      options,
      (action) => {
        checkPartitions(partitions, action.partitionCount);
        return action.run({ partitions });
      },
    );
  }

  /**
   * Like `runJob`, but hands each result to `onResult` as it arrives, with its position in `partitions`, and
   * resolves to what `finish` returns.
   *
   * @example
   * ```ts
   * let total = 0;
   * await sc.submitJob(sc.range(0, 6, 1, 3), (all) => [...all].length, [0, 1], (_, size) => { total += size; }, () => total); // => 4
   * ```
   */
  submitJob<T, U, R>(
    rdd: RDD<T>,
    fn: (records: IterableIterator<T>) => U | PromiseLike<U>,
    partitions: readonly number[],
    onResult: (position: number, result: U) => void,
    finish: () => R,
  ): FutureAction<R> {
    checkFunction(fn);
    return cancellable((options) =>
      act<T, U, R>(
        rdd,
        (records) => withIterable(records, fn),
        options,
        async (action) => {
          checkPartitions(partitions, action.partitionCount);
          await action.run({ partitions, onResult });
          return finish();
        },
      ),
    );
  }

  /**
   * Sets, or with undefined clears, a property of later actions. Tasks read it from `TaskContext`, and
   * `spark.scheduler.pool` chooses the FAIR scheduler's pool.
   *
   * @example
   * ```ts
   * sc.setLocalProperty("spark.scheduler.pool", "reports");
   * sc.getLocalProperty("spark.scheduler.pool"); // => "reports"
   * ```
   */
  setLocalProperty(name: string, value: string | undefined): void {
    const { properties } = sessionOf(this).driver;
    if (value === undefined || value === null) delete properties[name];
    else properties[name] = String(value);
  }

  /**
   * A property set by `setLocalProperty`.
   *
   * @example
   * ```ts
   * sc.getLocalProperty("never set"); // => undefined
   * ```
   */
  getLocalProperty(name: string): string | undefined {
    return sessionOf(this).driver.properties[name];
  }

  /**
   * Describes later actions in the web UI.
   *
   * @example
   * ```ts
   * sc.setJobDescription("Load the orders");
   * sc.getLocalProperty("spark.job.description"); // => "Load the orders"
   * ```
   */
  setJobDescription(description: string | undefined): void {
    this.setLocalProperty(descriptionProperty, description);
  }

  /**
   * Puts later actions in a group that can be cancelled as one. Running tasks are always interrupted.
   *
   * @example
   * ```ts
   * sc.setJobGroup("nightly", "The nightly load");
   * sc.getLocalProperty("spark.jobGroup.id"); // => "nightly"
   * ```
   */
  setJobGroup(groupId: string, description?: string, _interruptOnCancel?: boolean): void {
    this.setLocalProperty(groupProperty, groupId);
    this.setJobDescription(description);
  }

  /**
   * Undoes `setJobGroup`.
   *
   * @example
   * ```ts
   * sc.clearJobGroup();
   * sc.getLocalProperty("spark.jobGroup.id"); // => undefined
   * ```
   */
  clearJobGroup(): void {
    this.setLocalProperty(groupProperty, undefined);
    this.setJobDescription(undefined);
  }

  /**
   * Tags later actions.
   *
   * @example
   * ```ts
   * sc.addJobTag("backfill");
   * sc.getJobTags().has("backfill"); // => true
   * ```
   */
  addJobTag(tag: string): void {
    if (!tag || tag.includes(","))
      throw new SpindleError(`A job tag cannot be empty or hold a comma: ${showValue(tag)}.`);
    this.setLocalProperty(tagsProperty, [...this.getJobTags().add(tag)].join());
  }

  /**
   * Undoes `addJobTag`.
   *
   * @example
   * ```ts
   * sc.addJobTag("backfill");
   * sc.removeJobTag("backfill");
   * sc.getJobTags().has("backfill"); // => false
   * ```
   */
  removeJobTag(tag: string): void {
    this.setLocalProperty(tagsProperty, [...this.getJobTags()].filter((other) => other !== tag).join() || undefined);
  }

  /**
   * The tags that later actions get.
   *
   * @example
   * ```ts
   * sc.clearJobTags();
   * sc.addJobTag("a");
   * [...sc.getJobTags()]; // => ["a"]
   * ```
   */
  getJobTags(): Set<string> {
    return new Set(tagsOf(sessionOf(this).driver.properties));
  }

  /**
   * Removes all tags from later actions.
   *
   * @example
   * ```ts
   * sc.clearJobTags();
   * sc.getJobTags().size; // => 0
   * ```
   */
  clearJobTags(): void {
    this.setLocalProperty(tagsProperty, undefined);
  }

  /**
   * Cancels the running actions of a group. They reject with `JobCancelledError`, and even a task stuck in a loop ends.
   *
   * @example
   * ```ts
   * sc.setJobGroup("slow");
   * const counting = sc.range(0, 1e15).filter((n) => n < 0).count();
   * sc.cancelJobGroup("slow");
   * await counting.catch((error) => error.name); // => "JobCancelledError"
   * ```
   */
  cancelJobGroup(groupId: string, reason = `its group, ${groupId}, was cancelled.`): void {
    cancelActions(this, ({ properties }) => properties[groupProperty] === groupId, reason);
  }

  /**
   * Cancels the running actions that have a tag.
   *
   * @example
   * ```ts
   * sc.addJobTag("slow");
   * const counting = sc.range(0, 1e15).filter((n) => n < 0).count();
   * sc.cancelJobsWithTag("slow");
   * await counting.catch((error) => error.name); // => "JobCancelledError"
   * ```
   */
  cancelJobsWithTag(tag: string, reason = `the jobs tagged ${tag} were cancelled.`): void {
    cancelActions(this, ({ properties }) => tagsOf(properties).includes(tag), reason);
  }

  /**
   * Cancels every running action.
   *
   * @example
   * ```ts
   * const counting = sc.range(0, 1e15).filter((n) => n < 0).count();
   * sc.cancelAllJobs();
   * await counting.catch((error) => error.name); // => "JobCancelledError"
   * ```
   */
  cancelAllJobs(): void {
    cancelActions(this, () => true, "all jobs were cancelled.");
  }

  /**
   * Cancels a job by the id that listeners and the web UI show.
   *
   * @example
   * ```ts
   * sc.addSparkListener({ onJobStart: ({ jobId }) => sc.cancelJob(jobId) });
   * await sc.range(0, 1e15).filter((n) => n < 0).count().catch((error) => error.name); // => "JobCancelledError"
   * ```
   */
  cancelJob(jobId: number, reason = "sc.cancelJob was called."): void {
    sessionOf(this).driver.dispatcher.dispatch({ kind: "jobCancelled", jobId, reason });
  }

  /**
   * Cancels the jobs that need a stage.
   *
   * @example
   * ```ts
   * sc.addSparkListener({ onStageSubmitted: ({ stage }) => sc.cancelStage(stage.stageId) });
   * await sc.range(0, 1e15).filter((n) => n < 0).count().catch((error) => error.name); // => "JobCancelledError"
   * ```
   */
  cancelStage(stageId: number, reason = "sc.cancelStage was called."): void {
    sessionOf(this).driver.dispatcher.dispatch({ kind: "stageCancelled", stageId, reason });
  }

  /**
   * Ends one attempt of a task. The scheduler starts another, and does not count this one as a failure.
   *
   * @example
   * ```ts
   * sc.addSparkListener({ onTaskStart: ({ task }) => task.attemptNumber === 0 && sc.killTaskAttempt(task.taskId) });
   * const attempts = sc.range(0, 1, 1, 1).map(() => {
   *   while (TaskContext.get().attemptNumber === 0);
   *   return TaskContext.get().attemptNumber;
   * });
   * await attempts.collect(); // => [1]
   * ```
   */
  killTaskAttempt(taskId: number, _interruptThread?: boolean, reason = "sc.killTaskAttempt was called."): void {
    sessionOf(this).driver.dispatcher.dispatch({ kind: "taskKillRequested", taskId, reason });
  }
}
