import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { pairsOf, pushFrame, readFrames } from "./frames.js";

/** For each map task, its bytes for this reducer, in chunks of any size. */
type Blocks = Iterable<Iterable<Uint8Array>>;

export function readShuffle(blocks: Blocks, sink: PairSink, task: TaskEnvironment): void {
  for (const block of blocks) {
    for (const frame of readFrames(block, true)) {
      task.poll();
      const count = pushFrame(frame, sink, task.classes);
      task.metrics.shuffleReadRecords += count;
    }
  }
}

export function* shufflePairs(blocks: Blocks, task: TaskEnvironment): Generator<[unknown, unknown][]> {
  for (const block of blocks) {
    for (const frame of readFrames(block, true)) {
      task.poll();
      const pairs = pairsOf(frame, task.classes);
      task.metrics.shuffleReadRecords += pairs.length;
      yield pairs;
    }
  }
}
