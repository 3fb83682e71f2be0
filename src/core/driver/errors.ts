import { SpindleError } from "../../base/util/errors.js";

/**
 * An action's job failed. The message names the stage, partition and executor; `cause` is the task's own error.
 *
 * @example
 * ```ts
 * const failure = await sc.parallelize([1]).map(() => { throw new RangeError("no"); }).collect().catch((e) => e);
 * [failure instanceof JobFailedError, failure.cause.message]; // => [true, "no"]
 * ```
 */
export class JobFailedError extends SpindleError {
  override name = "JobFailedError";
}

/**
 * An action was cancelled, or its context was stopped. After an `AbortSignal`, `cause` is the signal's reason.
 *
 * @example
 * ```ts
 * const failure = await sc.range(0, 10).count({ signal: AbortSignal.abort() }).catch((e) => e);
 * failure instanceof JobCancelledError; // => true
 * ```
 */
export class JobCancelledError extends SpindleError {
  override name = "JobCancelledError";
}
