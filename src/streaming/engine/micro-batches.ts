import { AsyncLocalStorage } from "node:async_hooks";
import { randomUUID } from "node:crypto";
import {
  log,
  messageOf,
  type RDD,
  type SparkContext,
  SpindleError,
  type StreamProgress,
  sessionOf,
} from "../../core/internal.js";
import { Checkpoint, type Shape } from "../checkpoint/checkpoint.js";
import { bytesOf, type Manifest } from "../state/manifest.js";
import { readState, type Update, type Updated, updateState } from "../state/stage.js";
import type { StatePlace, StateStore } from "../state/store.js";
import { BatchLog, type Commit, type PlannedBatch } from "./batch-log.js";
import type { Source } from "./source.js";

export interface StreamDefinition {
  readonly name: string;
  /** By names that stay the same from run to run. */
  readonly sources: ReadonlyMap<string, Source>;
  /** What each stateful operator keeps, by its name. */
  readonly stateShapes: Shape;
  readonly checkpointFolder: string | undefined;
  /** How many batches before the current one may be read again, as by a window. */
  readonly lookBack: number;
}

export interface BatchOutcome {
  /** Where the sources cannot count their records. */
  readonly inputRows?: number;
  readonly watermark?: number;
}

/** Listing the checkpoint costs more than a small batch, so old files are deleted only this often. */
const batchesPerSweep = 10;
/** A folder source rebuilds its list of files from at most this many entries. */
export const keptEntries = 100;

const callingBatch = new AsyncLocalStorage<PlannedBatch>();

/**
 * The engine under DStreams and Structured Streaming. A batch's input is logged before it runs, and its state is
 * committed after its output, so a batch that is run again has the same id, the same input and the same state before it.
 */
export class MicroBatches {
  readonly runId: string = randomUUID();
  readonly log: BatchLog;
  private readonly cancellation = new AbortController();
  private changed: Record<string, readonly Manifest[]> = {};
  private running: PlannedBatch | undefined;

  private constructor(
    readonly sc: SparkContext,
    private readonly definition: StreamDefinition,
    readonly checkpoint: Checkpoint | undefined,
  ) {
    this.log = new BatchLog(checkpoint);
  }

  static async open(sc: SparkContext, definition: StreamDefinition): Promise<MicroBatches> {
    const { sources, stateShapes, checkpointFolder } = definition;
    const shape = { ...Object.fromEntries([...sources].map(([name, { kind }]) => [name, kind])), ...stateShapes };
    const checkpoint = checkpointFolder === undefined ? undefined : await Checkpoint.open(sc, checkpointFolder, shape);
    const engine = new MicroBatches(sc, definition, checkpoint);
    try {
      await engine.log.load();
      for (const [name, source] of sources) {
        const sliceOf = async (id: number): Promise<unknown> => (await engine.log.planned(id)).slices[name];
        await source.start({
          sc,
          name,
          checkpoint,
          lastBatchId: engine.log.lastPlanned,
          signal: engine.signal,
          sliceOf,
        });
      }
    } catch (error) {
      await engine.close();
      throw error;
    }
    return engine;
  }

  /** The same in every run from one checkpoint. */
  get id(): string {
    return this.checkpoint?.id ?? this.runId;
  }

  /** Aborts when the running batch is to be given up. */
  get signal(): AbortSignal {
    return this.cancellation.signal;
  }

  /** Whether the caller is part of the running batch, which would wait for itself if it waited for the stream's end. */
  get isCalledByBatch(): boolean {
    return this.running !== undefined && callingBatch.getStore() === this.running;
  }

  /** The batch that an earlier run logged and did not commit. */
  async unfinished(): Promise<PlannedBatch | undefined> {
    return this.log.lastPlanned > this.log.lastCommitted ? this.log.planned(this.log.lastPlanned) : undefined;
  }

  /** Logs the next batch. With `onlyNews`, there is none unless a source has news. */
  async plan(time: number, { limit = Infinity, onlyNews = false }): Promise<PlannedBatch | undefined> {
    const id = this.log.lastPlanned + 1;
    const previous = id > 0 ? await this.log.planned(id - 1) : undefined;
    const slices: Record<string, unknown> = {};
    let hasNews = false;
    for (const [name, source] of this.definition.sources) {
      slices[name] = await source.nextSlice(previous?.slices[name], { batchId: id, time, limit });
      hasNews ||= source.isNews(slices[name]);
    }
    if (onlyNews && !hasNews) return undefined;
    const batch = { id, time, slices, watermark: (await this.log.committed(id - 1)).watermark };
    await this.log.plan(batch);
    return batch;
  }

  /** Does a planned batch's work, and commits it. `delayMs` is how long after its time it starts. */
  async run(batch: PlannedBatch, delayMs: number, work: () => Promise<BatchOutcome>): Promise<StreamProgress> {
    const started = performance.now();
    this.changed = {};
    this.running = batch;
    const outcome = await callingBatch.run(batch, work).finally(() => {
      this.running = undefined;
    });
    this.signal.throwIfAborted();
    const state = { ...(await this.log.committed(batch.id - 1)).state, ...this.changed };
    const commit = { state, watermark: outcome.watermark };
    await this.log.commit(batch.id, commit);
    const progress = this.progressOf(batch, commit, outcome, delayMs, performance.now() - started);
    sessionOf(this.sc).driver.reporter.post("streamProgress", progress);
    await this.cleanUp(batch.id + 1 - this.definition.lookBack, batch.id % batchesPerSweep === 0);
    return progress;
  }

  /** The number of partitions that an operator's state has: `wanted` the first time, and the same ever after. */
  async partitionsOf(name: string, batchId: number, wanted: number): Promise<number> {
    return (await this.log.committed(batchId - 1)).state[name]?.length ?? wanted;
  }

  /** Takes `placed` through an operator's state. For a batch that is committed already, this only gives its output again. */
  async updateState<T, U>(name: string, batchId: number, placed: RDD<T>, update: Update<T, U>): Promise<Updated<U>> {
    const before = (await this.log.committed(batchId - 1)).state[name] ?? [];
    // Files are named for the running batch, so that a sweep spares them for as long as their output may be in use.
    const updated = await updateState(placed, this.placeOf(name), before, update, this.signal);
    if (batchId > this.log.lastCommitted) this.changed[name] = updated.manifests;
    return updated;
  }

  readState<U>(name: string, manifests: readonly Manifest[], read: (store: StateStore) => Iterable<U>): RDD<U> {
    return readState(this.sc.parallelize([], manifests.length), this.placeOf(name), manifests, read);
  }

  cancel(): void {
    this.cancellation.abort(new SpindleError("The stream was stopped."));
  }

  async close(error?: unknown): Promise<void> {
    for (const source of this.definition.sources.values()) {
      await source.stopReceiving?.();
      await source.close?.();
    }
    const failure = error === undefined ? undefined : messageOf(error);
    sessionOf(this.sc).driver.reporter.post("streamEnd", {
      runId: this.runId,
      name: this.definition.name,
      error: failure,
    });
  }

  private placeOf(name: string): StatePlace {
    const { folder } = this.checkpoint as Checkpoint;
    return {
      folder: `${folder}/state/${name}`,
      batchId: this.log.lastPlanned,
      classes: sessionOf(this.sc).fileClasses,
    };
  }

  private async cleanUp(firstNeeded: number, sweeps: boolean): Promise<void> {
    this.log.forgetBefore(firstNeeded - 1);
    for (const source of this.definition.sources.values()) source.forget?.(firstNeeded);
    if (!sweeps) return;
    try {
      await this.log.deleteBefore(firstNeeded, keptEntries);
      for (const source of this.definition.sources.values()) await source.release?.(firstNeeded);
    } catch (error) {
      log.warn(`Old files of a stream's checkpoint could not be deleted, and will be tried again: ${messageOf(error)}`);
    }
  }

  private progressOf(
    batch: PlannedBatch,
    { state }: Commit,
    outcome: BatchOutcome,
    delayMs: number,
    batchMs: number,
  ): StreamProgress {
    const sources = [...this.definition.sources];
    const manifests = Object.values(state).flat();
    const sum = (numbers: readonly (number | undefined)[]): number | undefined =>
      numbers.every((each) => each === undefined) ? undefined : numbers.reduce((a: number, b) => a + (b ?? 0), 0);
    return {
      runId: this.runId,
      name: this.definition.name,
      batchId: batch.id,
      inputRows: outcome.inputRows ?? sum(sources.map(([name, source]) => source.countOf?.(batch.slices[name]))),
      batchMs,
      delayMs,
      lagRows: sum(sources.map(([, source]) => source.lag)),
      stateRows: sum(manifests.map(({ rows }) => rows)),
      stateBytes: sum(manifests.map(({ runs }) => bytesOf(runs.flat()))),
      watermark: batch.watermark,
    };
  }
}
