import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { ColumnReader } from "../../base/values/codec/column-reader.js";
import { hashKeyWith, keysEqual, scramble } from "../../base/values/equality.js";
import { numberedColumnsOf, pushFrame } from "./frames.js";
import { PartitionedStore } from "./partitioned-store.js";

const bucketBits = 6;
export const bucketCount = 1 << bucketBits;
/** By this level of spills within spills, the keys still together are ones that no hash will part. */
export const deepestSpill = 6;

/**
 * Where a keyed collection spills. Equal keys share a bucket, so each bucket is later handled alone, by a collection
 * one level deeper that may spill in its turn. Nothing is sorted, and keys need no order.
 */
export class SpillBuckets {
  private readonly store: PartitionedStore;
  private readonly multiplier: number;
  /** Pairs so far. Each is stored with its number. */
  count = 0;
  /** For each bucket, the pairs of input 0 while they all have one key, and -1 once they do not. */
  private readonly loneCounts = new Float64Array(bucketCount);
  private readonly firstKeys: unknown[] = new Array(bucketCount).fill(undefined);

  constructor(
    private readonly inputs: number,
    level: number,
    private readonly task: TaskEnvironment,
  ) {
    this.multiplier = scramble(level + 1) | 1;
    const compress = task.settings.get("spark.shuffle.spill.compress");
    const mostHeldBytes = Math.min(16 << 20, task.memory.limitBytes / 16);
    this.store = new PartitionedStore(
      { partitions: bucketCount * inputs, compress, mostHeldBytes, isNumbered: true },
      task,
    );
  }

  add(input: number, key: unknown, value: unknown): void {
    const bucket = scramble(hashKeyWith(key, this.multiplier) ^ this.multiplier) >>> (32 - bucketBits);
    this.store.add(bucket * this.inputs + input, key, value);
    this.count++;
    const { loneCounts } = this;
    if (input !== 0 || loneCounts[bucket] < 0) return;
    if (loneCounts[bucket] === 0) this.firstKeys[bucket] = key;
    loneCounts[bucket] = keysEqual(this.firstKeys[bucket], key) ? loneCounts[bucket] + 1 : -1;
  }

  /** Defined when all of the bucket's pairs of input 0 have one key, so that no deeper spill could part them. */
  loneKey(bucket: number): { key: unknown; count: number } | undefined {
    const count = this.loneCounts[bucket];
    return count > 0 ? { key: this.firstKeys[bucket], count } : undefined;
  }

  *values(bucket: number, input: number): Generator<unknown> {
    for (const frame of this.frames(bucket, input)) {
      const reader = new ColumnReader(frame, this.task.classes);
      reader.nextPacked();
      yield* reader.next();
    }
  }

  /** Gives each pair with its number. */
  visit(bucket: number, input: number, visit: (key: unknown, value: unknown, number: number) => void): void {
    for (const frame of this.frames(bucket, input)) {
      const [keys, values, numbers] = numberedColumnsOf(frame, this.task.classes);
      for (let i = 0; i < keys.length; i++) visit(keys[i], values[i], numbers[i]);
    }
  }

  firstNumber(bucket: number, input: number): number {
    const [frame] = this.frames(bucket, input);
    return numberedColumnsOf(frame, this.task.classes)[2][0];
  }

  /** Ends the writing, and yields each bucket's number. The file is deleted after the last. */
  *each(): Generator<number> {
    this.store.spill();
    try {
      for (let bucket = 0; bucket < bucketCount; bucket++) yield bucket;
    } finally {
      this.store.dispose();
    }
  }

  *frames(bucket: number, input: number): Generator<Uint8Array> {
    for (const frame of this.store.frames(bucket * this.inputs + input)) {
      this.task.poll();
      yield frame;
    }
  }

  pushPairs(bucket: number, input: number, sink: PairSink): void {
    for (const frame of this.frames(bucket, input)) pushFrame(frame, sink, this.task.classes);
  }
}
