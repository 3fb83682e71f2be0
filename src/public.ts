// Everything here is a promise to users: it must keep working in every later release.

export { perThread } from "./base/closures/per-thread.js";
export { SparkConf } from "./base/conf/spark-conf.js";
export type { BoundedDouble } from "./base/statistics/estimates.js";
export { StatCounter } from "./base/statistics/stat-counter.js";
export { SpindleError } from "./base/util/errors.js";
export type { RDDStorageInfo, SparkListener } from "./core/context/cluster-status.js";
export type { InputOptions, InputPaths } from "./core/context/file-sources.js";
export type { FileEntry, Files } from "./core/context/files.js";
export { SparkContext } from "./core/context/spark-context.js";
export type {
  SparkExecutorInfo,
  SparkJobInfo,
  SparkStageInfo,
  SparkStatusTracker,
} from "./core/context/status-tracker.js";
export { JobCancelledError, JobFailedError } from "./core/driver/errors.js";
export type { PipeOptions } from "./core/operators/pipe.js";
export type { PartitionOutput } from "./core/operators/user-records.js";
export {
  type Dependency,
  NarrowDependency,
  OneToOneDependency,
  RangeDependency,
  ShuffleDependency,
} from "./core/rdd/dependencies.js";
export type { SortOptions } from "./core/rdd/ordered-functions.js";
export { RangePartitioner } from "./core/rdd/range-partitioner.js";
export { RDD } from "./core/rdd/rdd.js";
export type { SaveOptions } from "./core/rdd/saving.js";
export type { PartitionEvaluatorFactory } from "./core/rdd/transformations.js";
export type { ActionOptions, Comparator, FutureAction, Partition } from "./core/rdd/types.js";
export { HashPartitioner, Partitioner } from "./engine/lineage/partitioner.js";
export { AccumulatorV2 } from "./engine/shared/accumulator.js";
export { Broadcast } from "./engine/shared/broadcast.js";
export { CollectionAccumulator, DoubleAccumulator, LongAccumulator } from "./engine/shared/built-in-accumulators.js";
export { SparkFiles } from "./engine/shared/spark-files.js";
export { TaskContext } from "./engine/shared/task-context.js";
export { StorageLevel } from "./engine/storage/storage-level.js";
export type {
  Compression,
  CsvReadOptions,
  CsvRow,
  CsvSchema,
  CsvWriteOptions,
  InputFormat,
  InputSplit,
  JsonReadOptions,
  LineOptions,
  OutputFile,
  OutputFormat,
  RecordWriter,
  SaveMode,
  SequenceReadOptions,
  SequenceWriteOptions,
  WritableCodec,
} from "./io/formats/index.js";
export type { SparkEvent } from "./monitoring/events/events.js";
