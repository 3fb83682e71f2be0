import { batchSize, type PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { createCombiner } from "./combiner.js";
import { gather } from "./counting-sort.js";
import { GroupTable } from "./group-table.js";
import { isHeavy, Reorderer } from "./reorderer.js";
import type { SpillBuckets } from "./spill-buckets.js";
import { anyOrder, type Collector, type Consumer } from "./types.js";

export interface CoGrouper<K> {
  sink(input: number): PairSink<K>;
  finish(consumer?: Consumer): Iterable<[K, unknown[][]][]>;
}

/** Gives each key its values. Keys and values are in the order they came. One key's values must fit in memory. */
export function createGrouper<K, V>(task: TaskEnvironment): Collector<K, V, V[]> {
  return new Grouper(1, "array", 0, task) as Collector<unknown, unknown, unknown> as Collector<K, V, V[]>;
}

/** Gives each key an array of values for each input. */
export function createCoGrouper<K>(inputs: number, task: TaskEnvironment): CoGrouper<K> {
  return new Grouper(inputs, "arrayPerInput", 0, task) as CoGrouper<K>;
}

/** Like `createGrouper`, but a group too large for memory is read from disk. Use each group before the next batch. */
export function createGroupStreamer<K, V>(task: TaskEnvironment): Collector<K, V, Iterable<V>> {
  return new Grouper(1, "stream", 0, task) as Collector<unknown, unknown, unknown> as Collector<K, V, Iterable<V>>;
}

const mostValuesPerBatch = 16 * batchSize;
const first = (number: number): number => number;
const keepingFirst = { createCombiner: first, mergeValue: first, mergeCombiners: first };

/** For a stream, the table spills level by level until a large group has a bucket to itself, and then reads that lazily. */
type GroupForm = "array" | "arrayPerInput" | "stream";

class Grouper extends GroupTable {
  constructor(
    inputs: number,
    private readonly form: GroupForm,
    level: number,
    task: TaskEnvironment,
  ) {
    super(inputs, level, task, form === "stream");
  }

  add(key: unknown, value: unknown): void {
    this.addTo(0, key, value);
  }

  *finish(consumer: Consumer = {}): Generator<[unknown, unknown][]> {
    const { buckets, form } = this;
    if (!buckets) return yield* this.heldBatches();
    if (!consumer.ignoresOrder) return yield* this.inFirstSeenOrder(buckets);
    for (const bucket of buckets.each()) {
      const lone = form === "stream" && buckets.loneKey(bucket);
      if (lone) yield [[lone.key, { [Symbol.iterator]: () => buckets.values(bucket, 0) }]];
      else yield* this.deeper(buckets, bucket).finish(anyOrder);
    }
  }

  private deeper(buckets: SpillBuckets, bucket: number): Grouper {
    const deeper = new Grouper(this.inputs, this.form, this.level + 1, this.task);
    for (let input = 0; input < this.inputs; input++) buckets.pushPairs(bucket, input, deeper.sink(input));
    return deeper;
  }

  /** Each bucket gives its groups in the order of their keys' first pairs, and so does a table of those pairs' numbers. */
  private inFirstSeenOrder(buckets: SpillBuckets): Iterable<[unknown, unknown][]> {
    const { form, task } = this;
    const reorderer = new Reorderer(task);
    for (const bucket of buckets.each()) {
      const lone = form === "stream" && buckets.loneKey(bucket);
      if (lone) {
        reorderer.park(buckets.firstNumber(bucket, 0), lone.key, [buckets.values(bucket, 0)]);
        continue;
      }
      const numbers = this.firstNumbers(buckets, bucket);
      let position = 0;
      for (const batch of this.deeper(buckets, bucket).finish()) {
        for (const [key, group] of batch) {
          const lists = (form === "arrayPerInput" ? group : [group]) as Iterable<unknown>[];
          if (!Array.isArray(group) || isHeavy(group)) reorderer.park(numbers[position++], key, lists);
          else reorderer.add(numbers[position++], key, group);
        }
      }
    }
    return reorderer.finish((lists) =>
      form === "stream" ? lists[0] : form === "array" ? [...lists[0]] : lists.map((list) => [...list]),
    );
  }

  private firstNumbers(buckets: SpillBuckets, bucket: number): number[] {
    const firsts = createCombiner<unknown, number, number>(keepingFirst, "combiners", this.task, this.level + 1);
    for (let input = 0; input < this.inputs; input++) {
      buckets.visit(bucket, input, (key, _, number) => firsts.add(key, number));
    }
    const numbers: number[] = [];
    for (const batch of firsts.finish()) for (const [, number] of batch) numbers.push(number);
    return numbers;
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
      if (this.form !== "arrayPerInput") {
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
