import { batchSize } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { type CombinerInput, CombiningTable } from "./combining-table.js";
import { isHeavy, Reorderer } from "./reorderer.js";
import { deepestSpill, SpillBuckets } from "./spill-buckets.js";
import { type Aggregator, anyOrder, type Collector, type Consumer } from "./types.js";

type Numbered = [number: number, combiner: unknown];

/** Reduces each key's values, or combiners, to one combiner, merging them in the order they came. Keys keep theirs too. */
export function createCombiner<K, V, C>(
  aggregator: Aggregator<V, C>,
  input: CombinerInput,
  task: TaskEnvironment,
  level = 0,
): Collector<K, V | C, C> {
  return new Combiner(aggregator, input, level, task) as Collector<unknown, unknown, unknown> as Collector<K, V | C, C>;
}

class Combiner extends CombiningTable {
  private buckets: SpillBuckets | undefined;

  constructor(
    aggregator: Aggregator,
    input: CombinerInput,
    private readonly level: number,
    task: TaskEnvironment,
  ) {
    super(aggregator, input, level, task);
  }

  protected review(full: boolean): void {
    // A lone key's combiner has to fit in the end, so spilling it gains nothing.
    if (!full) return;
    if (this.table.size > 1 && this.level < deepestSpill) this.spill();
    else if (!this.budget.isForced) this.budget.blameKey(this.table.keysFrom(0, 1)[0]);
  }

  private spill(): void {
    const buckets = this.buckets ?? new SpillBuckets(1, this.level, this.task);
    this.buckets = buckets;
    this.pushPairs({ add: (key, combiner) => buckets.add(0, key, combiner) });
    this.task.metrics.memorySpilledBytes += Math.round(this.bytes);
    this.clear();
  }

  *finish(consumer: Consumer = {}): Generator<[unknown, unknown][]> {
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
    if (!consumer.ignoresOrder) return yield* this.inFirstSeenOrder(buckets);
    for (const bucket of buckets.each()) {
      const deeper = new Combiner(this.aggregator, "combiners", this.level + 1, task);
      buckets.pushPairs(bucket, 0, deeper);
      yield* deeper.finish(anyOrder);
    }
  }

  private inFirstSeenOrder(buckets: SpillBuckets): Iterable<[unknown, unknown][]> {
    const { mergeCombiners } = this.aggregator;
    const merge = (a: Numbered, b: Numbered): Numbered => {
      a[1] = mergeCombiners(a[1], b[1]);
      return a;
    };
    const keepingFirst = { createCombiner: (first: Numbered) => first, mergeValue: merge, mergeCombiners: merge };
    const reorderer = new Reorderer(this.task);
    for (const bucket of buckets.each()) {
      const deeper = new Combiner(keepingFirst, "combiners", this.level + 1, this.task);
      buckets.visit(bucket, 0, (key, combiner, number) => deeper.add(key, [number, combiner]));
      for (const batch of deeper.finish(anyOrder)) {
        for (const [key, [number, combiner]] of batch as [unknown, Numbered][]) {
          if (isHeavy(combiner)) reorderer.park(number, key, [[combiner]]);
          else reorderer.add(number, key, combiner);
        }
      }
    }
    return reorderer.finish(([[combiner]]) => combiner);
  }

  private batchFrom(start: number): [unknown, unknown][] {
    const keys = this.table.keysFrom(start);
    const batch = new Array<[unknown, unknown]>(keys.length);
    for (let i = 0; i < batch.length; i++) batch[i] = [keys[i], this.combinerAt(start + i)];
    return batch;
  }
}
