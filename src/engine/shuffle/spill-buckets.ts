import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { hashKeyWith, scramble } from "../../base/values/equality.js";
import { pushFrame } from "./frames.js";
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

  constructor(
    private readonly inputs: number,
    level: number,
    private readonly task: TaskEnvironment,
  ) {
    this.multiplier = scramble(level + 1) | 1;
    const compress = task.settings.get("spark.shuffle.spill.compress");
    const mostHeldBytes = Math.min(16 << 20, task.memory.limitBytes / 16);
    this.store = new PartitionedStore({ partitions: bucketCount * inputs, compress, mostHeldBytes }, task);
  }

  /** Returns the bucket. */
  add(input: number, key: unknown, value: unknown): number {
    const bucket = scramble(hashKeyWith(key, this.multiplier) ^ this.multiplier) >>> (32 - bucketBits);
    this.store.add(bucket * this.inputs + input, key, value);
    return bucket;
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
