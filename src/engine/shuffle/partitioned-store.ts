import type { TaskEnvironment } from "../../base/task/environment.js";
import { withWriter } from "../../base/values/codec/byte-io.js";
import { chunks, detach } from "../../base/values/detach.js";
import { arrangeByGroup, gather } from "./counting-sort.js";
import { DiskFile } from "./disk-file.js";
import { mostPairsPerFrame, readFrames, writeFrame } from "./frames.js";
import { doubled, frameBytesFor, MemoryBudget, SizeMeter } from "./memory.js";

/** Frames in the order of their partitions. */
interface Run {
  readonly bytes: Uint8Array;
  readonly offsets: Uint32Array;
}

export interface StoreOptions {
  readonly partitions: number;
  readonly compress: boolean;
  /** Gives each frame a third column, which counts the pairs in the order they came. */
  readonly isNumbered?: boolean;
  /** Encoded bytes to hold before writing them to disk. */
  readonly mostHeldBytes: number;
}

/**
 * Keeps pairs by partition, each partition in the order they came. A pair waits briefly as an object, so that it dies
 * young; then as bytes in a run; then, when runs fill their memory, in one scratch file.
 */
export class PartitionedStore {
  private keys: unknown[] = [];
  private values: unknown[] = [];
  private partitionOfRow = new Int32Array(16);
  private flushedPairs = 0;
  private waiting = 0;
  /** The pairs before this row pin no chunks. */
  private detachedRows = 0;
  private chunksAtDetach = chunks.length;
  private readonly mostWaiting: number;
  private readonly mostWaitingBytes: number;
  private readonly meter = new SizeMeter();
  private runs: Run[] = [];
  private heldBytes = 0;
  private heldRecords = 0;
  private readonly budget: MemoryBudget;
  private file: DiskFile | undefined;
  /** For each spill, where each partition starts in `file`. */
  private readonly spills: Float64Array[] = [];

  constructor(
    private readonly options: StoreOptions,
    private readonly task: TaskEnvironment,
  ) {
    this.budget = new MemoryBudget(task);
    this.mostWaiting = Math.min(Math.max(4096, options.partitions * 512), 1 << 18, this.budget.mostRecords);
    this.mostWaitingBytes = Math.min(Math.max(2 << 20, options.partitions << 14), task.memory.limitBytes / 16);
  }

  add(partition: number, key: unknown, value: unknown): void {
    const row = this.waiting++;
    if (row === this.partitionOfRow.length) this.partitionOfRow = doubled(this.partitionOfRow);
    this.partitionOfRow[row] = partition;
    this.keys[row] = key;
    this.values[row] = value;
    const tooLarge = this.meter.note(key, value) && this.holdsTooMuch();
    if (tooLarge || this.waiting === this.mostWaiting) this.flush();
  }

  /** After a selective filter, a few pairs pin much input. They are copied and not flushed, which would change the output. */
  private holdsTooMuch(): boolean {
    if (chunks.length - this.chunksAtDetach > this.task.memory.limitBytes / 16) {
      for (let row = this.detachedRows; row < this.waiting; row++) {
        this.keys[row] = detach(this.keys[row]);
        this.values[row] = detach(this.values[row]);
      }
      this.detachedRows = this.waiting;
      this.chunksAtDetach = chunks.length;
    }
    return this.meter.bytes > this.mostWaitingBytes;
  }

  /** Encodes the pairs that wait. Call it before reading. */
  flush(): void {
    if (this.waiting === 0) return;
    this.task.poll();
    const run = this.encodeWaiting();
    this.runs.push(run);
    this.heldBytes += run.bytes.length + run.offsets.byteLength + 512;
    this.heldRecords += this.waiting;
    // New arrays are young, so storing young records in them costs the collector nothing.
    this.keys = new Array(this.waiting);
    this.values = new Array(this.waiting);
    this.flushedPairs += this.waiting;
    this.waiting = 0;
    this.detachedRows = 0;
    this.chunksAtDetach = chunks.length;
    this.meter.bytes = 0;
    const fits = this.heldBytes <= this.options.mostHeldBytes && this.budget.allows(this.heldBytes);
    if (!fits || this.heldRecords >= this.budget.mostRecords) this.spill();
  }

  private encodeWaiting(): Run {
    const { partitions, compress, isNumbered } = this.options;
    const { starts, rows } = arrangeByGroup(this.partitionOfRow, this.waiting, partitions);
    const fitting = Math.ceil((frameBytesFor(this.task) * this.waiting) / Math.max(1, this.meter.bytes));
    const pairsPerFrame = Math.min(mostPairsPerFrame, fitting);
    const offsets = new Uint32Array(partitions + 1);
    return withWriter((out) => {
      for (let partition = 0; partition < partitions; partition++) {
        for (let start = starts[partition]; start < starts[partition + 1]; start += pairsPerFrame) {
          const end = Math.min(start + pairsPerFrame, starts[partition + 1]);
          const columns = [gather(this.keys, rows, start, end), gather(this.values, rows, start, end)];
          if (isNumbered) columns.push(shifted(rows, start, end, this.flushedPairs));
          writeFrame(out, columns, this.task.classes, compress);
        }
        offsets[partition + 1] = out.length;
      }
      return { bytes: out.copy(), offsets };
    });
  }

  /** Moves what is held to disk. */
  spill(): void {
    this.flush();
    if (this.runs.length === 0) return;
    this.file ??= new DiskFile(this.task.scratchFile(), this.task);
    const { file } = this;
    const offsets = new Float64Array(this.options.partitions + 1).fill(file.length);
    for (let partition = 0; partition < this.options.partitions; partition++) {
      for (const chunk of this.heldChunks(partition)) file.append(chunk);
      offsets[partition + 1] = file.length;
    }
    this.spills.push(offsets);
    this.task.metrics.diskSpilledBytes += file.length - offsets[0];
    this.dropRuns();
  }

  private *heldChunks(partition: number): Generator<Uint8Array> {
    for (const { bytes, offsets } of this.runs) {
      if (offsets[partition] < offsets[partition + 1]) yield bytes.subarray(offsets[partition], offsets[partition + 1]);
    }
  }

  /** Gives a partition's frames as they are stored. */
  visitBytes(partition: number, visit: (bytes: Uint8Array, start: number, end: number) => void): void {
    for (const offsets of this.spills) {
      const [start, end] = [offsets[partition], offsets[partition + 1]];
      if (start < end) for (const chunk of (this.file as DiskFile).chunks(start, end)) visit(chunk, 0, chunk.length);
    }
    for (const { bytes, offsets } of this.runs) {
      if (offsets[partition] < offsets[partition + 1]) visit(bytes, offsets[partition], offsets[partition + 1]);
    }
  }

  *frames(partition: number): Generator<Uint8Array> {
    for (const offsets of this.spills) {
      const [start, end] = [offsets[partition], offsets[partition + 1]];
      if (start < end) yield* (this.file as DiskFile).frames(start, end);
    }
    yield* readFrames(this.heldChunks(partition), false);
  }

  dispose(): void {
    this.dropRuns();
    this.file?.delete();
  }

  private dropRuns(): void {
    this.runs = [];
    this.heldBytes = 0;
    this.heldRecords = 0;
    this.budget.release();
  }
}

function shifted(rows: Int32Array, start: number, end: number, by: number): number[] {
  const numbers = new Array<number>(end - start);
  for (let i = start; i < end; i++) numbers[i - start] = rows[i] + by;
  return numbers;
}
