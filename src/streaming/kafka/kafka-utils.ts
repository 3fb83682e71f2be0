import { type RDD, type SparkContext, SpindleError, sessionOf, shipByName, showValue } from "../../core/internal.js";
import type { DStream } from "../dstream/dstream.js";
import type { StreamingContext } from "../dstream/streaming-context.js";
import type { Place } from "./client.js";
import type { KafkaOptions } from "./options.js";
import { headersAt, type KafkaChunk, type Ranges } from "./record-batches.js";
import { KafkaInput, KafkaSource } from "./source.js";

export interface KafkaRecord {
  topic: string;
  partition: number;
  offset: number;
  /** Milliseconds since 1970. */
  timestamp: number;
  key: Buffer | null;
  value: Buffer | null;
  headers: [key: string, value: Buffer | null][];
}

/** The offsets from `fromOffset` to before `untilOffset`. */
export interface OffsetRange {
  topic: string;
  partition: number;
  fromOffset: number;
  untilOffset: number;
}

/** A copy, so that a record which is kept does not keep its neighbours. */
function bytesAt({ bytes }: KafkaChunk, { starts, ends, nulls }: Ranges, row: number): Buffer | null {
  return nulls[row] ? null : Buffer.from(bytes.subarray(starts[row], ends[row]));
}

function recordsOf(chunk: KafkaChunk, { topic, partition }: Place): KafkaRecord[] {
  const records: KafkaRecord[] = [];
  for (let row = 0; row < chunk.length; row++) {
    const [key, value] = [bytesAt(chunk, chunk.keys, row), bytesAt(chunk, chunk.values, row)];
    records.push({
      topic,
      partition,
      offset: chunk.offsets[row],
      timestamp: chunk.times[row],
      key,
      value,
      headers: headersAt(chunk, row),
    });
  }
  return records;
}

const rangesRead = new WeakMap<object, readonly OffsetRange[]>();

function rddOf(sc: SparkContext, input: KafkaInput, ranges: readonly OffsetRange[]): RDD<KafkaRecord> {
  const rdd = input.rddOf(sc, ranges, recordsOf, true);
  rangesRead.set(rdd, ranges);
  return rdd;
}

/** Kafka as DStreams and RDDs. Needs the package `@platformatic/kafka`. */
export const KafkaUtils = {
  /** Each batch has one partition for each of Kafka's. The offsets are kept in the stream's checkpoint. */
  createDirectStream(ssc: StreamingContext, options: KafkaOptions): DStream<KafkaRecord> {
    const { sc, batchMs } = ssc.graph;
    const rate = sessionOf(sc).driver.settings.get("spark.streaming.kafka.maxRatePerPartition") ?? Infinity;
    const source = new KafkaSource(options, Math.ceil((rate * batchMs) / 1000));
    return ssc.inputStream(source, (ranges) => rddOf(sc, source, ranges));
  },

  createRDD(sc: SparkContext, options: KafkaOptions, ranges: readonly OffsetRange[]): RDD<KafkaRecord> {
    const misfit = ranges.find(({ fromOffset, untilOffset }) => !(fromOffset >= 0 && untilOffset >= fromOffset));
    if (misfit)
      throw new SpindleError(`A range needs 0 <= fromOffset <= untilOffset, but one is ${showValue(misfit)}.`);
    return rddOf(sc, new KafkaInput(options, []), ranges);
  },

  /** What an RDD that comes straight from Kafka reads. */
  offsetRanges(rdd: RDD<KafkaRecord>): OffsetRange[] {
    const ranges = rangesRead.get(rdd);
    if (!ranges)
      throw new SpindleError(
        "This RDD does not come straight from Kafka. Ask before any other operation on the stream.",
      );
    return structuredClone(ranges) as OffsetRange[];
  },
};

shipByName("kafka-records", { recordsOf }, "streaming");
