import type { TaskMetrics } from "../../base/task/metrics.js";
import type { ShuffleOrigin, SmallBlocks } from "./protocol.js";

/** Goes through a reducer's small blocks in the order of the map tasks. */
export class SmallBlockCursor {
  private nextMap = 0;
  /** In each source's bytes. */
  private readonly positions: Int32Array;

  constructor(
    private readonly blocks: SmallBlocks,
    metrics: TaskMetrics,
  ) {
    this.positions = new Int32Array(blocks.sources.length);
    for (const { isLocal, bytes } of blocks.sources) {
      metrics[isLocal ? "shuffleLocalBytes" : "shuffleRemoteBytes"] += bytes.length;
    }
  }

  /** The next block, if it comes before that of the map task `end`. */
  nextBefore(end: number): Uint8Array | undefined {
    const { sizes, sourceOf, sources } = this.blocks;
    while (this.nextMap < end && this.nextMap < sizes.length) {
      const size = sizes[this.nextMap];
      const source = sourceOf[this.nextMap++];
      if (size === 0) continue;
      const { bytes } = sources[source];
      this.positions[source] += size;
      return new Uint8Array(bytes.buffer, bytes.byteOffset + this.positions[source] - size, size);
    }
    return undefined;
  }

  /** Of the block that was given last. */
  get origin(): ShuffleOrigin {
    const { mapTaskIds, sourceOf, sources } = this.blocks;
    const mapIndex = this.nextMap - 1;
    return { mapIndex, mapTaskId: mapTaskIds[mapIndex], executorId: sources[sourceOf[mapIndex]].executorId };
  }
}
