import { rmSync } from "node:fs";
import { type Batches, isAsync } from "../../base/task/batches.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { Detacher, decodeBatch, encodeBatch } from "../../base/values/index.js";
import { binaryBytes } from "../../base/values/size.js";
import { drainAccumulators, refillAccumulators, stateOf } from "../shared/accumulator.js";
import { BatchFileWriter } from "../storage/batch-file.js";
import { openBatchFile } from "../storage/spool.js";
import type { BlockId, MemoryBlock } from "../storage/thread-memory.js";
import type { BlockFile, NodePlan, PeerAddress, StoredBlock } from "./protocol.js";
import type { TaskAttempt, ThreadState } from "./task-attempt.js";

type Storage = NonNullable<NodePlan["storage"]>;
type Batch = readonly unknown[];
type KeptBatch = Batch | Uint8Array;

function encoded(batch: KeptBatch, thread: ThreadState): Uint8Array {
  return batch instanceof Uint8Array ? batch : encodeBatch(batch, thread.classes);
}

function* decoded(batches: readonly KeptBatch[], thread: ThreadState, atEnd: () => void): Generator<Batch> {
  for (const batch of batches) yield batch instanceof Uint8Array ? decodeBatch(batch, thread.classes) : batch;
  atEnd();
}

/** Writes a block from this thread's memory to a file, which any thread or executor can read. */
export function writeBlockFile(batches: readonly KeptBatch[], thread: ThreadState): BlockFile {
  const writer = new BatchFileWriter(thread.newFile("block"));
  try {
    for (const batch of batches) writer.append(encoded(batch, thread));
    return { path: writer.path, bytes: writer.bytes };
  } catch (error) {
    rmSync(writer.path, { force: true });
    throw error;
  } finally {
    writer.close();
  }
}

function readMemoryBlock(block: MemoryBlock, task: TaskAttempt): Iterable<Batch> {
  return decoded(block.batches, task.thread, () => task.memory.finishUsing(block));
}

/** A persisted partition: from this thread, from another thread or executor, or computed and stored. */
export function readThroughCache(
  id: BlockId,
  storage: Storage,
  holders: readonly PeerAddress[],
  task: TaskAttempt,
  compute: () => Eventually<Batches<unknown>>,
): Eventually<Batches<unknown>> {
  const own = task.memory.use(id);
  if (own) {
    task.metrics.inputBytes += own.bytes;
    return readMemoryBlock(own, task);
  }
  const file = task.callHostPolling<BlockFile | undefined>("blocks.find", { ...id, holders });
  if (file) {
    task.metrics.inputBytes += file.bytes;
    return openBatchFile(file.path, file.bytes, task);
  }
  const builder = new BlockBuilder(id, storage, task);
  return andThen(compute(), (source) => (isAsync(source) ? builder.fillAsync(source) : builder.fill(source)));
}

/** Stores a partition as it is computed. One that does not fit, and may not go to disk, is passed on unstored. */
class BlockBuilder {
  private kept: KeptBatch[] = [];
  private keptBytes = 0;
  private writer: BatchFileWriter | undefined;
  private stored = false;
  private readonly detacher = new Detacher();
  /** Set aside, so that what remains at the end is what computing this block added. */
  private readonly earlierUpdates = drainAccumulators();

  constructor(
    private readonly id: BlockId,
    private readonly storage: Storage,
    private readonly task: TaskAttempt,
  ) {
    task.onEnd(() => {
      this.writer?.close();
      if (this.writer && !this.stored) rmSync(this.writer.path, { force: true });
    });
    if (!storage.useMemory) this.moveToDisk();
  }

  fill(source: Iterable<Batch>): Iterable<Batch> {
    const iterator = source[Symbol.iterator]();
    for (let next = iterator.next(); !next.done; next = iterator.next()) {
      if (this.add(next.value)) continue;
      const start = this.giveUp(next.value);
      return (function* () {
        yield* start;
        yield* { [Symbol.iterator]: () => iterator };
      })();
    }
    return this.store();
  }

  async fillAsync(source: AsyncIterable<Batch>): Promise<Batches<unknown>> {
    const iterator = source[Symbol.asyncIterator]();
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      if (this.add(next.value)) continue;
      const start = this.giveUp(next.value);
      return (async function* () {
        yield* start;
        yield* { [Symbol.asyncIterator]: () => iterator };
      })();
    }
    return this.store();
  }

  private add(batch: Batch): boolean {
    const { task, storage } = this;
    task.poll();
    if (batch.length === 0) return true;
    const { detacher } = this;
    detacher.bytes = 48 + 8 * batch.length;
    const keepsObjects = storage.deserialized && !this.writer;
    const form = keepsObjects ? batch.map((record) => detacher.detach(record)) : encodeBatch(batch, task.classes);
    if (!this.writer) {
      const bytes = form instanceof Uint8Array ? binaryBytes + form.buffer.byteLength : detacher.bytes;
      if (task.memory.tryReserveForBlock(bytes, this.id.rddId)) {
        this.kept.push(form);
        this.keptBytes += bytes;
        return true;
      }
      if (!storage.useDisk) return false;
    }
    (this.writer ?? this.moveToDisk()).append(encoded(form, task.thread));
    return true;
  }

  private moveToDisk(): BatchFileWriter {
    this.writer = new BatchFileWriter(this.task.thread.newFile("block"));
    for (const batch of this.kept) this.writer.append(encoded(batch, this.task.thread));
    this.releaseKept();
    return this.writer;
  }

  private releaseKept(): void {
    this.task.memory.release(this.keptBytes);
    this.kept = [];
    this.keptBytes = 0;
  }

  private giveUp(last: Batch): Iterable<Batch> {
    const { task, id } = this;
    refillAccumulators(this.earlierUpdates);
    task.thread.host.tell("blocks.abandon", id);
    task.warn(
      `cache ${id.rddId}`,
      `Not all of RDD ${id.rddId} fits in memory, so the rest is computed again when needed. ` +
        "Persist it with StorageLevel.MEMORY_AND_DISK, or raise spark.executor.memory.",
    );
    this.kept.push(last);
    return decoded(this.kept, task.thread, () => this.releaseKept());
  }

  private store(): Iterable<Batch> {
    const { task, id, storage, writer } = this;
    // User code may have caught the error of an input that broke off; such a block is not whole.
    if (task.fetchFailure) throw new Error(task.fetchFailure.message);
    task.poll();
    writer?.close();
    const needsFile = storage.durable || storage.replication > 1;
    const file = writer ?? (needsFile ? writeBlockFile(this.kept, task.thread) : undefined);
    const updates = drainAccumulators().map(stateOf);
    refillAccumulators(this.earlierUpdates);
    const block: StoredBlock = {
      ...id,
      memoryBytes: writer ? 0 : Math.max(1, this.keptBytes),
      file: file && { path: file.path, bytes: file.bytes },
      accumulators: updates.length > 0 ? encodeBatch(updates, task.classes) : undefined,
    };
    this.stored = true;
    const inMemory = { ...id, batches: this.kept, bytes: this.keptBytes, useDisk: storage.useDisk };
    const batches = writer ? openBatchFile(writer.path, writer.bytes, task) : readMemoryBlock(inMemory, task);
    if (!writer) {
      if (storage.deserialized) task.thread.classes.noteCached(id.rddId);
      task.memory.keep(inMemory);
      task.memory.use(id);
    }
    task.thread.host.tell("blocks.stored", block);
    if (storage.replication > 1) task.callHostPolling("blocks.replicate", { ...id, copies: storage.replication - 1 });
    return batches;
  }
}
