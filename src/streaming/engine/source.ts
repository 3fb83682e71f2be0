import type { SparkContext } from "../../core/internal.js";
import type { Checkpoint } from "../checkpoint/checkpoint.js";

export interface SourceContext {
  readonly sc: SparkContext;
  /** Its own folder in the checkpoint is `sources/NAME`. */
  readonly name: string;
  readonly checkpoint: Checkpoint | undefined;
  /** The last batch that was logged, or -1. */
  readonly lastBatchId: number;
  /** Aborts when the stream is stopped at once. */
  readonly signal: AbortSignal;
  /** What a batch that is still logged read from this source. */
  sliceOf(batchId: number): Promise<unknown>;
}

export interface SliceRequest {
  readonly batchId: number;
  readonly time: number;
  /** The most records that the stream can keep up with. May be `Infinity`. */
  readonly limit: number;
}

/** Where a stream's data comes from. A slice is the part that one batch reads: JSON, logged before the batch runs. */
export interface Source<Slice = unknown, Data = unknown> {
  /** Such as `kafka`. A checkpoint is refused if it changes. */
  readonly kind: string;
  /** For people. Holds no secret. */
  readonly description: string;
  start(context: SourceContext): Promise<void>;
  /** What has arrived after `previous`. It may be asked again with the same `previous` only if this slice is not news. */
  nextSlice(previous: Slice | undefined, request: SliceRequest): Promise<Slice>;
  /** Whether the slice is a reason to run a batch. */
  isNews(slice: Slice): boolean;
  /** The same slice gives the same data, also in a later run of the program. */
  read(slice: Slice, batchId: number): Promise<Data>;
  /** The records in a slice, where that is known without reading it. */
  countOf?(slice: Slice): number;
  /** It holds records that nobody else does, so a graceful stop first runs them. */
  readonly isReceiver?: boolean;
  /** The records that were waiting behind the last slice. */
  readonly lag?: number;
  /** From now on, slices end at what has arrived so far. */
  stopAtAvailable?(): Promise<void>;
  /** Batches before this one will not be read again, so their memory can go. Called after each batch. */
  forget?(batchId: number): void;
  /** The same for their files. Called now and then. */
  release?(batchId: number): Promise<void>;
  /** Stops taking data in. Slices of what it has taken can still be asked for. */
  stopReceiving?(): Promise<void>;
  close?(): Promise<void>;
}
