import { randomUUID } from "node:crypto";
import { type RDD, type SparkContext, SpindleError, shipByName } from "../../core/internal.js";
import type { Batch, Vector } from "../../sql/columns/batch.js";
import { vectorOf } from "../../sql/columns/values.js";
import type { Action, SessionState } from "../../sql/commands/session-state.js";
import { rowsRdd } from "../../sql/execution/index.js";
import { named, project } from "../../sql/plan/build.js";
import { type Expr, literal } from "../../sql/plan/expression.js";
import type { Plan } from "../../sql/plan/plan.js";
import type { Relation } from "../../sql/plan/relation.js";
import { parseSchema } from "../../sql/syntax/parser/index.js";
import { type StructType, stringType, timestampType, typeName, voidType } from "../../sql/types/data-type.js";
import type { Dialect } from "../../sql/types/dialect.js";
import { exact, type Value } from "../../sql/types/value.js";
import type { Place } from "../kafka/client.js";
import type { OffsetRange } from "../kafka/fetch.js";
import { OptionReader } from "../kafka/options.js";
import { headersAt, type KafkaChunk, type Ranges } from "../kafka/record-batches.js";
import { KafkaInput } from "../kafka/source.js";
import { type Message, writeToKafka } from "../kafka/transaction.js";

const headersType = "array<struct<key:string,value:binary>>";
const columns =
  "key binary, value binary, topic string, partition int, offset bigint, timestamp timestamp, timestampType int";

export function kafkaSchema({ options }: KafkaInput): StructType {
  return parseSchema(
    options.choice("includeHeaders", ["false", "true"]) === "true" ? `${columns}, headers ${headersType}` : columns,
  );
}

function timestampsOf(millis: Float64Array): Vector {
  const values = new Float64Array(millis.length);
  let row = 0;
  for (; row < millis.length && Math.abs(millis[row]) < 9e12; row++) values[row] = millis[row] * 1000;
  if (row === millis.length) return { kind: "numbers", values, nulls: null };
  return vectorOf(
    Array.from(millis, (time) => exact(BigInt(time) * 1000n)),
    timestampType,
  );
}

function columnOf(chunk: KafkaChunk, { topic, partition }: Place, ordinal: number): Vector {
  const { length, bytes, times } = chunk;
  const numbers = (values: Int32Array | Float64Array): Vector => ({ kind: "numbers", values, nulls: null });
  const ranges = ({ starts, ends, nulls }: Ranges): Vector => ({
    kind: "bytes",
    bytes,
    starts,
    ends,
    nulls: nulls.includes(1) ? nulls : null,
  });
  switch (ordinal) {
    case 0:
      return ranges(chunk.keys);
    case 1:
      return ranges(chunk.values);
    case 2:
      return { kind: "values", values: new Array(length).fill(topic) };
    case 3:
      return numbers(new Int32Array(length).fill(partition));
    case 4:
      return numbers(chunk.offsets);
    case 5:
      return timestampsOf(times);
    case 6:
      return numbers(chunk.isAppendTime);
    default:
      return {
        kind: "values",
        values: Array.from({ length }, (_, row) => headersAt(chunk, row)).map((headers) =>
          headers.length > 0 ? headers : null,
        ),
      };
  }
}

function asBatches(ordinals: readonly number[]): (chunk: KafkaChunk, place: Place) => Batch[] {
  return (chunk, place) => [
    { length: chunk.length, columns: ordinals.map((ordinal) => columnOf(chunk, place, ordinal)) },
  ];
}

export function kafkaRelation(
  sc: SparkContext,
  input: KafkaInput,
  rangesOf: () => Promise<readonly OffsetRange[]>,
): Relation {
  return {
    description: "kafka",
    schema: kafkaSchema(input),
    statistics: async () => ({
      rows: (await rangesOf()).reduce((sum, range) => sum + range.untilOffset - range.fromOffset, 0),
    }),
    scan: async ({ ordinals }) => input.rddOf(sc, await rangesOf(), asBatches(ordinals)),
  };
}

export async function readKafka({ sc }: SessionState, options: Readonly<Record<string, string>>): Promise<Relation> {
  const input = new KafkaInput(options);
  return kafkaRelation(sc, input, () => input.wholeRanges());
}

function bytesOf(value: Value): Uint8Array | null {
  return typeof value === "string" ? Buffer.from(value) : (value as Uint8Array | null);
}

function messageOf([topic, partition, key, value, headers]: Value[]): Message {
  if (topic === null)
    throw new SpindleError("A row for Kafka has no topic. Fill its column topic, or set the option topic.");
  return {
    topic: topic as string,
    partition: partition as number | null,
    key: bytesOf(key),
    value: bytesOf(value),
    headers: (headers ?? []) as Message["headers"],
  };
}

/** Writes rows whose columns are `value`, and perhaps `key`, `topic`, `partition` and `headers`. */
export class KafkaOutput {
  private readonly options: OptionReader;

  constructor(given: Readonly<Record<string, string>>) {
    this.options = new OptionReader(given, ["topic", "includeHeaders", "kafka.compression.type"]);
    this.options.brokers();
  }

  /** Checks the columns, and puts them in the order of `messageOf`. */
  messagesOf(plan: Plan): Plan {
    const pick = (name: string, types: readonly string[], isNeeded = false): Expr => {
      const column = plan.output.find((each) => each.name.toLowerCase() === name);
      if (column ? [...types, "void"].includes(typeName(column.type)) : !isNeeded)
        return column ?? literal(null, voidType);
      throw new SpindleError(
        `Rows for Kafka need a column ${name} of type ${types.join(" or ")}${column ? `, not ${typeName(column.type)}` : name === "topic" ? ", or the option topic" : ""}.`,
      );
    };
    const topic = this.options.text("topic");
    const bytes = ["string", "binary"];
    const fields = [
      topic ? literal(topic, stringType) : pick("topic", ["string"], true),
      pick("partition", ["int"]),
      pick("key", bytes),
      pick("value", bytes, true),
      pick("headers", [headersType]),
    ];
    return project(
      plan,
      fields.map((field) => named(field)),
    );
  }

  write(
    batches: RDD<Batch>,
    messages: Plan,
    writer: { writerId: string; batchId: number; tasks: number },
    signal?: AbortSignal,
  ): Promise<void> {
    const { options } = this;
    const writing = {
      ...writer,
      brokers: options.brokers(),
      compression: options.choice("kafka.compression.type", ["none", "gzip", "snappy", "lz4"]),
    };
    return writeToKafka(
      rowsRdd(
        batches,
        messages.output.map(({ type }) => type),
      ).map(messageOf),
      writing,
      writer.tasks,
      signal,
    );
  }
}

export function writeKafka(
  state: SessionState,
  plan: Plan,
  options: Readonly<Record<string, string>>,
  action: Action,
  dialect: Dialect,
): Promise<void> {
  const output = new KafkaOutput(options);
  const messages = output.messagesOf(plan);
  const writer = { writerId: randomUUID(), batchId: 0, tasks: state.sc.defaultParallelism };
  return state.withBatches(messages, action, dialect, (batches) =>
    output.write(batches, messages, writer, action.signal),
  );
}

shipByName("stream-kafka", { columnOf, messageOf }, "sql-streams");
