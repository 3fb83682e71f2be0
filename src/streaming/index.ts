// `spindle/streaming`. Everything exported here is a promise to users.
import "../index.js";

export { DStream, MapWithStateDStream } from "./dstream/dstream.js";
export { State, type StateFunction, StateSpec } from "./dstream/state.js";
export { type FileStreamOptions, StreamingContext, type StreamingOptions } from "./dstream/streaming-context.js";
export { ManualClock } from "./engine/clock.js";
export { type KafkaRecord, KafkaUtils, type OffsetRange } from "./kafka/kafka-utils.js";
export type { KafkaOptions } from "./kafka/options.js";
