export { createCombiner } from "./combiner.js";
export { CorruptBlockError } from "./frames.js";
export { type CoGrouper, createCoGrouper, createGrouper, createGroupStreamer } from "./grouper.js";
export { createJoiner, type Joiner, type JoinKind } from "./joiner.js";
export { readShuffle, shufflePairs } from "./reader.js";
export { createSorter } from "./sort/sorter.js";
export type { Aggregator, Collector, KeyOrder } from "./types.js";
export { createShuffleWriter, type MapOutput, type ShuffleSpec, type ShuffleWriter } from "./writer.js";
