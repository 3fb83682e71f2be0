import { batchSize } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { withWriter } from "../../base/values/codec/byte-io.js";
import { ColumnReader } from "../../base/values/codec/column-reader.js";
import { estimateSize } from "../../base/values/size.js";
import { DiskFile } from "./disk-file.js";
import { writeFrame } from "./frames.js";
import { frameBytesFor, SizeMeter } from "./memory.js";
import { createSorter } from "./sort/sorter.js";
import type { Collector } from "./types.js";

type Pair = [unknown, unknown];

/** A merge holds a result from each of its runs, so larger ones than this wait on disk until their turn. */
const heaviestBytes = 1 << 16;

interface Parked {
  readonly key: unknown;
  readonly lists: readonly Iterable<unknown>[];
}

export function isHeavy(value: unknown): boolean {
  return typeof value !== "number" && estimateSize(value) > heaviestBytes;
}

/**
 * Puts the results of a collection's spilled buckets into the order that they would have had in memory, so that an
 * RDD's order never depends on how much memory was free. Results with the same number stay in the order they came.
 */
export class Reorderer {
  private readonly sorter: Collector<number, Pair | null, Pair | null>;
  private readonly parked = new Map<number, Parked>();
  private file: DiskFile | undefined;

  constructor(private readonly task: TaskEnvironment) {
    this.sorter = createSorter({ ascending: true }, task);
  }

  add(number: number, key: unknown, value: unknown): void {
    this.sorter.add(number, [key, value]);
  }

  /** For a heavy result, whose number no other has. */
  park(number: number, key: unknown, lists: readonly Iterable<unknown>[]): void {
    this.parked.set(number, { key, lists: lists.map((list) => this.write(list)) });
    this.sorter.add(number, null);
  }

  /** `rebuild` makes a parked result from its lists, which are read from disk each time they are iterated. */
  *finish(rebuild?: (lists: readonly Iterable<unknown>[]) => unknown): Generator<Pair[]> {
    for (const numbered of this.sorter.finish()) {
      let batch: Pair[] = [];
      for (const [number, pair] of numbered) {
        if (pair) {
          batch.push(pair);
          continue;
        }
        const { key, lists } = this.parked.get(number) as Parked;
        yield [...batch, [key, rebuild?.(lists)]];
        batch = [];
      }
      if (batch.length > 0) yield batch;
    }
    this.file?.delete();
  }

  private write(list: Iterable<unknown>): Iterable<unknown> {
    const { task } = this;
    this.file ??= new DiskFile(task.scratchFile(), task);
    const { file } = this;
    const start = file.length;
    let batch: unknown[] = [];
    const meter = new SizeMeter();
    const flush = (): void => {
      withWriter((out) => {
        writeFrame(out, [batch], task.classes, false);
        file.append(out.bytes.subarray(0, out.length));
      });
      batch = [];
      meter.bytes = 0;
    };
    for (const value of list) {
      meter.note(undefined, value);
      if (batch.push(value) === batchSize || meter.bytes > frameBytesFor(task)) flush();
    }
    if (batch.length > 0) flush();
    const end = file.length;
    task.metrics.diskSpilledBytes += end - start;
    return {
      *[Symbol.iterator]() {
        for (const frame of file.frames(start, end)) {
          task.poll();
          yield* new ColumnReader(frame, task.classes).next();
        }
      },
    };
  }
}
