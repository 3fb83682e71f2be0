import { batchSize, type PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import type { ClassTable } from "../../base/values/class-table.js";
import { keysEqual } from "../../base/values/equality.js";
import type { Arrangement } from "./counting-sort.js";
import { numberedColumnsOf, pairsOf } from "./frames.js";
import { GroupTable } from "./group-table.js";
import { KeyQueue } from "./key-queue.js";
import { Reorderer } from "./reorderer.js";
import type { SpillBuckets } from "./spill-buckets.js";
import { anyOrder, type Consumer } from "./types.js";

export type JoinKind = "inner" | "left" | "right" | "full";

type Pair = readonly [unknown, unknown];
type Joined<K = unknown, V = unknown, W = unknown> = [K, [V, W]];

/** Add all of the right side, then `probe` with each batch of the left, then `finish`. A missing side is undefined. */
export interface Joiner<K, V, W> {
  readonly right: PairSink<K, W>;
  /** The rows for these left pairs; none yet if the right side has spilled. Exhaust it before the next call. */
  probe(left: readonly (readonly [K, V])[]): Iterable<Joined<K, V, W>[]>;
  /** The rows that remain. Nothing happens until they are asked for. */
  finish(consumer?: Consumer): Iterable<Joined<K, V, W>[]>;
}

/** Holds the right side and streams the left past it. Rows are in the left's order, and then the right's. */
export function createJoiner<K, V, W>(kind: JoinKind, task: TaskEnvironment): Joiner<K, V, W> {
  return new HashJoiner(kind, 0, task) as Joiner<unknown, unknown, unknown> as Joiner<K, V, W>;
}

const [rightInput, leftInput] = [0, 1];
/** A key with more right values than this is streamed as soon as it has a bucket to itself. */
const fewValues = 1024;

type Numbered = [number: number, value: unknown];
type ReadPairs = (input: number) => Iterable<Pair[]>;

class HashJoiner implements Joiner<unknown, unknown, unknown> {
  readonly right: PairSink;
  private readonly groups: GroupTable;
  private arrangement: Arrangement | undefined;
  /** By slot, for the joins that keep right pairs without a match. */
  private matched: Uint8Array | undefined;
  private readonly queue = new KeyQueue();
  /** Of the left pairs at hand. */
  private slots = new Int32Array(batchSize);
  /** Where `matches` goes on: a left pair, and how many of its matches were given. */
  private nextLeft = 0;
  private nextMatch = 0;

  constructor(
    private readonly kind: JoinKind,
    private readonly level: number,
    private readonly task: TaskEnvironment,
  ) {
    // The left input stays empty in memory; it is there for the buckets.
    this.groups = new GroupTable(2, level, task, true);
    this.right = this.groups.sink(rightInput);
  }

  private arranged(): Arrangement {
    if (!this.arrangement) {
      this.arrangement = this.groups.arrange();
      if (this.kind === "right" || this.kind === "full") this.matched = new Uint8Array(this.groups.table.size);
    }
    return this.arrangement;
  }

  *probe(left: readonly Pair[]): Generator<Joined[]> {
    const { buckets } = this.groups;
    if (buckets) {
      for (const pair of left) buckets.add(leftInput, pair[0], pair[1]);
      return;
    }
    this.findSlots(left);
    for (this.nextLeft = 0; this.nextLeft < left.length; ) {
      this.task.poll();
      const batch = this.matches(left);
      if (batch.length > 0) yield batch;
    }
  }

  private findSlots(left: readonly Pair[]): void {
    this.arranged();
    if (this.slots.length < left.length) this.slots = new Int32Array(left.length);
    const { queue } = this;
    for (let i = 0; i < left.length; i++) {
      if (!queue.push(left[i][0])) {
        this.settle(i);
        this.slots[i] = this.groups.table.slotOfRefused(left[i][0], false);
      } else if (queue.isFull) this.settle(i + 1);
    }
    this.settle(left.length);
  }

  /** Looks up the queued keys, which end at the left pair `end`, and brings their first matches into the cache. */
  private settle(end: number): void {
    const { starts, rows } = this.arranged();
    const { table, values } = this.groups;
    const { slots } = this.queue;
    const count = table.lookUp(this.queue, false);
    for (let i = 0; i < count; i++) this.slots[end - count + i] = slots[i];
    if (values.length === 0) return;
    // One loop for each step of the way, so that no read has to wait for another.
    for (let i = 0; i < count; i++) slots[i] = starts[2 * Math.max(0, slots[i])];
    for (let i = 0; i < count; i++) slots[i] = rows[slots[i]];
    let touched = 0;
    for (let i = 0; i < count; i++) if (typeof values[slots[i]] === "object") touched++;
    table.touched = touched;
  }

  private matches(left: readonly Pair[]): Joined[] {
    const { starts, rows } = this.arranged();
    const { values } = this.groups;
    const { matched, slots } = this;
    const keepsLeft = this.kind === "left" || this.kind === "full";
    const batch: Joined[] = [];
    let skipped = this.nextMatch;
    for (let i = this.nextLeft; i < left.length; i++, skipped = 0) {
      const key = left[i][0];
      const value = left[i][1];
      const slot = slots[i];
      if (slot < 0) {
        if (keepsLeft) batch.push([key, [value, undefined]]);
        continue;
      }
      if (matched) matched[slot] = 1;
      const start = starts[2 * slot];
      for (let at = start + skipped; at < starts[2 * slot + 1]; at++) {
        if (batch.length >= batchSize) {
          this.nextLeft = i;
          this.nextMatch = at - start;
          return batch;
        }
        batch.push([key, [value, values[rows[at]]]]);
      }
    }
    this.nextLeft = left.length;
    this.nextMatch = 0;
    return batch;
  }

  *finish(consumer: Consumer = {}): Generator<Joined[]> {
    const { buckets } = this.groups;
    if (!buckets) {
      yield* this.unmatchedRight();
      this.arrangement = undefined;
      this.groups.clear();
      return;
    }
    if (!consumer.ignoresOrder) return yield* this.inInputOrder(buckets);
    for (const bucket of buckets.each()) yield* this.joinBucket(buckets, bucket, pairsOf);
  }

  private *joinBucket(buckets: SpillBuckets, bucket: number, decode: typeof pairsOf): Generator<Joined[]> {
    const { kind, level, task } = this;
    const read: ReadPairs = function* (input) {
      for (const frame of buckets.frames(bucket, input)) yield decode(frame, task.classes);
    };
    const lone = buckets.loneKey(bucket);
    if (lone && (level > 0 || lone.count > fewValues)) return yield* joinLoneKey(kind, lone.key, read);
    const deeper = new HashJoiner(kind, level + 1, task);
    if (decode === pairsOf) buckets.pushPairs(bucket, rightInput, deeper.right);
    else for (const pairs of read(rightInput)) for (const [key, value] of pairs) deeper.right.add(key, value);
    for (const pairs of read(leftInput)) yield* deeper.probe(pairs);
    yield* deeper.finish(anyOrder);
  }

  /** Rows go by their left pair's number. Those without one follow, by the number of their key's first right pair. */
  private inInputOrder(buckets: SpillBuckets): Iterable<Joined[]> {
    const reorderer = new Reorderer(this.task);
    let run: { key: unknown; number: number } | undefined;
    for (const bucket of buckets.each()) {
      for (const batch of this.joinBucket(buckets, bucket, numberedPairsOf)) {
        for (const [key, [left, right]] of batch as Joined<unknown, Numbered | undefined, Numbered | undefined>[]) {
          if (left) reorderer.add(left[0], key, [left[1], right?.[1]]);
          else if (right) {
            if (!run || !keysEqual(run.key, key)) run = { key, number: buckets.count + right[0] };
            reorderer.add(run.number, key, [undefined, right[1]]);
          }
        }
      }
    }
    return reorderer.finish() as Iterable<Joined[]>;
  }

  private *unmatchedRight(): Generator<Joined[]> {
    const { starts, rows } = this.arranged();
    const { table, values } = this.groups;
    if (!this.matched) return;
    let batch: Joined[] = [];
    let keys: unknown[] = [];
    for (let slot = 0; slot < table.size; slot++) {
      if (slot % batchSize === 0) keys = table.keysFrom(slot);
      if (this.matched[slot]) continue;
      for (let at = starts[2 * slot]; at < starts[2 * slot + 1]; at++) {
        if (batch.push([keys[slot % batchSize], [undefined, values[rows[at]]]]) < batchSize) continue;
        this.task.poll();
        yield batch;
        batch = [];
      }
    }
    if (batch.length > 0) yield batch;
  }
}

function numberedPairsOf(frame: Uint8Array, classes: ClassTable): [unknown, Numbered][] {
  const [keys, values, numbers] = numberedColumnsOf(frame, classes);
  return keys.map((key, i) => [key, [numbers[i], values[i]]]);
}

/** Joins a bucket whose right pairs all have one key. They are read from disk again for each frame of the left. */
function* joinLoneKey(kind: JoinKind, loneKey: unknown, read: ReadPairs): Generator<Joined[]> {
  let isMatched = false;
  for (const lefts of read(leftInput)) {
    const matching: Pair[] = [];
    const others: Joined[] = [];
    for (const pair of lefts) {
      if (keysEqual(pair[0], loneKey)) matching.push(pair);
      else if (kind === "left" || kind === "full") others.push([pair[0], [pair[1], undefined]]);
    }
    if (others.length > 0) yield others;
    if (matching.length === 0) continue;
    isMatched = true;
    for (const rights of read(rightInput)) {
      for (const [key, value] of matching) yield rights.map((right): Joined => [key, [value, right[1]]]);
    }
  }
  if (isMatched || kind === "inner" || kind === "left") return;
  for (const rights of read(rightInput)) yield rights.map((right): Joined => [loneKey, [undefined, right[1]]]);
}
