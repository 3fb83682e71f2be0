import { batchSize, type PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import type { Arrangement } from "./counting-sort.js";
import { pairsOf } from "./frames.js";
import { GroupTable } from "./group-table.js";
import { KeyQueue } from "./key-queue.js";

export type JoinKind = "inner" | "left" | "right" | "full";

type Pair = readonly [unknown, unknown];
type Joined<K = unknown, V = unknown, W = unknown> = [K, [V, W]];

/** Add all of the right side, then `probe` with each batch of the left, then `finish`. A missing side is undefined. */
export interface Joiner<K, V, W> {
  readonly right: PairSink<K, W>;
  /** The rows for these left pairs; none yet if the right side has spilled. Exhaust it before the next call. */
  probe(left: readonly (readonly [K, V])[]): Iterable<Joined<K, V, W>[]>;
  /** The rows that remain. Nothing happens until they are asked for. */
  finish(): Iterable<Joined<K, V, W>[]>;
}

/** Holds the right side and streams the left past it. One key's right values must fit in memory. */
export function createJoiner<K, V, W>(kind: JoinKind, task: TaskEnvironment): Joiner<K, V, W> {
  return new HashJoiner(kind, 0, task) as Joiner<unknown, unknown, unknown> as Joiner<K, V, W>;
}

const [rightInput, leftInput] = [0, 1];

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
    this.groups = new GroupTable(2, level, task);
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

  *finish(): Generator<Joined[]> {
    const { buckets } = this.groups;
    if (!buckets) {
      yield* this.unmatchedRight();
      this.arrangement = undefined;
      this.groups.clear();
      return;
    }
    for (const bucket of buckets.each()) {
      const deeper = new HashJoiner(this.kind, this.level + 1, this.task);
      buckets.pushPairs(bucket, rightInput, deeper.right);
      for (const frame of buckets.frames(bucket, leftInput)) yield* deeper.probe(pairsOf(frame, this.task.classes));
      yield* deeper.finish();
    }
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
