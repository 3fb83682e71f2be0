import { batchSize } from "../../../base/task/batches.js";
import type { TaskEnvironment } from "../../../base/task/environment.js";
import { withWriter } from "../../../base/values/codec/byte-io.js";
import { ColumnReader, PackedStrings } from "../../../base/values/codec/column-reader.js";
import { estimateSize } from "../../../base/values/size.js";
import { DiskFile } from "../disk-file.js";
import { type FrameSink, pairsOf, writeFrame } from "../frames.js";
import { frameBytesFor, MemoryBudget, SizeMeter } from "../memory.js";
import type { Collector, KeyOrder } from "../types.js";
import { mergeRuns } from "./merge.js";
import { type Chunk, chunkBits, comparatorOf, sortRows, valueAt } from "./sort-rows.js";

type Pair = [unknown, unknown];

/** Sorts pairs by key. Equal keys stay in the order they came. */
export function createSorter<K, V>(order: KeyOrder<K>, task: TaskEnvironment): Collector<K, V, V> {
  return new Sorter(order, task) as Collector<unknown, unknown, unknown> as Collector<K, V, V>;
}

const mostRunsPerMerge = 64;
/** Smaller frames are added pair by pair. */
const smallestChunk = 32;
const mostChunks = 1 << (30 - chunkBits);
/** What sorting itself needs for each row. */
const workingBytesPerRow = 16;

/** A stretch of the scratch file. */
interface Run {
  readonly start: number;
  readonly end: number;
}

class Sorter implements FrameSink {
  private keys: Chunk[] = [];
  private values: Chunk[] = [];
  private openKeys: unknown[] = [];
  private openValues: unknown[] = [];
  private count = 0;
  private readonly meter = new SizeMeter();
  private readonly budget: MemoryBudget;
  private file: DiskFile | undefined;
  private runs: Run[] = [];
  private pairsPerBatch = batchSize;

  constructor(
    private readonly order: KeyOrder,
    private readonly task: TaskEnvironment,
  ) {
    this.budget = new MemoryBudget(task);
  }

  add(key: unknown, value: unknown): void {
    this.openKeys.push(key);
    if (this.openValues.push(value) === 1 << chunkBits) this.closeChunk();
    this.count++;
    if (this.meter.note(key, value) || this.count >= this.budget.mostRecords) this.spillIfFull();
  }

  /** Keeps a frame's strings packed, so that they are cut apart only on their way out. */
  addFrame(frame: Uint8Array): number {
    const reader = new ColumnReader(frame, this.task.classes);
    if (reader.count < smallestChunk) {
      const keys = reader.next();
      const values = reader.next();
      for (let i = 0; i < keys.length; i++) this.add(keys[i], values[i]);
      return keys.length;
    }
    this.closeChunk();
    // A comparator needs each key as a string of its own.
    const keys = this.order.compare ? reader.next() : reader.nextPacked();
    const values = reader.nextPacked();
    this.keys.push(keys);
    this.values.push(values);
    this.count += reader.count;
    this.meter.bytes += chunkBytes(keys) + chunkBytes(values);
    this.spillIfFull();
    return reader.count;
  }

  private closeChunk(): void {
    if (this.openKeys.length === 0) return;
    this.keys.push(this.openKeys);
    this.values.push(this.openValues);
    this.openKeys = [];
    this.openValues = [];
  }

  private spillIfFull(): void {
    const tooMany = this.count >= this.budget.mostRecords || this.keys.length >= mostChunks;
    if (tooMany || !this.budget.allows(this.meter.bytes + workingBytesPerRow * this.count)) this.spill();
  }

  private spill(): void {
    if (this.count === 0) return;
    const fitting = Math.ceil((frameBytesFor(this.task) * this.count) / Math.max(1, this.meter.bytes));
    this.pairsPerBatch = Math.min(batchSize, fitting);
    this.task.metrics.memorySpilledBytes += Math.round(this.meter.bytes);
    this.runs.push(this.writeRun(this.heldBatches()));
  }

  private writeRun(batches: Iterable<Pair[]>): Run {
    const { task } = this;
    this.file ??= new DiskFile(task.scratchFile(), task);
    const { file } = this;
    const start = file.length;
    const compress = task.settings.get("spark.shuffle.spill.compress");
    for (const batch of batches) {
      const keys = batch.map((pair) => pair[0]);
      const values = batch.map((pair) => pair[1]);
      withWriter((out) => {
        writeFrame(out, [keys, values], task.classes, compress);
        file.append(out.bytes.subarray(0, out.length));
      });
    }
    task.metrics.diskSpilledBytes += file.length - start;
    return { start, end: file.length };
  }

  /** Gives what is in memory, sorted, and then forgets it. */
  private *heldBatches(): Generator<Pair[]> {
    this.closeChunk();
    const rows = sortRows(this.keys, this.order);
    for (let start = 0; start < rows.length; start += this.pairsPerBatch) {
      this.task.poll();
      yield this.pairsAt(rows, start, Math.min(rows.length, start + this.pairsPerBatch));
    }
    this.keys = [];
    this.values = [];
    this.count = 0;
    this.meter.bytes = 0;
    this.budget.release();
  }

  private pairsAt(rows: Uint32Array, start: number, end: number): Pair[] {
    const { keys, values } = this;
    const pairs = new Array<Pair>(end - start);
    for (let i = start; i < end; i++) pairs[i - start] = [valueAt(keys, rows[i]), valueAt(values, rows[i])];
    return pairs;
  }

  *finish(): Generator<Pair[]> {
    if (!this.file) {
      yield* this.heldBatches();
      return;
    }
    this.spill();
    while (this.runs.length > mostRunsPerMerge) {
      const fewer: Run[] = [];
      for (let first = 0; first < this.runs.length; first += mostRunsPerMerge) {
        fewer.push(this.writeRun(this.merged(this.runs.slice(first, first + mostRunsPerMerge))));
      }
      this.runs = fewer;
    }
    yield* this.merged(this.runs);
    this.file.delete();
  }

  private merged(runs: Run[]): Iterable<Pair[]> {
    const sources = runs.map((run) => this.batchesOf(run));
    return mergeRuns(sources, comparatorOf(this.order), this.pairsPerBatch);
  }

  private *batchesOf({ start, end }: Run): Generator<Pair[]> {
    for (const frame of (this.file as DiskFile).frames(start, end)) {
      this.task.poll();
      yield pairsOf(frame, this.task.classes);
    }
  }
}

function chunkBytes(chunk: Chunk): number {
  return chunk instanceof PackedStrings
    ? 256 + estimateSize(chunk.text) + chunk.starts.byteLength
    : estimateSize(chunk);
}
