// What a task thread loads as it starts: the library without its driver. A task that names more loads the rest.
import { shipByName } from "./base/closures/index.js";
import "./core/operators/consume.js";
import "./core/operators/keyed.js";
import "./core/operators/partition-wise.js";
import "./core/operators/pipe.js";
import "./core/operators/sampling.js";
import "./core/operators/user-records.js";
import { perThread } from "./base/closures/per-thread.js";
import { StatCounter } from "./base/statistics/stat-counter.js";
import { SpindleError } from "./base/util/errors.js";
import { HashPartitioner, Partitioner } from "./engine/lineage/partitioner.js";
import { AccumulatorV2 } from "./engine/shared/accumulator.js";
import { Broadcast } from "./engine/shared/broadcast.js";
import { CollectionAccumulator, DoubleAccumulator, LongAccumulator } from "./engine/shared/built-in-accumulators.js";
import { SparkFiles } from "./engine/shared/spark-files.js";
import { TaskContext } from "./engine/shared/task-context.js";
import { StorageLevel } from "./engine/storage/storage-level.js";
import * as formats from "./io/formats/index.js";

/** A task that names one of these gets the executor's own, not a copy. */
export function shipPublic(api: Record<string, object>): void {
  // The build calls a class that refers to itself `_Name`, which is how its instances would be printed.
  for (const [name, value] of Object.entries(api)) Object.defineProperty(value, "name", { value: name });
  shipByName("spindle", api);
}

shipByName("formats", { ...formats });
shipPublic({
  AccumulatorV2,
  Broadcast,
  CollectionAccumulator,
  DoubleAccumulator,
  HashPartitioner,
  LongAccumulator,
  Partitioner,
  perThread,
  SparkFiles,
  SpindleError,
  StatCounter,
  StorageLevel,
  TaskContext,
});
