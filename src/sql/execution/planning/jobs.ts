import { setMaxListeners } from "node:events";
import {
  Action,
  type Broadcast,
  CallSite,
  type Definition,
  type Dependency,
  define,
  entryOf,
  JobCancelledError,
  JobFailedError,
  type KeyedDependency,
  nodeOf,
  oneToOne,
  type RDD,
  sessionOf,
  type TaskEnvironment,
} from "../../../core/internal.js";
import { applied } from "../../plan/applied.js";
import type { Plan } from "../../plan/plan.js";
import { SqlError } from "../../types/errors.js";
import type { ExecutionContext } from "../context.js";
import { type MeasuredStage, Profiler } from "../profile.js";
import { allRecords } from "../tasks/index.js";
import type { Input, Sink, StageSpec } from "../tasks/spec.js";
import { computeStage } from "../tasks/stage.js";
import { Tally } from "../tasks/tally.js";
import type { Parcel } from "./parcel.js";
import type { Stream } from "./stream.js";

/** A smaller parcel goes with the stage's code, which saves each thread a round trip. */
const leastBroadcastBytes = 16 << 10;

/** A query's own error is the same wherever it was raised. */
export function unwrapped(error: unknown): unknown {
  const cause = error instanceof JobFailedError ? (error.cause as Partial<SqlError> | undefined) : undefined;
  if (typeof cause?.errorClass !== "string" || typeof cause.detail !== "string") return error;
  return Object.assign(new SqlError(cause.errorClass, cause.detail, cause.origin), { cause: error });
}

/** One query's dealings with the core: its RDDs, its jobs, and what they leave on executors. */
export class Jobs {
  readonly profiler: Profiler;
  readonly classes: TaskEnvironment["classes"];
  readonly site: CallSite;
  readonly shuffles: KeyedDependency[] = [];
  private readonly broadcasts = new Map<Parcel, Broadcast<readonly Uint8Array[]>>();
  private readonly ending = new AbortController();
  private readonly onAbort = (): void => this.ending.abort(this.context.signal?.reason);

  constructor(
    root: Plan,
    readonly context: ExecutionContext,
  ) {
    const { driver } = sessionOf(context.sc);
    driver.checkRunning();
    this.profiler = new Profiler(root);
    this.classes = driver.classes;
    this.site = new CallSite(context.label, undefined);
    setMaxListeners(0, this.ending.signal);
    if (context.signal?.aborted) this.onAbort();
    context.signal?.addEventListener("abort", this.onAbort);
    context.onProfile?.(() => this.profiler.operators());
  }

  checkNotCancelled(): void {
    const { aborted, reason: cause } = this.ending.signal;
    if (aborted) throw new JobCancelledError(`${this.context.label} was cancelled: its signal was aborted.`, { cause });
  }

  define<T>(definition: Definition): RDD<T> {
    return define(this.context.sc, definition, this.site);
  }

  /** `consumer` is the plan for whose sake the stage runs. */
  stage<T>(stream: Stream, sink: Sink, consumer: Plan): { rdd: RDD<T>; measured: MeasuredStage } {
    const dependencies: Dependency[] = [];
    const inputs = stream.inputs.map((input): Input => {
      if (input.kind === "range") return input;
      if (input.kind === "parcel") return { kind: "parcel", rows: input.parcel.rows, pieces: this.sent(input.parcel) };
      const plain = oneToOne(input.node);
      const parentsOf = input.kind === "shuffle" ? (at: number) => input.readOf(at).partitions : input.parentsOf;
      return { kind: input.kind, edge: dependencies.push({ ...plain, parentsOf: parentsOf ?? plain.parentsOf }) - 1 };
    });
    const { steps, types, partitions: count, marks } = stream;
    const spec: StageSpec = {
      inputs,
      steps,
      sink,
      types,
      partitions: count,
      tally: this.context.sc.register(new Tally()),
    };
    const readers = stream.inputs.map((input) => (input.kind === "shuffle" ? input.readOf : undefined));
    const rdd = this.define<T>({
      kind: "SqlStageRDD",
      dependencies,
      knownCount: count,
      layout: () => ({ count, dataOf: (partition) => readers.map((readOf) => readOf?.(partition)) }),
      code: () => applied(computeStage, spec),
    });
    const measured = { marks, consumer, tally: spec.tally };
    this.profiler.stages.add(measured);
    return { rdd, measured };
  }

  async countPartitions(rdd: RDD<unknown>): Promise<number> {
    if (nodeOf(rdd).knownCount === undefined) await this.run(rdd, []);
    return nodeOf(rdd).knownCount as number;
  }

  /** The records of some partitions, or of all. */
  async run<T>(rdd: RDD<T>, partitions?: readonly number[]): Promise<T[]> {
    const { driver } = sessionOf(rdd);
    const action = new Action<T, T[]>(driver, nodeOf(rdd), this.context.label, allRecords, this.ending.signal);
    try {
      await action.prepare();
      if (partitions?.length === 0) return [];
      const results = await action.run({ partitions });
      return results.flat();
    } finally {
      action.close();
    }
  }

  /** Stops what still runs. Unless its result is kept, frees what executors hold for the query. */
  end(isKept: boolean): void {
    this.context.signal?.removeEventListener("abort", this.onAbort);
    this.ending.abort();
    const { driver } = sessionOf(this.context.sc);
    if (!isKept && !driver.isStopped) {
      for (const broadcast of this.broadcasts.values()) void broadcast.destroy();
      for (const shuffle of this.shuffles) if (shuffle.state.wasCompleted) driver.shuffles.discardOutput(shuffle);
    }
  }

  private sent(parcel: Parcel): readonly Uint8Array[] | Broadcast<readonly Uint8Array[]> {
    const pieces = parcel.pieces(this.classes);
    if (parcel.bytes < leastBroadcastBytes) return pieces;
    return entryOf(this.broadcasts, parcel, () =>
      sessionOf(this.context.sc).driver.variables.broadcast(pieces, this.context.label),
    );
  }
}
