/** What a stream reports after each batch, with Spark's names. */
export interface StreamingQueryProgress {
  id: string;
  runId: string;
  name: string | undefined;
  /** The batch's time, in ISO form. */
  timestamp: string;
  batchId: number;
  batchDuration: number;
  numInputRows: number;
  inputRowsPerSecond: number;
  processedRowsPerSecond: number;
  durationMs: { triggerExecution: number };
  eventTime: { watermark?: string; max?: string };
  stateOperators: { operatorName: string; numRowsTotal: number; numRowsDroppedByWatermark: number }[];
  sources: { description: string; numInputRows: number; endOffset: unknown; rowsBehindLatest?: number }[];
  sink: { description: string };
}

/** A running stream. */
export interface StreamingQuery {
  /** The same in every run from one checkpoint. */
  readonly id: string;
  readonly runId: string;
  readonly name: string | undefined;
  readonly isActive: boolean;
  readonly status: { message: string; isDataAvailable: boolean; isTriggerActive: boolean };
  readonly lastProgress: StreamingQueryProgress | undefined;
  /** Of the last 100 batches. */
  readonly recentProgress: StreamingQueryProgress[];
  /** The error that ended it. */
  exception(): unknown;
  /** Resolves once a look at the sources, begun after this call, has found nothing left to do. */
  processAllAvailable(): Promise<void>;
  /** True once it has stopped, or false after `timeoutMs`. Rejects if it fails. */
  awaitTermination(timeoutMs?: number): Promise<boolean>;
  /** Gives up the running batch, which the next start runs again. */
  stop(): Promise<void>;
}

export interface StreamingQueryListener {
  onQueryStarted?(event: { id: string; runId: string; name: string | undefined }): unknown;
  onQueryProgress?(event: { progress: StreamingQueryProgress }): unknown;
  onQueryTerminated?(event: { id: string; runId: string; exception: string | undefined }): unknown;
}

export interface Trigger {
  /** The time between batches: milliseconds, or text such as "10 seconds". By default, each follows the last at once. */
  processingTime?: number | string;
  /** Works through what is there at the start, and then stops. */
  availableNow?: boolean;
  /** A `ManualClock` from `spindle/streaming`, for tests. */
  clock?: { now(): number; advance(milliseconds: number): Promise<void> };
}

export type OutputMode = "append" | "update" | "complete";
