import {
  checkFunction,
  checkOptions,
  deferred,
  type RDD,
  SparkContext,
  SpindleError,
  showValue,
} from "../../core/internal.js";
import { type Clock, type ManualClock, systemClock } from "../engine/clock.js";
import { Life } from "../engine/life.js";
import { stopWithProgram } from "../engine/shutdown.js";
import type { Source } from "../engine/source.js";
import { FolderSource } from "../sources/folder.js";
import { QueueSource } from "../sources/queue.js";
import { Receiver, socketLines } from "../sources/receiver.js";
import { DStream } from "./dstream.js";
import { type StreamGraph, StreamNode, unionOf } from "./node.js";
import { Runner } from "./runner.js";

export interface StreamingOptions {
  /** For tests. */
  clock?: ManualClock;
}

export interface FileStreamOptions {
  /** False also reads the files that are there at the first start. Default: true. */
  newFilesOnly?: boolean;
  recursive?: boolean;
  filter?: (path: string) => boolean;
}

/** Cuts streams into batches, and runs each batch as jobs on a `SparkContext`. */
export class StreamingContext {
  /** @internal */
  readonly graph: StreamGraph;
  private readonly clock: Clock;
  private checkpointFolder: string | undefined;
  private rememberMs = 0;
  private running: { runner: Runner; life: Life } | undefined;
  private isStopped = false;

  constructor(
    readonly sparkContext: SparkContext,
    batchMilliseconds: number,
    options: StreamingOptions = {},
  ) {
    if (!(sparkContext instanceof SparkContext))
      throw new SpindleError(`A StreamingContext needs a SparkContext, not ${showValue(sparkContext)}.`);
    if (!Number.isInteger(batchMilliseconds) || batchMilliseconds < 1) {
      throw new SpindleError(
        `The time between batches is a whole number of milliseconds, not ${showValue(batchMilliseconds)}.`,
      );
    }
    checkOptions("StreamingContext", options, ["clock"]);
    this.clock = (options.clock as Clock | undefined) ?? systemClock;
    const checkNotStarted = (): void => {
      if (this.getState() !== "INITIALIZED")
        throw new SpindleError("This StreamingContext has started or stopped. Set up its streams before start().");
    };
    this.graph = { sc: sparkContext, batchMs: batchMilliseconds, outputs: [], checkNotStarted };
  }

  /** The context that `create` makes, resumed from `folder` if it holds a checkpoint. No code is stored, so `create` is always called. */
  static getOrCreate(folder: string, create: () => StreamingContext): StreamingContext {
    const context = checkFunction(create)();
    if (!(context instanceof StreamingContext)) {
      throw new SpindleError(
        `The function of getOrCreate must return a StreamingContext, but returned ${showValue(context)}.`,
      );
    }
    context.checkpoint(folder);
    return context;
  }

  /** Keeps offsets and state in `folder`, and resumes from those that are there. */
  checkpoint(folder: string): void {
    this.graph.checkNotStarted();
    this.checkpointFolder = folder;
  }

  /** Keeps each batch's RDDs for this long, for `slice`. */
  remember(milliseconds: number): void {
    this.graph.checkNotStarted();
    this.rememberMs = milliseconds;
  }

  /** The lines that a TCP server sends to the driver. */
  socketTextStream(host: string, port: number): DStream<string> {
    return this.received(new Receiver("socket", `${host}:${port}`, (signal) => socketLines(host, port, signal)));
  }

  /** The items of an async iterable on the driver. A function is called at the start, with a signal that aborts at the stop. */
  receiverStream<T>(items: AsyncIterable<T> | ((signal: AbortSignal) => AsyncIterable<T>)): DStream<T> {
    if (typeof items !== "function" && !(Symbol.asyncIterator in Object(items))) {
      throw new SpindleError(
        `receiverStream needs an async iterable, or a function that gives one, not ${showValue(items)}.`,
      );
    }
    return this.received(new Receiver("receiver", "async iterable", typeof items === "function" ? items : () => items));
  }

  /** Takes RDDs from the front of `queue`: one for each batch, or else all that are there. */
  queueStream<T>(queue: RDD<T>[], oneAtATime = true, defaultRDD?: RDD<T>): DStream<T> {
    if (!Array.isArray(queue)) throw new SpindleError(`queueStream needs an array of RDDs, not ${showValue(queue)}.`);
    return this.inputStream(
      new QueueSource(queue, oneAtATime),
      (rdds) => (rdds.length === 0 && defaultRDD) || unionOf(this.sparkContext, rdds),
    );
  }

  /** The lines of the files that are moved into a folder. */
  textFileStream(folder: string, options?: FileStreamOptions): DStream<string> {
    return this.fileStream(folder, (paths) => this.sparkContext.textFile(paths), options);
  }

  binaryRecordsStream(folder: string, recordLength: number, options?: FileStreamOptions): DStream<Buffer> {
    return this.fileStream(folder, (paths) => this.sparkContext.binaryRecords(paths, recordLength), options);
  }

  /** The files that are moved into a folder, as `read` reads them: `(paths) => sc.csvFile(paths)`. */
  fileStream<T>(folder: string, read: (paths: string[]) => RDD<T>, options: FileStreamOptions = {}): DStream<T> {
    checkFunction(read);
    checkOptions("fileStream", options, ["newFilesOnly", "recursive", "filter"]);
    const source = new FolderSource(folder, { newFilesOnly: true, ...options });
    return this.inputStream(source, (paths) => (paths.length > 0 ? read([...paths]) : this.sparkContext.emptyRDD<T>()));
  }

  union<T>(streams: readonly DStream<T>[]): DStream<T> {
    if (streams.length === 0) throw new SpindleError("union needs at least one stream.");
    return streams.reduce((all, stream) => all.union(stream));
  }

  /** @internal */
  inputStream<Slice, Data, T>(source: Source<Slice, Data>, rddOf: (data: Data) => RDD<T>): DStream<T> {
    return new DStream(
      new StreamNode(this.graph, {
        parents: [],
        source,
        compute: async ({ engine, id, name }) =>
          rddOf(await source.read((await engine.log.planned(id)).slices[name] as Slice, id)),
      }),
    );
  }

  getState(): "INITIALIZED" | "ACTIVE" | "STOPPED" {
    if (this.isStopped || this.running?.life.hasEnded) return "STOPPED";
    return this.running ? "ACTIVE" : "INITIALIZED";
  }

  /** Resolves once the checkpoint and the sources are open. Batches then run until `stop`, or until one fails. */
  async start(): Promise<void> {
    this.graph.checkNotStarted();
    if (this.graph.outputs.length === 0)
      throw new SpindleError(
        "No stream has an output, so there is nothing to run. Call foreachRDD, print or a save on one.",
      );
    const { clock, checkpointFolder, rememberMs, sparkContext } = this;
    const runner = new Runner(this.graph, { clock, checkpointFolder, rememberMs });
    const started = deferred<void>();
    const life = new Life(sparkContext.appName, runner.run(started.resolve));
    this.running = { runner, life };
    stopWithProgram(sparkContext, life.settled(), (gracefully) => this.stop(false, gracefully));
    await life.listen(started.promise);
  }

  /** Resolves when the stream has been stopped, and rejects if it fails. */
  async awaitTermination(): Promise<void> {
    await this.life().outcome();
  }

  /** Like `awaitTermination`, but gives false if the stream is still running after this long. */
  awaitTerminationOrTimeout(milliseconds: number): Promise<boolean> {
    return this.life().outcome(milliseconds);
  }

  /** A graceful stop first finishes the running batch, and runs what has been received. */
  async stop(stopSparkContext = true, stopGracefully = false): Promise<void> {
    this.running?.runner.stop(stopGracefully);
    const stopped = this.finishStopping(stopSparkContext);
    if (!this.running?.runner.isCalledByBatch) await stopped;
  }

  private async finishStopping(stopSparkContext: boolean): Promise<void> {
    await this.running?.life.settled();
    this.isStopped = true;
    if (stopSparkContext) await this.sparkContext.stop();
  }

  private life(): Life {
    if (!this.running) throw new SpindleError("Call start() before waiting for the stream to end.");
    return this.running.life;
  }

  private received<T>(receiver: Receiver<T>): DStream<T> {
    const sc = this.sparkContext;
    return this.inputStream(receiver, (records) =>
      records.length > 0 ? (sc.parallelize(records) as RDD<T>) : sc.emptyRDD<T>(),
    );
  }
}
