import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { detach, detachString, mayPinChunks } from "../../base/values/detach.js";
import { estimateSize } from "../../base/values/size.js";
import { KeyQueue, queueLength } from "./key-queue.js";
import { KeyTable } from "./key-table.js";
import { doubled, MemoryBudget } from "./memory.js";
import { type Merge, type MergeLoop, mergeLoopFor } from "./merge-loop.js";
import type { Aggregator } from "./types.js";

export type CombinerInput = "values" | "combiners";

const longestGap = 2048;

/** A string that grows by `+` is a chain of pieces, many times its own size. This joins them at each eighth it gains. */
function flattenedNowAndThen(text: string, earlier: unknown): string {
  const hasGrown = typeof earlier === "string" && text.length > earlier.length;
  return hasGrown && (text.length ^ earlier.length) > text.length >> 3 ? detachString(text) : text;
}

/** One combiner for each key, in memory. A subclass says where they go when memory is short. */
export abstract class CombiningTable implements PairSink {
  /** Copies what it keeps out of its chunk. */
  readonly detachesPairs = true;
  protected table = new KeyTable();
  protected readonly budget: MemoryBudget;
  /** Pairs since the table was last empty, as of the last check. */
  protected added = 0;
  private readonly create: (value: unknown) => unknown;
  private readonly merge: Merge;
  private readonly mergeLoop: MergeLoop;
  /** Holds the combiners for as long as all are numbers, which so need no boxes and no work from the collector. */
  private numbers = new Float64Array(8);
  private objects: unknown[] | undefined;
  /** Only pairs whose values are numbers wait. Any other value might be changed meanwhile. */
  private readonly queue = new KeyQueue();
  private readonly queuedValues = new Float64Array(queueLength);
  private latestSlot = 0;
  /** Set once combiners are seen to keep text, so that sums and counts need not copy their values. */
  private detachesValues = false;
  private gap = 1;
  private countdown = 1;
  private combinerBytes = 0;
  private bytesPerPair = 0;
  private measuredAt = 0;

  constructor(
    protected readonly aggregator: Aggregator,
    input: CombinerInput,
    level: number,
    protected readonly task: TaskEnvironment,
  ) {
    this.create = input === "values" ? aggregator.createCombiner.bind(aggregator) : (combiner) => combiner;
    this.merge = input === "values" ? aggregator.mergeValue : aggregator.mergeCombiners;
    this.mergeLoop = mergeLoopFor(this.merge);
    this.budget = new MemoryBudget(task, level);
  }

  /** Called now and then. `full` means that the table must be emptied if it can be. */
  protected abstract review(full: boolean): void;

  add(key: unknown, value: unknown): void {
    const { queue } = this;
    if (!queue.push(key)) this.addRefused(key, value);
    else if (typeof value !== "number") this.addLast(value);
    else {
      this.queuedValues[queue.size - 1] = value;
      if (queue.isFull) this.settle();
    }
    if (--this.countdown === 0) this.check();
  }

  private addRefused(key: unknown, value: unknown): void {
    this.settle();
    const known = this.table.size;
    this.combine(this.table.slotOfRefused(key, true), known, value);
  }

  /** Combines the pairs that wait, and then the key that was queued last with `value`. */
  private addLast(value: unknown): void {
    const known = this.table.size;
    const last = this.table.lookUp(this.queue, true) - 1;
    this.combine(this.queue.slots[last], this.combineQueued(last, known), value);
  }

  /** Combines the pairs that wait. Call it before reading the table. */
  protected settle(): void {
    if (this.queue.size === 0) return;
    const known = this.table.size;
    this.combineQueued(this.table.lookUp(this.queue, true), known);
  }

  /** Takes and returns the number of slots that have a combiner. */
  private combineQueued(count: number, knownBefore: number): number {
    const { queuedValues, merge, mergeLoop } = this;
    const { slots } = this.queue;
    let known = knownBefore;
    if (!this.objects) this.touchNumbers(count);
    for (let i = 0; i < count; i++) {
      if (!this.objects && slots[i] !== known) {
        const stop = mergeLoop(merge, this.numbers, slots, queuedValues, i, count, known);
        if (typeof stop === "number") i = stop - 1;
        else {
          i = stop.index;
          this.boxNumbers(known)[slots[i]] = stop.merged;
        }
        continue;
      }
      this.combine(slots[i], known, queuedValues[i]);
      if (slots[i] === known) known++;
    }
    return known;
  }

  private touchNumbers(count: number): void {
    const { numbers } = this;
    const { slots } = this.queue;
    const mask = numbers.length - 1;
    let sum = 0;
    for (let i = 0; i < count; i++) sum += numbers[slots[i] & mask];
    this.table.touched = sum & 0xff;
  }

  private combine(slot: number, known: number, value: unknown): void {
    const { objects, merge } = this;
    this.latestSlot = slot;
    if (slot === known) this.start(slot, value);
    else if (objects) {
      const earlier = objects[slot];
      const merged = merge(earlier, this.detachesValues ? detach(value) : value);
      objects[slot] = typeof merged === "string" ? flattenedNowAndThen(merged, earlier) : merged;
    } else {
      const merged = merge(this.numbers[slot], value);
      if (typeof merged === "number") this.numbers[slot] = merged;
      else this.boxNumbers(known)[slot] = merged;
    }
  }

  private start(slot: number, value: unknown): void {
    const combiner = this.create(typeof value === "number" ? value : detach(value));
    if (this.objects) this.objects.push(combiner);
    else if (typeof combiner !== "number") this.boxNumbers(slot).push(combiner);
    else {
      if (slot === this.numbers.length) this.numbers = doubled(this.numbers);
      this.numbers[slot] = combiner;
    }
  }

  private boxNumbers(count: number): unknown[] {
    this.objects = Array.from(this.numbers.subarray(0, count));
    this.numbers = new Float64Array(0);
    return this.objects;
  }

  /** Gives every key and its combiner to `sink`. */
  protected pushPairs(sink: PairSink): void {
    for (let slot = 0; slot < this.table.size; ) {
      for (const key of this.table.keysFrom(slot)) sink.add(key, this.combinerAt(slot++));
    }
  }

  protected combinerAt(slot: number): unknown {
    return this.objects ? this.objects[slot] : this.numbers[slot];
  }

  private check(): void {
    this.settle();
    this.added += this.gap;
    this.detachesValues ||= mayPinChunks(this.objects?.[this.latestSlot]);
    const bytes = this.table.bytes + (this.objects ? this.objectBytes(this.objects) : this.numbers.byteLength);
    const { mostRecords } = this.budget;
    const counted = this.budget.isForced ? this.added : this.table.size;
    this.review(counted >= mostRecords || !this.budget.allows(bytes));
    const pairsToAMegabyte = Math.ceil(2 ** 20 / Math.max(1, this.bytesPerPair));
    this.gap = Math.min(longestGap, 2 * this.gap, pairsToAMegabyte, mostRecords);
    this.countdown = this.gap;
  }

  /** Combiners grow in place, so they are sampled each time the input has grown by an eighth, and projected between. */
  private objectBytes(objects: unknown[]): number {
    if (this.added >= this.measuredAt * 1.125) {
      // The latest one stands for the few busy keys, which a sample of all keys would miss.
      const bytes = estimateSize(objects) + estimateSize(objects[this.latestSlot]);
      this.bytesPerPair = Math.max(0, bytes - this.combinerBytes) / (this.added - this.measuredAt);
      this.combinerBytes = bytes;
      this.measuredAt = this.added;
    }
    return this.combinerBytes + this.bytesPerPair * (this.added - this.measuredAt);
  }

  protected get bytes(): number {
    return this.table.bytes + this.numbers.byteLength + this.combinerBytes;
  }

  protected clear(): void {
    this.table = new KeyTable();
    this.numbers = new Float64Array(8);
    this.objects = undefined;
    this.added = 0;
    this.combinerBytes = 0;
    this.measuredAt = 0;
    this.budget.release();
  }
}
