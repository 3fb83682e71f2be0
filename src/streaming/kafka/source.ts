import {
  type Compute,
  currentTask,
  define,
  log,
  type RDD,
  type RunningTask,
  type SparkContext,
  shipByName,
} from "../../core/internal.js";
import type { SliceRequest, Source, SourceContext } from "../engine/source.js";
import { KafkaClient, type Place } from "./client.js";
import { lossError, lossMessage, type OffsetRange, type Reading, readRange } from "./fetch.js";
import {
  endOptions,
  offsetsAt,
  type Position,
  positionOf,
  startOptions,
  subscriptionOf,
  topicOptions,
} from "./offsets.js";
import { OptionReader } from "./options.js";
import type { KafkaChunk } from "./record-batches.js";

const readOptions = [...topicOptions, ...startOptions, "failOnDataLoss", "minPartitions", "includeHeaders"];

interface Offsets {
  readonly ranges: readonly OffsetRange[];
  /** The first slice fixes what "latest" meant, so it is logged even if it is empty. */
  readonly isFirst: boolean;
}

function keyOf({ topic, partition }: Place): string {
  return `${partition} ${topic}`;
}

function sizeOf(ranges: readonly OffsetRange[]): number {
  return ranges.reduce((sum, { fromOffset, untilOffset }) => sum + untilOffset - fromOffset, 0);
}

/** Cuts each range into its share of about `count` parts. */
function split(ranges: readonly OffsetRange[], count: number): OffsetRange[] {
  const total = sizeOf(ranges);
  return ranges.flatMap((range) => {
    const size = sizeOf([range]);
    const parts = Math.min(size, Math.max(1, Math.round((count * size) / total)));
    const edge = (part: number): number => range.fromOffset + Math.floor((size * part) / parts);
    return Array.from({ length: size && parts }, (_, part) => ({
      ...range,
      fromOffset: edge(part),
      untilOffset: edge(part + 1),
    }));
  });
}

async function* converted<T>(
  reading: Reading,
  range: OffsetRange,
  convert: (chunk: KafkaChunk, place: Place) => T[],
): AsyncGenerator<T[]> {
  for await (const chunk of readRange(reading, range, currentTask() as RunningTask)) yield convert(chunk, range);
}

function computing<T>(reading: Reading, convert: (chunk: KafkaChunk, place: Place) => T[]): Compute<T, OffsetRange> {
  return ({ data }) => converted(reading, data, convert);
}

/** What a batch read and a stream have in common. */
export class KafkaInput {
  readonly options: OptionReader;
  readonly reading: Reading;

  constructor(given: Readonly<Record<string, unknown>>, own: readonly string[] = endOptions) {
    this.options = new OptionReader(given, [...readOptions, ...own]);
    this.reading = {
      brokers: this.options.brokers(),
      failsOnLoss: this.options.choice("failOnDataLoss", ["true", "false"]) === "true",
    };
  }

  get client(): KafkaClient {
    return KafkaClient.of(this.reading.brokers);
  }

  /** For a batch read: all that the options name. */
  async wholeRanges(): Promise<OffsetRange[]> {
    const { options, client } = this;
    const places = await subscriptionOf(options).places(client);
    const starts = await positionOf(options, startOptions, "earliest")(client, places);
    const ends = await positionOf(options, endOptions, "latest")(client, places);
    return places.map((place, at) => ({
      ...place,
      fromOffset: starts[at],
      untilOffset: Math.max(starts[at], ends[at]),
    }));
  }

  rddOf<T>(
    sc: SparkContext,
    ranges: readonly OffsetRange[],
    convert: (chunk: KafkaChunk, place: Place) => T[],
    keepsEmpty = false,
  ): RDD<T> {
    const least = this.options.count("minPartitions");
    const parts = keepsEmpty && least === undefined ? ranges : split(ranges, least ?? 1);
    const compute = computing(this.reading, convert);
    const layout = { count: parts.length, dataOf: (place: number): OffsetRange => parts[place] };
    return define(sc, {
      kind: "KafkaRDD",
      dependencies: [],
      knownCount: parts.length,
      layout: () => layout,
      code: () => compute,
    });
  }
}

/** Reads by ranges of offsets, which the checkpoint keeps. It joins no consumer group. */
export class KafkaSource extends KafkaInput implements Source<Offsets, readonly OffsetRange[]> {
  readonly kind = "kafka";
  readonly description: string;
  lag = 0;
  private readonly subscription: ReturnType<typeof subscriptionOf>;
  private readonly firstPosition: Position;
  private readonly mostPerBatch: number;
  private starts: OffsetRange[] = [];
  private available: OffsetRange[] | undefined;
  private signal: AbortSignal | undefined;

  constructor(
    given: Readonly<Record<string, unknown>>,
    private readonly mostPerPartition = Infinity,
  ) {
    super(given, ["maxOffsetsPerTrigger"]);
    this.subscription = subscriptionOf(this.options);
    this.description = `kafka ${this.subscription.title}`;
    this.firstPosition = positionOf(this.options, startOptions, "latest");
    this.mostPerBatch = this.options.count("maxOffsetsPerTrigger") ?? Infinity;
  }

  async start({ lastBatchId, signal }: SourceContext): Promise<void> {
    this.signal = signal;
    if (lastBatchId >= 0) return;
    const places = await this.subscription.places(this.client, signal);
    const offsets = await this.firstPosition(this.client, places, signal);
    this.starts = places.map((place, at) => ({ ...place, fromOffset: offsets[at], untilOffset: offsets[at] }));
  }

  async stopAtAvailable(): Promise<void> {
    this.available = await this.latest();
  }

  async nextSlice(previous: Offsets | undefined, { limit }: SliceRequest): Promise<Offsets> {
    const known = new Map((previous?.ranges ?? this.starts).map((range) => [keyOf(range), range]));
    const waiting = (this.available ?? (await this.latest())).map((range) => {
      // A new partition is read from its start, and the fetch finds out if that has been deleted.
      const from = known.get(keyOf(range))?.untilOffset ?? 0;
      known.delete(keyOf(range));
      if (from <= range.untilOffset) return { ...range, fromOffset: from };
      this.reportLoss(
        range,
        `it ends at offset ${range.untilOffset}, but was read up to ${from}, so it was cut or made again`,
      );
      return range;
    });
    for (const gone of known.values()) this.reportLoss(gone, "it is gone, or no longer subscribed to");
    const share = Math.min(1, Math.min(limit, this.mostPerBatch) / sizeOf(waiting));
    const ranges = waiting.map((range) => {
      const size = sizeOf([range]);
      return {
        ...range,
        untilOffset: range.fromOffset + Math.min(size, this.mostPerPartition, Math.max(1, Math.floor(size * share))),
      };
    });
    this.lag = sizeOf(waiting) - sizeOf(ranges);
    return { ranges, isFirst: !previous };
  }

  isNews({ ranges, isFirst }: Offsets): boolean {
    return isFirst || sizeOf(ranges) > 0;
  }

  countOf({ ranges }: Offsets): number {
    return sizeOf(ranges);
  }

  async read({ ranges }: Offsets): Promise<readonly OffsetRange[]> {
    return ranges;
  }

  private async latest(): Promise<OffsetRange[]> {
    const places = await this.subscription.places(this.client, this.signal);
    const offsets = await offsetsAt(this.client, places, "latest", this.signal);
    return places.map((place, at) => ({ ...place, fromOffset: 0, untilOffset: offsets[at] }));
  }

  private reportLoss(place: Place, what: string): void {
    if (this.reading.failsOnLoss) throw lossError(place, what);
    log.warn(lossMessage(place, what));
  }
}

shipByName("kafka-source", { converted }, "streaming");
