import { randomUUID } from "node:crypto";
import { tmpdir } from "node:os";
import { type Deferred, deferred, SpindleError } from "../../core/internal.js";
import type { StreamWrite } from "../../sql/api/stream-library.js";
import type { StreamingQuery, StreamingQueryProgress } from "../../sql/api/stream-types.js";
import type { Dialect } from "../../sql/types/dialect.js";
import type { PlannedBatch } from "../engine/batch-log.js";
import { type Clock, systemClock } from "../engine/clock.js";
import { Life } from "../engine/life.js";
import { MicroBatches } from "../engine/micro-batches.js";
import { stopWithProgram } from "../engine/shutdown.js";
import { Increment, sourceName, stateName } from "./increment.js";
import type { Input, InputFactory } from "./inputs.js";
import { StreamOptions } from "./options.js";
import { type Sink, sinkOf } from "./sinks.js";
import { StreamPlan } from "./stream-plan.js";

const pollMs = 10;
const keptReports = 100;

interface Parts {
  readonly write: StreamWrite;
  readonly dialect: Dialect;
  readonly stream: StreamPlan;
  readonly inputs: readonly Input[];
  readonly sink: Sink;
  readonly engine: MicroBatches;
  readonly isTemporary: boolean;
}

class RunningQuery implements StreamingQuery {
  readonly id: string;
  readonly runId: string;
  readonly name: string | undefined;
  status = { message: "Starting", isDataAvailable: false, isTriggerActive: false };
  readonly #parts: Parts;
  readonly #life: Life;
  readonly #stopping = new AbortController();
  readonly #reports: StreamingQueryProgress[] = [];
  /** Each watermark's own value in this run. The query's is the least of them. */
  readonly #watermarks: number[];
  #waiting: Deferred<void>[] = [];

  constructor(parts: Parts) {
    const { engine, write, stream } = parts;
    [this.id, this.runId, this.name, this.#parts] = [engine.id, engine.runId, write.name, parts];
    this.#watermarks = [...stream.watermarks].map(() => 0);
    write.frame.sparkSession.streams.started(this);
    this.#life = new Life(write.name ?? write.label, this.#run());
    stopWithProgram(engine.sc, this.#life.settled(), (gracefully) => this.#stop(gracefully));
  }

  get isActive(): boolean {
    return !this.#life.hasEnded;
  }

  get lastProgress(): StreamingQueryProgress | undefined {
    return this.#reports.at(-1);
  }

  get recentProgress(): StreamingQueryProgress[] {
    return [...this.#reports];
  }

  exception(): unknown {
    return this.#life.error;
  }

  processAllAvailable(): Promise<void> {
    const idle = deferred<void>();
    this.#waiting.push(idle);
    return this.#life.listen(idle.promise);
  }

  awaitTermination(timeoutMs?: number): Promise<boolean> {
    return this.#life.outcome(timeoutMs);
  }

  async stop(): Promise<void> {
    const stopped = this.#stop(false);
    if (!this.#parts.engine.isCalledByBatch) await stopped;
  }

  #stop(gracefully: boolean): Promise<void> {
    this.#stopping.abort();
    if (!gracefully) this.#parts.engine.cancel();
    return this.#life.settled();
  }

  async #run(): Promise<void> {
    const { engine, write, isTemporary } = this.#parts;
    const clock = (write.trigger.clock as Clock | undefined) ?? systemClock;
    const detach = clock.attach();
    let failure: unknown;
    try {
      await this.#runBatches(clock);
    } catch (error) {
      if (engine.signal.aborted) return;
      failure = error;
      throw error;
    } finally {
      await engine.close(failure);
      if (isTemporary)
        await engine.checkpoint?.fileSystem.delete(engine.checkpoint.folder, { recursive: true }).catch(() => {});
      this.status = { message: "Stopped", isDataAvailable: false, isTriggerActive: false };
      write.frame.sparkSession.streams.ended(this, failure);
      detach();
    }
  }

  async #runBatches(clock: Clock): Promise<void> {
    const { engine, write, inputs } = this.#parts;
    const { signal } = this.#stopping;
    const intervalMs = Number(write.trigger.processingTime ?? 0);
    const unfinished = await engine.unfinished();
    if (unfinished) await this.#runBatch(unfinished, 0);
    if (write.trigger.availableNow)
      for (const { source } of inputs) await (source.stopAtAvailable ?? source.stopReceiving)?.call(source);
    for (let due = clock.now(); !signal.aborted; await clock.until(due, signal)) {
      const waiting = this.#waiting.splice(0);
      const time = clock.now();
      const started = performance.now();
      const batch = await engine.plan(time, { onlyNews: !(await this.#hasWatermarkMoved()) });
      if (batch) {
        this.#waiting.push(...waiting);
        await this.#runBatch(batch, intervalMs > 0 ? time - due : 0, started);
      } else for (const idle of waiting) idle.resolve();
      if (!batch && write.trigger.availableNow) return;
      this.status = {
        message: batch ? "Waiting for next trigger" : "Waiting for data to arrive",
        isDataAvailable: false,
        isTriggerActive: false,
      };
      due = intervalMs > 0 ? (Math.floor(time / intervalMs) + 1) * intervalMs : batch ? time : clock.now() + pollMs;
    }
    if (engine.signal.aborted) return;
    for (const { source } of inputs) await source.stopReceiving?.();
    if (inputs.some(({ source }) => source.isReceiver && source.lag))
      await this.#runBatch((await engine.plan(clock.now(), {})) as PlannedBatch, 0);
  }

  /** A batch without data then gives the rows that have become final. */
  async #hasWatermarkMoved(): Promise<boolean> {
    const {
      engine: { log },
      stream,
      write,
    } = this.#parts;
    if (log.lastCommitted < 0 || stream.operators.size === 0 || write.mode === "complete") return false;
    return (
      ((await log.committed(log.lastCommitted)).watermark ?? 0) >
      ((await log.planned(log.lastCommitted)).watermark ?? 0)
    );
  }

  /** A report's times count from `started`, so that they take in the search for new input, as Spark's do. */
  async #runBatch(batch: PlannedBatch, delayMs: number, started = performance.now()): Promise<void> {
    const { engine, write, inputs, sink } = this.#parts;
    const { state, query } = write.frame;
    this.status = { message: "Processing new data", isDataAvailable: true, isTriggerActive: true };
    const dialect = { ...this.#parts.dialect, now: batch.time * 1000 };
    const stream = new StreamPlan(await state.analyse(query, dialect), write.mode);
    const own = { label: `batch ${batch.id} of ${write.name ?? write.label}`, signal: engine.signal };
    let increment!: Increment;
    const rowsOf = ({ source }: Input, place: number): number =>
      source.countOf?.(batch.slices[sourceName(place)]) ?? increment.sourceWatchers[place].rows;
    const progress = await engine.run(batch, delayMs, () =>
      state.report(own, async (action) => {
        increment = new Increment(stream, inputs, engine, batch, state.context(action, dialect));
        try {
          await sink.add({ id: batch.id, plan: await increment.planOf(stream.root), action, dialect }, engine);
        } finally {
          increment.release();
        }
        return {
          inputRows: inputs.map(rowsOf).reduce((a, b) => a + b),
          watermark: this.#watermarkAfter(batch, stream, increment),
        };
      }),
    );
    const [rows, triggerMs] = [progress.inputRows ?? 0, performance.now() - started];
    const sinceLastMs = batch.time - Date.parse(this.lastProgress?.timestamp ?? "");
    const latest = Math.max(...increment.timeWatchers.map((watcher) => watcher.latest));
    const iso = (time: number): string | undefined => new Date(time).toJSON() ?? undefined;
    const report: StreamingQueryProgress = {
      id: this.id,
      runId: this.runId,
      name: this.name,
      timestamp: new Date(batch.time).toISOString(),
      batchId: batch.id,
      batchDuration: Math.round(triggerMs),
      numInputRows: rows,
      inputRowsPerSecond: sinceLastMs > 0 ? (1000 * rows) / sinceLastMs : 0,
      processedRowsPerSecond: (1000 * rows) / triggerMs,
      durationMs: { triggerExecution: Math.round(triggerMs) },
      eventTime: stream.watermarks.size > 0 ? { watermark: iso(batch.watermark ?? 0), max: iso(latest / 1000) } : {},
      stateOperators: [...stream.operators.values()].map(({ title }, place) => ({
        operatorName: title,
        numRowsTotal: increment.states[place].rows,
        numRowsDroppedByWatermark: increment.states[place].dropped.value,
      })),
      sources: inputs.map((input, place) => ({
        description: input.source.description,
        numInputRows: rowsOf(input, place),
        endOffset: batch.slices[sourceName(place)],
        rowsBehindLatest: input.source.lag,
      })),
      sink: { description: sink.description },
    };
    if (this.#reports.push(report) > keptReports) this.#reports.shift();
    write.frame.sparkSession.streams.tell((listener) => listener.onQueryProgress?.({ progress: report }));
  }

  #watermarkAfter(batch: PlannedBatch, { watermarks }: StreamPlan, { timeWatchers }: Increment): number | undefined {
    for (const [place, { delayMs }] of [...watermarks.values()].entries()) {
      this.#watermarks[place] = Math.max(
        this.#watermarks[place],
        Math.floor(timeWatchers[place].latest / 1000) - delayMs,
      );
    }
    return watermarks.size > 0 ? Math.max(batch.watermark ?? 0, Math.min(...this.#watermarks)) : undefined;
  }
}

export async function startQuery(write: StreamWrite): Promise<StreamingQuery> {
  const { frame, name } = write;
  const { state, sparkSession } = frame;
  const dialect = state.dialect();
  const stream = new StreamPlan(await state.analyse(frame.query, dialect), write.mode);
  if (name !== undefined && sparkSession.streams.active.some((query) => query.name === name)) {
    throw new SpindleError(`A stream named ${name} is running already. Stop it first, or give this one another name.`);
  }
  const options = new StreamOptions(write.options);
  const parent = dialect.settings["spark.sql.streaming.checkpointLocation"];
  const chosen = options.take("checkpointLocation") ?? (parent && name && `${parent}/${name}`);
  const sink = sinkOf(write, options, stream.root);
  if (!chosen && sink.needsCheckpoint) {
    throw new SpindleError(
      'This stream needs a folder in which to keep its place. Add option("checkpointLocation", folder).',
    );
  }
  const inputs = stream.streams.map((relation) => (relation.stream as InputFactory)());
  const needsFolder = !chosen && stream.operators.size > 0;
  const engine = await MicroBatches.open(state.sc, {
    name: name ?? write.label,
    sources: new Map(inputs.map(({ source }, place) => [sourceName(place), source])),
    stateShapes: Object.fromEntries(
      [...stream.operators.values()].map(({ shape }, place) => [stateName(place), shape]),
    ),
    checkpointFolder: needsFolder
      ? `${parent ?? (state.sc.isLocal ? tmpdir() : "/tmp")}/spindle-stream-${randomUUID()}`
      : chosen || undefined,
    lookBack: 0,
  });
  await sink.open?.(engine).catch(async (error) => {
    await engine.close(error);
    throw error;
  });
  return new RunningQuery({ write, dialect, stream, inputs, sink, engine, isTemporary: needsFolder });
}
