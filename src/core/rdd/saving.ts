import { isDeepStrictEqual } from "node:util";
import type { PartitionAction } from "../../base/task/partition.js";
import { indices } from "../../base/util/collections.js";
import { SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { showValue } from "../../base/values/index.js";
import {
  beginOutput,
  type Inference,
  type InferredReceipt,
  type OutputFormat,
  type OutputJob,
  type OutputOptions,
  type OutputTarget,
  type PartitionBy,
  type Receipt,
  writeInferring,
  writePartition,
} from "../../io/formats/index.js";
import type { Action } from "../driver/action.js";
import { whileSaving } from "../driver/open-saves.js";
import { sessionOf, startAction } from "./internals.js";
import type { RDD } from "./rdd.js";
import type { ActionOptions } from "./types.js";

/** What every `saveAs` method takes. */
export interface SaveOptions<T> extends OutputOptions, ActionOptions {
  /** Sorts records into folders such as `day=2024-01-01/`, by their fields or by a function. */
  partitionBy?: PartitionBy<T>;
}

/** Captures the code at once, then commits the files that `runJobs` has staged, or removes them. */
export async function withOutput<T, U, A>(
  rdd: RDD<T>,
  path: string,
  write: PartitionAction<T, U, A>,
  options: SaveOptions<T> & { label?: string },
  runJobs: (action: Action<T, U, A>, target: OutputTarget) => Promise<Receipt[]>,
): Promise<void> {
  const { driver } = sessionOf(rdd);
  const action = startAction(rdd, write, options, options.label);
  let output: OutputJob | undefined;
  async function stageAndCommit(): Promise<void> {
    const job = await beginOutput(driver.fileSystems, driver.settings, path, options, await driver.programAttempt());
    if (!job) return;
    output = job;
    const receipts = await action
      .prepare()
      .then(() => runJobs(action, job.target))
      .catch(async (error) => {
        await job.abort();
        throw error;
      });
    await job.commit(receipts);
  }
  try {
    await whileSaving({
      ended: driver.beforeStop(stageAndCommit()),
      cancel: (reason) => action.cancel(reason),
      removeStagingNow: () => output?.abortNow(),
    });
  } finally {
    action.close();
  }
}

export function save<T>(rdd: RDD<T>, path: string, format: OutputFormat<T>, options: SaveOptions<T>): Promise<void> {
  const { partitionBy } = options;
  const write: PartitionAction<T, Receipt, OutputTarget> = (records, task, target) =>
    writePartition(format, target, records.batches(), task, partitionBy);
  return withOutput(rdd, path, write, options, (action, target) => action.run({ argument: target }));
}

interface Run<S> {
  readonly target: OutputTarget;
  readonly shape: S;
  /** The partitions are known to be empty, so they are not computed. */
  readonly isEmpty?: boolean;
}

/** Writes once, and again if the parts turn out to differ in shape. */
export function saveInferring<T, S>(
  rdd: RDD<T>,
  path: string,
  inference: Inference<T, S>,
  options: SaveOptions<T>,
): Promise<void> {
  const { partitionBy } = options;
  const write: PartitionAction<T, InferredReceipt<S>, Run<S>> = (records, task, { target, shape, isEmpty }) =>
    writeInferring(inference, shape, target, isEmpty ? [] : records.batches(), task, partitionBy);

  return withOutput(rdd, path, write, options, async (action, target) => {
    const initial: S = await inference.initial(sessionOf(rdd).driver.fileSystems, target);
    const receipts = await action.run({ argument: { target, shape: initial } });
    const shape = receipts.reduce<S>((merged, { needed }) => inference.merge(merged, needed), initial);
    const fits = ({ files, written, needed }: InferredReceipt<S>): boolean =>
      files.length === 0 || (isDeepStrictEqual(written, shape) && isDeepStrictEqual(needed, shape));
    const misfits = indices(receipts.length).filter((index) => !fits(receipts[index]));
    if (misfits.length === 0) return receipts;

    // Records may fall into other partitions when they are computed again, so either all are or none is.
    const isEmpty = misfits.every((index) => receipts[index].isEmpty);
    const partitions = isEmpty ? misfits : indices(receipts.length);
    if (!isEmpty) log.info(`${action.name} writes ${path} again, since its records need ${showValue(shape)}.`);
    const again = await action.run({ partitions, argument: { target, shape, isEmpty }, countsAccumulators: false });
    for (const [position, index] of partitions.entries()) receipts[index] = again[position];
    if (again.every(fits)) return receipts;
    throw new SpindleError(
      `${action.name} got other kinds of records on its second run. Give the columns or classes in its options.`,
    );
  });
}
