import { crc32 } from "node:zlib";
import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { SpindleError } from "../../base/util/errors.js";
import { hashKey } from "../../base/values/equality.js";
import { showValue } from "../../base/values/show.js";
import { CombiningTable } from "./combining-table.js";
import { DiskFile } from "./disk-file.js";
import { checksumOf, endMark } from "./frames.js";
import { PartitionedStore } from "./partitioned-store.js";
import type { Aggregator, KeyOrder } from "./types.js";

export interface ShuffleSpec {
  readonly partitioner: { readonly numPartitions: number; getPartition(key: unknown): number };
  /** The partitioner is the built-in one, so the writer may hash keys itself. */
  readonly hashed: boolean;
  /** Combines on the map side. A key may still be written more than once. */
  readonly combine?: Aggregator;
  /** The order into which the reducer will sort. Map output is not sorted. */
  readonly keyOrder?: KeyOrder;
}

export interface MapOutput {
  /** Where each partition starts in the file, and then the file's length. */
  readonly offsets: Float64Array;
  /** The same input gives the same fingerprint. */
  readonly fingerprint: number;
}

/** A pair is encoded some time after `add`, so its key and value must not be changed afterwards. */
export interface ShuffleWriter extends PairSink {
  finish(): MapOutput;
}

export function createShuffleWriter(spec: ShuffleSpec, path: string, task: TaskEnvironment): ShuffleWriter {
  const writer = new PartitioningWriter(spec, path, task);
  return spec.combine ? new CombiningWriter(spec.combine, writer, task) : writer;
}

const mostHeldBytes = 64 << 20;

class PartitioningWriter implements ShuffleWriter {
  private readonly store: PartitionedStore;
  private readonly partitions: number;
  private readonly partitioner: ShuffleSpec["partitioner"] | undefined;
  private records = 0;

  constructor(
    spec: ShuffleSpec,
    private readonly path: string,
    private readonly task: TaskEnvironment,
  ) {
    this.partitions = spec.partitioner.numPartitions;
    this.partitioner = spec.hashed && this.partitions > 0 ? undefined : spec.partitioner;
    const compress = task.settings.get("spark.shuffle.compress");
    this.store = new PartitionedStore({ partitions: this.partitions, compress, mostHeldBytes }, task);
  }

  add(key: unknown, value: unknown): void {
    const { partitioner, partitions } = this;
    let partition: number;
    if (partitioner) {
      partition = partitioner.getPartition(key);
      if (!Number.isInteger(partition) || partition < 0 || partition >= partitions) this.refuse(key, partition);
    } else {
      // The inner `| 0` spares V8 the -0 that a negative multiple would give.
      partition = (hashKey(key) % partitions) | 0;
      if (partition < 0) partition += partitions;
    }
    this.records++;
    this.store.add(partition, key, value);
  }

  private refuse(key: unknown, partition: unknown): never {
    throw new SpindleError(
      `The partitioner put the key ${showValue(key)} in partition ${showValue(partition)}, ` +
        `but getPartition must return a whole number from 0 to ${this.partitions - 1}.`,
    );
  }

  finish(): MapOutput {
    const { store, task } = this;
    store.flush();
    const file = new DiskFile(this.path, task);
    const offsets = new Float64Array(this.partitions + 1);
    let fingerprint = 0;
    const copy = (bytes: Uint8Array, start: number, end: number): void => {
      file.append(bytes, start, end);
      fingerprint = checksumOf(bytes, start, end, fingerprint);
    };
    for (let partition = 0; partition < this.partitions; partition++) {
      store.visitBytes(partition, copy);
      if (file.length > offsets[partition]) {
        file.append(endMark(file.length - offsets[partition]));
        task.poll();
      }
      offsets[partition + 1] = file.length;
    }
    file.flush();
    file.close();
    store.dispose();
    task.metrics.shuffleWriteBytes += file.length;
    task.metrics.shuffleWriteRecords += this.records;
    return { offsets, fingerprint: crc32(offsets, fingerprint) };
  }
}

/** A table this large has outgrown the processor's caches, and is kept only if keys repeat. */
const largeTable = 1 << 17;
const leastPairsPerKey = 1.05;

/** Never spills: when the table is full its combiners become map output, which the reducer merges anyway. */
class CombiningWriter extends CombiningTable implements ShuffleWriter {
  constructor(
    aggregator: Aggregator,
    private readonly writer: PartitioningWriter,
    task: TaskEnvironment,
  ) {
    super(aggregator, "values", 0, task);
  }

  protected review(full: boolean): void {
    const { size } = this.table;
    if (full || (size >= largeTable && this.added < size * leastPairsPerKey)) this.drain();
  }

  private drain(): void {
    this.pushPairs(this.writer);
    this.clear();
  }

  finish(): MapOutput {
    this.settle();
    this.drain();
    return this.writer.finish();
  }
}
