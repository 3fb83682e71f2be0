import { batchSize, type PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { ColumnReader } from "../../base/values/codec/column-reader.js";
import { keysEqual } from "../../base/values/equality.js";
import { gather } from "./counting-sort.js";
import { GroupTable } from "./group-table.js";
import { deepestSpill, type SpillBuckets } from "./spill-buckets.js";
import type { Collector } from "./types.js";

export interface CoGrouper<K> {
  sink(input: number): PairSink<K>;
  finish(): Iterable<[K, unknown[][]][]>;
}

/** Gives each key its values, in the order they came. One key's values must fit in memory. */
export function createGrouper<K, V>(task: TaskEnvironment): Collector<K, V, V[]> {
  return new Grouper(1, false, 0, task) as Collector<unknown, unknown, unknown> as Collector<K, V, V[]>;
}

/** Gives each key an array of values for each input. */
export function createCoGrouper<K>(inputs: number, task: TaskEnvironment): CoGrouper<K> {
  return new Grouper(inputs, true, 0, task) as CoGrouper<K>;
}

/** Like `createGrouper`, but a group too large for memory is read from disk. Use each group before the next batch. */
export function createGroupStreamer<K, V>(task: TaskEnvironment): Collector<K, V, Iterable<V>> {
  return new GroupStreamer(0, task) as Collector<unknown, unknown, unknown> as Collector<K, V, Iterable<V>>;
}

const mostValuesPerBatch = 16 * batchSize;

class Grouper extends GroupTable {
  constructor(
    inputs: number,
    private readonly arrayPerInput: boolean,
    level: number,
    task: TaskEnvironment,
  ) {
    super(inputs, level, task);
  }

  add(key: unknown, value: unknown): void {
    this.addTo(0, key, value);
  }

  *finish(): Generator<[unknown, unknown][]> {
    const { buckets } = this;
    if (buckets) for (const bucket of buckets.each()) yield* this.bucketBatches(buckets, bucket);
    else yield* this.heldBatches();
  }

  protected bucketBatches(buckets: SpillBuckets, bucket: number): Iterable<[unknown, unknown][]> {
    const deeper = this.deeper();
    for (let input = 0; input < this.inputs; input++) buckets.pushPairs(bucket, input, deeper.sink(input));
    return deeper.finish();
  }

  protected deeper(): Grouper {
    return new Grouper(this.inputs, this.arrayPerInput, this.level + 1, this.task);
  }

  private *heldBatches(): Generator<[unknown, unknown][]> {
    const { starts, rows } = this.arrange();
    for (let slot = 0; slot < this.table.size; ) {
      this.task.poll();
      const batch = this.batchFrom(slot, starts, rows);
      slot += batch.length;
      yield batch;
    }
    this.clear();
  }

  private batchFrom(firstSlot: number, starts: Int32Array, rows: Int32Array): [unknown, unknown][] {
    const { values, inputs } = this;
    const lastEnd = Math.min(this.table.size, firstSlot + batchSize);
    const endRow = starts[firstSlot * inputs] + mostValuesPerBatch;
    let endSlot = firstSlot;
    while (endSlot < lastEnd && starts[endSlot * inputs] < endRow) endSlot++;
    const keys = this.table.keysFrom(firstSlot, endSlot - firstSlot);
    const batch: [unknown, unknown][] = [];
    for (let slot = firstSlot; slot < endSlot; slot++) {
      if (!this.arrayPerInput) {
        batch.push([keys[slot - firstSlot], gather(values, rows, starts[slot], starts[slot + 1])]);
        continue;
      }
      const groups = new Array<unknown[]>(inputs);
      for (let input = 0, cell = slot * inputs; input < inputs; input++, cell++) {
        groups[input] = gather(values, rows, starts[cell], starts[cell + 1]);
      }
      batch.push([keys[slot - firstSlot], groups]);
    }
    return batch;
  }
}

const severalKeys = Symbol("several keys");

/** Spills level by level until a large group has a bucket to itself, and then reads that bucket lazily. */
class GroupStreamer extends Grouper {
  private readonly keyOfBucket = new Map<number, unknown>();

  constructor(level: number, task: TaskEnvironment) {
    super(1, false, level, task);
  }

  protected override gainsBySpilling(): boolean {
    return this.level < deepestSpill;
  }

  protected override addToBuckets(buckets: SpillBuckets, input: number, key: unknown, value: unknown): void {
    const bucket = buckets.add(input, key, value);
    const seen = this.keyOfBucket.get(bucket);
    if (seen === severalKeys) return;
    if (seen === undefined && !this.keyOfBucket.has(bucket)) this.keyOfBucket.set(bucket, key);
    else if (!keysEqual(seen, key)) this.keyOfBucket.set(bucket, severalKeys);
  }

  protected override deeper(): Grouper {
    return new GroupStreamer(this.level + 1, this.task);
  }

  protected override bucketBatches(buckets: SpillBuckets, bucket: number): Iterable<[unknown, unknown][]> {
    if (!this.keyOfBucket.has(bucket)) return [];
    const key = this.keyOfBucket.get(bucket);
    if (key === severalKeys) return super.bucketBatches(buckets, bucket);
    return [[[key, { [Symbol.iterator]: () => this.valuesOf(buckets, bucket) }]]];
  }

  private *valuesOf(buckets: SpillBuckets, bucket: number): Generator<unknown> {
    for (const frame of buckets.frames(bucket, 0)) {
      const reader = new ColumnReader(frame, this.task.classes);
      reader.nextPacked();
      yield* reader.next();
    }
  }
}
