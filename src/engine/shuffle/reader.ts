import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { loneFrameOf, pairsOf, pushFrame, readFrames } from "./frames.js";

/** One map task's bytes for this reducer: whole, or in chunks of any size. */
export type Block = Uint8Array | Iterable<Uint8Array>;

function framesOf(block: Block): Iterable<Uint8Array> {
  if (!(block instanceof Uint8Array)) return readFrames(block, true);
  const frame = loneFrameOf(block);
  return frame ? [frame] : readFrames([block], true);
}

export function readShuffle(blocks: Iterable<Block>, sink: PairSink, task: TaskEnvironment): void {
  for (const block of blocks) {
    for (const frame of framesOf(block)) {
      task.poll();
      const count = pushFrame(frame, sink, task.classes);
      task.metrics.shuffleReadRecords += count;
    }
  }
}

/** Frames with fewer pairs are joined, since every later step has a cost for each batch. */
const smallestBatch = 64;

export function* shufflePairs(blocks: Iterable<Block>, task: TaskEnvironment): Generator<[unknown, unknown][]> {
  let batch: [unknown, unknown][] = [];
  let batchBytes = 0;
  for (const block of blocks) {
    for (const frame of framesOf(block)) {
      task.poll();
      const pairs = pairsOf(frame, task.classes);
      task.metrics.shuffleReadRecords += pairs.length;
      if (batch.length === 0) batch = pairs;
      else for (const pair of pairs) batch.push(pair);
      batchBytes += frame.length;
      if (batch.length < smallestBatch && batchBytes < 1 << 16) continue;
      yield batch;
      batch = [];
      batchBytes = 0;
    }
  }
  if (batch.length > 0) yield batch;
}
