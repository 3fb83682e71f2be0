import { log, SpindleError, sessionOf, withActionsSettled } from "../../core/internal.js";
import type { PlannedBatch } from "../engine/batch-log.js";
import { type Clock, systemClock } from "../engine/clock.js";
import { MicroBatches } from "../engine/micro-batches.js";
import type { Source } from "../engine/source.js";
import { lookBackOf, nodesBehind, type StreamGraph, type StreamNode } from "./node.js";

export interface RunOptions {
  readonly clock: Clock;
  readonly checkpointFolder: string | undefined;
  readonly rememberMs: number;
}

/** A stream that is further behind than this takes up from the present, instead of running an empty batch for each tick. */
const mostOverdueBatches = 10;
const leastLimit = 100;

/** Runs the batches of a StreamingContext, one at a time. */
export class Runner {
  private readonly nodes: StreamNode<unknown>[];
  private readonly lookBack: number;
  private readonly sources = new Map<string, Source>();
  private readonly stateShapes: Record<string, string> = {};
  private readonly stopping = new AbortController();
  private engine: MicroBatches | undefined;
  private isGraceful = false;
  private limit = Infinity;

  constructor(
    private readonly graph: StreamGraph,
    private readonly options: RunOptions,
  ) {
    this.nodes = nodesBehind(graph.outputs);
    this.lookBack = lookBackOf(this.nodes) + Math.ceil(options.rememberMs / graph.batchMs);
    for (const node of this.nodes) {
      const { source, stateShape } = node.definition;
      node.name = source ? `source-${this.sources.size}` : `state-${Object.keys(this.stateShapes).length}`;
      if (source) this.sources.set(node.name, source);
      if (stateShape) this.stateShapes[node.name] = stateShape;
    }
    const [stateful] = Object.values(this.stateShapes);
    if (stateful && options.checkpointFolder === undefined) {
      throw new SpindleError(
        `A stream with state (${stateful}) needs a folder to keep it in. Call ssc.checkpoint(folder) before start().`,
      );
    }
  }

  /** Calls `onStarted` once the sources are open, and resolves when the stream has been stopped. */
  async run(onStarted: () => void): Promise<void> {
    const { graph, options, sources, stateShapes, lookBack } = this;
    const detach = options.clock.attach();
    let failure: unknown;
    try {
      const startTime = options.clock.now();
      const definition = {
        name: graph.sc.appName,
        sources,
        stateShapes,
        lookBack,
        checkpointFolder: options.checkpointFolder,
      };
      const engine = await MicroBatches.open(graph.sc, definition);
      this.engine = engine;
      for (const node of this.nodes) node.engine = engine;
      onStarted();
      await this.runBatches(engine, startTime);
    } catch (error) {
      if (this.engine?.signal.aborted) return;
      failure = error;
      throw error;
    } finally {
      await this.engine?.close(failure);
      if (!graph.sc.isStopped) for (const node of this.nodes) node.releaseBefore(Infinity);
      detach();
    }
  }

  get isCalledByBatch(): boolean {
    return this.engine?.isCalledByBatch ?? false;
  }

  stop(isGraceful: boolean): void {
    this.isGraceful = isGraceful;
    this.stopping.abort();
    if (!isGraceful) this.engine?.cancel();
  }

  private async runBatches(engine: MicroBatches, startTime: number): Promise<void> {
    const { batchMs } = this.graph;
    const { clock } = this.options;
    const unfinished = await engine.unfinished();
    if (unfinished) await this.runBatch(engine, unfinished);
    const tickAt = (time: number): number => Math.floor(time / batchMs) * batchMs;
    const last = engine.log.lastPlanned < 0 ? -Infinity : (await engine.log.planned(engine.log.lastPlanned)).time;
    let time = Math.max(tickAt(startTime), tickAt(last)) + batchMs;
    for (; ; time += batchMs) {
      await clock.until(time, this.stopping.signal);
      if (this.stopping.signal.aborted) break;
      if (clock === systemClock && clock.now() - time > mostOverdueBatches * batchMs) time = tickAt(clock.now());
      await this.runBatch(engine, (await engine.plan(time, { limit: this.limit })) as PlannedBatch);
    }
    if (!this.isGraceful) return;
    // Only what a receiver has taken in would be lost. The other sources keep their data.
    const receivers = [...this.sources.values()].filter(({ isReceiver }) => isReceiver);
    for (const source of this.sources.values()) await source.stopReceiving?.();
    for (; receivers.some(({ lag }) => lag); time += batchMs)
      await this.runBatch(engine, (await engine.plan(time, {})) as PlannedBatch);
  }

  private async runBatch(engine: MicroBatches, batch: PlannedBatch): Promise<void> {
    const { graph, nodes } = this;
    const delayMs = Math.max(0, this.options.clock.now() - batch.time);
    const progress = await engine.run(batch, delayMs, async () => {
      // A state must see every batch, even if a window reads it less often.
      for (const node of nodes) if (node.definition.stateShape && node.isDue(batch.id)) await node.rddAt(batch.id);
      for (const { node, write } of graph.outputs) {
        engine.signal.throwIfAborted();
        if (node.isDue(batch.id))
          await withActionsSettled(graph.sc, engine.signal, async () =>
            write(await node.rddAt(batch.id), batch.time, batch.id),
          );
      }
      return {};
    });
    for (const node of nodes) node.releaseBefore(batch.id + 1 - this.lookBack);
    if (this.options.clock === systemClock) this.adjustLimit(progress.inputRows ?? 0, progress.batchMs);
  }

  /** Back-pressure: the next batch takes no more than can be done in one interval. */
  private adjustLimit(rows: number, tookMs: number): void {
    const { sc, batchMs } = this.graph;
    if (!sessionOf(sc).driver.settings.get("spark.streaming.backpressure.enabled")) return;
    if (tookMs <= batchMs) this.limit *= rows >= this.limit ? Math.min(2, batchMs / tookMs) : 1;
    else if (rows > leastLimit) {
      if (this.limit === Infinity)
        log.info("A batch took longer than its interval, so the stream now limits its input.");
      // Part of a batch's time is fixed, and taking ever less would not win that back.
      this.limit = Math.max(leastLimit, rows * Math.max(0.5, batchMs / tookMs));
    }
    this.limit = Math.ceil(this.limit);
  }
}
