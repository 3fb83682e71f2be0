import type { Eventually } from "../util/eventually.js";
import type { Batches, PairSink } from "./batches.js";
import type { TaskEnvironment } from "./environment.js";

/** A per-record operation. Neighbouring steps are fused into one generated loop. */
export type StepKind = "map" | "filter" | "flatMap" | "mapValues" | "flatMapValues" | "keyBy" | "keys" | "values";

/** One partition's records, to be consumed once by one of these methods. Each finishes synchronously if it can. */
export interface Records<T> {
  batches(): Batches<T>;
  /** Lazy, unless the records are produced asynchronously: those are first gathered, on disk if need be. */
  iterable(): Eventually<Iterable<T>>;
  fold<A>(zero: A, add: (sum: A, record: T) => A): Eventually<A>;
  /** Empty for an empty partition, otherwise the one result. */
  reduce(combine: (a: T, b: T) => T): Eventually<T[]>;
  count(): Eventually<number>;
  take(count: number): Eventually<T[]>;
  /** `user` names the operation in the error for a record that is not a pair. */
  pushPairs(sink: PairSink, user: string): Eventually<void>;
}

/** What an RDD's `compute` is given. An edge is named by its position among the RDD's dependencies. */
export interface PartitionInput<D = undefined> {
  readonly index: number;
  /** What the RDD's layout holds for this partition. */
  readonly data: D;
  readonly task: TaskEnvironment;
  /** For example `join at etl.ts:12`. */
  readonly label: string;
  /** True, by the time the first batch is asked for, if the records are only counted or reduced. */
  readonly ignoresOrder?: boolean;
  /** The only properties of the records that will be read, where the steps that follow make that certain. */
  fieldsUsed?(): ReadonlySet<string> | undefined;
  /** The parent partitions behind an edge, one after another. Every call starts afresh. */
  read<P>(edge: number): Eventually<Records<P>>;
  /** One partition of the parent behind a narrow edge. */
  readParent<P>(edge: number, partition: number): Eventually<Records<P>>;
  /** Like `read(edge)` then `pushPairs`, but a shuffle's pairs are never allocated, and `sink` may keep any of them. */
  pushPairs(edge: number, sink: PairSink): Eventually<void>;
  isShuffled(edge: number): boolean;
  /** The pairs in all partitions of an edge, if it is shuffled. */
  shuffledPairs(edge: number): number | undefined;
}

/** Runs on an executor, so it may name only what can travel. */
export type Compute<T, D = undefined> = (input: PartitionInput<D>) => Eventually<Batches<T>>;

/** What an action does with one partition, on an executor. `argument` is plain data that differs between jobs. */
export type PartitionAction<T, U, A = undefined> = (
  records: Records<T>,
  task: TaskEnvironment,
  argument: A,
) => Eventually<U | StreamedResult<U>>;

/** A result that is encoded batch by batch on the executor, and arrives as one array. */
export class StreamedResult<U> {
  declare readonly arrivesAs?: U;

  private constructor(readonly batches: Batches<unknown>) {}

  static of<T>(batches: Batches<T>): StreamedResult<T[]> {
    return new StreamedResult(batches);
  }
}
