import type { TaskEnvironment } from "../../base/task/environment.js";
import { showValue } from "../../base/values/show.js";
import { estimateSize } from "../../base/values/size.js";

const megabyte = 2 ** 20;
/** No collection takes all: its output usually feeds another. */
const largestShare = 0.7;
/** Allowed even when others hold everything, because spills of a few records each would never end. */
const assuredShare = 1 / 16;
/** Spills within spills, to which a forced threshold applies. */
const deepestForcedSpill = 1;

const reservedByTask = new WeakMap<TaskEnvironment, number>();

/** One collection's share of the task's memory. Its answers depend on what else is cached or running. */
export class MemoryBudget {
  /** Records after which the collection spills even if they fit. */
  readonly mostRecords: number;
  readonly isForced: boolean;
  private reserved = 0;
  private hasBlamed = false;

  constructor(
    private readonly task: TaskEnvironment,
    level = 0,
  ) {
    const forced = task.settings.get("spark.shuffle.spill.numElementsForceSpillThreshold");
    this.isForced = forced !== undefined && level <= deepestForcedSpill;
    // Arrays and hash tables must also stay well within V8's limits.
    this.mostRecords = Math.min(2 ** 24, (this.isForced && forced) || 2 ** 24);
  }

  /** Whether the collection may hold `bytes` in all. */
  allows(bytes: number): boolean {
    if (bytes <= this.reserved) return true;
    const { memory } = this.task;
    if (bytes > memory.limitBytes * largestShare) return false;
    const more = Math.ceil((bytes - this.reserved) / megabyte) * megabyte;
    if (!memory.tryReserve(more)) return bytes <= memory.limitBytes * assuredShare;
    this.record(more);
    return true;
  }

  /** Says which key is to blame, should the task now run out of memory. */
  blameKey(key: unknown): void {
    if (this.hasBlamed) return;
    this.hasBlamed = true;
    this.task.explainOutOfMemory?.(
      `The key ${showValue(key)} has too many values to hold at once, and more partitions cannot part them. ` +
        "Use mapGroups, which reads a group from disk, or reduceByKey with a result that stays small, or raise spark.executor.memory.",
    );
  }

  release(): void {
    if (this.reserved === 0) return;
    this.task.memory.release(this.reserved);
    this.record(-this.reserved);
  }

  private record(change: number): void {
    const { task } = this;
    const total = (reservedByTask.get(task) ?? 0) + change;
    this.reserved += change;
    reservedByTask.set(task, total);
    task.metrics.peakExecutionMemory = Math.max(task.metrics.peakExecutionMemory, total);
  }
}

const longestGap = 251;
const bytesBetweenSamples = 1 << 16;

/** Estimates the size of a stream of pairs from a sample of them. */
export class SizeMeter {
  bytes = 0;
  private gap = 1;
  private countdown = 1;
  private usualBytes = 0;

  /** True when `bytes` has changed. */
  note(key: unknown, value: unknown): boolean {
    if (--this.countdown > 0 && !isPlainlyLarge(value)) return false;
    this.sample(key, value);
    return true;
  }

  private sample(key: unknown, value: unknown): void {
    const size = 16 + estimateSize(key) + estimateSize(value);
    if (this.countdown > 0) {
      this.bytes += size;
      return;
    }
    if (!isPlainlyLarge(value)) this.usualBytes = size;
    this.bytes += size + (this.gap - 1) * this.usualBytes;
    // Odd gaps, so that records that alternate in size are all seen.
    this.gap = Math.min(longestGap, 2 * this.gap, bytesBetweenSamples / size) | 1;
    this.countdown = this.gap;
  }
}

function isPlainlyLarge(value: unknown): boolean {
  if (typeof value === "string") return value.length > 16_384;
  if (typeof value !== "object") return false;
  return Array.isArray(value) ? value.length > 1024 : ArrayBuffer.isView(value) && value.byteLength > 16_384;
}

/** The heap that the pairs of one frame should take, small enough for a merge to hold many frames. */
export function frameBytesFor(task: TaskEnvironment): number {
  return Math.max(1 << 14, Math.min(1 << 18, task.memory.limitBytes / 512));
}

export function doubled<A extends Int32Array | Float64Array>(array: A): A {
  const larger = new (array.constructor as new (length: number) => A)(array.length * 2);
  larger.set(array);
  return larger;
}
