import { batchesOf, HashPartitioner, indices, keyed, nodeOf, type RddNode } from "../../../core/internal.js";
import { applied } from "../../plan/applied.js";
import { type Column, newColumn } from "../../plan/expression.js";
import type { Plan } from "../../plan/plan.js";
import { intType } from "../../types/data-type.js";
import { wordsIn } from "../keys/key-set.js";
import { sizeText } from "../profile.js";
import { peekAtShuffle } from "../tasks/index.js";
import type { ShuffleRead, ShuffleSink } from "../tasks/spec.js";
import { type Counts, noCounts } from "../tasks/tally.js";
import type { Jobs } from "./jobs.js";
import { runOnDriver } from "./on-driver.js";
import { Parcel } from "./parcel.js";
import { Stream, type StreamInput } from "./stream.js";
import type { Tuning } from "./tuning.js";

export interface Shuffle extends Counts {
  readonly node: RddNode;
}

/** Rows that have been computed and measured. They are on the driver, in a shuffle, or both. */
export interface Held {
  readonly columns: readonly Column[];
  readonly rows: number;
  readonly bytes: number;
  readonly parcel?: Parcel;
  readonly shuffle?: Shuffle;
}

/** A shuffle this small comes to the driver with the job that writes it, and needs no further stage. */
const mostPeekedBytes = 256 << 10;
const mostPeekedParts = 64;
/** Fewer rows are done sooner on the driver than sent to tasks. */
export const mostRowsOnDriver = 20_000;

export function heldIn(parcel: Parcel, columns: readonly Column[]): Held {
  return { columns, rows: parcel.rows, bytes: parcel.bytes, parcel };
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}

/** Neighbouring partitions in groups of about `target` bytes. Empty ones are left out. */
export function groupParts(sizes: readonly number[], target: number): number[][] {
  const groups: number[][] = [];
  let filled = Number.POSITIVE_INFINITY;
  for (const [part, size] of sizes.entries()) {
    if (size === 0) continue;
    if (filled + size / 2 > target) {
      groups.push([]);
      filled = 0;
    }
    groups[groups.length - 1].push(part);
    filled += size;
  }
  return groups.length > 0 ? groups : [[]];
}

export function reading({ node, partRows }: Shuffle, reads: readonly ShuffleRead[]): StreamInput {
  const filled = reads.map((read) => ({ ...read, partitions: read.partitions.filter((part) => partRows[part] > 0) }));
  return { kind: "shuffle", node, readOf: (partition) => filled[partition % filled.length] };
}

/** Every task reads all of it. */
export function readingAll(shuffle: Shuffle): StreamInput {
  return reading(shuffle, [{ partitions: indices(shuffle.partRows.length) }]);
}

/** The ways in which rows pass from one stage to the next. Each runs the stream that it is given. */
export class Exchanges {
  constructor(
    private readonly jobs: Jobs,
    private readonly tuning: Tuning,
  ) {}

  /** Undefined unless the stream can run without a job. */
  onDriver(stream: Stream, consumer: Plan): Parcel | undefined {
    if (!stream.mayRunOnDriver) return undefined;
    this.jobs.checkNotCancelled();
    const counts = noCounts();
    const parcel = runOnDriver(stream, this.jobs.classes, counts);
    if (parcel) this.jobs.profiler.stages.add({ marks: stream.marks, consumer, tally: { value: counts } });
    const [source] = stream.inputs;
    return parcel && stream.steps.length === 0 && source.kind === "parcel" ? source.parcel : parcel;
  }

  async gather(stream: Stream, consumer: Plan): Promise<Parcel> {
    return (await this.tryToGather(stream, consumer, Number.POSITIVE_INFINITY)) as Parcel;
  }

  /** Undefined if a task has more than its share of `mostBytes`. */
  async tryToGather(stream: Stream, consumer: Plan, mostBytes: number): Promise<Parcel | undefined> {
    const local = this.onDriver(stream, consumer);
    if (local) return local;
    const sink = { kind: "pieces", mostBytes: mostBytes / stream.partitions } as const;
    const { rdd, measured } = this.jobs.stage<Uint8Array | null>(stream, sink, consumer);
    const pieces = await this.jobs.run(rdd);
    if (!pieces.includes(null)) return Parcel.ofPieces(pieces as Uint8Array[], stream.types);
    this.jobs.profiler.stages.delete(measured);
    return undefined;
  }

  /** At least the first `count` rows, from as few partitions as it takes. */
  async gatherFirst(stream: Stream, consumer: Plan, count: number): Promise<Parcel> {
    const { rdd } = this.jobs.stage<Uint8Array>(
      stream,
      { kind: "pieces", mostBytes: Number.POSITIVE_INFINITY },
      consumer,
    );
    let parcel = Parcel.ofPieces([], stream.types);
    for (let done = 0; done < stream.partitions && parcel.rows < count; ) {
      const end = Math.min(stream.partitions, done === 0 ? 1 : Math.max(4 * done, done + this.tuning.cores));
      const pieces = await this.jobs.run(rdd, indices(end).slice(done));
      parcel = Parcel.ofPieces([...parcel.pieces(this.jobs.classes), ...pieces], stream.types);
      done = end;
    }
    return parcel;
  }

  /** For a stream in which each task gives the same number of words: the bits that any of them set. */
  async gatherBits(stream: Stream, consumer: Plan): Promise<Int32Array> {
    const parcel = await this.gather(stream.with({ columns: [newColumn("words", intType, false)] }), consumer);
    const all = wordsIn(parcel.columns([0], this.jobs.classes));
    const words = new Int32Array(all.length / stream.partitions);
    for (let start = 0; start < all.length; start += words.length) {
      for (let at = 0; at < words.length; at++) words[at] |= all[start + at];
    }
    return words;
  }

  /** Writes a shuffle and measures it. */
  async shuffle(stream: Stream, consumer: Plan, sink: Omit<ShuffleSink, "kind">, mayPeek = true): Promise<Held> {
    const { jobs } = this;
    const { parts } = sink.placement;
    const { rdd, measured } = jobs.stage(stream, { kind: "shuffle", ...sink }, consumer);
    const dependency = keyed(nodeOf(rdd), new HashPartitioner(parts), jobs.site);
    jobs.shuffles.push(dependency);
    const node = nodeOf(
      jobs.define({
        kind: "ShuffledRDD",
        dependencies: [dependency],
        layout: () => ({ count: parts }),
        code: () => batchesOf,
      }),
    );
    const peek = { parts, mostBytes: mayPeek && parts <= mostPeekedParts ? mostPeekedBytes : 0 };
    const peeking = jobs.define<Uint8Array | null>({
      kind: "SqlPeekRDD",
      dependencies: [{ kind: "narrow", parent: node, parentsOf: () => indices(peek.mostBytes > 0 ? parts : 1) }],
      layout: () => ({ count: 1 }),
      code: () => applied(peekAtShuffle, peek),
    });
    const pieces = await jobs.run(peeking);
    const shuffle = { ...measured.tally.value, node };
    const parcel = pieces.includes(null) ? undefined : Parcel.ofPieces(pieces as Uint8Array[], stream.types);
    const held = {
      columns: stream.columns,
      rows: sum(shuffle.partRows),
      bytes: sum(shuffle.partBytes),
      parcel,
      shuffle,
    };
    jobs.profiler.note(consumer, `shuffled ${sizeText(held)}`);
    return held;
  }

  /** Computes a stream once, keeping its order, so that it can be read many times. */
  async keep(stream: Stream, consumer: Plan, sampled?: readonly number[]): Promise<Held> {
    const local = !sampled && this.onDriver(stream, consumer);
    if (local) return heldIn(local, stream.columns);
    return this.shuffle(stream, consumer, { placement: { kind: "own", parts: stream.partitions }, sampled });
  }

  /** Puts rows with equal keys in one partition, and with no keys all rows. */
  async cluster(stream: Stream, consumer: Plan, ordinals: readonly number[]): Promise<Stream> {
    const parts = ordinals.length === 0 ? 1 : this.tuning.partsFor(stream.partitions);
    const held = await this.shuffle(stream, consumer, { placement: { kind: "hash", ordinals, parts } });
    const clusteredBy = ordinals.map((ordinal) => stream.columns[ordinal].id);
    return this.read(held).with({ clusteredBy });
  }

  /** In as many tasks as its size calls for, each with whole partitions. */
  read({ columns, bytes, parcel, shuffle }: Held): Stream {
    if (parcel) return Stream.of(parcel, columns);
    const groups = groupParts((shuffle as Shuffle).partBytes, this.tuning.bytesPerTask(bytes));
    const reads = groups.map((partitions) => ({ partitions }));
    return new Stream(reading(shuffle as Shuffle, reads), columns, reads.length);
  }

  /** Like `read`, for rows that need not stay together. */
  spread(held: Held): Stream {
    const { parcel, rows } = held;
    const isLarge = parcel && rows > mostRowsOnDriver;
    return isLarge
      ? Stream.of(parcel, held.columns, Math.min(this.tuning.cores, Math.ceil(rows / mostRowsOnDriver)))
      : this.read(held);
  }

  /** Shares out the few rows of a stream on the driver, ahead of work that is costly for each. */
  spreadThinly(stream: Stream, consumer: Plan): Stream {
    const parcel = this.onDriver(stream, consumer);
    return parcel ? Stream.of(parcel, stream.columns, Math.max(1, Math.min(this.tuning.cores, parcel.rows))) : stream;
  }
}
