import { batchSize } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { ColumnReader } from "../../base/values/codec/column-reader.js";
import { type CombinerInput, CombiningTable } from "./combining-table.js";
import type { FrameSink } from "./frames.js";
import { deepestSpill, SpillBuckets } from "./spill-buckets.js";
import type { Aggregator, Collector } from "./types.js";

/** Reduces each key's values, or combiners, to one combiner, merging them in the order they came. */
export function createCombiner<K, V, C>(
  aggregator: Aggregator<V, C>,
  input: CombinerInput,
  task: TaskEnvironment,
): Collector<K, V | C, C> {
  return new Combiner(aggregator, input, 0, task) as Collector<unknown, unknown, unknown> as Collector<K, V | C, C>;
}

class Combiner extends CombiningTable implements FrameSink {
  private buckets: SpillBuckets | undefined;

  constructor(
    aggregator: Aggregator,
    input: CombinerInput,
    private readonly level: number,
    task: TaskEnvironment,
  ) {
    super(aggregator, input, level, task);
  }

  addFrame(frame: Uint8Array): number {
    const reader = new ColumnReader(frame, this.task.classes);
    const keys = reader.next();
    // A combiner may keep one value of a frame and drop the rest.
    const values = reader.nextDetached();
    for (let i = 0; i < keys.length; i++) this.add(keys[i], values[i]);
    return keys.length;
  }

  protected review(full: boolean): void {
    // A lone key's combiner has to fit in the end, so spilling it gains nothing.
    if (full && this.table.size > 1 && this.level < deepestSpill) this.spill();
  }

  private spill(): void {
    const buckets = this.buckets ?? new SpillBuckets(1, this.level, this.task);
    this.buckets = buckets;
    this.pushPairs({ add: (key, combiner) => buckets.add(0, key, combiner) });
    this.task.metrics.memorySpilledBytes += Math.round(this.bytes);
    this.clear();
  }

  *finish(): Generator<[unknown, unknown][]> {
    this.settle();
    const { buckets, task } = this;
    if (!buckets) {
      for (let start = 0; start < this.table.size; start += batchSize) {
        task.poll();
        yield this.batchFrom(start);
      }
      this.clear();
      return;
    }
    this.spill();
    for (const bucket of buckets.each()) {
      const deeper = new Combiner(this.aggregator, "combiners", this.level + 1, task);
      buckets.pushPairs(bucket, 0, deeper);
      yield* deeper.finish();
    }
  }

  private batchFrom(start: number): [unknown, unknown][] {
    const keys = this.table.keysFrom(start);
    const batch = new Array<[unknown, unknown]>(keys.length);
    for (let i = 0; i < batch.length; i++) batch[i] = [keys[i], this.combinerAt(start + i)];
    return batch;
  }
}
