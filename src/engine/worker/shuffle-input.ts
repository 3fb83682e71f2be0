import { closeSync, openSync } from "node:fs";
import type { PairSink } from "../../base/task/batches.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { CorruptBlockError, readShuffle, shufflePairs } from "../shuffle/index.js";
import type { Block } from "../shuffle/reader.js";
import { readFully } from "../storage/batch-file.js";
import type { FetchFailure, ShuffleSegment, ShuffleWindow } from "./protocol.js";
import { SmallBlockCursor } from "./small-blocks.js";
import type { TaskAttempt } from "./task-attempt.js";

const localChunkBytes = 2 ** 20;

/** One reducer's share of a shuffle, in the order of the map tasks. */
export class ShuffleInput {
  private window: ShuffleSegment[] = [];
  private position = 0;
  private finished = false;
  /** Undefined while a small block is read. */
  private reading: ShuffleSegment | undefined;
  private small: SmallBlockCursor | undefined;
  private streamId: number | undefined;

  constructor(
    private readonly shuffleId: number,
    private readonly reduceId: number,
    private readonly task: TaskAttempt,
  ) {}

  pushPairs(sink: PairSink): void {
    try {
      readShuffle(this.blocks(), sink, this.task);
    } catch (error) {
      throw this.explained(error);
    }
  }

  *batches(): Generator<readonly [unknown, unknown][]> {
    try {
      yield* shufflePairs(this.blocks(), this.task);
    } catch (error) {
      throw this.explained(error);
    }
  }

  private *blocks(): Generator<Block> {
    for (let first = this.peek(); ; first = this.peek()) {
      this.reading = undefined;
      const end = first?.mapIndex ?? Infinity;
      for (let block = this.small?.nextBefore(end); block; block = this.small?.nextBefore(end)) yield block;
      if (!first) return;
      yield this.chunksOf(first.mapIndex);
    }
  }

  private *chunksOf(mapIndex: number): Generator<Uint8Array> {
    for (let segment = this.peek(); segment?.mapIndex === mapIndex; segment = this.peek()) {
      this.position++;
      this.reading = segment;
      if ("bytes" in segment) {
        this.task.metrics.shuffleRemoteBytes += segment.bytes.length;
        yield segment.bytes;
        continue;
      }
      this.task.metrics.shuffleLocalBytes += segment.length;
      for (let done = 0; done < segment.length; done += localChunkBytes) {
        yield this.readLocal(segment.path, segment.offset + done, Math.min(localChunkBytes, segment.length - done));
      }
    }
  }

  private readLocal(path: string, offset: number, length: number): Uint8Array {
    const chunk = Buffer.allocUnsafe(length);
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, "r");
      if (readFully(descriptor, chunk, offset) < length) throw new Error("the file is cut short");
      return chunk;
    } catch (error) {
      throw this.blameCurrent(error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  private peek(): ShuffleSegment | undefined {
    if (this.position === this.window.length && !this.finished) {
      const { shuffleId, reduceId, task } = this;
      const request = { shuffleId, reduceId, version: task.launch.shuffleVersions[shuffleId], streamId: this.streamId };
      const started = performance.now();
      const next = task.callHostPolling<ShuffleWindow | FetchFailure>("shuffle.next", request);
      task.metrics.shuffleFetchWaitMs += performance.now() - started;
      if ("kind" in next) throw this.fail(next);
      this.streamId = next.streamId;
      if (next.small) this.small = new SmallBlockCursor(next.small, task.metrics);
      this.window = next.segments;
      this.finished = next.last;
      this.position = 0;
    }
    return this.window[this.position];
  }

  private explained(error: unknown): unknown {
    return error instanceof CorruptBlockError ? this.blameCurrent(error) : error;
  }

  private blameCurrent(error: unknown): SpindleError {
    const { mapIndex, mapTaskId, executorId } = this.reading ?? (this.small as SmallBlockCursor).origin;
    const message = `The output of map task ${mapIndex} on executor ${executorId} is damaged: ${messageOf(error)}`;
    return this.fail({ kind: "fetchFailed", shuffleId: this.shuffleId, mapIndex, mapTaskId, executorId, message });
  }

  private fail(failure: FetchFailure): SpindleError {
    this.task.fetchFailure ??= failure;
    return new SpindleError(failure.message);
  }
}
