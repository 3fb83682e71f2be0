// All that a library (stores, graph, sql, streaming, ml) may use of the wings below it. Nothing here is a promise to
// users. Every process and worker thread that loads a library loads this too, so re-export only what `spindle` loads
// anyway, or what is small. Anything heavy gets a loader, as at the end.

// Shipping code. A library's entry point calls `shipByName(namespace, values, entry)`, and a worker thread loads
// `dist/ENTRY.js` when a task first names one of the values. Whatever uses a module's state must travel that way.
export { afterRevive, CallSite, callSite, captureAs, refuseCapture, shipByName } from "../base/closures/index.js";
export { loadPackageFile } from "../base/closures/modules/loading.js";
export { readAhead } from "../base/closures/per-thread.js";
// The public classes that libraries build on.
export { type Settings, settingsTable } from "../base/conf/settings.js";
export { SparkConf } from "../base/conf/spark-conf.js";
// Small helpers.
export { Random, randomSeed } from "../base/statistics/random.js";
// Code inside a task.
export { type Batches, batchSize, eachBatch, expandBatches, isAsync, type PairSink } from "../base/task/batches.js";
export { currentTask, type RunningTask, type TaskEnvironment, type TaskMemory } from "../base/task/environment.js";
export {
  type Compute,
  type PartitionAction,
  type PartitionInput,
  type Records,
  StreamedResult,
} from "../base/task/partition.js";
export { entryOf, indices } from "../base/util/collections.js";
export { codeOf, messageOf, SpindleError } from "../base/util/errors.js";
export { andThen, type Deferred, deferred, type Eventually, inTurn } from "../base/util/eventually.js";
export { CodeCache, compileCode } from "../base/util/generated-code.js";
// Errors, checks and logging.
export { log } from "../base/util/log.js";
export { addMethods } from "../base/util/mixins.js";
export { nearest } from "../base/util/nearest.js";
export { locateOptionalPackage } from "../base/util/optional-packages.js";
export { raise } from "../base/util/platform.js";
export { version } from "../base/util/runtime.js";
// Values.
export {
  compareKeys,
  decodeBatch,
  encodeBatch,
  estimateSize,
  hashKey,
  keysEqual,
  showValue,
  ValueMap,
} from "../base/values/index.js";
// Defining RDDs with parents, and running actions on them.
export { isShuffle, keyed, oneToOne } from "../engine/lineage/dependencies.js";
export type {
  Definition,
  Dependency,
  KeyedDependency,
  Layout,
  NarrowDependency,
  Preparation,
  RddNode,
} from "../engine/lineage/node.js";
export { checkPartitionCount, HashPartitioner, Partitioner } from "../engine/lineage/partitioner.js";
export { knownCountOf, samePartitioner } from "../engine/lineage/pending-partitioner.js";
export { AccumulatorV2 } from "../engine/shared/accumulator.js";
export { Broadcast } from "../engine/shared/broadcast.js";
export type { CollectionAccumulator, LongAccumulator } from "../engine/shared/built-in-accumulators.js";
export { TaskContext } from "../engine/shared/task-context.js";
export { DiskFile } from "../engine/shuffle/disk-file.js";
export { MemoryBudget } from "../engine/shuffle/memory.js";
export { spool } from "../engine/storage/spool.js";
export { StorageLevel } from "../engine/storage/storage-level.js";
// Reading and writing files.
export { asBuffer, ByteReader, ByteWriter, viewOf } from "../io/formats/bytes.js";
export { codecLibraries, loadCodecLibraries } from "../io/formats/codecs/load.js";
export { type Compression, codecOfPath } from "../io/formats/codecs/names.js";
export { mapConcurrently } from "../io/formats/concurrently.js";
export { CorruptDataError, checkChoice, checkOptions, corruptCode, overLimit } from "../io/formats/errors.js";
export type { InputFormat, InputSplit, OutputFile, OutputFormat, RecordWriter } from "../io/formats/format.js";
export { type FileStamp, stampOf } from "../io/formats/input/changes.js";
export { storedBytes } from "../io/formats/input/file-bytes.js";
export { matchGlob, segmentMatcher } from "../io/formats/input/glob.js";
export { locate } from "../io/formats/input/plan.js";
export { readInput } from "../io/formats/input/read.js";
export { toJson } from "../io/formats/json/to-json.js";
export type { OutputTarget, SaveMode } from "../io/formats/output/committer.js";
export type { Receipt } from "../io/formats/output/job.js";
export { escapeFolderName } from "../io/formats/output/partition-folders.js";
export { writePartition } from "../io/formats/output/write.js";
export { SequenceInputFormat, SequenceOutputFormat } from "../io/formats/sequence/formats.js";
export { encodingNamed, loadEncoding } from "../io/formats/text/encodings.js";
export { readLines } from "../io/formats/text/lines.js";
export { overlapsItself } from "../io/formats/text/terminators.js";
export { WholeTextInputFormat } from "../io/formats/whole-files.js";
export type { FileStatus, FileSystem } from "../io/fs/file-system.js";
export type { FileSystems } from "../io/fs/file-systems.js";
export { respelled } from "../io/fs/local.js";
export { nameOf, parentOf } from "../io/fs/path.js";
export { onLocalDisk } from "../io/fs/table.js";
// HTTP, whose client is too heavy to load for every library.
export type { HttpTransport, Method } from "../io/hadoop/http-transport.js";
// Events and the web UI.
export type { OperatorInfo, StreamProgress } from "../monitoring/events/events.js";
export type { Files } from "./context/files.js";
export { reportQuery } from "./context/queries.js";
export { activeContext, currentFiles, SparkContext } from "./context/spark-context.js";
export { Action } from "./driver/action.js";
export { JobCancelledError, JobFailedError } from "./driver/errors.js";
export { batchesOf, mapIterables } from "./operators/partition-wise.js";
export { type PartitionOutput, toBatches } from "./operators/user-records.js";
export {
  act,
  attach,
  checkCount,
  checkFunction,
  define,
  handleOf,
  nodeOf,
  nodesOf,
  partitionerFor,
  runAll,
  sessionOf,
  startAction,
  withCompute,
  withKeysTogether,
  withStep,
} from "./rdd/internals.js";
export { lazyRdd } from "./rdd/lazy.js";
export { RDD } from "./rdd/rdd.js";
export { withOutput } from "./rdd/saving.js";
export type { ActionOptions, Comparator, Partition, Partitions } from "./rdd/types.js";
export function loadHttp(): Promise<typeof import("../io/hadoop/plain-http.js")> {
  return import("../io/hadoop/plain-http.js");
}
export { entryPath } from "../base/util/runtime.js";
export { programHandles } from "../base/util/signals.js";
export type { ClassTable } from "../base/values/class-table.js";
export { decodePortable, encodePortable } from "../base/values/codec/batch.js";
export { hostBytes } from "../io/formats/input/file-bytes.js";
export { type AnyClass, ClassNames } from "../io/formats/objects/class-names.js";
export { withActionsSettled } from "./context/action-scope.js";
export type { SaveOptions } from "./rdd/saving.js";
export type { Value as RecordValue } from "./rdd/types.js";
export function loadLogins(): Promise<typeof import("../io/hadoop/logins.js")> {
  return import("../io/hadoop/logins.js");
}
export type { HadoopConfiguration } from "../io/hadoop/configuration.js";
export type { Token } from "../io/hadoop/ipc/credentials.js";
export type { SecurityLayer } from "../io/hadoop/ipc/digest-md5.js";
